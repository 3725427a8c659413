"""The paper's receiver on drawn frames. The model is our own.

Unlike the closed form, it sees that a user's stage and its interference depend on each other: a weak user falls into
an early stage only in a frame with few strong ones. Arrays are (frames × users), or (frames × users × antennas).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from ura_design.models.base import Evaluation, Profile
from ura_design.models.effects.collisions import stays_on_list
from ura_design.models.effects.tracking import tracked_share
from ura_design.models.frame import Frame
from ura_design.models.population import Population, with_mean
from ura_design.models.receivers.estimation import estimation_error
from ura_design.models.receivers.one_pass import pilot_phase
from ura_design.models.refined import RefinedModel
from ura_design.models.sampled.draws import Draws, drawn_users
from ura_design.system.policy import Plan
from ura_design.system.receivers import spare_pilots
from ura_design.units import ComplexArray, FloatArray, IntArray

_POWER_CLASSES, _PROFILE_SLICES = 48, 50


class _Rows(NamedTuple):
    """Each user, and what the receiver has of its pilot. Users on one pilot share a row."""

    channel: ComplexArray  # h
    partner: ComplexArray  # the summed channels of the others on the pilot
    estimate: ComplexArray  # ĥ
    error: FloatArray  # σ²
    contamination: FloatArray  # its share of the inverse SINR, before any cancellation
    rank: IntArray  # of the row's energy, from 0
    detected: FloatArray  # a probability
    sharing: IntArray  # the users on the pilot, or 0 for an inactive user
    luck: FloatArray  # uniform: the user is decoded if its chance is above this


def sample_stages(model: RefinedModel, plan: Plan, mean_power: float, frames: int) -> Evaluation:
    """Run this many drawn frames. A user counts with its chance of being lost, which varies less than its fate."""
    draws, powers, levels, level_shares = drawn_users(model, plan, mean_power, frames, _POWER_CLASSES)
    frame, loads = Frame(model.scenario, model.curve), draws.active.sum(axis=1, keepdims=True)
    rows = _rows(model, model.population(plan, mean_power, _POWER_CLASSES // 4), draws, powers)
    order = np.arange(frames)[:, None], np.argsort(rows.rank, axis=1, kind="stable")
    rows, levels = _Rows._make(values[order] for values in rows), levels[order]
    stages = rows.rank
    if plan.sic_fractions is not None:
        assumed = loads if model.scenario.traffic == "fixed" else loads + 1  # an estimated load is rounded up
        stages = (rows.rank[:, :, None] >= np.rint(assumed * np.cumsum(plan.sic_fractions)[:-1])[:, None]).sum(axis=2)
    active = rows.sharing > 0
    sinr, delivered = (values[active] for values in _cancel(frame, rows, np.where(active, stages, -1)))

    lost, is_alone = 1 - delivered, rows.sharing[active] == 1
    collisions, detection = float(np.mean(lost * ~is_alone)), float(np.mean((1 - rows.detected[active]) * is_alone))
    decoding = max(float(lost.mean()) - collisions - detection, 1e-300)
    sent, missed = (np.bincount(levels[active], counted, len(level_shares)) for counted in (None, lost))
    return Evaluation(
        _profile(stages[active], (rows.rank / loads)[active], sinr, lost),
        level_errors=with_mean((missed + 1e-9) / np.maximum(sent, 1), level_shares, float(lost.mean())),
        decoding=decoding,
        collisions=collisions,
        detection=detection,
        false_alarms=frame.false_alarms(float(lost.mean()), whole_list=True),
    )


def _pilot_phase(frame: Frame, users: Population) -> list[float]:
    """The closed form's t of AMP, its t of the estimate, the error in the estimated load, and χ."""
    users = frame.over_own_noise(users)
    settled, (_, noise) = frame.settled_pilot_noise(users.powers, users.shares), pilot_phase(frame, users)
    error = estimation_error(users.powers, frame.scenario.pilot_length, noise)
    overlap = frame.overlap(frame.detection.interferers * users.shares, error)
    return [settled, float(noise), frame.overcount(users, settled), float(overlap)]


def _rows(model: RefinedModel, users: Population, draws: Draws, powers: FloatArray) -> _Rows:
    """Detect and estimate. The receiver takes a row's power from the row itself, since it cannot see levels.

    With the summed channel g on a pilot, the drawn noise z, and the t of the frame's load:

        r = g + z·√(t/n_p),    σ² = min(M·t/(n_p·‖r‖²), 1),    ĥ = (1 − σ²)·r

    The row with the rank i is kept if fewer than K + Δ − i unused rows are stronger. Their number is Poisson.
    """
    scenario, frame = model.scenario, Frame(model.scenario, model.curve)
    loads, pilots = draws.active.sum(axis=1, keepdims=True), draws.pilot_places
    known_loads = [each.scenario.users for each in model.frames]
    by_load = np.transpose([_pilot_phase(each, users) for each in model.frames])
    amp_noise, noise, overcount, overlap = (np.interp(loads, known_loads, values) for values in by_load)

    channel = np.sqrt(powers * draws.active)[:, :, None] * draws.fading
    summed = np.zeros((powers.size, scenario.antennas), complex)
    np.add.at(summed, pilots, channel)
    summed, sharing = summed[pilots], np.bincount(pilots.ravel(), draws.active.ravel())[pilots] * draws.active
    profile = np.repeat(frame.pilot_noise_profile(noise[:, 0], overlap[:, 0]), frame.space.band_sizes.astype(int), -1)
    row = summed + draws.pilot_noise * np.sqrt(profile * noise / scenario.pilot_length)[:, None]
    energy = _inner(row, row)
    error = np.minimum(scenario.antennas * noise / scenario.pilot_length / energy, 1 - 1e-6)
    is_first = draws.active & (pilots == np.arange(powers.size).reshape(powers.shape))
    rank = np.argsort(np.argsort(-energy * is_first, axis=1), axis=1).take(pilots)

    antennas, length = frame.detection.scenario.antennas, np.sqrt(_inner(summed, summed)) + 1e-150
    amplitude = length * np.sqrt(antennas / scenario.antennas * frame.pilot_gain / amp_noise)
    seen = (amplitude + _inner(draws.pilot_noise, summed) / length) ** 2 + draws.row_across.take(pilots)
    places = np.maximum(loads + spare_pilots(scenario.users) + overcount - rank, 1)
    detected = gammaincc(places, frame.detection.unused * gammaincc(antennas, seen))
    contamination = overlap / (1 - overlap) * (error / (1 - error)) ** 2
    estimate = (1 - error)[:, :, None] * row
    return _Rows(
        channel, summed - channel, estimate, error, contamination, rank, detected, sharing, draws.decoder_ranks
    )


def _cancel(frame: Frame, rows: _Rows, stages: IntArray) -> tuple[FloatArray, FloatArray]:
    """Each user's SINR and its chance of being delivered. Users come in the order of their ranks.

    MRC picks up the user with the amplitude x and its partner with x′. All else is interference:

        x = Re(ĥ·hᴴ),    SINR = x² / (ĥ·C·ĥᴴ − x² − x′² + contamination)

    C is the covariance of the signal. Cancelling a user turns its h there into h − ĥ, and two who are decoded on one
    pilot take half of ĥ each. Of a tracked user, only the `tracked_share` is combined and cancelled.
    """
    scenario, sinr, delivered = frame.scenario, np.zeros(stages.shape), np.zeros(stages.shape)
    covariance = np.eye(scenario.antennas) + _gram(rows.channel)
    uncancelled, loads = np.ones((len(stages), 1)), (stages >= 0).sum(axis=1, keepdims=True)
    for stage in np.unique(stages[stages >= 0]):
        columns = np.flatnonzero((stages == stage).any(axis=0))
        part = np.s_[:, columns[0] : columns[-1] + 1]
        now, is_due = _Rows._make(values[part] for values in rows), stages[part] == stage
        on_track = tracked_share(scenario, now.error) * np.ones_like(now.error)
        own, partner = (np.sqrt(on_track) * _inner(now.estimate, each) for each in (now.channel, now.partner))
        interference = _inner(now.estimate @ covariance, now.estimate) - own**2 - partner**2
        interference += uncancelled * now.contamination * own**2
        own, partner = (np.maximum(each, 0) / np.sqrt(np.maximum(interference, 1e-30)) for each in (own, partner))
        chance = is_due * now.detected * (1 - frame.curve.error(own**2))
        shared = now.sharing > 1
        chance[shared] *= stays_on_list(scenario, own[shared], partner[shared]) * (now.sharing[shared] == 2)
        sinr[part] += is_due * own**2
        delivered[part] += chance
        if stage == stages.max():
            break

        decoded, row = chance > now.luck, now.rank + stages.shape[1] * np.arange(len(stages))[:, None]
        taken = now.estimate * (decoded / np.maximum(np.bincount(row.ravel(), decoded.ravel())[row], 1))[:, :, None]
        covariance += _gram(now.channel - taken) - _gram(now.channel)
        if scenario.track_offsets:
            covariance += _gram(np.sqrt(1 - on_track)[:, :, None] * taken)
        uncancelled -= decoded.sum(axis=1, keepdims=True) / loads
    return sinr, delivered


def _profile(stages: IntArray, ranks: FloatArray, sinr: FloatArray, lost: FloatArray) -> Profile:
    """The users by their stage, and within it by their rank as a share of the load. Arrays are flat."""
    keys, slices = np.unique(stages * _PROFILE_SLICES + (ranks * _PROFILE_SLICES).astype(int), return_inverse=True)
    counts, log_sinr, errors = (np.bincount(slices, values) for values in (None, np.log(sinr + 1e-6), lost))
    return Profile(counts / len(lost), np.exp(log_sinr / counts), errors / counts, keys // _PROFILE_SLICES)


def _gram(channels: ComplexArray) -> ComplexArray:
    """Σ_users hᴴ·h, (frames × antennas × antennas)."""
    return channels.conj().swapaxes(1, 2) @ channels


def _inner(first: ComplexArray, second: ComplexArray) -> FloatArray:
    return np.vecdot(first, second).real
