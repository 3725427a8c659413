"""Pilot codebooks: N sequences of squared norm n_p, as a linear operator A."""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ura_design.errors import InputError
from ura_design.system.workload import FFT_ANTENNAS, FFT_COST, LOOKUP_COST
from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.numerics.arguments import as_indices, as_matrix
from ura_validate.numerics.gram import gram_of
from ura_validate.numerics.kernels import kernel
from ura_validate.numerics.linear import correlate, energy, superpose
from ura_validate.numerics.randomness import codebook_generator, complex_normal
from ura_validate.waveform.dft_energies import DftEnergies

_CACHED_ROOTS = 1 << 16
_WORTH_PADDING = 0.7  # with a smaller share of a shelf in use, building its pilots again is cheaper than adding zeros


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
        return superpose(self.sequences(indices), as_matrix(channels, "channels", len(indices), "antennas"))

    def gram(self, indices: IntArray) -> ComplexArray:
        """AᴴA on these pilots."""
        return gram_of(self.sequences(indices))

    def _write_sequences(self, indices: IntArray, out: ComplexArray, slots: IntArray) -> None:
        out[slots] = self.sequences(indices)

    def _prefers_sequences(self, count: int, antennas: int) -> bool:
        return True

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
        coarse = count if count <= _CACHED_ROOTS else 1 << count.bit_length() // 2
        cycles = np.arange(coarse) / coarse, np.arange(count // coarse) / count
        self._coarse_roots, self._fine_roots = (np.exp(2j * np.pi * each).astype(np.complex64) for each in cycles)
        self._overlaps = self._spectrum(np.ones((length, 1), np.complex64))[0]
        self._energies = DftEnergies(count, self._rows)

    @property
    def rows(self) -> IntArray:
        """The DFT matrix's rows that the pilots use, rising."""
        return self._rows

    def sequences(self, indices: IntArray) -> ComplexArray:
        indices = as_indices(indices, self.count)
        values = np.empty((len(indices), self.length), np.complex64)
        self._write_sequences(indices, values, np.arange(len(indices)))
        return values

    def _write_sequences(self, indices: IntArray, out: ComplexArray, slots: IntArray) -> None:
        _look_up_products(self._coarse_roots, self._fine_roots, np.array(indices, np.int64), self._rows, out, slots)

    def gram(self, indices: IntArray) -> ComplexArray:
        indices = np.array(as_indices(indices, self.count), np.int64)
        values = np.empty((len(indices), len(indices)), np.complex64)
        _look_up_differences(self._overlaps, indices, values)
        return values

    def _prefers_sequences(self, count: int, antennas: int) -> bool:
        return not self._fft_is_cheaper(count, antennas)

    def energies(self, signal: ComplexArray) -> FloatArray:
        signal = self._checked(signal)
        if self._fft_is_cheaper(self.length // 2, signal.shape[1]):
            return sum((energy(self._spectrum(signal[:, block])).sum(axis=0) for block in _blocks(signal)), np.zeros(1))
        return self._energies(signal)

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


class PilotShelf:
    """Products with a set of pilots that changes little from one use to the next. Only newcomers are built."""

    def __init__(self, pilots: Pilots) -> None:
        self._pilots = pilots
        self._indices: IntArray = np.empty(0, np.int64)  # of the sequence in each slot
        self._sequences: ComplexArray = np.empty((0, pilots.length), np.complex64)

    def correlate(self, indices: IntArray, signal: ComplexArray) -> ComplexArray:
        """As `Pilots.correlate`, for distinct indices. Afterwards the shelf holds just these."""
        if not self._pilots._prefers_sequences(len(indices), signal.shape[1]):
            return self._pilots.correlate(indices, signal)
        self._stock(indices)
        return correlate(self._sequences[: len(indices)], signal)[self._slots(indices)]

    def synthesize(self, indices: IntArray, channels: ComplexArray) -> ComplexArray:
        """As `Pilots.synthesize`, for distinct indices."""
        count = len(self._indices)
        if len(indices) <= _WORTH_PADDING * count or not _among(indices, self._indices).all():
            return self._pilots.synthesize(indices, channels)
        padded = np.zeros((count, channels.shape[1]), np.complex64)
        padded[self._slots(indices)] = channels
        return superpose(self._sequences[:count], padded)

    def _stock(self, indices: IntArray) -> IntArray:
        """Hold just these distinct pilots. Returns the slots that have changed."""
        if len(indices) > len(self._sequences):
            self._sequences = np.empty((len(indices) * 3 // 2, self._pilots.length), np.complex64)
            self._indices = self._indices[:0]
        held = np.full(len(indices), -1)
        held[: len(self._indices)] = self._indices[: len(indices)]
        free, new = np.flatnonzero(~_among(held, indices)), indices[~_among(indices, held)]
        self._pilots._write_sequences(new, self._sequences, free)
        held[free] = new
        self._indices = held
        return free

    def _slots(self, indices: IntArray) -> IntArray:
        order = np.argsort(self._indices)
        return order[np.searchsorted(self._indices, indices, sorter=order)]


@lru_cache(maxsize=1)
def make_pilots(family: str, count: int, length: int, seed: int) -> Pilots:
    """The codebook of a run."""
    return (DftPilots if family == "dft" else GaussianPilots)(count, length, codebook_generator(seed))


def _among(values: IntArray, others: IntArray) -> NDArray[np.bool_]:
    """`np.isin`, several times faster for short lists."""
    others = np.append(np.sort(others), -2)
    return others[np.searchsorted(others[:-1], values)] == values


def _blocks(signal: ComplexArray) -> list[slice]:
    return [slice(start, start + FFT_ANTENNAS) for start in range(0, signal.shape[1], FFT_ANTENNAS)]


@kernel
def _look_up_products(
    coarse: ComplexArray, fine: ComplexArray, indices: IntArray, rows: IntArray, out: ComplexArray, slots: IntArray
) -> None:
    """Each root of unity is a coarse root times a fine one. One table of them all would not stay in the cache."""
    mask, steps = len(coarse) * len(fine) - 1, len(fine) - 1
    shift = 0
    while steps >> shift:
        shift += 1
    for first in range(len(indices)):
        index, values = indices[first], out[slots[first]]
        if shift:
            for second in range(len(rows)):
                exponent = index * rows[second] & mask
                values[second] = coarse[np.uint64(exponent >> shift)] * fine[np.uint64(exponent & steps)]
        else:
            for second in range(len(rows)):
                values[second] = coarse[np.uint64(index * rows[second] & mask)]


@kernel
def _look_up_differences(table: ComplexArray, indices: IntArray, out: ComplexArray) -> None:
    mask = len(table) - 1
    for first in range(len(indices)):
        index = indices[first]
        for second in range(len(indices)):
            out[first, second] = table[np.uint64(index - indices[second] & mask)]
