"""What a receiver with rounds knows of a frame: the messages that it has decoded, and the pilots that still wait."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.numerics.gram import renew_gram
from ura_validate.numerics.linear import correlate, energy, lmmse, superpose, total_energy
from ura_validate.receivers.base import Message
from ura_validate.waveform.gram_shelf import GramShelf
from ura_validate.waveform.pilots import Pilots
from ura_validate.waveform.qpsk_gram import extend_gram, signs_of

_PROBES = 4  # pilots whose estimation error is worked out. The others meet the same noise.
_MOST_FITS, _NOISE_TOLERANCE = 4, 2.0
_MOST_TAKEN = 0.5  # beyond it, false rows gain more from the correction than true ones
_LEAST_FREE_SHARE = 1e-3  # of the pilot signal's dimensions, once the channels are fitted
_STRONG_SIGNAL = 10.0  # times the noise


class Decoded:
    """The messages accepted so far, with the products that channel estimation needs."""

    def __init__(self, data_signal: ComplexArray) -> None:
        self.messages: list[Message] = []
        self.indices: IntArray = np.empty(0, np.int64)
        self.powers: FloatArray = np.empty(0)
        self.data_correlations: ComplexArray = data_signal[:0]
        self._data_signal = data_signal
        self._symbols: ComplexArray = np.empty((0, len(data_signal)), np.complex64)  # both have room to grow
        self._gram: ComplexArray = np.empty((0, 0), np.complex64)
        self._signs = signs_of(self._symbols)  # while all symbols are plain QPSK

    @property
    def symbols(self) -> ComplexArray:
        """Each message's data symbols."""
        return self._symbols[: len(self.messages)]

    @property
    def data_gram(self) -> ComplexArray:
        """Their inner products."""
        return self._gram[: len(self.messages), : len(self.messages)]

    def add(
        self, messages: list[Message], powers: FloatArray, symbols: ComplexArray, tracks: IntArray | None = None
    ) -> None:
        """Accept these messages, which were found on their pilots or on these `tracks`."""
        old, count = len(self.messages), len(self.messages) + len(messages)
        if count > len(self._symbols):
            self._move(self.symbols, self.data_gram, room=count * 2)
        self.messages += messages
        self.indices = np.append(
            self.indices, np.array([index for index, _ in messages] if tracks is None else tracks, np.int64)
        )
        self.powers = np.concatenate([self.powers, powers])
        self._symbols[old:count] = symbols
        if self._signs is not None and (signs := signs_of(symbols)) is not None:
            self._signs = np.concatenate([self._signs, signs])
            extend_gram(self._gram, self._signs, symbols.shape[1], old)
        else:
            self._signs = None
            renew_gram(self.data_gram, self.symbols, np.arange(old, count))
        self.data_correlations = np.vstack([self.data_correlations, correlate(symbols, self._data_signal)])

    def retrack(self, places: IntArray, tracks: IntArray, symbols: ComplexArray) -> None:
        """Put the messages in these rows on other tracks."""
        self.indices[places], self._symbols[places], self._signs = tracks, symbols, None
        renew_gram(self.data_gram, self.symbols, places)
        self.data_correlations[places] = correlate(symbols, self._data_signal)

    def learn_powers(self, channels: "Channels", data_noise: float) -> None:
        """One step of EM on the powers. Those from a crowded detection are rough, and too low.

        p ← ‖ĥ‖²/M + 1/(1/p + pilot_weight + n_d/ν_d)
        """
        precision = 1 / self.powers + channels.pilot_weight + len(self._data_signal) / data_noise
        self.powers = energy(channels.decoded).mean(axis=1) + 1 / precision

    def keep(self, chosen: NDArray[np.bool_]) -> None:
        """Withdraw the messages that are not chosen."""
        self._move(self.symbols[chosen], self.data_gram[chosen][:, chosen], room=len(self._symbols))
        self.messages = [message for message, stays in zip(self.messages, chosen, strict=True) if stays]
        self.indices, self.powers = self.indices[chosen], self.powers[chosen]
        self.data_correlations = self.data_correlations[chosen]
        self._signs = None if self._signs is None else self._signs[chosen]

    def _move(self, symbols: ComplexArray, gram: ComplexArray, room: int) -> None:
        self._symbols, self._gram = (np.empty((room, width), np.complex64) for width in (symbols.shape[1], room))
        self._symbols[: len(gram)], self._gram[: len(gram), : len(gram)] = symbols, gram


class Waiting(NamedTuple):
    """The pilots that are detected and not decoded, with their estimated powers."""

    indices: IntArray
    powers: FloatArray

    def without(self, rows: IntArray) -> "Waiting":
        """All but these."""
        return Waiting(np.delete(self.indices, rows), np.delete(self.powers, rows))

    def joined(self, other: "Waiting") -> "Waiting":
        """With those of `other` that are new."""
        indices, first = np.unique(np.concatenate([self.indices, other.indices]), return_index=True)
        return Waiting(indices, np.concatenate([self.powers, other.powers])[first])


class Channels(NamedTuple):
    """Estimates for the decoded users and the waiting ones. `pilot_weight` is n_p over the noise on a pilot."""

    decoded: ComplexArray
    waiting: ComplexArray
    pilot_weight: float


class ChannelEstimator:
    """LMMSE estimates from both parts of one frame. Each pilot is correlated with the signal only once."""

    def __init__(self, pilots: Pilots, pilot_signal: ComplexArray) -> None:
        self._pilots, self._shelf, self._signal = pilots, GramShelf(pilots), pilot_signal
        self._correlated: IntArray = np.empty(0, np.int64)
        self._correlations: ComplexArray = np.empty((0, pilot_signal.shape[1]), np.complex64)
        self._signal_energy = total_energy(pilot_signal)
        self._fitted: ComplexArray | None = None  # the channels in `decoded_signal`
        self.noise = 1.0  # with the power of the users that were not detected
        self.decoded_signal: ComplexArray = pilot_signal[:0]  # S·Ĥ: the decoded users' data in the last joint estimate

    def jointly(self, decoded: Decoded, waiting: Waiting, data_noise: float) -> Channels:
        """The LMMSE estimate of all channels, (users × antennas), from their pilots A and the decoded symbols S.

        In the data rows, the waiting users count as noise. In all rows, so do those that were not detected. With the
        noise ν on the pilots, ν_d = `data_noise` + ν − 1 on the data, and zeros in S for the waiting users:

            Ĥ = (Aᴴ·A/ν + Sᴴ·S/ν_d + Γ⁻¹)⁻¹·(Aᴴ·Y_p/ν + Sᴴ·Y_d/ν_d)

        ν follows from what the fit leaves of the pilot signal, in the share f of dimensions that it leaves free
        (MacKay 1992). Taking the undetected users for absent would amplify them, the more so the stronger they are.

            ν ← ‖Y_p − A·Ĥ‖² / (f·n_p·M),    f = ν·pilot_weight/n_p
        """
        for _ in range(_MOST_FITS):
            assumed = self.noise
            channels = self._fit(decoded, waiting, data_noise + assumed - 1)
            self.decoded_signal, self._fitted = superpose(decoded.symbols, channels.decoded), channels.decoded.copy()
            if len(waiting.indices):
                misfit = self._residual_energy(decoded, waiting, channels, data_noise + assumed - 1)
                free_share = min(max(assumed * channels.pilot_weight / len(self._signal), _LEAST_FREE_SHARE), 1)
                self.noise = max(misfit / self._signal.size / free_share, 1)
            if max(self.noise / assumed, assumed / self.noise) < _NOISE_TOLERANCE:
                break
        return channels

    def signal_of(self, decoded: Decoded, channels: ComplexArray) -> ComplexArray:
        """S·Ĥ: the decoded users' data through these channels. The last joint estimate has it for its own."""
        if self._fitted is not None and np.array_equal(channels, self._fitted):
            return self.decoded_signal
        return superpose(decoded.symbols, channels)

    def _fit(self, decoded: Decoded, waiting: Waiting, data_noise: float) -> Channels:
        count, indices = len(decoded.messages), np.concatenate([decoded.indices, waiting.indices])
        gram, correlations = self._shelf.gram(indices), self._correlate(indices)
        gram[:count, :count] += np.float32(self.noise / data_noise) * decoded.data_gram
        correlations[:count] += np.float32(self.noise / data_noise) * decoded.data_correlations
        # Solving for a unit vector as well gives that user's error variance.
        probed = count + np.argsort(-waiting.powers)[:_PROBES]
        units = (np.arange(len(indices))[:, None] == probed).astype(np.complex64)
        powers = np.concatenate([decoded.powers, waiting.powers])
        solved = lmmse(gram, np.hstack([correlations, units]), powers, self.noise)
        channels, probes = np.hsplit(solved, [correlations.shape[1]])
        weights = 1 / (self.noise * probes[probed].diagonal().real) - 1 / powers[probed]
        return Channels(channels[:count], channels[count:], max(float(weights.sum()) / max(len(probed), 1), 0))

    def _residual_energy(self, decoded: Decoded, waiting: Waiting, channels: Channels, data_noise: float) -> float:
        """‖Y_p − A·Ĥ‖². The fit's own equations give it without A·Ĥ, but rounding would swamp that in a strong signal.

        ‖Y_p‖² − Re⟨Ĥ, Aᴴ·Y_p⟩ − ν·Σ ‖ĥ‖²/p + ν/ν_d·(Re⟨Ĥ, Sᴴ·Y_d⟩ − ‖S·Ĥ‖²)
        """
        indices, both = np.concatenate([decoded.indices, waiting.indices]), np.vstack(channels[:2])
        if self._signal_energy > _STRONG_SIGNAL * self._signal.size:
            return total_energy(self._signal - self._pilots.synthesize(indices, both))
        in_pilots = float((both.conj() * self._correlate(indices)).real.sum(dtype=float))
        in_data = float((channels.decoded.conj() * decoded.data_correlations).real.sum(dtype=float))
        in_prior = float(energy(both).sum(axis=1) @ (1 / np.concatenate([decoded.powers, waiting.powers])))
        in_data -= total_energy(self.decoded_signal)
        return self._signal_energy - in_pilots - self.noise * (in_prior - in_data / data_noise)

    def without(self, decoded: Decoded) -> ComplexArray:
        """The pilot signal less the decoded users, whose channels Ĥ are fitted to all n symbols of the frame.

        The fit takes a share τ of everything else along, which is made up for, so that the others keep their powers.
        Each user is fitted against the noise and the others' errors, which together are noise/(1 − τ):

            (Y_p − A·Ĥ) / (1 − τ),    τ = Σ_decoded 1/(n + noise/((1 − τ)·p))
        """
        if not decoded.messages:
            return self._signal
        noise = max(self.noise, float(energy(self._signal).mean() - decoded.powers.sum()))
        channels = lmmse(
            self._shelf.gram(decoded.indices) + decoded.data_gram,
            self._correlate(decoded.indices) + decoded.data_correlations,
            decoded.powers,
            noise,
        )
        length, taken = len(self._signal) + decoded.symbols.shape[1], 0.0
        for _ in range(8):
            taken = min(float(np.sum(1 / (length + noise / (1 - taken) / decoded.powers))), _MOST_TAKEN)
        residual = self._signal - self._pilots.synthesize(decoded.indices, channels)
        return residual / np.float32(1 - taken)

    def _correlate(self, indices: IntArray) -> ComplexArray:
        if len(new := np.setdiff1d(indices, self._correlated)):
            self._correlated = np.append(self._correlated, new)
            rows = self._pilots.correlate(new, self._signal).astype(np.complex64, copy=False)
            self._correlations = np.vstack([self._correlations, rows])
        order = np.argsort(self._correlated)
        return self._correlations[order[np.searchsorted(self._correlated, indices, sorter=order)]]
