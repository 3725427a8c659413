"""Pilot detection by MMV-AMP (Liu and Yu 2018), with the diagonal Onsager term of Fengler et al. 2021.

With the pilots A, (n_p × N), each of squared norm n_p, the estimate X, (N × antennas), and the row-wise denoiser η, it
starts from X = 0 and Z = Y_p, and repeats

    τ² = mean |Z|² / n_p
    R = X + Aᴴ·Z/n_p
    X = η(R, τ²)
    Z = Y_p − A·X + Z·diag(Σ_rows η′)/n_p

The rest is our own. Each iteration runs in the basis that `noise` finds for the residual.

Only a list of candidates is denoised: pilots in `rows`, or pilots with an offset and a delay in `tracking`.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.detection.denoisers import Denoiser, MaximumLikelihood, PosteriorMean
from ura_validate.detection.noise import ResidualNoise
from ura_validate.detection.rows import RowList
from ura_validate.detection.spatial import SpatialPrior
from ura_validate.detection.tracking import TrackList
from ura_validate.numerics.arguments import check_finite
from ura_validate.numerics.linear import energy
from ura_validate.waveform.pilots import Pilots
from ura_validate.waveform.tracks import TurnedPilots

_SETTLED = 0.005  # relative change of the noise estimate
_SLOW_ITERATIONS = 6  # a slow run pauses by chance, so each time that it takes this many, it must stay calm longer


class Detection(NamedTuple):
    """Candidate pilots, the likeliest first, with their estimated powers and log-likelihood ratios.

    Where offsets are tracked, the indices are those of `waveform.tracks`.
    """

    indices: IntArray
    powers: FloatArray
    log_ratios: FloatArray
    iterations: int

    def strongest(self, count: int) -> "Detection":
        """The first `count` candidates."""
        return Detection(self.indices[:count], self.powers[:count], self.log_ratios[:count], self.iterations)

    def above_threshold(self) -> "Detection":
        """The candidates above the paper's threshold, which is where a row is likelier active than not."""
        return self.strongest(int((self.log_ratios > 0).sum()))


@dataclass(frozen=True)
class Detector:
    """MMV-AMP on one codebook with one denoiser."""

    pilots: Pilots
    denoiser: Denoiser
    max_iterations: int = 30
    prior: SpatialPrior | None = field(default=None, kw_only=True)
    exact_tail: bool = field(default=False, kw_only=True)  # whether rows past the asked-for candidates matter too

    def knowing(self, prior: SpatialPrior | None) -> Self:
        """The detector for channels with this covariance. It works in that basis, and expects each direction's power.

        Expecting equal power in all directions would take true pilots for noise, since most directions are empty.
        """
        if prior is None or not isinstance(self.denoiser, MaximumLikelihood | PosteriorMean):
            return self
        return replace(self, denoiser=replace(self.denoiser, strengths=prior.strengths.astype(np.float32)), prior=prior)

    def detect(self, signal: ComplexArray, users: int, least_candidates: int = 0) -> Detection:
        """Rank the pilots in `signal` (n_p × antennas), which about `users` users sent."""
        check_finite(signal, "the signal")
        activity = min(users / self.pilots.count, 0.9)
        log_odds, fewest = float(np.log(activity / (1 - activity))), max(users, least_candidates)
        candidates: RowList | TrackList
        if isinstance(self.pilots, TurnedPilots):
            signal = signal.astype(np.complex64, copy=False)
            candidates = TrackList(self.pilots, self.denoiser, self.prior, signal.shape[1])
        else:
            candidates = RowList(self.pilots, self.denoiser, self.prior, signal.shape[1], self.exact_tail)
        residual, peak = signal, float(np.abs(signal).max()) ** 2
        best, best_level, last_level, calm = None, np.inf, np.inf, 0

        for iteration in range(1, self.max_iterations + 1):
            noise = ResidualNoise.of(residual, self.denoiser, self.prior)
            rotated, level = noise.into_basis(residual), noise.level
            indices, denoised, order, is_complete = candidates.rank(rotated, noise, log_odds, fewest)
            if best is None or level < best_level + _SETTLED:
                best = indices[order], denoised.powers[order], denoised.log_ratios[order]
                best_level = min(level, best_level)
            calm = calm + 1 if abs(level - last_level) < _SETTLED else 0
            if calm > iteration // _SLOW_ITERATIONS and is_complete:
                break
            last_level = level
            residual = noise.onsager_term(rotated, denoised.slopes)
            residual += signal - candidates.synthesize()
            if not energy(residual).max() < 1e6 * peak:  # overloaded: keep the best so far
                break
        assert best is not None
        return Detection(*best, iteration)
