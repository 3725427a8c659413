"""False alarms: words that nobody sent, and that pass the CRC by chance. The model is our own."""

from math import exp, expm1

import numpy as np

from ura_design.models.code.curves import CodeCurve
from ura_design.models.effects.fading import normal_nodes
from ura_design.system.scenario import Scenario
from ura_design.units import FloatArray

# The paths behind a true word differ from it in short bursts, which a CRC catches more often than random errors. On
# the Gaussian channel, the shipped curves' runs saw 366 of them pass where random words would have given 1559.
_NEIGHBOUR_PASS_RATIO = 366 / 1559


def mean_decoding_error(
    curve: CodeCurve, sinr: FloatArray, amplitude_variance: FloatArray, interference_variance: FloatArray | float
) -> FloatArray:
    """E[p_e] around a nominal SINR. Both variances are relative to the square of their mean.

    The useful amplitude is normal and the interference log-normal. One normal variable drives both, each weighted so
    that the SINR in dB gets the variance that two independent ones would give it.
    """
    nodes, weights = normal_nodes(9)
    log_variance = np.log1p(interference_variance)
    spread = np.sqrt(4 * amplitude_variance + log_variance) + 1e-150
    amplitude = np.maximum(1 + (2 * amplitude_variance / spread)[..., None] * nodes, 0)
    relief = np.exp((log_variance / spread)[..., None] * nodes)
    return curve.error((sinr * np.exp(log_variance / 2))[..., None] * amplitude**2 * relief) @ weights


def false_alarm_share(
    scenario: Scenario, attempts: float, delivered: float, whole_list: bool, lists: int = 1, retried: float = 0.0
) -> float:
    """The share of the output that nobody sent. Each of a failed list's L paths passes with the probability 2^−crc.

        F = (attempts − delivered + retried)·L / 2^crc
        share = F / (F + delivered)·P(the output is not empty)

    Under fixed traffic the error is a mean over frames, in which an empty output counts as 0. Of K users, it is empty
    with the probability exp(−F)·(1 − delivered/K)^K. Random traffic pools all frames' words, and has no such factor.

    Args:
        attempts: The pilots that are decoded in a frame.
        delivered: The true words among their outputs.
        whole_list: The receiver also outputs the valid paths behind a true word, which adds to F.
        lists: The lists that a pilot without a true word is offered. The first match ends them, as in `chance_match`.
        retried: The users who fail once, and are then delivered.
    """
    paths = _paths(scenario)
    each = paths if lists == 1 else chance_match(scenario, lists) * 2**scenario.crc_bits
    wrong_paths = max(attempts - delivered, 0) * each + retried * paths
    wrong_paths += whole_list * delivered * (paths - 1) * _NEIGHBOUR_PASS_RATIO
    false = wrong_paths / 2**scenario.crc_bits
    empty = exp(-false) * max(1 - delivered / scenario.users, 0) ** scenario.users if scenario.traffic == "fixed" else 0
    return (1 - empty) * false / max(false + delivered, 1e-300)


def chance_match(scenario: Scenario, lists: int) -> float:
    """The probability that some path of so many failed lists of L paths passes the CRC.

    1 − exp(−lists·L / 2^crc)
    """
    return -expm1(-lists * _paths(scenario) / 2**scenario.crc_bits)


def _paths(scenario: Scenario) -> int:
    return min(scenario.list_size, 2 ** (scenario.payload_bits + scenario.crc_bits)) if scenario.crc_bits else 1
