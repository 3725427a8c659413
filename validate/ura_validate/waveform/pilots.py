"""Pilot codebooks: N sequences of squared norm n_p, as a linear operator A."""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.linalg.blas import cherk

from ura_design.errors import InputError
from ura_design.system.workload import FFT_ANTENNAS, FFT_COST, LOOKUP_COST
from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.numerics.arguments import as_indices, as_matrix
from ura_validate.numerics.kernels import kernel
from ura_validate.numerics.linear import correlate, energy
from ura_validate.numerics.randomness import codebook_generator, complex_normal


class Pilots(ABC):
    """A codebook that can list any of its sequences. Signals are (n_p × antennas)."""

    count: int
    length: int

    @abstractmethod
    def sequences(self, indices: IntArray) -> ComplexArray:
        """The pilots with these indices, as rows."""

    @abstractmethod
    def energies(self, signal: ComplexArray) -> FloatArray:
        """‖a_kᴴ·Y‖² for every pilot k."""

    def correlate(self, indices: IntArray, signal: ComplexArray) -> ComplexArray:
        """These rows of Aᴴ·Y."""
        return correlate(self.sequences(indices), self._checked(signal))

    def synthesize(self, indices: IntArray, channels: ComplexArray) -> ComplexArray:
        """The sum of these pilots, each through its channel. An index may repeat."""
        return self.sequences(indices).T @ as_matrix(channels, "channels", len(indices), "antennas")

    def gram(self, indices: IntArray) -> ComplexArray:
        """AᴴA on these pilots."""
        sequences = self.sequences(indices)
        return sequences.conj() @ sequences.T

    def _checked(self, signal: ComplexArray) -> ComplexArray:
        return as_matrix(signal, "the pilot signal", self.length, "antennas")


class GaussianPilots(Pilots):
    """Independent normal entries, with each pilot scaled to its norm. The whole matrix is stored."""

    def __init__(self, count: int, length: int, generator: np.random.Generator) -> None:
        self.count, self.length = count, length
        self._matrix = complex_normal(generator, count, length)
        parts = self._matrix.view(np.float32)
        parts *= np.sqrt(length / np.einsum("ij,ij->i", parts, parts))[:, None]

    def sequences(self, indices: IntArray) -> ComplexArray:
        return self._matrix[as_indices(indices, self.count)]

    def energies(self, signal: ComplexArray) -> FloatArray:
        return energy(self._matrix @ self._checked(signal).conj()).sum(axis=1)


class DftPilots(Pilots):
    """Columns of the N-point DFT matrix on n_p random rows. The matrix is never stored.

    Each product takes the cheaper of two exact routes: FFTs over all pilots, or the few sequences in use.
    """

    def __init__(self, count: int, length: int, generator: np.random.Generator) -> None:
        if count & (count - 1) or not 0 < length <= count:
            raise InputError(
                f"DFT pilots need a power of two of pilots, no fewer than their length; got {count} of {length}"
            )
        self.count, self.length = count, length
        self._rows = np.sort(generator.choice(count, length, replace=False))
        self._roots = np.exp(2j * np.pi * np.arange(count) / count).astype(np.complex64)
        self._overlaps = self._spectrum(np.ones((length, 1), np.complex64))[0]

    def sequences(self, indices: IntArray) -> ComplexArray:
        return _look_up_products(self._roots, np.asarray(as_indices(indices, self.count), np.int64), self._rows)

    def gram(self, indices: IntArray) -> ComplexArray:
        return _look_up_differences(self._overlaps, np.asarray(as_indices(indices, self.count), np.int64))

    def energies(self, signal: ComplexArray) -> FloatArray:
        signal = self._checked(signal)
        if self._fft_is_cheaper(self.length // 2, signal.shape[1]):
            return sum((energy(self._spectrum(signal[:, block])).sum(axis=0) for block in _blocks(signal)), np.zeros(1))
        # Summed over antennas, the energies are one FFT of the signal's autocorrelation over row distances.
        lags = _sum_by_distance(cherk(1.0, signal, lower=True).T, self._rows, self.count)
        return 2 * fft.fft(lags).real - lags[0].real

    def correlate(self, indices: IntArray, signal: ComplexArray) -> ComplexArray:
        indices, signal = as_indices(indices, self.count), self._checked(signal)
        if not self._fft_is_cheaper(len(indices), signal.shape[1]):
            return super().correlate(indices, signal)
        return np.hstack([self._spectrum(signal[:, block])[:, indices].T for block in _blocks(signal)])

    def synthesize(self, indices: IntArray, channels: ComplexArray) -> ComplexArray:
        indices, channels = as_indices(indices, self.count), as_matrix(channels, "channels", len(indices), "antennas")
        if not self._fft_is_cheaper(len(indices), channels.shape[1]):
            return super().synthesize(indices, channels)
        signal = np.empty((self.length, channels.shape[1]), np.complex64)
        for block in _blocks(channels):
            spectrum = np.zeros((channels[:, block].shape[1], self.count), np.complex64)
            np.add.at(spectrum.T, indices, channels[:, block])
            signal[:, block] = fft.ifft(spectrum, norm="forward", overwrite_x=True)[:, self._rows].T
        return signal

    def _spectrum(self, signal: ComplexArray) -> ComplexArray:
        padded = np.zeros((signal.shape[1], self.count), np.complex64)
        padded[:, self._rows] = signal.T
        return fft.fft(padded, overwrite_x=True)

    def _fft_is_cheaper(self, sequences: int, antennas: int) -> bool:
        fft_cost = FFT_COST * antennas * self.count * self.count.bit_length()
        return fft_cost < sequences * self.length * (antennas + LOOKUP_COST)


@lru_cache(maxsize=1)
def make_pilots(family: str, count: int, length: int, seed: int) -> Pilots:
    """The codebook of a run."""
    return (DftPilots if family == "dft" else GaussianPilots)(count, length, codebook_generator(seed))


def _blocks(signal: ComplexArray) -> list[slice]:
    return [slice(start, start + FFT_ANTENNAS) for start in range(0, signal.shape[1], FFT_ANTENNAS)]


@kernel
def _look_up_products(table: ComplexArray, indices: IntArray, rows: IntArray) -> ComplexArray:
    values, mask = np.empty((len(indices), len(rows)), np.complex64), len(table) - 1
    for first in range(len(indices)):
        index = indices[first]
        for second in range(len(rows)):
            values[first, second] = table[np.uint64(index * rows[second] & mask)]
    return values


@kernel
def _look_up_differences(table: ComplexArray, indices: IntArray) -> ComplexArray:
    values, mask = np.empty((len(indices), len(indices)), np.complex64), len(table) - 1
    for first in range(len(indices)):
        index = indices[first]
        for second in range(len(indices)):
            values[first, second] = table[np.uint64(index - indices[second] & mask)]
    return values


@kernel
def _sum_by_distance(upper: ComplexArray, rows: IntArray, count: int) -> ComplexArray:
    lags = np.zeros(count, np.complex64)
    for first in range(len(rows)):
        row = rows[first]
        for second in range(np.uint64(first), np.uint64(len(rows))):
            lags[np.uint64(rows[second] - row)] += upper[first, second]
    return lags
