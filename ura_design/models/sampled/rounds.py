"""The error of a receiver with rounds, as the share of the drawn users that a cascade loses."""

import numpy as np
from numpy.typing import NDArray

from ura_design.models.base import Evaluation, Profile
from ura_design.models.frame import Frame
from ura_design.models.iterative import by_chance
from ura_design.models.population import with_mean
from ura_design.models.refined import RefinedModel
from ura_design.models.sampled.cascade import Cascade, Ending
from ura_design.models.sampled.draws import drawn_users
from ura_design.system.policy import Plan
from ura_design.units import FloatArray

_POWER_CLASSES, _PROFILE_SLICES = 48, 200


def sample_rounds(model: RefinedModel, plan: Plan, mean_power: float, frames: int) -> Evaluation:
    """Run this many drawn frames. Where they lose too few users to count, the closed form gives the error."""
    frame = Frame(model.scenario, model.curve)
    draws, powers, levels, level_shares = drawn_users(model, plan, mean_power, frames, _POWER_CLASSES)
    users = frame.over_own_noise(model.population(plan, mean_power, _POWER_CLASSES // 4))
    ending = Cascade(frame, users, draws, powers, model.feedback).run()

    active, pilots = draws.active.ravel(), draws.pilot_places.ravel()
    collided = np.bincount(pilots, active, len(active))[pilots] > 1
    kinds = ~collided & ~ending.undetected, collided, ~collided & ending.undetected
    causes = np.array([(ending.lost & kind).sum() for kind in kinds]) / active.sum()
    lost = upper_estimate(ending.lost.reshape(draws.active.shape).sum(axis=1), draws.active.sum(axis=1))
    if lost < (unresolved := 2 / active.sum()):
        closed = model.evaluate(plan, mean_power)
        causes += np.array([closed.decoding, closed.collisions, closed.detection]) + 1e-300
        lost = min(causes.sum(), unresolved)
    decoding, collisions, detection = (causes * lost / causes.sum()).tolist()

    false_alarms, blocked = by_chance(plan.receiver_kind, frame, lost, max(1 - ending.first_round_share - lost, 0))
    blocked = min(blocked, 1 - lost)
    sent, missed = (np.bincount(levels.ravel(), counted, len(level_shares)) for counted in (active, ending.lost))
    return Evaluation(
        _profile(ending, active),
        level_errors=with_mean((missed + 1e-9) / np.maximum(sent, 1), level_shares, lost + blocked),
        decoding=decoding + blocked,
        collisions=collisions,
        detection=detection,
        false_alarms=false_alarms,
    )


def upper_estimate(lost: FloatArray, sent: FloatArray) -> float:
    """The share lost over these frames, plus the standard error that bursts cause, since a sample may miss some.

    Frames are in the order of their loads, which are not left to chance. So the variance comes from the differences
    between neighbours (von Neumann 1941). What users who fail independently would cause is taken out.
    """
    share = lost.sum() / sent.sum()
    excess = lost - share * sent
    variance = np.sum((excess - np.roll(excess, 1)) ** 2) / 2
    return float(min(share + max(variance - lost.sum() * (1 - share), 0) ** 0.5 / sent.sum(), 1))


def _profile(ending: Ending, active: NDArray[np.bool_]) -> Profile:
    """The users by their SINR at the last attempt."""
    order = np.flatnonzero(active)[np.argsort(-ending.sinr[active])]
    slices = np.arange(len(order)) * min(_PROFILE_SLICES, len(order)) // len(order)
    counts, sinr, lost = (np.bincount(slices, values) for values in (None, ending.sinr[order], ending.lost[order]))
    return Profile(counts / len(order), sinr / counts, lost / counts, np.zeros(len(counts), int))
