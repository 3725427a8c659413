"""Successive-cancellation list decoding, with the paths side by side in vector lanes.

A node's LLRs and bits are stored position by position, each position holding all live paths, so even the smallest
node fills a vector register. Paths are never copied: each node reports which path each survivor came from. Min-sum
updates make the result independent of the LLRs' scale.

Indices are unsigned because Numba's test for negative indices would keep the loops from vectorizing.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from ura_design.units import BitArray, FloatArray, IntArray
from ura_validate.numerics.kernels import inlined, kernel
from ura_validate.polar.lanes import CAN_PERMUTE, add_permuted
from ura_validate.polar.schedule import FROZEN, MERGE, REPETITION, TO_LEFT, TO_RIGHT, TO_RIGHT_OF_FROZEN

Array = NDArray[Any]
Index = Any  # uint64 inside the kernels

_ZERO = np.float32(0)
_TWO = uint64(2)
_FEWEST_PERMUTED = uint64(2)
_OUTPUT_BYTES = 1 << 23
_TAG_MASK = 511  # low bits of a sort key that hold the candidate's number, and so break ties


class Paths(NamedTuple):
    """Paths of the lists, the likeliest of a row first. A metric is the sum of the |LLRs| that a path contradicts."""

    rows: IntArray
    words: BitArray
    metrics: FloatArray
    valid: NDArray[np.bool_]


def decode_lists(
    llrs: FloatArray, schedule: IntArray, check_columns: IntArray, list_size: int, most_valid: int
) -> tuple[IntArray, BitArray]:
    """Decode each row of `llrs`. Returns the row and the bits of every CRC-valid path, the likeliest of a row first."""
    return list_paths(llrs, schedule, check_columns, list_size, most_valid, 0)[:2]


def list_paths(
    llrs: FloatArray, schedule: IntArray, check_columns: IntArray, list_size: int, most_valid: int, most_failed: int
) -> Paths:
    """Each row's CRC-valid paths or, if it has none, its likeliest others.

    The kernel is handed all its arrays, since allocating them there would double the time that it takes to compile.
    """
    length, word_bits, most = llrs.shape[1], len(check_columns), max(most_valid, most_failed)
    depths = np.log2(schedule[:, 1]).round().astype(np.uint64)
    # The node of size s keeps its LLRs from s·lanes on. Its bits and origins have a left and a right copy.
    nodes = np.empty(2 * length * list_size, np.float32), np.empty(4 * length * list_size, np.int8)
    candidates, origins = np.empty(2 * list_size, np.float32), np.empty(128 * list_size, np.uint32)
    ranking = np.empty(list_size, np.float32), candidates, candidates.view(np.int32), np.empty(2 * list_size, np.int32)
    parents, bits, syndromes = (np.empty((word_bits + 1, list_size), np.uint32) for _ in range(3))
    survivors, parts = np.empty(2 * list_size + 1, np.uint32), []
    batch = max(_OUTPUT_BYTES // (most * word_bits), 1)
    for start in range(0, max(len(llrs), 1), batch):
        room = most * min(batch, len(llrs))
        found = Paths(
            np.empty(room, np.int64),
            np.empty((room, word_bits), np.uint8),
            np.empty(room, np.float32),
            np.empty(room, bool),
        )
        count = _decode(
            llrs[start : start + batch], schedule, depths, check_columns, most_valid, most_failed,
            *nodes, origins, *ranking, survivors, parents, bits, syndromes, *found,
        )  # fmt: skip
        parts.append([found.rows[:count] + start, *(values[:count] for values in found[1:])])
    return Paths(*map(np.concatenate, zip(*parts, strict=True)))


@kernel
def _decode(
    llrs: Array, schedule: Array, depths: Array, check_columns: Array, most_valid: int, most_failed: int,
    llr: Array, signs: Array, origins: Array, metrics: Array, candidates: Array, candidate_bits: Array, keys: Array,
    survivors: Array, parents: Array, bits: Array, syndromes: Array,
    rows: Array, words: Array, word_metrics: Array, valid: Array,
) -> int:  # fmt: skip
    length, word_bits, lanes, found = uint64(llrs.shape[1]), len(check_columns), uint64(len(metrics)), 0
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

        is_valid = False
        for path in range(after):
            is_valid |= syndromes[word_bits, path] == 0
        for path in range(after):
            keys[path] = not is_valid or syndromes[word_bits, path] == 0
        for _ in range(most_valid if is_valid else most_failed):
            best = -1
            for path in range(np.int64(after)):
                if keys[path] and (best < 0 or metrics[path] < metrics[best]):
                    best = path
            if best < 0:
                break
            keys[best], rows[found], word_metrics[found], valid[found] = 0, row, metrics[best], is_valid
            for position in range(word_bits - 1, -1, -1):
                words[found, position], best = bits[position, best], int(parents[position, best])
            found += 1
    return found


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
    if CAN_PERMUTE and before <= uint64(32) and after >= _FEWEST_PERMUTED and child // size % uint64(32) == 0:
        # Lanes past the live paths hold rubbish. It stays within the node's room, and the next position overwrites it.
        for position in range(size):
            first, target = _TWO * child + uint64(position) * before, child + uint64(position) * after
            second, done = first + size * before, uint64(0)
            while done < after:
                start = target + done
                if before <= uint64(16):
                    add_permuted(llr, start, first, second, signs, child + start, origins, lineage + done, 16)
                    done += uint64(16)
                else:
                    add_permuted(llr, start, first, second, signs, child + start, origins, lineage + done, 32)
                    done += uint64(32)
        return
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
    """List the `keep` candidates with the least metrics.

    Non-negative floats sort as their bit patterns do, so bisection on whole numbers finds the key that divides them.
    It lies between the best of the paths' worse extensions and the worst of their better ones.
    """
    for candidate in range(count):
        keys[candidate] = (metric_bits[candidate] & (0x7FFFFFFF ^ _TAG_MASK)) | np.int64(candidate)
    paths, low, high = count // _TWO, np.int32(0x7FFFFFFF), np.int32(0)
    for path in range(paths):
        first, second = keys[path], keys[paths + uint64(path)]
        low, high = min(low, max(first, second)), max(high, min(first, second))
    if keep != paths:  # the list is still filling
        low, high = np.int32(0), np.int32(0x7FFFFFFF)
    limit = high
    while low <= high:
        within = np.int32(0)
        for candidate in range(count):
            within = np.int32(within + np.int32(keys[candidate] <= limit))
        if within == np.int32(keep):
            break
        low, high = (np.int32(limit + 1), high) if within < np.int32(keep) else (np.int32(low), np.int32(limit - 1))
        limit = np.int32(low + (high - low) // 2)
    kept = uint64(0)
    for candidate in range(count):
        survivors[kept] = candidate
        kept += uint64(keys[candidate] <= limit)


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
