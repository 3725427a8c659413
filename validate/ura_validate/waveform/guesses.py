"""The energy that each pilot picks up under many hypotheses of frequency offset and delay.

A hypothesis rotates row i of the pilots by the phase φ_i. For DFT pilots on the rows r, all hypotheses share the
signal's products G = Y·Yᴴ, and each needs one real transform of their sums by distance:

    E_k = Σ_ij G_ij·exp(j·(φ_j − φ_i))·exp(j·2π·k·(r_j − r_i)/N)

A hypothesis and its opposite share the sums with the cosine and the sine of φ_j − φ_i. Eight such pairs fill a vector
register. Public names call a hypothesis a guess, and its penalty a price.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import ndtr

from ura_design.system.workload import LONGEST_PAIRED
from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.numerics.kernels import kernel
from ura_validate.numerics.vectors import interleaved, load, store, zeros
from ura_validate.waveform.pilots import DftPilots, Pilots

_SPACING = 0.5  # cycles: on each axis, the nearest hypothesis then picks up at least 81 % of a user's energy
_UNCOVERED = 5e-4  # the share of users whose nearest hypothesis is left out
_LANES = 8


def guesses_for(deviations: FloatArray) -> FloatArray:
    """The likeliest points of a lattice under a normal prior, (hypotheses × 2). Of opposite ones, one is listed."""
    axes = [_SPACING * np.arange(-reach, reach + 1) for reach in np.rint(4.5 * deviations / _SPACING)]
    masses = [
        ndtr((axis + _SPACING / 2) / (deviation + 1e-30)) - ndtr((axis - _SPACING / 2) / (deviation + 1e-30))
        for axis, deviation in zip(axes, deviations, strict=True)
    ]
    points, mass = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2), np.outer(*masses).ravel()
    points, mass = points[len(points) // 2 :], 2 * mass[len(points) // 2 :]  # the first is 0, which has no partner
    order = np.append(0, 1 + np.argsort(-mass[1:], kind="stable"))
    return points[order[: np.searchsorted(np.cumsum(mass[order]) - mass[0] / 2, 1 - _UNCOVERED) + 1]]


def best_guesses(
    pilots: Pilots, signal: ComplexArray, phases: FloatArray, prices: FloatArray
) -> tuple[FloatArray, IntArray]:
    """For every pilot: its highest energy less the hypothesis's penalty, and that hypothesis's number.

    `phases` is (hypotheses × n_p), and the numbers of their opposites follow theirs.
    """
    scores, chosen = np.full(pilots.count, -np.inf, np.float32), np.zeros(pilots.count, np.int32)
    signal, count = signal.astype(np.complex64, copy=False), len(phases)
    if not isinstance(pilots, DftPilots) or pilots.length > LONGEST_PAIRED or count == 1:
        for number, phase in enumerate(np.vstack([phases, -phases])):
            if number != count:
                energies = pilots.energies(signal * np.exp(-1j * phase).astype(np.complex64)[:, None])
                price = prices[[number % count]].astype(np.float32)
                _keep_best(energies.astype(np.float32)[:, None], price, np.array([number]), scores, chosen)
        return scores, chosen
    starts, pairs, entries = _pairs_by_distance(pilots)
    products = (signal @ signal.conj().T).take(entries).view(np.float32).reshape(-1, 2)
    lags = np.empty((pilots.count // 2 + 1, 2 * _LANES), np.complex64)
    for first in range(0, count, _LANES):
        numbers = np.minimum(np.arange(first, first + _LANES), count - 1)
        angles = np.ascontiguousarray(phases[numbers].T, np.float32)
        _sum_by_distance(products, pairs, starts, np.hstack([np.cos(angles), np.sin(angles)]), lags.view(np.float32))
        energies = fft.irfft(lags, pilots.count, axis=0, norm="forward")
        price = np.tile(prices[numbers], 2).astype(np.float32)
        _keep_best(energies, price, np.append(numbers, numbers + count), scores, chosen)
    return scores, chosen


@lru_cache(maxsize=1)
def _pairs_by_distance(pilots: DftPilots) -> tuple[IntArray, NDArray[np.uint16], IntArray]:
    """Where each distance r_j − r_i from 0 to N/2 starts, its pairs of rows i, j, and their flat indices in G."""
    distances = ((pilots.rows - pilots.rows[:, None]) % pilots.count).ravel()
    near = np.flatnonzero(distances <= pilots.count // 2)
    near = near[np.argsort(distances[near], kind="stable")]
    starts = np.searchsorted(distances[near], np.arange(pilots.count // 2 + 2))
    return starts, np.column_stack(np.divmod(near, pilots.length)).astype(np.uint16, order="C"), near


@kernel
def _sum_by_distance(
    products: FloatArray, pairs: NDArray[np.uint16], starts: IntArray, phasors: FloatArray, lags: FloatArray
) -> None:
    """lags[d] = Σ G_ij·exp(±j·(φ_j − φ_i)) over the pairs at the distance d, with one hypothesis in each lane.

    A row of `phasors` holds the lanes' cosines, then their sines. `products` holds each pair's G_ij in two parts.
    """
    for distance in range(len(lags)):
        real_cos = imag_cos = real_sin = imag_sin = zeros(_LANES)
        for pair in range(np.uint64(starts[distance]), np.uint64(starts[distance + 1])):
            i, j = 2 * _LANES * np.int64(pairs[pair, 0]), 2 * _LANES * np.int64(pairs[pair, 1])
            cos_i, sin_i = load(phasors, i, _LANES), load(phasors, i + _LANES, _LANES)
            cos_j, sin_j = load(phasors, j, _LANES), load(phasors, j + _LANES, _LANES)
            cosine, sine = cos_i * cos_j + sin_i * sin_j, cos_i * sin_j - sin_i * cos_j
            real_cos += cosine * products[pair, 0]
            imag_cos += cosine * products[pair, 1]
            real_sin += sine * products[pair, 0]
            imag_sin += sine * products[pair, 1]
        store(lags, 4 * _LANES * distance, interleaved(real_cos - imag_sin, imag_cos + real_sin))
        store(lags, 4 * _LANES * distance + 2 * _LANES, interleaved(real_cos + imag_sin, imag_cos - real_sin))


@kernel
def _keep_best(
    energies: FloatArray, prices: FloatArray, numbers: IntArray, scores: FloatArray, chosen: IntArray
) -> None:
    for pilot in range(len(energies)):
        best, score = -1, scores[pilot]
        for column in range(len(prices)):
            if energies[pilot, column] - prices[column] > score:
                best, score = column, energies[pilot, column] - prices[column]
        if best >= 0:
            scores[pilot], chosen[pilot] = score, numbers[best]
