"""Removing the users' path losses without removing their fading.

Dividing a user by its own mean power also removes the fading of that mean. Over n independent snapshots of r
independent antennas the mean is gamma distributed with the shape n·r, and independent of what the division leaves.
So a fresh draw of it gives the fading back.
"""

from typing import Literal, NamedTuple

import numpy as np

from ura_design.system.channels.statistics import spread_over
from ura_design.system.channels.survey import Survey, effective_rank, power
from ura_design.system.channels.table import FEW_SNAPSHOTS, fading_margin_db
from ura_design.units import ComplexArray, to_db

_FEWEST_SNAPSHOTS = 4
# In independent snapshots: below these, fading is too little to measure, and absent.
_SLOW, _STILL = 1.25, 1.03
_FADING_ALONE_DB = 3.0  # a standard deviation that even three independent antennas stay within
_NORMALIZED_DB = 0.01
_NOTABLE_DB = 1.0
_ORDERED = 6.0  # a ratio of variances, which is about 1 by chance
_CHANCE_KURTOSIS = 1.05
_NARROWING = 3.0  # fitted to line arrays and panels with spreads of 2° to 30°
_LOWEST_ESTIMATED_RANK = 2.0
_SAMPLE_USERS, _SAMPLE_SNAPSHOTS, _SAMPLE_VALUES = 1000, 32, 1 << 21


class Scaling(NamedTuple):
    """Fields of `ChannelTable`, which explains them."""

    scaling: Literal["per user", "common", "refaded"] = "per user"
    common_power: float | None = None
    fading_antennas: float | None = None
    independent_snapshots: float | None = None
    user_antennas: float | None = None


def choose_scaling(survey: Survey, covariance: ComplexArray) -> Scaling:
    """How to scale these channels, whose mean covariance is `covariance` when each user is normalized."""
    count = int(np.quantile(survey.counts, 0.25, method="lower"))
    sampled = min(count, _SAMPLE_SNAPSHOTS)
    users = np.flatnonzero(survey.counts >= count)
    users = users[spread_over(len(users), min(_SAMPLE_USERS, _SAMPLE_VALUES // (sampled * len(covariance))))]
    sample = survey.take(users, np.linspace(0, survey.counts[users] - 1, sampled, axis=1).astype(int))
    sample /= np.sqrt(power(sample).sum(axis=2).mean(axis=1))[:, None, None]
    products = power(sample @ sample.conj().transpose(0, 2, 1))
    # With a = 1/r and b = 1/n, these are (a + b)/(1 + ab) and a(1 − b)/(1 + ab).
    correlation, variance = float(products.mean()), float(power(sample).sum(axis=2).var())
    snapshots = min((1 + variance) / (correlation - variance), sampled)

    if snapshots < _STILL:
        if _NORMALIZED_DB < to_db(survey.powers).std() <= _FADING_ALONE_DB:
            return Scaling("common", float(survey.powers.mean()), independent_snapshots=1)
        antennas = _estimated_rank(sample[:, 0], covariance)
        return Scaling("refaded", None, antennas, 1, antennas)
    antennas = float(np.clip((snapshots - correlation) / max(snapshots * correlation - 1, 1e-9), 1, len(covariance)))
    if count < _FEWEST_SNAPSHOTS or (snapshots < FEW_SNAPSHOTS and _are_ordered(products)):
        if snapshots < _SLOW:
            antennas = min(antennas, _estimated_rank(sample[:, 0], covariance))
        return Scaling("refaded", None, snapshots * antennas, snapshots, antennas)
    if snapshots < FEW_SNAPSHOTS:  # what all snapshots share may be a direct ray, which does not fade
        return Scaling(independent_snapshots=snapshots, user_antennas=_estimated_rank(sample[:, 0], covariance))
    if fading_margin_db(antennas) - fading_margin_db(antennas / (1 - 1 / snapshots)) > _NOTABLE_DB:
        return Scaling(independent_snapshots=snapshots, user_antennas=antennas)
    return Scaling()


def _are_ordered(products: np.ndarray) -> bool:
    """Whether the same pairs of snapshots are more alike for all users, as neighbours in time or frequency are."""
    first, second = np.triu_indices(products.shape[1], 1)
    cosines = products[:, first, second] / np.sqrt(products[:, first, first] * products[:, second, second])
    cosines -= cosines.mean(axis=1, keepdims=True)
    return bool(len(cosines) * np.mean(cosines.mean(axis=0) ** 2) > _ORDERED * np.mean(cosines**2))


def _estimated_rank(channels: ComplexArray, covariance: ComplexArray) -> float:
    """The effective rank of one user's covariance, from one snapshot of each.

    Users that span few directions are either close to each other or nearly orthogonal. So the kurtosis of their
    correlations exceeds that of Gaussian channels with one common covariance.
    """
    rank = effective_rank(covariance)
    white = np.random.default_rng(0).normal(size=(_SAMPLE_USERS, 2 * len(covariance))).view(complex)
    gaussian = white * np.sqrt(np.maximum(np.linalg.eigvalsh(covariance), 0))
    excess = _kurtosis(channels) / _kurtosis(gaussian)
    if excess < _CHANCE_KURTOSIS:
        return rank
    return max(rank / (1 + _NARROWING * (excess - 1)), min(_LOWEST_ESTIMATED_RANK, rank))


def _kurtosis(channels: ComplexArray) -> float:
    """E[c²]/E[c]² for the squared cosine c between two users."""
    directions = (channels / np.linalg.norm(channels, axis=1, keepdims=True)).astype(np.complex64)
    cosines = power(directions @ directions.conj().T)[np.triu_indices(len(channels), 1)].astype(float)
    return float(np.mean(cosines**2) / np.mean(cosines) ** 2) if cosines.any() else 1.0
