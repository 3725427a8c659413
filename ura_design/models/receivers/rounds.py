"""One round of the iterative receiver, from every state at once. The model is our own, and docs/models.md derives it.

`one_round` lists the steps. Arrays are (states × groups × classes) unless noted. The indices are g for a channel
group, c for a class of power p_c, and b for a band of size_b directions, in which group g has the power r_gb. Sums run
over a user's K − 1 others, of whom n_gc are waiting, with the total power W. Under independent fading there is one
group and one band, with size_b = M and r_gb = 1.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ura_design.models.code.waterfall import Place, Waterfall, waterfall_of
from ura_design.models.effects.collisions import collided_pairs, collision_probabilities
from ura_design.models.effects.fading import equal_share_classes, log_energy_table
from ura_design.models.effects.spatial import RAYLEIGH_PEAKEDNESS
from ura_design.models.effects.tracking import tracked_share
from ura_design.models.frame import Frame
from ura_design.models.population import Population
from ura_design.models.receivers.estimation import (
    estimation_error,
    large_system_pilot_noise,
    left_by_fit,
    pilot_overlap,
)
from ura_design.models.receivers.feedback import Feedback
from ura_design.units import FloatArray

STATES = 40

_COLLISION_CLASSES, _COLLISION_STATES = 3, 7
_EDGE_GRID = 48
_DEEPEST_FADE = 0.05


class States(NamedTuple):
    """Sets of undecoded users, from all of them down to none. Each entry is a share of all users."""

    waiting: FloatArray
    waiting_energy: FloatArray  # weighted by the fading, since weak channels wait longest
    drift: FloatArray  # the decoded users, weighted by what their offsets leave behind


class Round(NamedTuple):
    """What a round leaves from each state.

    `causes` is (states × 3): the shares lost in decoding, in collisions and in detection. Their sum is the next round's
    undecoded share. `level_errors` is (states × levels).
    """

    causes: FloatArray
    level_errors: FloatArray
    sinr: FloatArray
    errors: FloatArray  # of each group and class, apart from collisions


class Estimates(NamedTuple):
    """The channel estimates. Arrays are (states,), or by class or band where noted, with the states first."""

    noise: FloatArray  # t
    error: FloatArray  # σ² of each class
    noise_profile: FloatArray  # of that error, by band
    missed: FloatArray  # of each class
    data_noise: FloatArray  # all that the data hold besides a user's own signal
    left: FloatArray  # the power that decoded users leave in the data, by band


def fading_waterfall(frame: Frame) -> Waterfall:
    """The code's error over a user's mean SINR S: E[p_e(S·u)], where the fading u has the mean 1."""
    return waterfall_of(frame.curve, frame.offsets, frame.hardening.sinr_shape)


def states_of(frame: Frame, users: Population) -> States:
    """The sets of users that may remain: those with the lowest SINR, with an edge as soft as the code's waterfall.

    With half of all users cancelled, a user's SINR is about s_gc. At the edge θ, a class keeps the share that would
    fail if the code's median SINR S½ lay there:

        s_gc = p_c·Σ_b size_b·r_gb / (1 + λ_b·K·E[p]/2)
        waiting_gc = share_gc·E[p_e(u·S½·s_gc/θ)]

    The edges are placed so that arcsin √(Σ waiting) falls in even steps.
    """
    space, waterfall = frame.space, fading_waterfall(frame)
    halfway = 1 + frame.scenario.users * users.mean_power / 2 * space.eigenvalues
    strength = np.outer(space.profiles @ (space.band_sizes / halfway), users.powers) * frame.curve.sinr_at(0.5)

    def place(log_edges: FloatArray) -> Place:
        return waterfall.place(strength * np.exp(-log_edges)[:, None, None], np.zeros(1), np.zeros(1))

    log_strength = np.log(strength / frame.curve.sinr_at(0.5))
    reach = 4 * np.hypot(0.2, frame.hardening.sinr_shape**-0.5)
    log_edges = np.linspace(log_strength.min() - reach, log_strength.max() + reach, _EDGE_GRID)
    waiting = (waterfall.failures(place(log_edges)) * users.by_group).sum(axis=(1, 2))
    wanted = np.sin(np.linspace(np.pi / 2, 0, STATES)[1:-1]) ** 2
    wanted = waiting[0] + (waiting[-1] - waiting[0]) * wanted  # offsets keep some users from ever decoding
    inner = place(np.interp(ndtri(wanted), ndtri(np.clip(waiting, 1e-300, 1 - 1e-15)), log_edges))

    def with_ends(values: FloatArray, first: float, last: FloatArray | float) -> FloatArray:
        ends = [np.broadcast_to(end, (1, *strength.shape)) for end in (first, last)]
        return np.concatenate([ends[0], values, ends[1]]) * users.by_group

    drift = np.broadcast_to(waterfall.drift(inner), (STATES - 2, *strength.shape))
    return States(
        with_ends(waterfall.failures(inner), 1, 0),
        with_ends(waterfall.failed_energy(inner), 1, 0),
        with_ends(drift, 0, drift[-1]),
    )


def one_round(frame: Frame, users: Population, states: States, feedback: Feedback | None = None) -> Round:
    """Detect, estimate, combine and decode.

    `estimate` gives t, σ² and the missed share, `combining_gain` gives m, and `combined_sinr` times the `tracked_share`
    the SINR S. With the `contamination` c, that becomes S/(1 + c·S). The useful amplitude has the relative variance
    σ²/(2·M·(1 − σ²)) under Rayleigh fading. `undecoded_share` then gives the failures, and `lost_pairs` the share q of
    collisions in which neither user decodes. With P the probability of a collision, the losses are

        decoding:   (1 − P)·undecoded
        collisions: P·(q + (1 − q)·(missed + undecoded)/2)
        detection:  (1 − P)·missed
    """
    scenario, powers = frame.scenario, users.powers
    estimates = estimate(frame, users, states)
    gain, variance = combining_gain(frame, users, states, estimates)
    own_noise = estimate_noise(frame, users, estimates, feedback)
    sinr = combined_sinr(frame, users, estimates, gain, own_noise) * tracked_share(
        scenario, estimates.error[:, None, :]
    )
    own_error = estimation_error(powers, scenario.pilot_length, own_noise)
    sinr = sinr / (1 + sinr * contamination(frame, users, states, estimates, sinr, own_noise)[:, None, :])
    known = np.maximum(1 - own_error, 1e-30)
    amplitude_variance = frame.hardening.scatter * own_error / (2 * scenario.antennas * known)
    missed = estimates.missed[:, None, :]
    undecoded = undecoded_share(frame, sinr, amplitude_variance[:, None, :], variance[:, :, None], missed)

    missed = np.broadcast_to(missed, sinr.shape)
    collided = collision_probabilities(scenario)[0]
    estimated_power = np.maximum(1 - estimates.error, 1e-30) @ (powers * users.shares)
    mean_gain = (sinr * users.by_group).sum(axis=(1, 2)) / estimated_power
    pair_lost = lost_pairs(frame, users, estimates.noise, mean_gain / scenario.antennas)[:, None, None]
    in_collisions = collided * (pair_lost + (1 - pair_lost) * (missed + undecoded) / 2)
    causes = np.array([(1 - collided) * undecoded, in_collisions, (1 - collided) * missed])
    by_cause = (causes * users.by_group).sum(axis=(2, 3)).T
    return Round(by_cause, users.level_means(causes.sum(axis=0)), sinr, missed + undecoded)


def estimate(frame: Frame, users: Population, states: States) -> Estimates:
    """Detection, and then joint LMMSE estimation in the large-system limit (Tse and Hanly 1999).

    Decoded users, d_c in each class, are fitted to both parts of the frame, each weighted by its noise, and leave the
    power ℓ. Only waiting users count as interference on the pilots. These equations are solved in turns:

        ℓ = Σ_c d_c / (1/p_c + n_p/t + n_d/(1 + ℓ + W))
        t = 1 + ℓ + added + ρ·Σ_gc n_gc·σ²_c·p_c
        σ²_c = 1 / (1 + n_p·p_c/t)

    ρ is the `pilot_overlap`. The missed share, and the power `added` by missed and false pilots, are those at the
    `stalled_noise`. Frequency offsets add to the 1 on both parts of the frame: the decoded users' drift, and on the
    pilots also what the waiting users leak.
    """
    scenario, powers, profiles = frame.scenario, users.powers, frame.space.profiles
    others = scenario.users - 1
    length = scenario.pilot_length
    waiting = others * states.waiting.sum(axis=1)
    decoded = np.maximum(others * users.shares - waiting, 0)
    waiting_by_group, drift_by_group = (others * (share @ powers) for share in (states.waiting_energy, states.drift))
    waiting_power, drift = waiting_by_group.sum(axis=1), drift_by_group.sum(axis=1)
    leak = (frame.pilot_background(powers, users.shares) - 1) * waiting_power / max(others * users.mean_power, 1e-300)
    waiting = waiting * pilot_overlap(scenario)

    in_search = left_by_fit(decoded, powers, scenario.frame_length, 1 + waiting_power)
    drift_in_search, _ = frame.offsets.refitted(np.array(length / scenario.frame_length))
    detecting = stalled_noise(frame, users, states, 1 + in_search + leak + drift * drift_in_search)
    overcount = frame.overcount(users, float(detecting[0]))
    missed, added = frame.misses(powers, users.shares, detecting, overcount, states.waiting.sum(axis=(1, 2)))

    left: FloatArray = np.zeros(len(waiting))
    in_data = left
    noise = large_system_pilot_noise(powers, waiting, length, 1 + leak + added)
    for _ in range(2):
        for _ in range(4):
            precision = length / noise + scenario.data_length / (1 + left + waiting_power + drift * in_data)
            left = (decoded / (1 / powers + precision[:, None])).sum(axis=1)
        pilot_weight = length / noise / precision
        in_pilots, in_data = frame.offsets.refitted(pilot_weight)
        background = 1 + left + leak + drift * in_pilots
        noise = large_system_pilot_noise(powers, waiting, length, background + added)

    error = estimation_error(powers, length, noise[:, None])
    noise_profile = frame.pilot_noise_profile(noise, frame.overlap(waiting, error))
    data_profile = (1 + waiting_by_group @ profiles) / (1 + waiting_power[:, None])
    fit_profile = data_profile + pilot_weight[:, None] * (noise_profile - data_profile)
    data_noise = 1 + left + waiting_power + drift * in_data
    left_by_band = left[:, None] * fit_profile + in_data[:, None] * drift_by_group @ profiles
    return Estimates(noise, error, noise_profile, missed, data_noise, left_by_band)


def stalled_noise(frame: Frame, users: Population, states: States, background: FloatArray) -> FloatArray:
    """The t at which AMP stops in each state, if the pilots hold this `background` besides the waiting users.

    It is the largest fixed point of the state evolution (Bayati and Montanari 2011), with the denoiser's error ε:

        t = background + ρ·Σ_gc n_gc·ε(ū_c·p_c, t)

    ū_c is the mean fading of those who wait, and ρ the `pilot_overlap`. Users on one pilot count once in n_gc. The sum
    varies between frames by the share 1/√(K·M), and t is the mean in dB. `background` and t are (states,).
    """
    scenario, waiting = frame.scenario, states.waiting.sum(axis=1)
    powers = users.powers * np.maximum(states.waiting_energy.sum(axis=1) / (waiting + 1e-300), _DEEPEST_FADE)
    amp = frame.amp_map(powers, users.least_power, scenario.users * users.mean_power)
    errors = amp.binned(frame.pilot_gain * powers, frame.detection.interferers * waiting) @ amp.errors
    return amp.settled(errors, background, blur=(scenario.users * frame.detection.scenario.antennas) ** -0.5)


def combining_gain(
    frame: Frame, users: Population, states: States, estimates: Estimates
) -> tuple[FloatArray, FloatArray]:
    """The SINR m per unit of power and direction after LMMSE combining, (states × bands), and the `clumping`.

    The combiner suppresses a part of each waiting user's estimate, and none of its error. In the large-system limit
    (Tse and Hanly 1999), for independent fading:

        1/m = 1 + ℓ + Σ_c n_c·(σ²_c·p_c + x_c / (1 + M·x_c·m))

    x = (1 − σ²)·p·ū is the estimated power of a waiting user, whose mean fading is ū. Our own extension to bands
    weights each term by r_gb, and puts Σ_b size_b·r_gb·m_b for M·m.
    """
    space, others = frame.space, frame.scenario.users - 1
    count = others * states.waiting
    error = estimates.error[:, None, :]
    unknown = 1 + estimates.left + (count * error) @ users.powers @ space.profiles
    power = others * states.waiting_energy * (1 - error) * users.powers  # of all users in a group and class
    each = power / (count + 1e-300)
    level = unknown + power.sum(axis=2) @ space.profiles
    for _ in range(60):  # Newton's method on 1/m, which falls from the matched filter's value
        kept = 1 / (1 + each * ((space.band_sizes / level) @ space.profiles.T)[:, :, None])
        excess = level - unknown - (power * kept).sum(axis=2) @ space.profiles
        slope = (power * kept * (1 - kept)).sum(axis=2) @ space.profiles / level
        step = excess / np.maximum(1 - slope, 1e-15)
        level = np.maximum(level - step, unknown)
        if (np.abs(step) <= 1e-6 * level).all():
            break
    return 1 / level, clumping(frame, power * kept, each * kept, level, unknown)


def sampling_loss(advantage: FloatArray, antennas_per_sample: float) -> FloatArray:
    """What a combiner from a shrunk sample covariance loses. The built-in receivers use none.

        1 / (1/advantage + samples/M)

    `advantage` is the most that it can lose: what LMMSE gains over the matched filter.
    """
    return 1 / (1 / np.maximum(advantage, 1e-30) + 1 / antennas_per_sample)


def clumping(frame: Frame, power: FloatArray, each: FloatArray, level: FloatArray, unknown: FloatArray) -> FloatArray:
    """The relative variance of a user's interference beyond Rayleigh fading's, (states × groups).

    A user's beam may hold few others, or many. With the kurtosis κ_g and the `crowding_variance` ν_g of `Space`:

        ((κ_g − 2)·Σ P·x / (Σ P)² + ν_g)·f_g²
        f_g = the mean of 1 − unknown_b/level_b, weighted by size_b·r_gb/level_b

    Args:
        power: P, what combining leaves of the estimates of all waiting users in a group and class.
        each: x, the same of one of them.
        level: 1/m, (states × bands).
        unknown: The part of that which no combiner suppresses, in the same shape.
    """
    space = frame.space
    weights = space.profiles * space.band_sizes / level[:, None, :]
    from_users = (weights * (1 - unknown / level)[:, None, :]).sum(axis=2) / weights.sum(axis=2)
    per_user = (power * each).sum(axis=(1, 2)) / (power.sum(axis=(1, 2)) ** 2 + 1e-300)
    excess = np.maximum(space.peakedness - RAYLEIGH_PEAKEDNESS, 0)
    return (excess * per_user[:, None] + space.crowding_variance) * from_users**2


def estimate_noise(frame: Frame, users: Population, estimates: Estimates, feedback: Feedback | None) -> FloatArray:
    """The t′ of the estimate with which each class is combined. It broadcasts to (states × classes).

    It is t, unless soft feedback raises the pilot's SNR, for that user alone:

        n_p·p/t′ = feedback.pilot_snr(n_p·p/t, n_d·p/data_noise)
    """
    scenario, noise = frame.scenario, estimates.noise[:, None]
    if feedback is None:
        return noise
    pilot_energy, data_energy = scenario.pilot_length * users.powers, scenario.data_length * users.powers
    return pilot_energy / feedback.pilot_snr(pilot_energy / noise, data_energy / estimates.data_noise[:, None])


def combined_sinr(
    frame: Frame, users: Population, estimates: Estimates, gain: FloatArray, own_noise: FloatArray
) -> FloatArray:
    """The SINR at the mean fading, of a combiner that weights band b of the estimate by w_b·m_b.

    With the Wiener gain w_b, and the share e_b of the estimate's error in each direction:

        S = (p·Σ_b size_b·m_b·w_b·r_gb)² / Σ_b size_b·m_b·w_b²·(p·r_gb + e_b·t′/n_p)

    For independent fading, that is M·(1 − σ²)·p·m. `gain` is m, and `own_noise` is t′.
    """
    scenario, space, powers = frame.scenario, frame.space, users.powers
    wiener = space.wiener_gains(scenario.pilot_length * powers, scenario.users * users.mean_power, scenario.data_length)
    by_band = space.band_sizes * gain
    weighted_profiles = by_band[:, None, :] * space.profiles
    useful = weighted_profiles @ wiener.T * powers
    through_channel = weighted_profiles @ (wiener**2).T * powers
    through_error = (by_band * estimates.noise_profile) @ (wiener**2).T * own_noise / scenario.pilot_length
    return useful**2 / (through_channel + through_error[:, None, :])


def contamination(
    frame: Frame, users: Population, states: States, estimates: Estimates, sinr: FloatArray, own_noise: FloatArray
) -> FloatArray:
    """Pilot contamination: what each class's 1/S gains because overlapping pilots make estimates alike.

        c = χ′/(1 − χ) · (t′/(n_p·p))²
        χ = ρ·Σ_gc n_gc·(1 − σ²_c)² / n_p

    χ′ is χ with each user weighted by 1/(1 + S)², which is what combining leaves of it. c is (states × classes).
    """
    scenario = frame.scenario
    waiting = frame.detection.interferers * states.waiting
    overlap = frame.overlap(waiting.sum(axis=1), estimates.error)
    coherent = frame.overlap((waiting / (1 + sinr) ** 2).sum(axis=1), estimates.error)
    return (coherent / (1 - overlap))[:, None] * (own_noise / (scenario.pilot_length * users.powers)) ** 2


def undecoded_share(
    frame: Frame, sinr: FloatArray, amplitude_variance: FloatArray, variance: FloatArray, missed: FloatArray
) -> FloatArray:
    """The share that is detected and not decoded. The missed users are the weakest, and would mostly fail too.

        E[p_e(S·u)] − missed·E[p_e(S·u′)]

    u′ is the quantile of the fading u at half of the missed share. Both means also run over the amplitude and the
    interference, which have the relative variances `amplitude_variance` and `variance`.
    """
    faded = fading_waterfall(frame)
    unfaded = waterfall_of(frame.curve, frame.offsets, None)
    shape = frame.hardening.sinr_shape
    failures = faded.failures(faded.place(sinr, amplitude_variance, variance))
    log_energy, below = log_energy_table(shape)
    typical = np.exp(np.interp(missed / 2, below, log_energy)) / shape
    failing_anyway = missed * unfaded.failures(unfaded.place(sinr * typical, amplitude_variance, variance))
    return np.clip(failures - failing_anyway, 0, 1 - missed)


def lost_pairs(frame: Frame, users: Population, noise: FloatArray, gain: FloatArray) -> FloatArray:
    """The probability that neither user of a collision is decoded, (states,). Once one is, the other is alone.

        q = E[p_e(m·x²/(1 + m·x′²))·p_e(m·x′²/(1 + m·x²))]

    x and x′ are the amplitudes of `collided_pairs` under the pilot `noise` t, and m is the `gain`. Both are (states,).
    """
    few_powers, few_shares = equal_share_classes(users.powers, users.shares, _COLLISION_CLASSES)
    # It changes slowly from state to state, so a few states give it.
    chosen = np.linspace(0, STATES - 1, _COLLISION_STATES).round().astype(int)
    pairs = collided_pairs(frame.scenario, few_powers, few_shares, noise[chosen])
    scale = gain[chosen, None, None, None, None]
    own, partner = scale * pairs.own**2, scale * pairs.partner**2
    failed = frame.curve.error(own / (1 + partner))
    neither = failed * failed.swapaxes(1, 2)[..., ::-1]  # the partner is the user of the mirrored pair
    lost = np.clip((neither * pairs.weights).sum(axis=(2, 3, 4)) @ few_shares, 1e-300, 1 - 1e-12)
    return ndtr(np.interp(np.arange(STATES), chosen, ndtri(lost)))
