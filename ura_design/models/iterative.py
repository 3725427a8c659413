"""The model of the iterative receiver: a map from the undecoded share of users to the next round's."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import ndtr

from ura_design.models.base import Evaluation, Profile
from ura_design.models.collisions import collided_pairs, collision_probabilities
from ura_design.models.decoding import false_alarm_share, mean_decoding_error
from ura_design.models.estimation import estimation_error, large_system_pilot_noise, pilot_overlap
from ura_design.models.fading import energy_nodes, equal_share_classes
from ura_design.models.refined import RefinedModel
from ura_design.system.policy import Plan
from ura_design.units import FloatArray

_POWER_CLASSES = 24
_COLLISION_CLASSES = 3
_ENERGY_NODES = 27
_STATES = 48
_FINE_STATES = 1500


@dataclass(frozen=True)
class IterativeModel(RefinedModel):
    """Arrays are (states × classes × fading). A state is a set of undecoded users, from all of them down to none."""

    def evaluate(self, plan: Plan, mean_power: float) -> Evaluation:
        if plan.receiver == "mrc":
            return super().evaluate(plan, mean_power)
        scenario, antennas = self.scenario, self.scenario.antennas
        powers, shares = self._classes(plan, mean_power, _POWER_CLASSES)
        fading, fading_weights = energy_nodes(antennas, _ENERGY_NODES, 4.5)
        weights = shares[:, None] * fading_weights

        undecoded = self._states(powers[:, None] * fading, weights) * weights
        noise, left_by_decoded, missed = self._estimate(powers, shares, undecoded, fading)
        error = estimation_error(powers, scenario.pilot_length, noise[:, None])
        energy = (np.maximum(1 - error, 1e-30) * powers)[:, :, None] * fading
        white = 1 + left_by_decoded + (scenario.users - 1) * (undecoded.sum(axis=2) * error) @ powers
        gain = self._combining_gain(white, energy, (scenario.users - 1) * undecoded)
        sinr = energy * gain[:, None, None]
        variance = np.minimum((error * powers)[:, :, None] / (2 * energy), 1e6)
        failures = mean_decoding_error(self.curve, sinr, variance, 0.0)

        # Missed users are the weakest of their class, so they fill the fading nodes from below.
        found = np.clip((np.cumsum(fading_weights) - missed[:, :, None]) / fading_weights, 0, 1)
        in_decoding = (found * failures) @ fading_weights
        collided, _ = collision_probabilities(scenario)
        pair_lost = self._pair_loss(powers, shares, noise, gain)[:, None]
        in_collisions = collided * (pair_lost + (1 - pair_lost) * (missed + in_decoding) / 2)
        by_class = (1 - collided) * (missed + in_decoding) + in_collisions

        ends = self._final_states(undecoded.sum(axis=(1, 2)), by_class @ shares)
        level_errors = ends @ by_class
        lost = float(level_errors @ shares)
        final_sinr = np.exp(np.tensordot(ends, np.log(sinr), 1)).ravel()
        order = np.argsort(-final_sinr)
        final_errors = np.tensordot(ends, 1 - found * (1 - failures), 1).ravel()
        return Evaluation(
            Profile(weights.ravel()[order], final_sinr[order], final_errors[order], np.zeros(len(order), int)),
            level_errors=level_errors if plan.is_discrete else np.array([lost]),
            decoding=(1 - collided) * float(ends @ in_decoding @ shares),
            detection=(1 - collided) * float(ends @ missed @ shares),
            collisions=float(ends @ in_collisions @ shares),
            false_alarms=false_alarm_share(
                scenario, self.detection.kept, scenario.users * max(1 - lost, 0), whole_list=False
            ),
        )

    def _states(self, strength: FloatArray, weights: FloatArray) -> FloatArray:
        """The undecoded share at each node. The weakest users remain, with an edge as soft as the code's waterfall."""
        order = np.argsort(strength, axis=None)
        ranks = np.cumsum(weights.ravel()[order]) - weights.ravel()[order] / 2
        wanted = np.sin(np.linspace(np.pi / 2, 0, _STATES)[1:-1]) ** 2
        edges = np.exp(np.interp(wanted, ranks, np.log(strength.ravel()[order])))
        inner = self.curve.error(self.curve.sinr_at(0.5) * strength / edges[:, None, None])
        return np.concatenate([np.ones_like(inner[:1]), inner, np.zeros_like(inner[:1])])

    def _estimate(
        self, powers: FloatArray, shares: FloatArray, undecoded: FloatArray, fading: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each state: the pilot noise t, the power that decoded users leave behind, and the missed shares."""
        scenario, others = self.scenario, self.scenario.users - 1
        waiting = others * undecoded.sum(axis=2)
        decoded = np.maximum(others * shares - waiting, 0)
        waiting_power = others * (undecoded @ fading) @ powers / scenario.antennas
        waiting = waiting * pilot_overlap(scenario)
        left: FloatArray = np.zeros(len(waiting))
        added_noise = left
        for _ in range(4):
            noise = large_system_pilot_noise(powers, waiting, scenario.pilot_length, 1 + left + added_noise)
            missed, added_noise = self.detection.misses(powers, shares, noise)
            for _ in range(4):  # decoded users are fitted to both parts of the frame, each weighted by its noise
                precision = scenario.pilot_length / noise + scenario.data_length / (1 + left + waiting_power)
                left = (decoded / (1 / powers + precision[:, None])).sum(axis=1)
        return noise, left, missed

    def _combining_gain(self, white: FloatArray, energy: FloatArray, users: FloatArray) -> FloatArray:
        """The m in SINR = amplitude²·m, from 1/m = white + Σ (e/M)/(1 + e·m), less the loss of a sample covariance."""
        antennas = self.scenario.antennas
        matched = white + (users * energy).sum(axis=(1, 2)) / antennas
        level = matched
        for _ in range(100):  # Newton's method on 1/m, which falls monotonically from the matched filter's value
            suppressed = energy / (level[:, None, None] + energy)
            excess = level - white - level * (users * suppressed).sum(axis=(1, 2)) / antennas
            step = excess / np.maximum(1 - (users * suppressed**2).sum(axis=(1, 2)) / antennas, 1e-15)
            level = np.maximum(level - step, white)
            if (step <= 1e-9 * level).all():
                break
        # Shrinkage blends toward the matched filter, so the loss is below both M/n_d and that filter's own.
        advantage, sampling = np.maximum(matched / level - 1, 1e-30), antennas / self.scenario.data_length
        return 1 / (level * (1 + 1 / (1 / advantage + 1 / sampling)))

    def _pair_loss(self, powers: FloatArray, shares: FloatArray, noise: FloatArray, gain: FloatArray) -> FloatArray:
        """The probability that neither user of a collision is decoded. Once one is, the other is on its own."""
        few_powers, few_shares = equal_share_classes(powers, shares, _COLLISION_CLASSES)
        pairs = collided_pairs(self.scenario, few_powers, few_shares, noise)
        scale = gain[:, None, None, None, None]
        neither = self.curve.error(scale * pairs.own**2) * self.curve.error(scale * pairs.partner**2)
        return (neither * pairs.weights).sum(axis=(2, 3, 4)) @ few_shares

    def _final_states(self, undecoded: FloatArray, next_undecoded: FloatArray) -> FloatArray:
        """The probability that a frame ends in each state.

        A frame's count of failures is binomial around the map, so on the arcsine scale it is off by z/(2√K), with one
        standard normal z for the frame. The frame stops at the first state where that closes the gap to the diagonal.
        """
        angle, next_angle = (np.arcsin(np.sqrt(np.clip(share, 0, 1))) for share in (undecoded, next_undecoded))
        places = np.linspace(0, _STATES - 1, _FINE_STATES)
        gap = np.interp(places, np.arange(_STATES), angle - next_angle)
        stopped = ndtr(-2 * sqrt(self.scenario.users) * np.minimum.accumulate(gap))
        stops = np.diff(stopped[:-1], prepend=0, append=1)
        middles = np.maximum(places - places[1] / 2, 0)
        state, part = middles.astype(int), middles % 1
        shared = np.bincount(state, stops * (1 - part), _STATES) + np.bincount(state + 1, stops * part, _STATES)
        return shared.astype(float)
