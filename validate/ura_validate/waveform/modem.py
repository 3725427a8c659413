"""Payloads to QPSK symbols and back: the code, and a scrambler that depends on the pilot."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ura_design.errors import InputError
from ura_design.units import BitArray, ComplexArray, FloatArray, IntArray
from ura_validate.numerics.arguments import as_indices, as_matrix
from ura_validate.numerics.kernels import kernel
from ura_validate.polar import DecodedWords, PolarCode

make_code = lru_cache(maxsize=4)(PolarCode)


@dataclass(frozen=True)
class Modem:
    """Without the scrambler, low-rate polar codewords are correlated across users and interfere coherently."""

    code: PolarCode

    def __post_init__(self) -> None:
        if self.code.coded_bits % 2:
            raise InputError(f"QPSK needs an even number of coded bits; the code has {self.code.coded_bits}")

    def modulate(self, pilot_indices: IntArray, payloads: BitArray) -> ComplexArray:
        """Symbols of power 1 (users × n_d)."""
        scrambler = self._scrambler(pilot_indices)
        words = self.code.encode(as_matrix(payloads, "payloads", len(scrambler), self.code.payload_bits, "biuf"))
        return _to_symbols(words ^ scrambler).view(np.complex64)

    def decode(self, pilot_indices: IntArray, symbols: ComplexArray) -> DecodedWords:
        """Every CRC-valid payload in these noisy symbols (pilots × n_d), whose scale is free."""
        scrambler = self._scrambler(pilot_indices)
        symbols = as_matrix(symbols, "symbols", len(scrambler), self.code.coded_bits // 2)
        if symbols.dtype == np.complex64:
            return self.code.decode(_flip(np.ascontiguousarray(symbols).view(np.float32), scrambler))
        parts = np.ascontiguousarray(symbols, np.complex128).view(np.float64)  # they may not fit single precision
        return self.code.decode(np.where(scrambler, -parts, parts))

    def _scrambler(self, pilot_indices: IntArray) -> BitArray:
        words = _hash_words(as_indices(pilot_indices, 1 << 64).astype(np.uint64), -(-self.code.coded_bits // 64))
        return np.unpackbits(words.view(np.uint8), axis=1, count=self.code.coded_bits)


@kernel
def _hash_words(indices: IntArray, count: int) -> IntArray:
    """`count` pseudo-random words for each index, by the SplitMix64 mixing function."""
    words = np.empty((len(indices), count), np.uint64)
    for row in range(len(indices)):
        for column in range(count):
            word = (indices[row] * np.uint64(count) + np.uint64(column + 1)) * np.uint64(0x9E3779B97F4A7C15)
            word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            words[row, column] = word ^ (word >> np.uint64(31))
    return words


@kernel
def _to_symbols(bits: BitArray) -> FloatArray:
    parts, amplitude = np.empty(bits.shape, np.float32), np.float32(0.5**0.5)
    for row in range(bits.shape[0]):
        for column in range(bits.shape[1]):
            parts[row, column] = -amplitude if bits[row, column] else amplitude
    return parts


@kernel
def _flip(values: FloatArray, bits: BitArray) -> FloatArray:
    flipped = np.empty(values.shape, np.float32)
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            value = values[row, column]
            flipped[row, column] = -value if bits[row, column] else value
    return flipped
