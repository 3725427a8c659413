"""Where AMP stops, for any set of users: the worst fixed point of its state evolution (Bayati and Montanari 2011).

AMP starts with nothing subtracted, at t = 1 + Σp, and steps down by t ← background + Σ ε(p, t). A user's error ε is
σ²p once its row stands out, and all of p while it is hidden in τ² = t/n_p. Hidden users keep each other hidden, so the
map can have a fixed point far above that of an estimator that knows the pilots in use.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor, log
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, gammainccinv, gammaln

from ura_design.models.effects.fading import energy_nodes, even_normal_nodes
from ura_design.units import FloatArray

_STEP = 0.2  # nepers, of one lattice for powers and for t, so that their ratios are on it too
_REACH = 36  # lattice points on either side of an SNR of 1; beyond them, a row's fate is settled
_SNRS = np.exp(_STEP * np.arange(-_REACH, _REACH + 1))
_SURE_LOG_RATIO = 40.0
_DEFAULT_LEAST_SNR = 2.0


@dataclass(frozen=True)
class AmpMap:
    """One step of AMP, on lattices of t and of the pilots' energy n_p·p.

    `errors` is (energies × t), and includes each user's share of the unused rows that are taken for used ones.
    A row with the energy x·τ² per antenna is scaled by the denoiser's gain η(x). With w = p/(p + τ²), and the odds o
    that a pilot is in use:

        ε = τ²·(w + max(E_used[(η − w)²·x] − o·f, 0) + f)
        f = E_unused[η²·x] / o

    τ²·w is σ²·p. x is Gamma(M, 1)/M for an unused row, of which only x ≥ 1 counts, and 1 + p/τ² times that if used.
    """

    first: int  # the lattice point of the lowest energy
    noises: FloatArray
    errors: FloatArray

    @classmethod
    def of(
        cls,
        antennas: float,
        length: int,
        log_odds: float,
        energies: FloatArray,
        least: float | None,
        most_noise: float,
        are_drawn: bool = False,
    ) -> Self:
        """For pilots of this length and with energies in this range, if the detector expects none below `least`.

        The energies are means over the fading, unless they `are_drawn`, and so have faded already.
        """
        first, last = floor(log(energies.min()) / _STEP), floor(log(energies.max()) / _STEP) + 1
        steps = np.arange(ceil(log(most_noise) / _STEP) + 2)
        apart = np.arange(first, last + 1)[:, None] - steps
        place = np.full(len(steps), log(_DEFAULT_LEAST_SNR) / _STEP) if least is None else log(least) / _STEP - steps
        place = np.clip(place + _REACH, 0, 2 * _REACH - 1e-9)
        row, column = place.astype(int), np.clip(apart + _REACH, 0, 2 * _REACH)
        excess, false = _denoiser_errors(antennas, round(log_odds, 1))
        if are_drawn:
            excess = _errors_of_drawn(antennas, round(log_odds, 1))
        excess = excess[row, column] + (place - row) * (excess[row + 1, column] - excess[row, column])
        noises, false = np.exp(_STEP * steps), np.interp(place, np.arange(len(false)), false)
        return cls(first, noises, (excess * expit(_STEP * apart) + false) * noises / length)

    def binned(self, energies: FloatArray, users: NDArray[Any]) -> FloatArray:
        """The users (sets × items) on the lattice (sets × energies), each split between its two neighbours."""
        count = len(self.errors)
        place = np.clip(np.log(energies) / _STEP - self.first, 0, count - 1.001)
        lower = place.astype(np.int64)
        upper_part, cells = users * (place - lower), (count * np.arange(len(users))[:, None] + lower).ravel()
        size = count * len(users)
        spread = np.bincount(cells, (users - upper_part).ravel(), size) + np.bincount(
            cells + 1, upper_part.ravel(), size
        )
        return np.asarray(spread, float).reshape(-1, count)

    @property
    def energies(self) -> FloatArray:
        """The lattice of n_p·p."""
        return np.exp(_STEP * (self.first + np.arange(len(self.errors))))

    def settled(self, errors: FloatArray, background: FloatArray, blur: float = 0.0) -> FloatArray:
        """For each set of users, with these summed errors (sets × t), the largest t that a step does not lower.

        From frame to frame, the sum varies uniformly, with the relative deviation `blur`. The result is then the mean
        in dB.
        """
        rise = (background[:, None] + errors - self.noises) / (errors + 1e-9)
        if not blur:
            cell = (len(self.noises) - 2 - (rise[:, -2::-1] >= 0).argmax(axis=1))[:, None]
            below, above = (np.take_along_axis(rise, cell + side, 1)[:, 0] for side in (0, 1))
            return np.exp(_STEP * (cell[:, 0] + np.clip(below / np.maximum(below - above, 1e-30), 0, 1)))
        # The share of frames that stop at or above each t is a ramp in the rise, which is averaged over each cell.
        rise = np.maximum.accumulate(rise[:, ::-1], axis=1) / (2 * 3**0.5 * blur) + 0.5
        stopped = np.clip(rise, 0, 1)
        gain, width = np.diff(stopped * (rise - stopped / 2)), np.diff(rise)
        return np.exp(_STEP * ((gain + 1e-9 * stopped[:, 1:]) / (width + 1e-9)).sum(axis=1))


@lru_cache(maxsize=256)
def _denoiser_errors(antennas: float, log_odds: float) -> tuple[FloatArray, FloatArray]:
    """By the least SNR expected: a used row's error over σ²p at each SNR, and the unused rows' per user, over τ².

    A row of mean energy x·τ² is scaled by η(x). With w = snr/(1 + snr), a used one has the error w + E[(η − w)²·x].
    """
    nodes, weights = energy_nodes(antennas, 31, 3.6)
    used, wiener = (1 + _SNRS[:, None]) * nodes / antennas, _SNRS / (1 + _SNRS)
    missed = (_gain(used, _SNRS[:, None, None], antennas, log_odds) - wiener[:, None]) ** 2 * used @ weights
    unused, step = np.linspace(1, gammainccinv(antennas, 1e-5 * expit(log_odds)) / antennas, 100, retstep=True)
    density = step * np.exp(antennas * (np.log(antennas * unused) - unused) - gammaln(antennas) - log_odds) / unused
    false = _gain(unused, _SNRS[:, None], antennas, log_odds) ** 2 * unused @ density
    # What the denoiser does to a user far below the noise, it does to an unused row, and that is counted there.
    return 1 + np.maximum(missed - false[:, None] * np.exp(log_odds), 0) / wiener, false


@lru_cache(maxsize=64)
def _errors_of_drawn(antennas: float, log_odds: float) -> FloatArray:
    """As the first of `_denoiser_errors`, for a channel whose energy is exactly M·s·τ².

    With the noise's part a along the channel, normal with the variance ½, and the rest b ~ Gamma(M − ½, 1):

        x = ((√(M·s) + a)² + b)/M,    error = E[(η·(√(M·s) + a) − √(M·s))² + η²·b]/M
    """
    scores, along_weights = even_normal_nodes(13, 3.6)
    across, across_weights = energy_nodes(antennas - 0.5, 11, 3.6)
    amplitude = np.sqrt(antennas * _SNRS)[:, None, None]
    along = amplitude + scores[:, None] * 0.5**0.5
    gain = _gain((along**2 + across) / antennas, _SNRS[:, None, None, None], antennas, log_odds)
    errors = ((gain * along - amplitude) ** 2 + gain**2 * across) @ across_weights @ along_weights / antennas
    # As there, what the denoiser would do to an unused row is counted with those. A hidden user keeps its power.
    false, wiener = _denoiser_errors(antennas, log_odds)[1] * np.exp(log_odds), _SNRS / (1 + _SNRS)
    return np.maximum(errors - false[:, None], np.minimum(errors, wiener)) / wiener


def _gain(energy: FloatArray, least_snr: FloatArray, antennas: float, log_odds: float) -> FloatArray:
    """η of the paper's `ml` denoiser: the Wiener gain at the likeliest SNR, times the probability of being in use."""
    assumed, level = np.maximum(energy - 1, least_snr), np.maximum(energy, 1)
    wiener, sure = assumed / (1 + assumed), antennas * (level - 1 - np.log(level))
    log_ratio = np.where(sure > _SURE_LOG_RATIO, sure, antennas * (wiener * energy - np.log1p(assumed)))
    return expit(log_ratio + log_odds) * wiener
