"""What it costs and gains a receiver to search for each user's offset and delay. The model is our own.

Both count in turns θ, across the frame and across the band. Pilots that lie evenly over both, with the SNR s on each of
M antennas, hold the Fisher information (Rife and Boorstyn 1974, here for a Rayleigh channel)

    I = 2·λ·M·s²/(1 + s),    λ = (2π)²/12

on each. An estimate that is off by Δθ loses the share λ·Δθ² of the user's power.
"""

from math import erf, log, pi, prod, sqrt

import numpy as np

from ura_design.system.scenario import Scenario
from ura_design.units import FloatArray

_SHARPNESS = (2 * pi) ** 2 / 12
# The receiver tells two users apart beyond so many turns, plus so many spreads of their paths.
_RESOLUTION, _PATH_REACH = 0.75, 6.0


def searched_rows(scenario: Scenario) -> float:
    """How many independent rows of noise compete with the users. Without tracking, they are the N pilots.

    The prior of θ has the variance v, and each pilot counts by the inverse of its Occam factor (MacKay 1992):

        N·Π √(1 + v·I)

    I is taken where detection is decided, where M·(s − ln(1 + s)) is about the logarithm of those rows.
    """
    if not scenario.track_offsets:
        return scenario.pilot_count
    rows = float(scenario.pilot_count)
    for _ in range(2):
        evidence = log(rows) / scenario.antennas
        snr = sqrt(2 * evidence) + 0.75 * evidence
        information = 2 * _SHARPNESS * scenario.antennas * snr**2 / (1 + snr)
        rows = scenario.pilot_count * prod(sqrt(1 + turns**2 * information) for turns in scenario.searched_turns)
    return max(rows, distinct_pilots(scenario))


def distinct_pilots(scenario: Scenario) -> float:
    """Among how many pilots the users seem to choose. Two on one pilot collide only if their θ lie within the gap g.

        N / Π erf(g/(2·σ))

    σ is the standard deviation of the users' own θ.
    """
    if not scenario.track_offsets:
        return scenario.pilot_count
    spreads = scenario.in_turns(scenario.doppler_hz, 1e-9 * scenario.delay_spread_ns)
    return scenario.pilot_count / prod(
        erf((_RESOLUTION + _PATH_REACH * spread) / (2 * deviation + 1e-30))
        for spread, deviation in zip(spreads, _own_turns(scenario), strict=True)
    )


def tracked_share(scenario: Scenario, error: FloatArray) -> FloatArray | float:
    """The share of its power that a user keeps on its estimated θ, if its channel estimate has this `error` σ².

    The prior draws the estimate toward 0. With s = 1/σ² − 1 in I, and on both axes:

        exp(−λ·Σ (σ_θ² + v²·I)/(1 + v·I)²)
    """
    if not scenario.track_offsets:
        return 1.0
    information = 2 * _SHARPNESS * scenario.antennas * (1 - error) ** 2 / np.maximum(error, 1e-30)
    squared_error = sum(
        (own**2 + searched**4 * information) / (1 + searched**2 * information) ** 2
        for own, searched in zip(_own_turns(scenario), scenario.searched_turns, strict=True)
    )
    return np.exp(-np.minimum(_SHARPNESS * squared_error, 10))


def _own_turns(scenario: Scenario) -> tuple[float, float]:
    return scenario.in_turns(scenario.frequency_offset_hz, 1e-6 * scenario.timing_error_us)
