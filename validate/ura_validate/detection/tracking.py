"""MMV-AMP that also finds each user's frequency offset and delay. The scheme is our own.

It runs as in `amp`, on a short list of tracks in place of all pilots. Each iteration moves every track by one Newton
step, and its likelihood ratio pays for that freedom. A scan of all pilots under all hypotheses costs as much as many
iterations. So it refills the list only once those have gained what they can, and only if the residual has fallen since
the last scan.

A scan of the residual also finds the second user on a pilot, if the two differ enough in offset or delay.
"""

from typing import NamedTuple

import numpy as np

from ura_design.units import ComplexArray, IntArray
from ura_validate.detection.denoisers import Denoised, Denoiser, subspace_log_ratios
from ura_validate.detection.noise import ResidualNoise
from ura_validate.detection.rows import NEGLIGIBLE_LOG_ODDS, Ranking, wanted_rows
from ura_validate.detection.scan import strongest_rows
from ura_validate.detection.spatial import SpatialPrior
from ura_validate.numerics.linear import correlate, energy, superpose
from ura_validate.waveform.tracks import TurnedPilots

_WORTH_SCANNING = 0.02  # nepers by which the residual has fallen since the last scan
_SLOWING = 0.25  # the last iteration's share of that fall
_FEWEST_NEW, _LIST_OVER_USERS = 128, 1.5  # between hypotheses a user looks weaker, so a scan lists more
_WEAKEST_SNR = 0.5  # that a candidate is taken to have
_TYPICAL_WIENER_GAIN = 0.5  # of a user that is just detected


class Step(NamedTuple):
    """The tracks after one iteration, their rows in the noise's basis, and what the denoiser made of them."""

    tracks: IntArray
    rows: ComplexArray
    denoised: Denoised


class TrackList:
    """The candidates of one detection, the likeliest first, and the estimates of those that are subtracted."""

    def __init__(self, pilots: TurnedPilots, denoiser: Denoiser, prior: SpatialPrior | None, antennas: int) -> None:
        self._pilots, self._tracker, self._denoiser, self._prior = pilots, pilots.tracker, denoiser, prior
        self._tracks: IntArray = np.empty(0, np.int64)
        self._sequences: ComplexArray = np.empty((0, pilots.length), np.complex64)
        self._estimate: ComplexArray = np.empty((0, antennas), np.complex64)
        self._scanned_level = self._last_level = np.inf
        self._plausible = 0

    def rank(
        self, rotated: ComplexArray, noise: ResidualNoise, log_odds: float, fewest: int, damping: float = 1.0
    ) -> Ranking:
        """One iteration on the residual, which is in the noise's basis. At least `fewest` tracks are ranked."""
        is_refilled = self.refill_if_due(rotated, noise, self._last_level, wanted_rows(fewest, self._plausible))
        step = self.step(rotated, noise, log_odds)
        order = np.argsort(-step.denoised.log_ratios, kind="stable")
        order = order[self._tracker.are_apart(step.tracks[order])]
        live = int((step.denoised.log_ratios[order] + log_odds > NEGLIGIBLE_LOG_ODDS).sum())
        self._last_level, self._plausible = noise.level, live * 3 // 4
        wanted = wanted_rows(fewest, self._plausible)
        self._kept = step, order[:wanted], min(live, wanted), noise, damping
        return Ranking(step.tracks, step.denoised, order, not (is_refilled or self.is_stale(noise.level)))

    def synthesize(self) -> ComplexArray:
        """Go on with the best of the last ranking. Returns their signal A·X."""
        return self.keep(*self._kept)

    @property
    def estimates(self) -> tuple[IntArray, ComplexArray]:
        """The tracks that are subtracted, and their X."""
        return self._tracks[: len(self._estimate)], self._estimate

    def start_from(self, tracks: IntArray, estimate: ComplexArray) -> None:
        """Take these `estimates` of an earlier run."""
        self._tracks, self._sequences, self._estimate = tracks, self._pilots.sequences(tracks), estimate
        self._plausible = len(tracks) * 3 // 4

    def is_stale(self, level: float) -> bool:
        """Whether a scan could find more than the last one did, now that the residual has this level in nepers."""
        return self._scanned_level - level > _WORTH_SCANNING

    def refill_if_due(self, rotated: ComplexArray, noise: ResidualNoise, last_level: float, wanted: int) -> bool:
        """Add the best tracks of a scan of this residual, which is in the noise's basis. Returns whether it did."""
        fall = self._scanned_level - noise.level
        if len(self._tracks) and not (self.is_stale(noise.level) and last_level - noise.level < _SLOWING * fall):
            return False
        self._scanned_level = noise.level
        count = min(max(int(_LIST_OVER_USERS * wanted) - len(self._estimate), 0) + _FEWEST_NEW, self._pilots.count)
        tracks = np.concatenate([self._tracks, self._scanned(rotated, noise, count)])
        new = tracks[len(self._tracks) :][self._tracker.are_apart(tracks)[len(self._tracks) :]]
        self._tracks = np.concatenate([self._tracks, new])
        self._sequences = np.vstack([self._sequences, self._pilots.sequences(new)])
        return True

    def step(self, rotated: ComplexArray, noise: ResidualNoise, log_odds: float) -> Step:
        """Correlate the residual with all candidates, move them, and denoise their rows."""
        length, in_rows, tracker = self._pilots.length, noise.in_rows, self._tracker
        rows = correlate(self._sequences, rotated) / np.float32(length)
        rows[: len(self._estimate)] += noise.into_basis(self._estimate)
        energies = energy(rows)
        powers = np.maximum(energies.mean(axis=1) - in_rows.mean(), np.float32(_WEAKEST_SNR) * in_rows.min())[:, None]
        if self._prior is not None:
            powers = powers * self._prior.strengths.astype(np.float32)
        weights = powers / (powers + in_rows) / in_rows  # a row's log-likelihood is Σ weights·energies
        evidence = (weights * np.maximum(energies - in_rows, energies / 4)).sum(axis=1)
        if noise.basis is None:
            evidence = weights[:, 0] * powers[:, 0] * len(in_rows)
        slopes = tracker.slopes(self._sequences, weights * rows, rotated, tracker.resources.pilots) / length
        tracks, gains = tracker.climb(self._tracks, slopes, evidence)
        if noise.basis is None:
            denoised = noise.denoise_white(self._denoiser, energies.mean(axis=1) / in_rows[0], log_odds + gains)
        else:
            denoised = self._denoiser(energies, in_rows, log_odds + gains)
        # Each real number that is fitted takes half as much of the residual along as an antenna does.
        freedom = 1 + np.count_nonzero(tracker.deviations) / (2 * len(in_rows))
        return Step(
            tracks, rows, denoised._replace(slopes=freedom * denoised.slopes, log_ratios=denoised.log_ratios + gains)
        )

    def keep(self, step: Step, chosen: IntArray, live: int, noise: ResidualNoise, damping: float = 1.0) -> ComplexArray:
        """Go on with these candidates. Returns the signal that the first `live` of them make."""
        self._tracks, subtracted = step.tracks[chosen], chosen[:live]
        self._sequences = self._pilots.sequences(self._tracks)
        gains = (damping * step.denoised.gains[subtracted]).astype(np.float32)
        estimate, is_old = noise.out_of_basis(step.rows[subtracted] * gains), subtracted < len(self._estimate)
        if damping < 1:
            estimate[is_old] += np.float32(1 - damping) * self._estimate[subtracted[is_old]]
        self._estimate = estimate
        return superpose(self._sequences[:live], self._estimate)

    def _scanned(self, rotated: ComplexArray, noise: ResidualNoise, count: int) -> IntArray:
        """The best track of each of the `count` best pilots, after those that account for an outstanding direction."""
        pilots, in_rows = self._pilots, noise.in_rows
        if self._prior is not None:
            weights = self._prior.scan_weights(in_rows)
        else:
            weights = np.sqrt(np.float32(_TYPICAL_WIENER_GAIN) / in_rows)
        scores, offsets = pilots.scan(rotated * weights / np.float32(pilots.length), 1.0)
        if self._prior is None and (outstanding := in_rows > in_rows.min()).any():
            whitened = rotated[:, outstanding] / np.sqrt(in_rows[outstanding]) / np.float32(pilots.length)
            energies, their_offsets = pilots.scan(whitened, 0.0)
            is_sure = subspace_log_ratios(energies, outstanding.sum(), pilots.length) > 0
            scores[is_sure], offsets[is_sure] = np.inf, their_offsets[is_sure]
        indices = strongest_rows(scores, count)
        return self._tracker.tracks(indices, offsets[indices])
