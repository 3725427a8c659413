"""Carrier frequency offsets under a receiver that does not track them. The model is our own.

A user's symbol t is multiplied by exp(j·ω·t), with ω normal over the users. The channel estimate has the phase of the
middle of the pilots, which lies T = (n_p + n_d)/2 symbols before the middle of the data. sinc(x) is sin(x)/x here.
"""

from math import hypot, pi
from typing import NamedTuple

import numpy as np

from ura_design.models.effects.dispersion import path_alignment
from ura_design.system.scenario import Scenario
from ura_design.units import FloatArray

_NODES = (np.arange(48) + 0.5) / 10  # of |ω|, in standard deviations
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


class Offsets(NamedTuple):
    """The standard deviation of ω, the frame that it acts on, and the `path_alignment` β of a Doppler spread."""

    rad_per_symbol: float
    pilot_length: int
    data_length: int
    path_alignment: float = 1.0

    @classmethod
    def of(cls, scenario: Scenario) -> "Offsets":
        """The offsets that the scenario's receiver does not track.

        Pilots that fill only n_p of the S used subcarriers do not see how a delay τ turns the phase on the others. That
        adds ω = 2π·τ·Δf·(S − n_p)/n_d, which is exact for a frame of one symbol. The paths' spread counts as a delay.
        """
        lengths = scenario.pilot_length, scenario.data_length
        if scenario.track_offsets:
            return cls(0.0, *lengths)
        unseen = max((scenario.used_subcarriers or 1) - scenario.pilot_length, 0) / scenario.data_length
        delay_s = hypot(1e-6 * scenario.timing_error_us, 1e-9 * scenario.delay_spread_ns)
        by_delay = 2 * pi * delay_s * scenario.subcarrier_spacing_hz * unseen
        return cls(hypot(scenario.offset_rad_per_symbol, by_delay), *lengths, path_alignment(scenario))

    @property
    def drifts(self) -> bool:
        """Whether the data meet another channel than the pilots."""
        return self.rad_per_symbol > 0 or self.path_alignment < 1

    def alignments(self) -> tuple[FloatArray, FloatArray]:
        """c, the mean cosine of the data's phase error, at each quadrature node of |ω|, and the weights, (nodes,).

        c = β·cos(ω·T)·sinc(ω·n_d/2)
        """
        if not self.rad_per_symbol:
            return np.full(1, self.path_alignment), np.ones(1)
        turns = self.rad_per_symbol * _NODES
        mean_cosine = np.cos(turns * self._lag) * np.sinc(turns * self.data_length / (2 * np.pi))
        return self.path_alignment * mean_cosine, _WEIGHTS

    def pilot_leak(self) -> float:
        """The share of a user's pilot that no constant channel explains. It adds to the noise of the others.

        E[1 − sinc²(ω·n_p/2)]
        """
        return float(_WEIGHTS @ (1 - np.sinc(self.rad_per_symbol * _NODES * self.pilot_length / (2 * np.pi)) ** 2))

    def refitted(self, pilot_weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What a channel fitted to the whole frame leaves in the pilots and in the data, as shares of 2·(1 − c).

        To second order, a residual is ω² times the mean squared time from the fit's centre, which the pilots pull
        toward them by their weight w. Both results have the shape of w.

            in the pilots: ((1 − w)²·T² + n_p²/12) / (T² + n_d²/12)
            in the data:   (w²·T² + n_d²/12) / (T² + n_d²/12)
        """
        in_pilots = ((1 - pilot_weight) * self._lag) ** 2 + self.pilot_length**2 / 12
        in_data = (pilot_weight * self._lag) ** 2 + self.data_length**2 / 12
        unfitted = self._lag**2 + self.data_length**2 / 12
        return in_pilots / unfitted, in_data / unfitted

    @property
    def _lag(self) -> float:
        """From the middle of the pilots to the middle of the data."""
        return (self.pilot_length + self.data_length) / 2


def sinr_with_offset(sinr: FloatArray, alignment: FloatArray) -> FloatArray:
    """The SINR S under an offset. The share c of the amplitude stays useful, and the user's other power interferes.

    c²·S / (1 + (1 − c²)·S)
    """
    kept = np.maximum(alignment, 0) ** 2
    return kept * sinr / (1 + (1 - kept) * sinr)


def left_by_offset(alignment: FloatArray) -> FloatArray:
    """The share of a user's power that cancelling with the pilots' phase leaves. t counts from their middle.

    mean over the data of |exp(j·ω·t) − 1|² = 2·(1 − c)
    """
    return 2 * (1 - alignment)
