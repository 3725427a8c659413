"""A receiver that re-estimates channels from decoded data, and tries again until a round finds nothing new."""

from copy import copy
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ura_design.units import ComplexArray
from ura_validate.detection import Detector
from ura_validate.receivers.attempts import Attempts, View, Words
from ura_validate.receivers.base import Receiver, Reception, as_messages
from ura_validate.receivers.combining import whitener, whitener_for
from ura_validate.receivers.known import ChannelEstimator, Channels, Decoded, Waiting
from ura_validate.receivers.state import FrameState
from ura_validate.receivers.vetting import beyond_doubt, second_opinion
from ura_validate.waveform.tracks import TurnedModem

_SLOWED = 0.3  # of the most words that a round has added since the last detection
_RARE_MATCHES = 2.0**-11  # of failed lists, with the CRC
_STILL_AUDITED = 0.9  # an audit stands if this share of the users was decoded then, since little else has changed


class IterativeReceiver(Receiver):
    """Rounds of subtracting, detecting, joint estimation, LMMSE combining and decoding. The schedule is our own.

    With the decoded users' symbols S, (n_d × users), and channels as rows of M entries, one round is:

        redetect    the waiting pilots = AMP on Y_p less the decoded users
        estimate    Ĥ_decoded and Ĥ_waiting, from Y_p and Y_d
        cancel      R = Y_d − S·Ĥ_decoded
        combine     T·Tᴴ ∝ (Ĥ_waitingᴴ·Ĥ_waiting + background)⁻¹
        decode      ŝ_k = (R·T)·(ĥ_k·T)ᴴ, which is list-decoded
        verify      the last round's words, with their better channels

    Where offsets are tracked, a word's data refine its track.

    While users keep coming out, rounds keep the last detection. Once they slow down, AMP goes on from where it was. A
    round that finds nothing is followed by a thorough one, and that is the last unless it finds something. In a frame
    that is still far from done, it detects from a cold start, and failing that with the other denoiser.

    Each stage is a method that a subclass may replace. The receiver holds no state: that is all in the `FrameState`.
    """

    store_revision = 4

    def receive(self, pilot_signal: ComplexArray, data_signal: ComplexArray) -> Reception:
        reception = Reception()
        detector = self.detector.for_one_frame()
        users, kept, prior = self._using(detector).detect_first(pilot_signal, data_signal, reception)
        estimator, waiting = ChannelEstimator(self.detector.pilots, pilot_signal), Waiting(kept.indices, kept.powers)
        attempts, decoded = self.attempts(reception), Decoded(data_signal)
        frame = FrameState(data_signal, reception, attempts, estimator, prior, users, decoded, waiting, detector)
        while reception.rounds < self.options.max_rounds:
            reception.rounds += 1
            has_changed = self.run_round(frame)
            if self.is_finished(frame, has_changed):
                break
            frame.is_thorough = not has_changed
        reception.messages = set(frame.decoded.messages) - frame.doubtful
        return reception

    @property
    def audits(self) -> bool:
        """Whether thorough rounds check every accepted word again. A long CRC lets too few false ones in for that."""
        return bool(self.modem.code.list_size / 2**self.modem.code.crc_bits > _RARE_MATCHES)

    def attempts(self, reception: Reception) -> Attempts:
        """How this receiver tries the waiting users of one frame."""
        return Attempts(self.modem, reception)

    def run_round(self, frame: FrameState) -> bool:
        """The stages in their order. Returns whether any word was accepted or withdrawn."""
        timed = frame.reception.stopwatch.stage
        if self.is_detection_due(frame):
            frame.waiting = self.redetect(frame)
            frame.gains, frame.is_stale = [], False
        with timed("estimation"):
            channels = self.estimate(frame)
        with timed("cancellation"):
            residual = self.cancel(frame, channels)
        with timed("combining"):
            waiting, decoded = self.combine(frame, channels, residual)
        words = self.decode(frame, waiting)
        with timed("vetting"):
            withdrawn = frame.withdraw(self.verify(frame, decoded))
        with timed("estimation"):
            accepted = frame.accept(words)
        if frame.detector.memory is not None:
            frame.detector.memory.forget(frame.waiting.indices[accepted])
        frame.gains.append(len(accepted) - len(withdrawn.indices))
        frame.waiting = frame.waiting.without(accepted).joined(withdrawn)
        has_changed = len(accepted) + len(withdrawn.indices) > 0
        frame.is_stale |= has_changed
        return has_changed

    def is_finished(self, frame: FrameState, has_changed: bool) -> bool:
        """Whether to stop after this round: it changed nothing, and neither a thorough one nor a rescue is left."""
        if has_changed or (not frame.is_thorough and (frame.is_stale or self.audits)):
            return False
        return not self.rescue(frame)

    def is_detection_due(self, frame: FrameState) -> bool:
        """Whether the rounds have slowed down since the last detection, so that another may find them more users."""
        return frame.is_stale and (frame.is_thorough or frame.gains[-1] <= _SLOWED * max(frame.gains))

    def rescue(self, frame: FrameState) -> bool:
        """Whether a stalled frame goes on with the other denoiser. It must have gained since the last switch."""
        decoded = len(frame.decoded.messages)
        if frame.detector.other_denoiser is None or not frame.is_far_from_done or decoded <= frame.decoded_at_rescue:
            return False
        frame.detector, frame.decoded_at_rescue, frame.is_stale = frame.detector.switched(), decoded, True
        return True

    def redetect(self, frame: FrameState) -> Waiting:
        """Detect in the pilot signal less the decoded users. That uncovers weak users, and the partners of others."""
        with frame.reception.stopwatch.stage("estimation"):
            self._retrack(frame)
        with frame.reception.stopwatch.stage("cancellation"):
            residual = frame.estimator.without(frame.decoded)
        if frame.is_thorough and frame.is_far_from_done:  # false rows may be holding AMP where it is
            frame.detector = frame.detector.for_one_frame()
        receiver = self._using(frame.detector)
        kept = receiver.detect(residual, frame.undecoded, frame.reception, frame.prior, frame.decoded.indices)
        return Waiting(kept.indices, kept.powers)

    def estimate(self, frame: FrameState) -> Channels:
        """The channels of the decoded and the waiting users, from the pilots and the decoded data together."""
        channels = frame.estimator.jointly(frame.decoded, frame.waiting, frame.data_noise)
        frame.decoded.learn_powers(channels, frame.data_noise + frame.estimator.noise - 1)
        if frame.prior is None:
            return channels
        waiting = frame.prior.denoise(channels.waiting, frame.waiting.powers, self.detector.pilots.length)
        return channels._replace(waiting=waiting)

    def cancel(self, frame: FrameState, channels: Channels) -> ComplexArray:
        """The data signal less the decoded users, (n_d × antennas)."""
        return frame.data_signal - frame.estimator.signal_of(frame.decoded, channels.decoded)

    def combine(self, frame: FrameState, channels: Channels, residual: ComplexArray) -> tuple[View, View]:
        """The waiting and the decoded users, whitened so that MRC on each view is LMMSE combining.

        What the estimates do not explain is noise, their own errors, and the undetected users. Its covariance is

            I + (Σ_waiting p/(1 + w·p) + ν − 1)·R

        with the `pilot_weight` w, the estimator's noise ν, and the channels' mean covariance R, (antennas × antennas).
        """
        waiting, decoded, noise = frame.waiting, frame.decoded, frame.estimator.noise
        unexplained = float((waiting.powers / (1 + channels.pilot_weight * waiting.powers)).sum()) + noise - 1
        identity = np.eye(residual.shape[1], dtype=np.complex64)
        background = identity + unexplained * (identity if frame.prior is None else frame.prior.covariance)
        whitening = whitener_for(residual, channels.waiting, background)
        white, data_noise = residual @ whitening, frame.data_noise + (noise - 1)

        def view(users: Waiting | Decoded, estimates: ComplexArray, pilot_weight: float) -> View:
            return View(users.indices, estimates @ whitening, data_noise * (pilot_weight + 1 / users.powers), white)

        return (
            view(waiting, channels.waiting, channels.pilot_weight),
            view(decoded, channels.decoded, self.detector.pilots.length),
        )

    def decode(self, frame: FrameState, waiting: View) -> Words:
        """The waiting users' words that pass the CRC, and that the data support."""
        return frame.attempts.decode(waiting, frame.is_thorough)

    def verify(self, frame: FrameState, decoded: View) -> NDArray[np.bool_]:
        """Whether each accepted word stays. The last round's are decoded again, and must come out the same.

        An audit does so for all words, and also marks those as doubtful whose energy is low.
        """
        messages, symbols, start = frame.decoded.messages, frame.decoded.symbols, frame.confirmed
        indices, channels, weights, residual = decoded
        is_audit = frame.is_thorough and self.audits
        if is_audit:
            is_sure = beyond_doubt(symbols, channels, residual, weights, self.modem.code)
            frame.doubtful = set(compress(messages, ~is_sure))
            start = frame.audited if frame.audited > _STILL_AUDITED * len(messages) else 0
        estimates = second_opinion(symbols[start:], channels[start:], residual, weights[start:])
        rows, payloads = frame.attempts.likeliest(indices[start:], estimates)
        again = set(as_messages(indices[start + rows], payloads))
        stays = np.array([row < start or message in again for row, message in enumerate(messages)], bool)
        frame.audited = int(stays.sum() if is_audit else min(frame.audited, stays.sum()))
        return stays

    def _using(self, detector: Detector) -> Self:
        """A copy with this detector. A subclass may have a constructor of its own, so none is called."""
        receiver = copy(self)
        object.__setattr__(receiver, "detector", detector)
        return receiver

    def _retrack(self, frame: FrameState) -> None:
        """The first words were tracked among all the other users, who by now are mostly gone."""
        decoded, modem = frame.decoded, self.modem
        if isinstance(modem, TurnedModem) and decoded.messages:
            channels = frame.estimator.jointly(decoded, frame.waiting, frame.data_noise)
            residual = self.cancel(frame, channels)
            white = whitener(residual)
            tracks = modem.refined(decoded.indices, decoded.symbols, channels.decoded @ white, residual @ white, 0.0)
            moved = np.flatnonzero(tracks != decoded.indices)
            symbols = modem.move(decoded.symbols[moved], decoded.indices[moved], tracks[moved])
            decoded.retrack(moved, tracks[moved], symbols)
