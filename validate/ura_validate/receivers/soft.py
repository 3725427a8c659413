"""The iterative receiver, which also learns a user's channel from the lists that fail."""

import numpy as np

from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.numerics.linear import correlate, energy
from ura_validate.polar.decoder import Paths
from ura_validate.receivers.attempts import Attempts, View, Words
from ura_validate.receivers.base import Reception
from ura_validate.receivers.combining import maximum_ratio
from ura_validate.receivers.iterative import IterativeReceiver
from ura_validate.waveform.modem import Modem

_PATHS = 16  # of a failed list, whose mean gives the soft symbols
_ECHO = 0.7  # the share of the decoder's own input that is taken out of them; all of it would oscillate
_PASSES, _LAST_PASSES = 2, 6  # in a round, and in one that would otherwise be the last


class SoftReceiver(IterativeReceiver):
    """A list that fails its CRC often holds near neighbours of the true word. Their mean serves as further pilots.

    The scheme is our own. With the extrinsic soft symbols g of a user, (n_d,), the whitened residual R with the rows
    r_t, and the worth w of its pilot in data symbols:

        ĥ′ = w·ĥ + gᴴ·R
        ŝ_t = r_t·ĥ′ᴴ − g_t·‖r_t‖²

    The second term leaves symbol t out of the estimate that combines it.
    """

    store_revision = 3

    @property
    def audits(self) -> bool:
        """Its many attempts let false words in under any CRC."""
        return True

    def attempts(self, reception: Reception) -> Attempts:
        return SoftAttempts(self.modem, reception)


class SoftAttempts(Attempts):
    """Each pilot keeps its soft symbols from one attempt to the next."""

    def __init__(self, modem: Modem, reception: Reception) -> None:
        super().__init__(modem, reception)
        self._soft_symbols: dict[int, ComplexArray] = {}

    def decode_group(self, view: View, rows: IntArray, thorough: bool) -> Words:
        parts, symbol_energies = [], energy(view.residual).sum(axis=1)
        for _ in range(_LAST_PASSES if thorough else _PASSES):
            parts.append(self._one_pass(view, rows, symbol_energies))
            if not len(rows := np.setdiff1d(rows, parts[-1].rows)):
                break
        return Words(*map(np.concatenate, zip(*parts, strict=True)))

    def _one_pass(self, view: View, rows: IntArray, symbol_energies: FloatArray) -> Words:
        modem, stage, indices = self.modem, self.reception.stopwatch.stage, view.indices[rows]
        with stage("combining"):
            soft = np.empty((len(rows), len(view.residual)), np.complex64)
            for row, index in enumerate(indices.tolist()):
                soft[row] = self._soft_symbols.pop(index, 0)
            weights = view.pilot_weights[rows, None].astype(np.float32)
            channels = weights * view.channels[rows] + correlate(soft, view.residual)
            # Symbol t must not help to estimate the channel that combines it, or the decoder confirms its own output.
            estimates = maximum_ratio(channels, view.residual) - soft * symbol_energies
        with stage("decoding"):
            self.reception.decoder_calls += len(rows)
            paths = modem.code.paths(modem.llrs(indices, estimates), _PATHS)
        with stage("feedback"):
            tried, means = mean_signs(modem, paths)
            soft = without_echo(modem.symbols_of(indices[tried], means), estimates[tried])
            self._soft_symbols.update(zip(indices[tried].tolist(), soft, strict=True))
        return self.supported(view, rows[paths.rows[paths.valid]], paths.words[paths.valid, : modem.code.payload_bits])


def mean_signs(modem: Modem, paths: Paths) -> tuple[IntArray, FloatArray]:
    """The rows whose list failed, and the mean of 1 − 2b over their paths' coded bits."""
    rows, counts = np.unique(paths.rows[~paths.valid], return_counts=True)
    paths_each = int(counts.max(initial=1))  # the same for every row
    words = paths.words[~paths.valid].reshape(len(rows), paths_each, paths.words.shape[1])
    packed = np.packbits(words, axis=1)  # encoding is XOR, so it takes eight paths in a byte at once
    coded = modem.code.encode_words(packed.reshape(-1, words.shape[2]))
    coded = coded.reshape(*packed.shape[:2], modem.code.coded_bits)
    return rows, 1 - np.bitwise_count(coded).sum(axis=1, dtype=np.uint8) * np.float32(2 / paths_each)


def without_echo(guesses: ComplexArray, inputs: ComplexArray) -> ComplexArray:
    """Extrinsic information: the soft symbols g, less most of what they share with the decoder's input y.

    Any list leans toward the noise that it was chosen from, and that part says nothing new about the channel. Both
    arrays are (pilots × n_d).

        g − 0.7·y·Re(yᴴ·g)/‖y‖²
    """
    soft, given = guesses.view(np.float32), np.ascontiguousarray(inputs, np.complex64).view(np.float32)
    lean = np.einsum("ij,ij->i", soft, given) / (np.einsum("ij,ij->i", given, given) + np.float32(1e-30))
    return (soft - np.float32(_ECHO) * lean[:, None] * given).view(np.complex64)
