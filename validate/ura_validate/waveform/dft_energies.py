"""The energy that each DFT pilot picks up, without ever correlating with one.

Summed over antennas, the energies are the Fourier transform of the signal's autocorrelation over the distances between
rows. That transform is real, so half of the distances suffice. It is taken in two passes over a square table, which
vectorize and stay in the cache: a distance's low bits name its line, and its high bits its column.

The products of rows are summed by distance tile by tile, and never stored. Each takes three real products, not four:

    (a + jb)·(c − jd) = (ac + bd) + j·((a + b)·(c − d) − ac + bd)
"""

import numpy as np
from numpy import uint64
from scipy import fft

from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.numerics.kernels import kernel
from ura_validate.numerics.vectors import LANES, aligned, interleaved, load, store, zeros

_HIGH, _WIDE = 5, 2 * LANES  # a tile's sums fill ten registers


class DftEnergies:
    """For the N-point DFT matrix on these rows."""

    def __init__(self, count: int, rows: IntArray) -> None:
        line_bits = count.bit_length() // 2
        self._lines, self._columns = lines, columns = 1 << line_bits, count >> line_bits
        # Rows that are close in their low bits then add to the same few lines, and no distance has a negative line.
        self._order = np.argsort(rows % lines, kind="stable")
        self._positions = np.array([rows % lines * columns, rows // lines], np.int64).take(self._order, axis=1)
        cycles = np.outer(np.arange(lines // 2 + 1), np.arange(columns)) / count
        self._twiddles = np.exp(2j * np.pi * cycles).astype(np.complex64)
        self._twiddles[[0, -1]] *= 2  # these lines are their own mirror images

    def __call__(self, signal: ComplexArray) -> FloatArray:
        signal, half = signal[self._order].astype(np.complex64, copy=False), self._lines // 2
        lags, sums = np.zeros((self._lines, self._columns), np.complex64), aligned(5 * _HIGH * _WIDE, np.float32)
        panel = aligned(3 * signal.shape[1] * _WIDE, np.float32).reshape(3, -1, _WIDE)
        planes = np.zeros((3, len(signal) + _WIDE, signal.shape[1]), np.float32)
        real, imag, both = planes[:, : len(signal)]
        real[:], imag[:] = signal.real, signal.imag
        np.add(real, imag, out=both)
        _add_by_distance(
            planes, self._positions[0], self._positions[1], self._columns - 1, panel, sums, lags.view(np.float32)
        )
        lags[0, 0] += np.vdot(signal, signal).real / 2
        lags[1:half] += lags[:half:-1, ::-1].conj()
        lags = fft.ifft(lags[: half + 1], norm="forward", overwrite_x=True)
        lags *= self._twiddles
        return fft.irfft(lags, self._lines, axis=0, norm="forward", overwrite_x=True).reshape(-1)


@kernel
def _add_by_distance(
    planes: FloatArray, lines: IntArray, columns: IntArray, mask: int, panel: FloatArray, sums: FloatArray,
    lags: FloatArray,
) -> None:  # fmt: skip
    """Add each row's product with each later one to the lag of their distance. `planes` are a, b and a + b."""
    length, antennas, tile = len(lines), planes.shape[2], _HIGH * _WIDE
    for left in range(0, length, _WIDE):
        for lane in range(_WIDE):
            for antenna in range(antennas):
                c, d = planes[0, uint64(left + lane), antenna], planes[1, uint64(left + lane), antenna]
                panel[0, antenna, lane], panel[1, antenna, lane], panel[2, antenna, lane] = c, d, c - d
        end = min(left + _WIDE, length)
        for top in range(0, end - 1, _HIGH):
            for plane in range(3):
                first = second = third = fourth = fifth = zeros(_WIDE)
                for antenna in range(antennas):
                    values = load(panel, (plane * antennas + antenna) * _WIDE, _WIDE)
                    first += values * planes[plane, uint64(top), antenna]
                    second += values * planes[plane, uint64(top + 1), antenna]
                    third += values * planes[plane, uint64(top + 2), antenna]
                    fourth += values * planes[plane, uint64(top + 3), antenna]
                    fifth += values * planes[plane, uint64(top + 4), antenna]
                store(sums, plane * tile, first)
                store(sums, plane * tile + _WIDE, second)
                store(sums, plane * tile + 2 * _WIDE, third)
                store(sums, plane * tile + 3 * _WIDE, fourth)
                store(sums, plane * tile + 4 * _WIDE, fifth)
            for at in range(0, tile, _WIDE):
                ac, bd = load(sums, at, _WIDE), load(sums, tile + at, _WIDE)
                store(sums, 3 * tile + 2 * at, interleaved(ac + bd, load(sums, 2 * tile + at, _WIDE) - ac + bd))
            for row in range(top, min(top + _HIGH, end)):
                line, column, at = lines[uint64(row)], columns[uint64(row)], 3 * tile + 2 * ((row - top) * _WIDE - left)
                for later in range(max(left, row + 1), end):
                    lag = 2 * (lines[uint64(later)] - line + (columns[uint64(later)] - column & mask))
                    store(lags, lag, load(lags, lag, 2) + load(sums, at + 2 * later, 2))
