"""A receiver that re-estimates channels from decoded data, and tries again until a round finds nothing new."""

from collections import Counter
from math import expm1, log, sqrt

import numpy as np
from numpy.typing import NDArray

from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.detection import Detection
from ura_validate.numerics.linear import correlate, energy, lmmse
from ura_validate.polar import DecodedWords
from ura_validate.receivers.base import Message, Receiver, Reception, as_messages
from ura_validate.receivers.combining import maximum_ratio, whitener

_MOST_ACCEPTANCES = 2  # a withdrawn word gets one more chance, and cannot keep the rounds going


class Decoded:
    """The messages accepted so far, with the products that channel estimation needs."""

    def __init__(self, data_signal: ComplexArray) -> None:
        self.messages: list[Message] = []
        self.indices: IntArray = np.empty(0, np.int64)
        self.powers: FloatArray = np.empty(0)
        self.symbols: ComplexArray = np.empty((0, len(data_signal)), np.complex64)
        self.data_gram: ComplexArray = np.empty((0, 0), np.complex64)
        self.data_correlations: ComplexArray = data_signal[:0]
        self._data_signal = data_signal

    def add(self, messages: list[Message], powers: FloatArray, symbols: ComplexArray) -> None:
        """Accept these messages."""
        old = len(self.messages)
        self.messages += messages
        self.indices = np.array([index for index, _ in self.messages], np.int64)
        self.powers = np.concatenate([self.powers, powers])
        self.symbols = np.vstack([self.symbols, symbols])
        new_rows = symbols.conj() @ self.symbols.T
        self.data_gram = np.block([[self.data_gram, new_rows[:, :old].conj().T], [new_rows]])
        self.data_correlations = np.vstack([self.data_correlations, correlate(symbols, self._data_signal)])

    def keep(self, chosen: NDArray[np.bool_]) -> None:
        """Withdraw the messages that are not chosen."""
        self.messages = [message for message, stays in zip(self.messages, chosen, strict=True) if stays]
        self.indices, self.powers, self.symbols = self.indices[chosen], self.powers[chosen], self.symbols[chosen]
        self.data_gram, self.data_correlations = self.data_gram[chosen][:, chosen], self.data_correlations[chosen]


class IterativeReceiver(Receiver):
    """Rounds of subtracting, detecting, joint estimation, LMMSE combining and decoding."""

    def receive(self, pilot_signal: ComplexArray, data_signal: ComplexArray) -> Reception:
        reception, decoded = Reception(), Decoded(data_signal)
        stage, length = reception.stopwatch.stage, len(data_signal)
        acceptances: Counter[Message] = Counter()
        confirmed = 0  # the messages before this place have been decoded twice
        users, kept, prior = self.detect_first(pilot_signal, data_signal, reception)

        while reception.rounds < self.options.max_rounds:
            reception.rounds += 1
            if reception.rounds > 1:
                with stage("cancellation"):
                    pilot_residual = self._without_decoded(pilot_signal, decoded)
                kept = self.detect(pilot_residual, max(users - len(decoded.messages), 1), reception, prior)
            data_noise = 1 + float(kept.powers.sum())  # in the data rows, undecoded users count as noise
            with stage("estimation"):
                known, unknown = self._estimate_jointly(pilot_signal, decoded, kept, data_noise)
                if prior is not None:
                    unknown = prior.denoise(unknown, kept.powers, self.detector.pilots.length)
            with stage("cancellation"):
                residual = data_signal - decoded.symbols.T @ known
            with stage("combining"):
                white = whitener(residual)
                residual = residual @ white
                estimates = maximum_ratio(unknown @ white, residual)
            with stage("decoding"):
                rows, payloads = self._likeliest(kept.indices, estimates, reception)

            with stage("vetting"):
                withdrawn = self._withdraw_unconfirmed(
                    decoded, confirmed, known[confirmed:] @ white, residual, data_noise, reception
                )
                confirmed = len(decoded.messages)
                messages = as_messages(kept.indices[rows], payloads)
                symbols = self.modem.modulate(kept.indices[rows], payloads)
                fresh = self._is_supported(correlate(symbols, residual) / np.float32(length), length)
                held = set(decoded.messages)
                fresh &= np.array([m not in held and acceptances[m] < _MOST_ACCEPTANCES for m in messages], bool)
            if not fresh.any() and not withdrawn:
                break
            with stage("estimation"):
                decoded.add([messages[row] for row in np.flatnonzero(fresh)], kept.powers[rows[fresh]], symbols[fresh])
            acceptances.update(decoded.messages[confirmed:])
        reception.messages = set(decoded.messages)
        return reception

    def _likeliest(self, indices: IntArray, estimates: ComplexArray, reception: Reception) -> DecodedWords:
        """The likeliest CRC-valid path of each row. A partner on the same pilot gets its own turn in the next round."""
        reception.decoder_calls += len(indices)
        rows, payloads = self.modem.decode(indices, estimates)
        rows, first = np.unique(rows, return_index=True)
        return DecodedWords(rows, payloads[first])

    def _withdraw_unconfirmed(
        self,
        decoded: Decoded,
        start: int,
        white_channels: ComplexArray,
        white_residual: ComplexArray,
        data_noise: float,
        reception: Reception,
    ) -> bool:
        """Decode the messages from `start` on again, and withdraw those that change. Returns whether any did.

        Most false CRC matches are neighbours of a true word, and share most of its symbols. Their channel estimate is
        therefore good, and with it the true word comes out ahead.
        """
        estimates = maximum_ratio(white_channels, white_residual)
        # A channel that was fitted to a word also holds noise that speaks for that word. Its mean is taken out.
        length, antennas = white_residual.shape
        self_support = antennas / (length + data_noise * (self.detector.pilots.length + 1 / decoded.powers[start:]))
        amplitudes = (energy(white_channels).sum(axis=1) - self_support).astype(np.float32)
        estimates += amplitudes[:, None] * decoded.symbols[start:]
        rows, payloads = self._likeliest(decoded.indices[start:], estimates, reception)
        again = set(as_messages(decoded.indices[start + rows], payloads))
        stays = np.array([place < start or message in again for place, message in enumerate(decoded.messages)], bool)
        if not stays.all():
            decoded.keep(stays)
        return not stays.all()

    def _without_decoded(self, pilot_signal: ComplexArray, decoded: Decoded) -> ComplexArray:
        """The pilot signal less the decoded users, whose channels are fitted to the whole frame."""
        pilots = self.detector.pilots
        if not decoded.messages:
            return pilot_signal
        channels = lmmse(
            pilots.gram(decoded.indices) + decoded.data_gram,
            pilots.correlate(decoded.indices, pilot_signal) + decoded.data_correlations,
            decoded.powers,
            noise=max(1.0, float(energy(pilot_signal).mean() - decoded.powers.sum())),
        )
        return pilot_signal - pilots.synthesize(decoded.indices, channels)

    def _estimate_jointly(
        self, pilot_signal: ComplexArray, decoded: Decoded, kept: Detection, data_noise: float
    ) -> tuple[ComplexArray, ComplexArray]:
        """The channels of the decoded users and of the kept pilots."""
        pilots, count = self.detector.pilots, len(decoded.messages)
        indices = np.concatenate([decoded.indices, kept.indices])
        gram, correlations = pilots.gram(indices), pilots.correlate(indices, pilot_signal)
        data_weight = np.float32(1 / data_noise)
        gram[:count, :count] += data_weight * decoded.data_gram
        correlations[:count] += data_weight * decoded.data_correlations
        channels = lmmse(gram, correlations, np.concatenate([decoded.powers, kept.powers]))
        return channels[:count], channels[count:]

    def _is_supported(self, white_channels: ComplexArray, length: int) -> NDArray[np.bool_]:
        """Whether the data alone show more energy for each word than a search through all words finds in noise.

        Noise gives one unit per antenna, and the best of 2^k words gains k·ln 2 units along the combiner. A word that
        passed the CRC by chance has no more, but a true one also shows the channel that the pilot estimate missed.
        """
        antennas = white_channels.shape[1]
        by_chance = antennas - 1 + sqrt(antennas - 1) + self.modem.code.payload_bits * log(2)
        return energy(white_channels).sum(axis=1) > -expm1(-by_chance / length)
