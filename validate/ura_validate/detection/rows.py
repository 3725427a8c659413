"""The rows of X that AMP denoises.

All N rows are scanned in every iteration, but only those with a real chance of being active are denoised. The others'
estimates are zero to working precision.
"""

from typing import NamedTuple

import numpy as np

from ura_design.units import ComplexArray, IntArray
from ura_validate.detection.denoisers import Denoised, Denoiser
from ura_validate.detection.noise import ResidualNoise
from ura_validate.detection.scan import Look, WhiteScan, strongest_rows, whitened_scan
from ura_validate.detection.spatial import SpatialPrior
from ura_validate.numerics.linear import energy
from ura_validate.waveform.pilots import Pilots, PilotShelf

NEGLIGIBLE_LOG_ODDS = -6.0

_MOST_ROWS_PER_USER = 16
_SPARE_ROWS = 16
_NEGLIGIBLE_ESTIMATE = 0.01  # over the noise: a damped row that is no longer live fades out down to this
_TRIAL_ENERGIES = np.geomspace(1, 6, 96, dtype=np.float32)


class Ranking(NamedTuple):
    """One iteration's candidates. `order` lists the likeliest first. A complete list would gain nothing by growing."""

    indices: IntArray
    denoised: Denoised
    order: IntArray
    is_complete: bool


class RowList:
    """The candidates of one detection, and the estimates of those that are subtracted."""

    def __init__(
        self, pilots: Pilots, denoiser: Denoiser, prior: SpatialPrior | None, antennas: int, exact_tail: bool
    ) -> None:
        self._pilots, self._denoiser, self._prior, self._exact_tail = pilots, denoiser, prior, exact_tail
        self._shelf, self._scan = PilotShelf(pilots), WhiteScan(pilots)
        self._support: IntArray = np.empty(0, np.int64)
        self._estimate: ComplexArray = np.empty((0, antennas), np.complex64)
        self._plausible = 0
        self._least_ranked: float | None = None

    def rank(
        self, rotated: ComplexArray, noise: ResidualNoise, log_odds: float, fewest: int, step: float = 1.0
    ) -> Ranking:
        """X = η(X + Aᴴ·Z/n_p), from the residual Z in the noise's basis. At least `fewest` rows are ranked.

        X moves by the share `step` of the way.
        """
        count = min(max(wanted_rows(fewest, self._plausible), len(self._support) + 16), self._pilots.count)
        look = self._look(rotated, noise, log_odds, count)
        correlated, strengths = look.rows[look.needed], look.energies
        rows = self._shelf.correlate(correlated, rotated) / np.float32(self._pilots.length)
        supported, before = np.searchsorted(correlated, self._support), noise.into_basis(self._estimate)
        rows[supported] += before
        if noise.basis is None:
            strengths[look.needed] = energy(rows).mean(axis=1) / noise.in_rows[0]
            denoised = noise.denoise_white(self._denoiser, strengths, log_odds)
        else:
            denoised = self._denoiser(energy(rows), noise.in_rows, log_odds)

        live = look.needed & (denoised.log_ratios + log_odds > NEGLIGIBLE_LOG_ODDS)
        is_ranked = noise.basis is None and live.sum() < count and not self._exact_tail
        self._least_ranked = float(np.sort(strengths)[-min(fewest, len(strengths))]) if is_ranked else None
        self._plausible = int((live | (denoised.log_ratios > 0)).sum())
        rows *= (step * denoised.gains[look.needed]).astype(np.float32)
        kept = live[look.needed]
        if step < 1:
            rows[supported] += np.float32(1 - step) * before
            kept[supported] |= energy(rows[supported]).mean(axis=1) > _NEGLIGIBLE_ESTIMATE * noise.in_rows.mean()
        self._support, self._estimate = correlated[kept], noise.out_of_basis(rows[kept])
        return Ranking(look.rows, denoised, np.argsort(-denoised.log_ratios, kind="stable"), self._plausible < count)

    @property
    def estimates(self) -> tuple[IntArray, ComplexArray]:
        """The rows that are subtracted, and their X."""
        return self._support, self._estimate

    def start_from(self, indices: IntArray, estimate: ComplexArray) -> None:
        """Take these `estimates` of an earlier run."""
        self._support, self._estimate, self._plausible = indices, estimate, len(indices)

    def synthesize(self) -> ComplexArray:
        """A·X."""
        return self._shelf.synthesize(self._support, self._estimate)

    def _look(self, rotated: ComplexArray, noise: ResidualNoise, log_odds: float, count: int) -> Look:
        """In coloured noise a row's energy does not settle its fate, so every candidate is correlated."""
        if noise.basis is None:
            white = rotated * np.float32(noise.variances[0] ** -0.5)
            return self._scan.look(white, self._support, count, self._least_live(noise, log_odds), self._least_ranked)
        if self._prior is None:
            scan = whitened_scan(self._pilots, rotated, noise.in_rows)
        else:
            scan = self._pilots.energies(rotated * self._prior.scan_weights(noise.in_rows))
        scan[self._support] = np.inf
        rows = strongest_rows(scan, count)
        return Look(rows, scan[rows], np.ones(count, bool))

    def _least_live(self, noise: ResidualNoise, log_odds: float) -> float:
        """The energy, over that of white noise, below which a row's estimate is zero."""
        log_ratios = noise.denoise_white(self._denoiser, _TRIAL_ENERGIES, log_odds).log_ratios
        negligible = int((log_ratios + log_odds <= NEGLIGIBLE_LOG_ODDS).sum())
        return float(_TRIAL_ENERGIES[negligible - 1]) if negligible else 0.0


def wanted_rows(fewest: int, plausible: int) -> int:
    """How many candidates to look at, if `fewest` must be ranked and so many may be in use."""
    return max(fewest + fewest // 8, min(plausible * 3 // 2, _MOST_ROWS_PER_USER * (fewest + 16))) + _SPARE_ROWS
