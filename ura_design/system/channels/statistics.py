"""Condensing many channels into the few statistics that the models read. The reduction is our own."""

from itertools import pairwise

import numpy as np
from scipy.special import polygamma

from ura_design.system.channels.table import ChannelGroup, ChannelStatistics
from ura_design.units import ComplexArray, FloatArray, IntArray

SAMPLES = 8000  # channels from which the groups are measured

_GROUP_EDGES = (0, 0.1, 0.3, 0.55, 0.78, 0.93, 1)  # finer among the crowded channels, which fail first
_BANDS = 10
_PROBES, _INTERFERERS = 200, 1500  # of each group, and of all channels, for the kurtosis
_MOST_HARDENING = 1e5


def channel_statistics(covariance: ComplexArray, channels: ComplexArray, owners: IntArray) -> ChannelStatistics:
    """The statistics of a fair sample of `channels` (samples × antennas), whose mean hᴴh is the `covariance` R.

    Channels are grouped by their Rayleigh quotient h·R·hᴴ/‖h‖², which is how much interference their direction
    collects. `owners` (samples,) numbers each sample's user: two snapshots of one user never meet in a frame.
    """
    values, basis = np.linalg.eigh(covariance)
    values = np.maximum(values[::-1], 0) * len(values) / values.sum()
    basis = basis[:, ::-1].astype(np.complex64)
    norms = np.maximum(np.linalg.norm(channels, axis=1), 1e-15)
    directions = channels / norms[:, None]
    portions = np.abs(directions @ basis).astype(float) ** 2
    energies = norms.astype(float) ** 2 / np.mean(norms**2)
    quotients = np.maximum(portions @ values, 1e-9)
    starts = _band_starts(values)
    by_band, order = np.add.reduceat(portions, starts, axis=1), np.argsort(quotients)
    interferers = spread_over(len(channels), _INTERFERERS)

    groups = []
    for start, end in pairwise(np.unique(np.rint(np.multiply(_GROUP_EDGES, len(order))).astype(int))):
        members = order[start:end]
        probes = members[spread_over(len(members), _PROBES)]
        cosines = np.abs(directions[probes] @ directions[interferers].conj().T).astype(float) ** 2
        is_other_user = owners[probes, None] != owners[interferers]
        counts = np.maximum(is_other_user.sum(axis=1), 1)
        first, second = ((cosines**power * is_other_user).sum(axis=1) / counts for power in (1, 2))
        groups.append(
            ChannelGroup(
                share=len(members) / len(order),
                energy=_short(energies[members].mean()),
                hardening=_short(gamma_shape(float(np.log(np.maximum(energies[members], 1e-3)).var()))),
                band_shares=tuple(map(_short, energies[members] @ by_band[members] / energies[members].sum())),
                crowding_variance=_short(np.log(quotients[members]).var()),
                peakedness=_short(max(second.sum() / max((first**2).sum(), 1e-30), 1)),
            )
        )
    band_sizes = tuple(np.diff(starts, append=len(values)).tolist())
    return ChannelStatistics(eigenvalues=tuple(map(_short, values)), band_sizes=band_sizes, groups=tuple(groups))


def _band_starts(values: FloatArray) -> IntArray:
    """Bands that are even in the root of the eigenvalue, so that the strong directions are resolved."""
    roots = np.sqrt(values)
    bands = np.minimum((roots[0] - roots) / (roots[0] - roots[-1] + 1e-9) * _BANDS, _BANDS - 1).astype(int)
    return np.flatnonzero(np.diff(bands, prepend=-1))


def gamma_shape(log_variance: float) -> float:
    """The shape of the gamma distribution whose logarithm has this variance."""
    shapes = np.geomspace(_MOST_HARDENING, 0.3, 400)
    return float(np.exp(np.interp(np.log(max(log_variance, 1e-30)), np.log(polygamma(1, shapes)), np.log(shapes))))


def spread_over(count: int, most: int) -> IntArray:
    """At most this many indices, evenly spread."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))


def _short(value: float) -> float:
    """Five digits, which is more than the sample gives, and keeps results small."""
    return float(f"{value:.5g}")
