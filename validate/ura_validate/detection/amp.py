"""Pilot detection by MMV-AMP with a diagonal Onsager term.

Each iteration runs in the eigenbasis of the residual's spatial covariance, and a direction that stands out gets its own
noise variance and Onsager term. With one for all, a dominant user makes noise rows look active, and AMP diverges.

All N rows are scanned in every iteration, but only those with a real chance of being active are denoised. The others'
estimates are zero to working precision.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.detection.denoisers import Denoiser, MaximumLikelihood, PosteriorMean, excess_log_ratios
from ura_validate.detection.spatial import SpatialPrior
from ura_validate.numerics.linear import energy, spatial_spectrum
from ura_validate.waveform.pilots import Pilots

_SETTLED = 0.005  # relative change of the noise estimate
_SLOW_ITERATIONS = 6  # a slow run pauses by chance, so each time that it takes this many, it must stay calm longer
_NEGLIGIBLE_LOG_ODDS = -6.0
_MOST_ROWS_PER_USER = 16
_STANDS_OUT = 2.0  # times the scatter of white noise's eigenvalues, which AMP's own feedback widens


class Detection(NamedTuple):
    """Candidate pilots, the likeliest first, with their estimated powers and log-likelihood ratios."""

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

    def knowing(self, prior: SpatialPrior | None) -> Self:
        """The detector for channels with this covariance. It works in that basis, and expects each direction's power.

        Expecting equal power in all directions would take true pilots for noise, since most directions are empty.
        """
        if prior is None or not isinstance(self.denoiser, MaximumLikelihood | PosteriorMean):
            return self
        return replace(self, denoiser=replace(self.denoiser, strengths=prior.strengths.astype(np.float32)), prior=prior)

    def detect(self, signal: ComplexArray, users: int, least_candidates: int = 0) -> Detection:
        """Rank the pilots in `signal` (n_p × antennas), which about `users` users sent."""
        pilots, length = self.pilots, self.pilots.length
        activity = min(users / pilots.count, 0.9)
        log_odds = float(np.log(activity / (1 - activity)))
        fewest = max(users, least_candidates)
        wanted = fewest + fewest // 8 + 16
        residual, support = signal, np.empty(0, np.int64)
        estimate = np.empty((0, signal.shape[1]), np.complex64)
        best, best_level, last_level, calm = None, np.inf, np.inf, 0

        for iteration in range(1, self.max_iterations + 1):
            variances, basis = _noise_by_direction(residual) if self.prior is None else self.prior.noise_in(residual)
            noise = (variances / length).astype(np.float32)
            rotated = residual @ basis
            scan = (
                self._scan(rotated, noise)
                if self.prior is None
                else pilots.energies(rotated * self.prior.scan_weights(noise))
            )
            scan[support] = np.inf
            count = min(max(wanted, len(support) + 16), pilots.count)
            candidates = np.sort(np.argpartition(scan, -count)[-count:])
            rows = pilots.correlate(candidates, rotated) / np.float32(length)
            rows[np.searchsorted(candidates, support)] += estimate @ basis
            denoised = self.denoiser(energy(rows), noise, log_odds)

            level = float(np.log(variances).mean())
            if best is None or level < best_level + _SETTLED:
                order = np.argsort(-denoised.log_ratios, kind="stable")
                best = Detection(candidates[order], denoised.powers[order], denoised.log_ratios[order], iteration)
                best_level = min(level, best_level)
            live = denoised.log_ratios + log_odds > _NEGLIGIBLE_LOG_ODDS
            plausible = int((live | (denoised.log_ratios > 0)).sum())
            calm = calm + 1 if abs(level - last_level) < _SETTLED else 0
            if calm > iteration // _SLOW_ITERATIONS and plausible < count:
                break
            last_level = level
            wanted = max(fewest + fewest // 8, min(plausible * 3 // 2, _MOST_ROWS_PER_USER * (fewest + 16))) + 16

            support = candidates[live]
            estimate = (rows[live] * denoised.gains[live].astype(np.float32)) @ basis.conj().T
            slopes = _pooled(denoised.slopes, noise) if self.prior is None else denoised.slopes
            onsager = (rotated * (slopes / length).astype(np.float32)) @ basis.conj().T
            residual = signal - pilots.synthesize(support, estimate) + onsager
            if not np.abs(residual).max() < 1e3 * np.abs(signal).max():  # overloaded: keep the best so far
                break
        assert best is not None
        return best._replace(iterations=iteration)

    def _scan(self, residual: ComplexArray, noise: FloatArray) -> FloatArray:
        """Every row's whitened energy, and infinity for the rows that account for an outstanding direction."""
        whitened, outstanding = residual / np.sqrt(noise), noise > noise.min()
        scan = self.pilots.energies(whitened)
        if outstanding.any():
            energies = self.pilots.energies(whitened[:, outstanding]) / self.pilots.length**2
            scan[excess_log_ratios(energies, outstanding.sum()) > 0] = np.inf
        return scan


def _pooled(slopes: FloatArray, noise: FloatArray) -> FloatArray:
    """One slope for all the directions that share a noise variance.

    Their slopes differ only by sampling, in step with their eigenvalues. Feeding that back widens the scatter, and
    with few antennas at high power `ml` then misses over ten times as many pilots.
    """
    shared = noise == noise.min()
    return np.where(shared, slopes[shared].mean(), slopes)


def _noise_by_direction(residual: ComplexArray) -> tuple[FloatArray, ComplexArray]:
    """The residual's power along its eigenvectors, with all but the outstanding ones pooled.

    The sample covariance contains the very users that are still to be found. Whitening every direction would suppress
    them, and doubles the misses when the antennas are a quarter of the pilot length.
    """
    values, basis = spatial_spectrum(residual)
    samples, antennas = residual.shape
    means = np.cumsum(values) / np.arange(1, antennas + 1)
    pooled = values <= (1 + _STANDS_OUT * (antennas / samples) ** 0.5) ** 2 * means
    pooled[max(antennas - samples // 4, 1) - 1] = True  # a few samples cannot single out many directions
    last = np.flatnonzero(pooled)[-1]
    return np.concatenate([np.full(last + 1, means[last]), values[last + 1 :]]), basis
