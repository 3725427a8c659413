"""Rounds of detecting, estimating, combining and cancelling, in many frames at once.

The steps are those of `ura_design.models.receivers.rounds`, for drawn users and not for shares of them. The model is
our own, and docs/models.md lists its rules. Arrays are (frames × users) unless noted, and channels are rows,
(frames × users × antennas). A column is (frames × 1).

A user is waiting until it is decoded. It has the channel h, and the power ‖h‖²/M. Those who wait have the power W
together. The waiting users on one pilot have the summed channel g, with the power p = ‖g‖²/M, and sums over pilots
count them once. ρ is the `pilot_overlap`, and G the `pilot_gain`, which is n_p under independent fading. Sums of errors
run over the lattice of powers of an `AmpMap`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ura_design.models.effects.tracking import tracked_share
from ura_design.models.frame import MOST_OVERLAP, Frame
from ura_design.models.population import Population
from ura_design.models.receivers.estimation import left_by_fit, pilot_overlap
from ura_design.models.receivers.feedback import Feedback
from ura_design.models.sampled.draws import Draws
from ura_design.system.receivers import spare_pilots
from ura_design.units import ComplexArray, FloatArray, IntArray

Mask = NDArray[np.bool_]

_WAITING_SHARES = (0.0, 0.2, 0.5, 1.0)  # at which the detector's threshold is worked out
_WORTH_PACKING = 0.75  # the share of the array that the fullest frame still needs


class Ending(NamedTuple):
    """What became of each user of all frames, and its SINR at the last attempt. Arrays are flat."""

    lost: Mask
    undetected: Mask
    sinr: FloatArray
    first_round_share: float  # of the users, decoded


class _Pilots(NamedTuple):
    """What each user's pilot holds in this round."""

    first: IntArray  # the number of the first user on it
    channel: ComplexArray  # g
    power: FloatArray  # p
    sharing: FloatArray  # the waiting users on it, and at least 1
    decoded: FloatArray  # d, the decoded ones


class _Noises(NamedTuple):
    """Noise and interference in each frame, as columns."""

    pilot: FloatArray  # t
    data: FloatArray  # D, all that the data hold
    residual: FloatArray  # ℓ, what cancelling the decoded users leaves
    from_data: FloatArray  # φ, the share of ℓ that copies the data's interference; the rest is white


class _Estimates(NamedTuple):
    """The channel estimates of a round."""

    own: ComplexArray  # ĥ, with which a user is combined
    own_snr: FloatArray  # s of that estimate
    joint: ComplexArray  # Ĥ, the channels that the combiner suppresses
    known: FloatArray  # k = 1 − σ²
    overlap: FloatArray  # χ, a column


class Cascade:
    """A user is decoded once its SINR passes its own threshold. A frame ends with the first round that gains nobody.

    With the user's uniform `decoder_ranks` r, which is the same in every round:

        threshold = p_e⁻¹(r)

    `powers` are the received powers before fading. `frame` and `users` describe the average frame, which sets the
    detector's threshold at each t.
    """

    def __init__(
        self, frame: Frame, users: Population, draws: Draws, powers: FloatArray, feedback: Feedback | None
    ) -> None:
        self._frame, self._users, self._draws, self._feedback = frame, users, draws, feedback
        scenario = frame.scenario
        # The users of all frames are numbered through, so that a frame's arrays can shrink as it decodes them.
        self._numbers: IntArray = np.arange(powers.size).reshape(powers.shape)
        amplitudes = np.sqrt(powers * draws.active).astype(np.float32)
        self._channels = (amplitudes[:, :, None] * draws.fading).reshape(powers.size, -1)
        self._powers = np.maximum(_energies(self._channels) / scenario.antennas, 1e-3 * powers.ravel())
        self._needed_sinr = np.interp(draws.decoder_ranks, *_thresholds(frame)).ravel()
        self._waiting = draws.active.flatten()

        # Users on one pilot are detected and estimated as one, whose channel is the sum of those that still wait.
        self._pilots = draws.pilot_places.ravel()
        self._pilot_channels, self._waiting_on_pilot = np.zeros_like(self._channels), np.zeros(powers.size)
        self._add_to_pilots(np.flatnonzero(self._waiting), 1)
        self._sent_on_pilot = self._waiting_on_pilot.copy()

        total_power = float((powers * draws.active).sum(axis=1).max())
        self._amp = frame.amp_map(self._powers, users.least_power, total_power, are_drawn=True)
        overcount = frame.overcount(users, frame.settled_pilot_noise(users.powers, users.shares))
        detected_powers = frame.pilot_gain / scenario.pilot_length * users.powers
        self._row_thresholds = [
            frame.detection.threshold(detected_powers, users.shares, self._amp.noises, overcount, waiting)
            for waiting in _WAITING_SHARES
        ]
        self._spare_rows = spare_pilots(scenario.users) + overcount
        self._lattice = self._amp.energies / frame.pilot_gain
        self._sent_by_power = self._amp.binned(frame.pilot_gain * self._powers.reshape(powers.shape), draws.active)
        self._lmmse_errors = 1 / (1 / self._lattice[:, None] + scenario.pilot_length / self._amp.noises)

    def run(self) -> Ending:
        """Run rounds until every frame has ended."""
        users, frames = self._numbers, np.arange(len(self._numbers))
        undetected, last_sinr = np.zeros_like(self._waiting), np.zeros(len(self._waiting))
        decoded_shares = []
        while len(frames):
            waiting = self._waiting[users]
            detected, sinr = self._round(frames, users, waiting)
            undetected[users[waiting]], last_sinr[users[waiting]] = ~detected[waiting], sinr[waiting]
            decoded = detected & (sinr > self._needed_sinr[users])
            self._waiting[users[decoded]] = False
            self._add_to_pilots(users[decoded], -1)
            decoded_shares.append(decoded.sum() / waiting.sum())

            waiting &= ~decoded
            goes_on = decoded.any(axis=1) & waiting.any(axis=1)
            frames, users = frames[goes_on], _packed(users[goes_on], waiting[goes_on])
        return Ending(self._waiting, undetected & self._waiting, last_sinr, decoded_shares[0])

    def _add_to_pilots(self, users: IntArray, sign: int) -> None:
        """Add these users, (any number,), to their pilots' g and counts, or with the `sign` −1 take them out."""
        pilots = self._pilots[users]
        is_first = pilots == users
        self._pilot_channels[users[is_first]] += sign * self._channels[users[is_first]]
        np.add.at(self._pilot_channels, pilots[~is_first], sign * self._channels[users[~is_first]])
        np.add.at(self._waiting_on_pilot, pilots, sign)

    def _round(self, frames: IntArray, users: IntArray, waiting: Mask) -> tuple[Mask, FloatArray]:
        """Which waiting users are detected, and their SINRs.

        Args:
            frames: Those that go on, (frames,).
            users: The numbers of their users.
            waiting: Which of those are not yet decoded.
        """
        pilots = self._pilots_of(users)
        powers = self._powers[users] * waiting
        waiting_power = powers.sum(axis=1)
        decoded = self._sent_by_power[frames] - self._amp.binned(self._frame.pilot_gain * powers + 1e-30, waiting)
        detected, unfitted = self._detect(pilots, waiting / pilots.sharing, decoded)
        share = detected / pilots.sharing
        noises = self._noises(pilots.power, share, decoded, unfitted, waiting_power)
        estimates = self._estimate(pilots, share, noises)
        unexplained = waiting_power - (share * estimates.known * pilots.power).sum(axis=1)
        channels = self._channels.take(users, axis=0) * waiting[:, :, None]
        sinr = self._combine(estimates, noises, unexplained, channels)
        return detected, self._contaminated(sinr, estimates, share)

    def _pilots_of(self, users: IntArray) -> _Pilots:
        first = self._pilots[users]
        channel, waiting = self._pilot_channels.take(first, axis=0), self._waiting_on_pilot[first]
        power = _energies(channel) / self._frame.scenario.antennas + 1e-30
        return _Pilots(first, channel, power, np.maximum(waiting, 1), self._sent_on_pilot[first] - waiting)

    def _estimate(self, pilots: _Pilots, share: FloatArray, noises: _Noises) -> _Estimates:
        """LMMSE estimates. With the drawn noise z of unit power, which `_by_direction` colours:

            ĥ = g + z·√(p/s),    s = p / (t/n_p + d·D/n_d),    k = s/(1 + s),    χ = Σ_kept k²/n_p

        Only the data tell a user from the d decoded ones on its pilot, so their errors are its own too. The rows of Ĥ
        are k·ĥ of the kept pilots. Soft feedback raises s in a user's own ĥ, and leaves Ĥ and k alone.
        """
        scenario = self._frame.scenario
        variance = noises.pilot / scenario.pilot_length + pilots.decoded * noises.data / scenario.data_length
        snr: FloatArray = pilots.power / variance
        known = snr / (1 + snr)
        overlap = np.minimum((share * known**2).sum(axis=1, keepdims=True) / scenario.pilot_length, MOST_OVERLAP)
        error_profile, gains = self._by_direction(noises.pilot, overlap, pilots.power)
        errors = self._draws.pilot_noise.reshape(-1, scenario.antennas).take(pilots.first, axis=0)
        errors *= _single(np.sqrt(error_profile))[:, None, :] * _single(np.sqrt(variance))[:, :, None]
        own: NDArray[Any] = (pilots.channel + errors) * gains
        joint = own * _single(known * np.sqrt(share))[:, :, None]
        if self._feedback is None:
            return _Estimates(own, snr, joint, known, overlap)
        own_snr = self._feedback.pilot_snr(snr, scenario.data_length * pilots.power / noises.data)
        own = (pilots.channel + errors * _single(np.sqrt(snr / own_snr))[:, :, None]) * gains
        return _Estimates(own, own_snr, joint, known, overlap)

    def _combine(
        self, estimates: _Estimates, noises: _Noises, unexplained: FloatArray, channels: ComplexArray
    ) -> FloatArray:
        """The SINR S after LMMSE combining, from the useful power A, the waiting users' power B and the noise gain C.

            background = 1 + ℓ + λ·max(W − Σ_kept k·p, 0)
            S = A / ((B + (1 + (1 − φ)·ℓ)·C) / (1 − φ·ℓ/D) − A)

        λ is the eigenvalue of R in each direction. Of ℓ, the share φ copies the data, and so grows with all else that
        the combiner passes. Of A, only the `tracked_share` counts. `unexplained` is W − Σ_kept k·p, (frames,).
        """
        space = self._frame.space
        eigenvalues = np.repeat(space.eigenvalues, space.band_sizes.astype(int))
        background = 1 + noises.residual + np.maximum(unexplained[:, None], 0) * eigenvalues
        useful, received, noise_gain = _combined(estimates.own, estimates.joint, background, channels)
        white = 1 + (1 - noises.from_data) * noises.residual
        total = (received + white * noise_gain) / (1 - noises.from_data * noises.residual / noises.data)
        useful *= tracked_share(self._frame.scenario, 1 - estimates.known)
        return useful / np.maximum(total - useful, 1e-6 * total + 1e-300)

    def _contaminated(self, sinr: FloatArray, estimates: _Estimates, share: FloatArray) -> FloatArray:
        """The SINR with pilot contamination. Unlike the closed form's, χ and χ′ have no factor ρ.

        1/SINR = 1/S + χ′/((1 − χ)·s²),    χ′ = Σ_kept k²/(1 + S)²/n_p
        """
        coherent = (share * (estimates.known / (1 + sinr)) ** 2).sum(axis=1, keepdims=True)
        coherent /= self._frame.scenario.pilot_length
        return sinr / (1 + sinr * coherent / (1 - estimates.overlap) / estimates.own_snr**2)

    def _detect(self, pilots: _Pilots, share: FloatArray, decoded: FloatArray) -> tuple[Mask, FloatArray]:
        """The users whose rows are kept where AMP stops, and what missed and false rows add to t, (frames,).

        With ℓ₀ from `left_by_fit`, AMP stops at the largest fixed point t₀. A row is kept if its energy over the noise
        passes the average frame's threshold θ at t₀ and this many waiting users, so the number of rows is not fixed:

            t₀ = 1 + ℓ₀ + ρ·Σ_others ε(p, t₀)
            (√(M·G·visible/t₀) + a)² + b > θ
            added = ρ·(Σ_missed p + false rows·(y − 1)²/y·t₀/G),    y = max((θ + 1)/M, 1)

        The drawn a is normal with the variance ½, and b is Gamma(M − ½, 1). M counts the detector's equivalent
        antennas. The false rows are as many as the missed ones, plus Δ and the `overcount`.

        A decoded user's fit takes a part of the others on its pilot along, so that visible = p/(1 + d·n_p/n_d)².

        Args:
            share: 1 over the number of waiting users on the pilot, and 0 for a user who does not wait.
            decoded: The number of decoded users at each power, (frames × lattice).
        """
        frame, amp, draws = self._frame, self._amp, self._draws
        scenario, antennas = frame.scenario, frame.detection.scenario.antennas
        visible = pilots.power / (1 + pilots.decoded * scenario.pilot_length / scenario.data_length) ** 2
        residual = left_by_fit(decoded, self._lattice, scenario.frame_length, 1 + (share * pilots.power).sum(axis=1))
        noise = amp.settled(self._overlapping(pilots.power, share) @ amp.errors, 1 + residual)
        amplitude = np.sqrt(antennas * frame.pilot_gain * visible / noise[:, None])
        row_energy = (amplitude + draws.row_along.take(pilots.first)) ** 2 + draws.row_across.take(pilots.first)
        waiting = (share > 0).sum(axis=1) / scenario.users
        threshold = np.sum(
            [
                np.interp(waiting, _WAITING_SHARES, weights) * np.interp(noise, amp.noises, thresholds)
                for weights, thresholds in zip(np.eye(len(_WAITING_SHARES)), self._row_thresholds, strict=True)
            ],
            axis=0,
        )
        kept = (share > 0) & (row_energy > threshold[:, None])

        false_rows = (share * ~kept).sum(axis=1) + self._spare_rows
        false_level = np.maximum((threshold + 1) / antennas, 1)
        fitted_noise = false_rows * (false_level - 1) ** 2 / false_level * noise / frame.pilot_gain
        return kept, pilot_overlap(scenario) * ((share * pilots.power * ~kept).sum(axis=1) + fitted_noise)

    def _noises(
        self, on_pilot: FloatArray, share: FloatArray, decoded: FloatArray, unfitted: FloatArray, waiting: FloatArray
    ) -> _Noises:
        """The t of the joint estimate, and what the decoded users leave. Each raises the other.

            t = 1 + ℓ + added + ρ·Σ_others 1/(1/p + n_p/t)
            ℓ = Σ_decoded 1/(1/p + n_p/t + n_d/D),    D = 1 + ℓ + W
            φ = (n_d/D) / (n_p/t + n_d/D)

        The others are the kept pilots. A decoded user counts with its own power.

        Args:
            on_pilot: p.
            share: As in `_detect`, and 0 for a missed user.
            decoded: The number of decoded users at each power, (frames × lattice).
            unfitted: What `_detect` has added, (frames,).
            waiting: W, (frames,).
        """
        scenario, amp = self._frame.scenario, self._amp
        errors, residual = self._overlapping(on_pilot, share) @ self._lmmse_errors, np.zeros(len(share))
        for _ in range(3):
            from_pilots = scenario.pilot_length / amp.settled(errors, 1 + unfitted + residual)
            for _ in range(2):
                precision = from_pilots + scenario.data_length / (1 + residual + waiting)
                residual = np.maximum((decoded / (1 / self._lattice + precision[:, None])).sum(axis=1), 0)
        columns = (
            amp.settled(errors, 1 + unfitted + residual),
            1 + residual + waiting,
            residual,
            1 - from_pilots / precision,
        )
        return _Noises(*(column[:, None] for column in columns))

    def _overlapping(self, on_pilot: FloatArray, share: FloatArray) -> FloatArray:
        """The other pilots in use, on the lattice of powers, weighted by their overlap with one.

        Of the L = Σ share pilots, each counts ρ·(1 − 1/L) times. The result is (frames × lattice).
        """
        others = 1 - 1 / np.maximum(share.sum(axis=1, keepdims=True), 1)
        return self._amp.binned(self._frame.pilot_gain * on_pilot, share * others * pilot_overlap(self._frame.scenario))

    def _by_direction(
        self, pilot_noise: FloatArray, overlap: FloatArray, powers: FloatArray
    ) -> tuple[FloatArray, FloatArray | np.float32]:
        """The share of an estimate's error in each direction, and the receiver's gain there over its mean gain.

        With the `wiener_gains` w_b of band b, and the columns t (`pilot_noise`) and χ (`overlap`):

            error_b = 1 + (λ_b − 1)·max(1 − 1/((1 − χ)·t), 0)
            gain_b = w_b·(1 + 1/(n_p·p))

        They are (frames × antennas) and (frames × users × antennas). Under independent fading, both are 1.
        """
        frame, scenario = self._frame, self._frame.scenario
        if not scenario.is_correlated:
            return np.ones((1, 1)), np.float32(1)
        sizes, snr = frame.space.band_sizes.astype(int), scenario.pilot_length * powers
        wiener = frame.space.wiener_gains(snr.ravel(), scenario.users * self._users.mean_power, scenario.data_length)
        gains = _single(wiener.reshape(*snr.shape, -1) * (1 + 1 / snr[:, :, None]))
        profile = frame.pilot_noise_profile(pilot_noise[:, 0], overlap[:, 0])
        return np.repeat(profile, sizes, axis=1), np.repeat(gains, sizes, axis=2)


def _packed(users: IntArray, waiting: Mask) -> IntArray:
    """The users with those who wait in front, and cut to the fullest frame's, once that saves enough work."""
    width = waiting.sum(axis=1).max(initial=0)
    if width >= _WORTH_PACKING * waiting.shape[1]:
        return users
    return np.take_along_axis(users, np.argsort(~waiting, axis=1, kind="stable")[:, :width], 1)


def _combined(
    estimates: ComplexArray, weighted: ComplexArray, background: FloatArray, channels: ComplexArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """What each user's LMMSE combiner v passes: its useful power A, all waiting users' power B, and the noise gain C.

        v = ĥ·(ĤᴴĤ + diag(background))⁻¹
        A = max(Re(v·hᴴ), 0)²,    B = Σ_j |v·h_jᴴ|²,    C = ‖v‖²

    B includes the user itself. All three share one arbitrary factor in each frame, which cancels in the SINR.

    Args:
        estimates: ĥ.
        weighted: Ĥ. The users on one pilot split its row's energy, and missed ones have a row of 0.
        background: The power that Ĥ does not explain, (frames × antennas).
        channels: h, and 0 for a user who does not wait.
    """
    expected = (weighted.conj().swapaxes(1, 2) @ weighted).astype(complex)
    diagonal = np.arange(expected.shape[1])
    scale = background.mean(axis=1, keepdims=True) + expected[:, diagonal, diagonal].real.mean(axis=1, keepdims=True)
    expected[:, diagonal, diagonal] += background + 1e-6 * scale  # single precision resolves no less
    combiners = estimates @ (np.linalg.inv(expected) * np.sqrt(scale)[:, :, None]).astype(np.complex64)
    received = combiners @ (channels.conj().swapaxes(1, 2) @ channels)
    return np.maximum(_inner(combiners, channels), 0) ** 2, _inner(combiners, received), _energies(combiners)


def _thresholds(frame: Frame) -> tuple[FloatArray, FloatArray]:
    """Error rates, rising, and the SINRs at which the code has them: p_e⁻¹ as a table. Both are (points,)."""
    errors = np.concatenate(
        [np.geomspace(1e-6, 0.02, 24), np.linspace(0.03, 0.97, 48), 1 - np.geomspace(0.02, 1e-4, 8)]
    )
    return errors, frame.curve.sinr_for(errors)


def _inner(first: ComplexArray, second: ComplexArray) -> FloatArray:
    """The real part of the inner products along the last axis."""
    return np.einsum("...i,...i->...", first.view(np.float32), second.view(np.float32)).astype(float)


def _energies(vectors: ComplexArray) -> FloatArray:
    """The squared norms along the last axis. As in `_inner`, the vectors must be of single precision."""
    return _inner(vectors, vectors)


def _single(values: FloatArray) -> FloatArray:
    return values.astype(np.float32)
