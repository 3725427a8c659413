"""One pass over a file of channels: which users and snapshots hold anything, and each user's mean power."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ura_design.errors import InputError
from ura_design.files.channels import ChannelFile
from ura_design.files.formats import scratch
from ura_design.files.formats.arrays import Array
from ura_design.units import ComplexArray, FloatArray, IntArray

_BLOCK_VALUES = 1 << 20


@dataclass(frozen=True, eq=False)
class Survey:
    """The users that hold anything, numbered from 0, and likewise each one's snapshots.

    `places` are their rows in `values`, `filled` (users × the file's snapshots) marks what is not all zero, and
    `powers` are means over those snapshots and all antennas.
    """

    values: Array
    places: IntArray
    filled: NDArray[np.bool_]
    powers: FloatArray

    @cached_property
    def counts(self) -> IntArray:
        """Each user's number of snapshots."""
        return self.filled.sum(axis=1)

    def with_empty_snapshots(self) -> "Survey":
        """The same users, with snapshots that are all zero counted like any other."""
        return Survey(self.values, self.places, np.ones_like(self.filled), self.powers * self.filled.mean(axis=1))

    def take(self, users: IntArray, snapshots: IntArray) -> ComplexArray:
        """Some snapshots (users × n) of these users, as they were saved (users × n × antennas)."""
        taken = np.empty((*snapshots.shape, self.values.shape[2]), complex)
        for block in blocks(len(users), self.values[0].size):
            columns = snapshots[block]
            if not (filled := self.filled[users[block]]).all():
                columns = np.take_along_axis(np.argsort(~filled, axis=1, kind="stable"), columns, axis=1)
            taken[block] = self.values[self.places[users[block], None], columns]
            scratch.release(self.values)
        return taken

    def covariance(self, common_power: float | None = None) -> ComplexArray:
        """The mean of hᴴh over equally likely users, each divided by its own mean power or by a common one."""
        antennas = self.values.shape[2]
        total: ComplexArray = np.zeros((antennas, antennas), complex)
        energies = (common_power or self.powers) * self.counts
        for block in blocks(len(self.places), self.values[0].size):
            rows = self.values[self.places[block]] * energies[block, None, None] ** -0.5
            scaled = rows.astype(np.complex64).reshape(-1, antennas)
            total += scaled.conj().T @ scaled
            scratch.release(self.values)
        total /= len(self.places)
        return total


@lru_cache(maxsize=2)
def survey_of(file: ChannelFile) -> Survey:
    """`survey`, once for each open file."""
    return survey(file.values)


def survey(values: Array) -> Survey:
    """Raises `InputError` for values that are not finite, and if all are zero."""
    users, snapshots, antennas = values.shape
    energies, filled = np.empty(users), np.empty((users, snapshots), bool)
    for block in blocks(users, snapshots * antennas):
        parts = np.ascontiguousarray(values[block], complex).view(float)
        with np.errstate(all="ignore"):
            by_snapshot = np.einsum("usa,usa->us", parts, parts)
            energies[block], filled[block] = by_snapshot.sum(axis=1), by_snapshot > 0
        scratch.release(values)
    if not np.isfinite(energies).all():
        user = np.argmin(np.isfinite(energies)) + 1
        raise InputError(f"user {user} (counting from 1) has NaN or infinite values; remove them, or make them 0")
    if not (rows := np.flatnonzero(energies)).size:
        raise InputError("all its channels are 0")
    return Survey(values, rows, filled[rows], energies[rows] / (filled[rows].sum(axis=1) * antennas))


def blocks(count: int, values_each: int) -> Iterator[slice]:
    """Runs of items that fit in memory."""
    step = max(_BLOCK_VALUES // values_each, 1)
    return (slice(start, start + step) for start in range(0, count, step))


def power(values: ComplexArray) -> FloatArray:
    """The squared magnitudes."""
    return values.real**2 + values.imag**2


def effective_rank(covariance: ComplexArray) -> float:
    """tr(R)²/tr(R²)."""
    return float(np.trace(covariance).real ** 2 / power(covariance).sum())
