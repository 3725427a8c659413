"""The refined model of the paper's receiver. docs/models.md derives each term."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ura_design.models.base import Evaluation, Model, Profile
from ura_design.models.collisions import collided_pairs, collision_probabilities, left_by_collisions, stays_on_list
from ura_design.models.decoding import false_alarm_share, mean_decoding_error
from ura_design.models.detection import PilotDetection
from ura_design.models.estimation import estimation_error, large_system_pilot_noise
from ura_design.models.fading import equal_share_classes, power_classes
from ura_design.models.slices import Slices, blur_stages, cut_slices
from ura_design.system.policy import Plan, equal_shares
from ura_design.units import FloatArray

_POWER_CLASSES = 64
_COLLISION_CLASSES = 6
_FULL_SIC_GROUPS = 32


@dataclass(frozen=True)
class RefinedModel(Model):
    """Interfering pilots, partial hardening, grouping by estimated energy, missed pilots, collisions, false alarms."""

    @cached_property
    def detection(self) -> PilotDetection:
        """The model of the pilot phase."""
        return PilotDetection(self.scenario)

    def evaluate(self, plan: Plan, mean_power: float) -> Evaluation:
        scenario, detection = self.scenario, self.detection
        powers, shares = self._classes(plan, mean_power, _POWER_CLASSES)
        (missed,), (added_noise,) = detection.misses(powers, shares, np.array([detection.pilot_noise(powers, shares)]))
        noise = large_system_pilot_noise(powers, detection.interferers * shares, scenario.pilot_length, 1 + added_noise)
        error = estimation_error(powers, scenario.pilot_length, noise)

        stage_shares = np.array(plan.sic_fractions) if plan.sic_fractions else equal_shares(_FULL_SIC_GROUPS)
        slices = cut_slices(scenario.antennas, powers, shares, error, missed, stage_shares)
        if len(plan.sic_fractions or ()) > 1:
            slices = blur_stages(slices, stage_shares, scenario.users)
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

    def _classes(self, plan: Plan, mean_power: float, most: int) -> tuple[FloatArray, FloatArray]:
        """The received powers and their shares. A continuous distribution is merged into at most `most` classes."""
        relative, shares = plan.received_powers(self.cell)
        if not plan.is_discrete:
            relative, shares = power_classes(relative, shares, most)
        return mean_power * relative, shares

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
