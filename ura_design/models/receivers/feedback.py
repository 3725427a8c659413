"""What the soft receiver learns about a user's channel from the lists that fail. The model is our own."""

from typing import NamedTuple

import numpy as np

from ura_design.units import FloatArray


class Feedback(NamedTuple):
    """α, the share in dB of the way from the pilot's estimate to that with all data known, as measured on one user.

    It is a straight line over the share 1 − σ² of the channel that the pilot reveals: the better the first guess, the
    nearer its neighbours lie to the true word.
    """

    intercept: float
    slope: float

    @classmethod
    def fitted(cls, known: FloatArray, recovered: FloatArray) -> "Feedback":
        """From measured pairs of 1 − σ² and α."""
        slope, intercept = np.polyfit(known, recovered, 1)
        return cls(float(intercept), float(slope))

    def pilot_snr(self, pilot_snr: FloatArray, data_snr: FloatArray) -> FloatArray:
        """The SNR of a pilot that alone would do as well as these pilot and data parts do with feedback.

        An SNR s reveals the share k = s/(1 + s) of the channel. With k_p from the pilot, and k_f from both parts:

            k = k_p^(1 − α)·k_f^α,    α = intercept + slope·k_p

        The arrays broadcast.
        """
        from_pilot, from_all = (np.log1p(1 / (snr + 1e-300)) for snr in (pilot_snr, pilot_snr + data_snr))
        recovered = np.clip(self.intercept + self.slope * np.exp(-from_pilot), 0, 1)
        return 1 / np.expm1(from_pilot + recovered * (from_all - from_pilot))
