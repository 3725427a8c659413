"""The energy that each DFT pilot picks up, without ever correlating with one.

Summed over antennas, the energies are the Fourier transform of the signal's autocorrelation over the distances between
rows. That transform is real, so half of the distances suffice. It is taken in two passes over a square table, which
vectorize and stay in the cache: a distance's low bits name its line, and its high bits its column.
"""

import numpy as np
from scipy import fft

from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.numerics.kernels import kernel

_BLOCK_ROWS = 64


class DftEnergies:
    """For the N-point DFT matrix on these rows."""

    def __init__(self, count: int, rows: IntArray) -> None:
        self._count, self._line_bits = count, count.bit_length() // 2
        lines = 1 << self._line_bits
        # Rows that are close in their low bits then add to the same few lines.
        self._order = np.argsort(rows % lines, kind="stable")
        self._rows = rows[self._order]
        turns = np.outer(np.arange(lines // 2 + 1), np.arange(count // lines)) / count
        self._twiddles = np.exp(2j * np.pi * turns).astype(np.complex64)
        self._twiddles[[0, -1]] *= 2  # these lines are their own mirror images

    def __call__(self, signal: ComplexArray) -> FloatArray:
        signal = signal[self._order].astype(np.complex64, copy=False)
        conjugate, length = signal.conj().T, len(signal)
        lags, block = np.zeros_like(self._twiddles), np.empty(_BLOCK_ROWS * length, np.complex64)
        for start in range(0, length, _BLOCK_ROWS):
            some = signal[start : start + _BLOCK_ROWS]
            products = block[: len(some) * (length - start)].reshape(len(some), -1)
            np.matmul(some, conjugate[:, start:], out=products)
            _add_by_distance(products, self._rows[start:], self._count, self._line_bits, lags.reshape(-1))
        lags = fft.ifft(lags, norm="forward", overwrite_x=True)
        lags *= self._twiddles
        return fft.irfft(lags, 1 << self._line_bits, axis=0, norm="forward", overwrite_x=True).reshape(-1)


@kernel
def _add_by_distance(products: ComplexArray, rows: IntArray, count: int, line_bits: int, lags: ComplexArray) -> None:
    lines, columns = 1 << line_bits, count >> line_bits
    for first in range(len(products)):
        row = rows[first]
        lags[0] += np.float32(0.5) * products[first, first]
        for second in range(np.uint64(first + 1), np.uint64(len(rows))):
            distance, value = rows[second] - row, products[first, second]
            if distance & (lines - 1) > lines // 2:
                distance, value = -distance, value.conjugate()
            distance &= count - 1
            lags[np.uint64((distance & (lines - 1)) * columns + (distance >> line_bits))] += value
