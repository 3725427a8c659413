"""The Eb/N0 that no scheme beats: the meta-converse (Polyanskiy et al. 2010) for one user alone.

On an unknown Rayleigh channel, testing a codeword of energy E against noise gives a statistic that is Gamma(M) without
it, and (1 + E)·Gamma(M) with it. A list of K out of 2^B messages sets the threshold. With F the distribution function
of Gamma(M):

    E ≥ F⁻¹(1 − K·2^−B) / F⁻¹(P_e) − 1,    Eb/N0 = E / B
"""

from math import exp, lgamma, log

from scipy.special import gammainc, gammainccinv, gammaincinv

from ura_design.system.scenario import Scenario
from ura_design.units import FloatArray, from_db, to_db

_LEAST_LOG_SHARE = -600.0  # below it, the share underflows


def bound_ebn0_db(scenario: Scenario) -> float | None:
    """The least Eb/N0 for the target, or `None` where the bound does not apply or says nothing."""
    if (threshold := _threshold(scenario)) is None:
        return None
    energy = threshold / float(gammaincinv(scenario.antennas, scenario.target_error)) - 1
    return to_db(energy / scenario.message_bits) if energy > 0 else None


def bound_error(scenario: Scenario, ebn0_db: FloatArray) -> FloatArray:
    """The least error at these Eb/N0. It is 0 where the bound does not apply."""
    return gammainc(scenario.antennas, (_threshold(scenario) or 0) / (1 + from_db(ebn0_db) * scenario.message_bits))


def _threshold(scenario: Scenario) -> float | None:
    """What noise exceeds with the probability K·2^−B."""
    log_share, antennas = log(max(scenario.mean_users, 1)) - scenario.message_bits * log(2), scenario.antennas
    if scenario.is_correlated or log_share >= 0:
        return None
    threshold = float(gammainccinv(antennas, exp(max(log_share, _LEAST_LOG_SHARE))))
    if log_share >= _LEAST_LOG_SHARE:
        return threshold
    for _ in range(30):  # Newton's method on the tail's leading term
        slope = 1 - (antennas - 1) / threshold
        log_tail = (antennas - 1) * log(threshold) - threshold - lgamma(antennas) - log(slope)
        threshold += (log_tail - log_share) / slope
    return threshold
