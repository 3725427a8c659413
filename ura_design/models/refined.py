"""The refined model of the paper's receiver. docs/models.md derives each term."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ura_design.models.base import Evaluation, Model, Profile
from ura_design.models.collisions import collided_pairs, collision_probabilities, left_by_collisions, stays_on_list
from ura_design.models.decoding import false_alarm_share, mean_decoding_error
from ura_design.models.detection import PilotDetection
from ura_design.models.estimation import estimation_error, large_system_pilot_noise
from ura_design.models.fading import equal_share_classes, log_energy_table, power_classes, share_below
from ura_design.policy import Plan, equal_shares
from ura_design.units import FloatArray, IntArray

_POWER_CLASSES = 64
_COLLISION_CLASSES = 6
_CELL_NEPERS = 0.023  # 0.1 dB, a sixth of the width of a short code's waterfall
_MOST_CELLS = 800
_FULL_SIC_GROUPS = 32
_NEGLIGIBLE_MEMBERSHIP = 1e-7


class Slices(NamedTuple):
    """Users by the falling energy that the receiver sees on their pilots. It cannot see their levels."""

    shares: FloatArray
    energy: FloatArray  # e, the squared mean of the useful amplitude
    level_doubt: FloatArray  # the amplitude's relative variance from not knowing the level
    residual: FloatArray  # σ²p
    detected: FloatArray  # share of the slice
    stages: IntArray
    class_mix: FloatArray  # classes × slices: the share of each slice that is detected and in each class


@dataclass(frozen=True)
class RefinedModel(Model):
    """Interfering pilots, partial hardening, grouping by estimated energy, missed pilots, collisions, false alarms."""

    @cached_property
    def detection(self) -> PilotDetection:
        """The model of the pilot phase."""
        return PilotDetection(self.scenario)

    def evaluate(self, plan: Plan, mean_power: float) -> Evaluation:
        scenario, detection = self.scenario, self.detection
        relative, shares = plan.received_powers(self.cell)
        if not plan.is_discrete:
            relative, shares = power_classes(relative, shares, _POWER_CLASSES)
        powers = mean_power * relative
        (missed,), (added_noise,) = detection.misses(powers, shares, np.array([detection.pilot_noise(powers, shares)]))
        noise = large_system_pilot_noise(powers, detection.interferers * shares, scenario.pilot_length, 1 + added_noise)
        error = estimation_error(powers, scenario.pilot_length, noise)

        stage_shares = np.array(plan.sic_fractions) if plan.sic_fractions else equal_shares(_FULL_SIC_GROUPS)
        slices = self._slices(powers, shares, error, missed, stage_shares)
        if len(plan.sic_fractions or ()) > 1:
            slices = _blur_stages(slices, stage_shares, scenario.users)
        overlap = min(detection.interferers / scenario.pilot_length * float(shares @ (1 - error) ** 2), 0.95)
        cancellable = (1 - left_by_collisions(scenario, powers, shares)) @ slices.class_mix
        interference, failures = self._cancel(slices, cancellable, overlap / (1 - overlap), plan.sic_fractions is None)

        collided, _ = collision_probabilities(scenario)
        undecoded = slices.class_mix @ (slices.shares * failures) / shares
        in_collisions = self._collision_loss(powers, shares, noise, slices, interference)
        by_class = (1 - collided) * (missed + undecoded) + in_collisions
        delivered = scenario.users * max(1 - float(shares @ by_class), 0)
        return Evaluation(
            Profile(slices.shares, slices.energy / interference, 1 - slices.detected * (1 - failures), slices.stages),
            level_errors=by_class if plan.is_discrete else np.array([shares @ by_class]),
            decoding=(1 - collided) * float(shares @ undecoded),
            detection=(1 - collided) * float(shares @ missed),
            collisions=float(shares @ in_collisions),
            false_alarms=false_alarm_share(scenario, detection.kept, delivered, whole_list=True),
        )

    def _slices(
        self, powers: FloatArray, shares: FloatArray, error: FloatArray, missed: FloatArray, stage_shares: FloatArray
    ) -> Slices:
        """Cut the distribution of ‖r‖² = u·p/(1 − σ²) into narrow cells, and cut again where stages end.

        The useful amplitude is (1 − σ²)·‖r‖, whose first factor is averaged over the levels in a cell.
        """
        antennas = self.scenario.antennas
        log_fading, _ = log_energy_table(antennas)
        known = np.maximum(1 - error, 1e-30)
        log_scales = np.log(powers / known)
        top, bottom = log_scales.max() + log_fading[-1], log_scales.min() + log_fading[0]
        step = max(min(_CELL_NEPERS, 1 / (4 * sqrt(antennas))), (top - bottom) / _MOST_CELLS)
        # The grid hangs from the top level, so that it moves with the power and leaves no ripple in the error.
        edges = top - step * np.arange(int((top - bottom) / step) + 2)
        below = share_below(antennas, edges - log_scales[:, None])
        in_cells = shares[:, None] * (below[:, :-1] - below[:, 1:]) + 1e-200
        found = np.maximum(below, missed[:, None])
        cell_shares = in_cells.sum(axis=0)

        ahead = np.concatenate([[0], np.cumsum(cell_shares)])
        stage_ends = np.minimum(np.cumsum(stage_shares)[:-1], ahead[-1])
        cuts = np.unique(np.concatenate([ahead, stage_ends]))
        middles = (cuts[1:] + cuts[:-1]) / 2
        cell = np.clip(np.searchsorted(ahead, middles) - 1, 0, len(cell_shares) - 1)
        class_mix = (shares[:, None] * (found[:, :-1] - found[:, 1:]) / cell_shares)[:, cell]
        log_energy = np.interp(middles, ahead, edges)
        # Interpolating between the cells' centres keeps the error smooth as a stage's end moves through them.
        mean_known, mean_square, residual = (
            np.interp(-log_energy, step / 2 - edges[:-1], values @ in_cells / cell_shares)
            for values in (known, known**2, error * powers)
        )
        return Slices(
            shares=np.diff(cuts),
            energy=mean_known**2 * np.exp(log_energy),
            level_doubt=np.maximum(mean_square / mean_known**2 - 1, 0),
            residual=residual,
            detected=class_mix.sum(axis=0),
            stages=np.searchsorted(stage_ends, middles),
            class_mix=class_mix,
        )

    def _cancel(
        self, slices: Slices, cancellable: FloatArray, contamination: float, user_by_user: bool
    ) -> tuple[FloatArray, FloatArray]:
        """Go through the stages. Returns each slice's mean interference, and its detected users' error rate."""
        antennas, others = self.scenario.antennas, self.scenario.users - 1
        estimated = slices.energy / antennas
        left_behind = slices.residual + slices.level_doubt * estimated
        whole = estimated + left_behind
        # Rows: the mean of a user's power in the signal, the mean of its square, and the share not yet cancelled.
        left = np.array([slices.shares @ whole, slices.shares @ whole**2, 1.0])[:, None]
        removable = np.array([estimated, whole**2 - left_behind**2, np.ones_like(whole)])
        removable *= slices.shares * cancellable
        # Overlapping pilots make estimates resemble each other, and that interference adds up over the antennas.
        coherent = contamination * antennas * slices.residual**2 / (estimated + slices.residual / antennas)
        amplitude_variance = np.minimum(slices.residual / (2 * slices.energy) + slices.level_doubt, 1e6)

        interference, failures, success = np.empty_like(whole), np.empty_like(whole), 1.0
        for start, end in pairwise(np.flatnonzero(np.diff(slices.stages, prepend=-1, append=-1))):
            group = slice(start, end)
            seen = left
            if user_by_user:  # within a group, users succeed about as often as the last ones before it
                seen = left - success * (np.cumsum(removable[:, group], axis=1) - removable[:, group] / 2)
            mean, square, uncancelled = np.maximum(seen, 0)
            interference[group] = total = 1 + others * mean + uncancelled * coherent[group]
            variance = others * np.maximum(2 * square - mean**2, 0) / total**2
            failures[group] = mean_decoding_error(
                self.curve, slices.energy[group] / total, amplitude_variance[group], variance
            )
            left = left - (removable[:, group] @ (1 - failures[group]))[:, None]
            success = 1 - failures[end - 1]
        return interference, failures

    def _collision_loss(
        self, powers: FloatArray, shares: FloatArray, noise: FloatArray, slices: Slices, interference: FloatArray
    ) -> FloatArray:
        """The probability, for each class, that a user collides and is lost."""
        few_powers, few_shares = equal_share_classes(powers, shares, _COLLISION_CLASSES)
        pairs = collided_pairs(self.scenario, few_powers, few_shares, noise)
        # A pair's stage follows from its energy. Interpolating between the stages keeps the error smooth.
        used = np.bincount(slices.stages, slices.shares) > 0
        mass, log_energy, level = (
            np.bincount(slices.stages, slices.shares * values)[used][::-1]
            for values in (1, np.log(slices.energy), interference)
        )
        root = np.sqrt(np.interp(np.log(pairs.energy + 1e-300), log_energy / mass, level / mass))
        own, partner = pairs.own / root, pairs.partner / root
        survives = (1 - self.curve.error(own**2)) * stays_on_list(self.scenario, own, partner)
        survival = (survives * pairs.weights).sum(axis=(1, 2, 3))
        if len(few_powers) < len(powers):
            survival = np.interp(np.cumsum(shares) - shares / 2, np.cumsum(few_shares) - few_shares / 2, survival)
        collided, with_one = collision_probabilities(self.scenario)
        return collided - with_one * survival


def _blur_stages(slices: Slices, stage_shares: FloatArray, users: int) -> Slices:
    """Let each slice fall into several stages.

    A stage takes a fixed number of users, but the number above any energy is binomial. So in some frames, users of a
    weaker level fill up an earlier stage, where they fail.
    """
    ends = np.cumsum(stage_shares)[:-1, None]
    deviation = np.sqrt(np.maximum(ends * (1 - ends), 1e-12) / users)
    x = (ends - np.concatenate([[0], np.cumsum(slices.shares)])) / deviation
    # The mean of Φ over each slice comes from its integral, or for a narrow slice, where that rounds badly, from Φ.
    below = ndtr(x)
    integral, width = x * below + np.exp(-(x**2) / 2) / sqrt(2 * np.pi), -np.diff(x)
    by_end = np.where(width > 1e-3, -np.diff(integral) / np.maximum(width, 1e-3), (below[:, 1:] + below[:, :-1]) / 2)
    membership = np.diff(np.maximum.accumulate(by_end), axis=0, prepend=0, append=1)
    stages, chosen = np.nonzero(membership > _NEGLIGIBLE_MEMBERSHIP)
    spread = Slices._make(values[..., chosen] for values in slices)
    return spread._replace(shares=spread.shares * membership[stages, chosen], stages=stages)
