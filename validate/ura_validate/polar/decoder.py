"""Successive-cancellation list decoding, with the paths side by side in vector lanes.

A node's LLRs and bits are stored position by position, each position holding all live paths, so even the smallest
node fills a vector register. Paths are never copied: each node reports which path each survivor came from. Min-sum
updates make the result independent of the LLRs' scale.

Indices are unsigned because Numba's test for negative indices would keep the loops from vectorizing.
"""

from typing import Any

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from ura_design.units import BitArray, FloatArray, IntArray
from ura_validate.numerics.kernels import inlined, kernel
from ura_validate.polar.schedule import FROZEN, MERGE, REPETITION, TO_LEFT, TO_RIGHT, TO_RIGHT_OF_FROZEN

Array = NDArray[Any]
Index = Any  # uint64 inside the kernels

_ZERO = np.float32(0)
_TWO = uint64(2)
_TAG_MASK = 511  # low bits of a sort key that hold the candidate's number, and so break ties


@kernel
def decode_lists(
    llrs: FloatArray, schedule: IntArray, check_columns: IntArray, list_size: int, most_valid: int
) -> tuple[IntArray, BitArray]:
    """Decode each row of `llrs`. Returns the row and the bits of every CRC-valid path, the likeliest of a row first."""
    length, word_bits, lanes = uint64(llrs.shape[1]), len(check_columns), uint64(list_size)
    # The node of size s keeps its LLRs from s·lanes on. Its bits and origins have a left and a right copy.
    llr = np.empty(_TWO * length * lanes, np.float32)
    signs = np.empty(uint64(4) * length * lanes, np.int8)
    origins = np.empty(uint64(128) * lanes, np.uint32)
    metrics, candidates = np.empty(list_size, np.float32), np.empty(2 * list_size, np.float32)
    keys, survivors = np.empty(2 * list_size, np.int32), np.empty(2 * list_size + 1, np.uint32)
    parents, bits = np.empty((word_bits, list_size), np.uint32), np.empty((word_bits, list_size), np.uint8)
    syndromes = np.empty((word_bits + 1, list_size), np.uint32)
    candidate_bits = candidates.view(np.int32)
    depths = np.array([np.log2(size) + 0.5 for size in schedule[:, 1]]).astype(uint64)
    rows, words, found = np.empty(len(llrs), np.int64), np.empty((len(llrs), word_bits), np.uint8), 0

    for row in range(len(llrs)):
        for position in range(length):
            llr[length * lanes + uint64(position)] = llrs[row, position]
        metrics[0], syndromes[0, 0], decided, after = 0, 0, 0, uint64(1)
        for step in range(len(schedule)):
            operation, size, before = schedule[step, 0], schedule[step, 1], schedule[step, 2]
            after, side = schedule[step, 3], schedule[step, 4]
            node, lineage = size * lanes, _TWO * depths[step] * lanes
            if operation == TO_LEFT:
                _to_left(llr, node, size * before)
            elif operation == TO_RIGHT_OF_FROZEN:
                _to_right_of_frozen(llr, node, size * before)
            elif operation == TO_RIGHT:
                _to_right(llr, signs, origins, node, lineage, size, before, after)
            elif operation in (FROZEN, REPETITION):
                _extend(llr, metrics, candidates, node, size, before)
                if operation == FROZEN:
                    for path in range(before):
                        survivors[path] = path
                else:
                    _select(candidate_bits, keys, survivors, _TWO * before, after)
                own_signs, own_origins = (_TWO + side) * node, lineage + side * lanes
                for path in range(after):
                    survivor = uint64(survivors[path])
                    bit = uint64(survivor >= before)
                    metrics[path] = candidates[survivor]
                    origins[own_origins + uint64(path)] = survivor - bit * before
                    signs[own_signs + uint64(path)] = 1 - 2 * np.int64(bit)
                _repeat_first_row(signs, own_signs, size, after)
                if operation == REPETITION:
                    column = np.uint32(check_columns[decided])
                    for path in range(after):
                        parent, bit = origins[own_origins + uint64(path)], uint64(survivors[path] >= before)
                        parents[decided, path], bits[decided, path] = parent, bit
                        syndromes[decided + 1, path] = syndromes[decided, parent] ^ (column * bit)
                    decided += 1
            else:
                _merge(signs, origins, node, lineage, lanes, size, before, after, side, operation == MERGE)

        for _ in range(most_valid):
            best = -1
            for path in range(np.int64(after)):
                if syndromes[word_bits, path] == 0 and (best < 0 or metrics[path] < metrics[best]):
                    best = path
            if best < 0:
                break
            syndromes[word_bits, best] = 1
            if found == len(rows):
                rows, words = np.concatenate((rows, rows)), np.concatenate((words, words))
            for position in range(word_bits - 1, -1, -1):
                words[found, position], best = bits[position, best], int(parents[position, best])
            rows[found] = row
            found += 1
    return rows[:found], words[:found]


@inlined
def _to_left(llr: Array, child: Index, count: Index) -> None:
    """The left child's LLRs: those of the XOR of the parent's two halves."""
    for index in range(count):
        first, second = llr[_TWO * child + uint64(index)], llr[_TWO * child + count + uint64(index)]
        llr[child + uint64(index)] = max(min(first, second), -max(first, second))


@inlined
def _to_right_of_frozen(llr: Array, child: Index, count: Index) -> None:
    for index in range(count):
        llr[child + uint64(index)] = llr[_TWO * child + uint64(index)] + llr[_TWO * child + count + uint64(index)]


@inlined
def _to_right(
    llr: Array, signs: Array, origins: Array, child: Index, lineage: Index, size: Index, before: Index, after: Index
) -> None:
    """The right child's LLRs, given the left child's bits on each surviving path."""
    for position in range(size):
        first = _TWO * child + uint64(position) * before
        second, target = first + size * before, child + uint64(position) * after
        for path in range(after):
            origin = uint64(origins[lineage + uint64(path)])
            sign = np.float32(signs[child + target + uint64(path)])
            llr[target + uint64(path)] = llr[second + origin] + sign * llr[first + origin]


@inlined
def _extend(llr: Array, metrics: Array, candidates: Array, node: Index, size: Index, paths: Index) -> None:
    """The metric of each path if the node is all zeros, followed by each one's if it is all ones."""
    for path in range(paths):
        candidates[uint64(path)] = candidates[paths + uint64(path)] = metrics[path]
    if paths < 8:  # too few paths to fill a vector: sum along the positions, in registers
        for path in range(paths):
            total = magnitude = _ZERO
            for position in range(size):
                value = llr[node + uint64(position) * paths + uint64(path)]
                total += value
                magnitude += abs(value)
            candidates[uint64(path)] += abs(magnitude - total) / 2
            candidates[paths + uint64(path)] += abs(magnitude + total) / 2
        return
    for position in range(size):
        start = node + uint64(position) * paths
        for path in range(paths):
            value = llr[start + uint64(path)]
            candidates[uint64(path)] += max(-value, _ZERO)
            candidates[paths + uint64(path)] += max(value, _ZERO)


@inlined
def _select(metric_bits: Array, keys: Array, survivors: Array, count: Index, keep: Index) -> None:
    """List the `keep` candidates with the least metrics, without a branch.

    Non-negative floats sort as their bit patterns do, and a candidate's rank is the number of smaller keys.
    """
    for candidate in range(count):
        keys[candidate] = (metric_bits[candidate] & (0x7FFFFFFF ^ _TAG_MASK)) | np.int64(candidate)
    kept = uint64(0)
    for candidate in range(count):
        key, rank = keys[candidate], np.int32(0)
        for other in range(count):
            rank = np.int32(rank + np.int32(keys[other] < key))
        survivors[kept] = candidate
        kept += uint64(uint64(rank) < keep)


@inlined
def _repeat_first_row(signs: Array, start: Index, size: Index, paths: Index) -> None:
    filled = paths
    while filled < size * paths:
        for index in range(filled):
            signs[start + filled + uint64(index)] = signs[start + uint64(index)]
        filled *= _TWO


@inlined
def _merge(
    signs: Array,
    origins: Array,
    child: Index,
    lineage: Index,
    lanes: Index,
    size: Index,
    before: Index,
    after: Index,
    side: Index,
    left_decided: bool,
) -> None:
    """The parent's bits (left XOR right, right) and origins, from its two children."""
    left, right, parent = _TWO * child, uint64(3) * child, (_TWO + side) * _TWO * child
    right_origins, parent_origins = lineage + lanes, lineage + (_TWO + side) * lanes
    for path in range(after):
        origins[parent_origins + uint64(path)] = origins[lineage + uint64(origins[right_origins + uint64(path)])]
    for index in range(size * after):
        signs[parent + uint64(index)] = signs[parent + size * after + uint64(index)] = signs[right + uint64(index)]
    if left_decided:
        for position in range(size):
            source, target = left + uint64(position) * before, parent + uint64(position) * after
            for path in range(after):
                signs[target + uint64(path)] *= signs[source + uint64(origins[right_origins + uint64(path)])]
