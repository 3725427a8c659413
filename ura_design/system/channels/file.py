"""The user's own channels: checked, scaled to a mean power of 1, and summed up for the models."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.special import gammaincinv

from ura_design.errors import InputError
from ura_design.files.channels import ChannelFile, open_channel_file
from ura_design.files.channels.axes import Axes, other_antenna_axis, suggestion
from ura_design.files.formats.arrays import Array, shape_text
from ura_design.system.channels.order import check_order
from ura_design.system.channels.scaling import Scaling, choose_scaling
from ura_design.system.channels.statistics import SAMPLES, channel_statistics
from ura_design.system.channels.survey import Survey, effective_rank, survey, survey_of
from ura_design.system.channels.table import MAX_CHANNEL_ANTENNAS, ChannelTable
from ura_design.units import ComplexArray, IntArray, to_db

_GOLDEN_STEP = (5**0.5 - 1) / 2
_DEAD_ANTENNA = 1e-3  # of the mean power


@dataclass(frozen=True)
class Channels:
    """A file's channels without their path losses. Users and snapshots that are all zero have no number."""

    values: Array
    common_power: float | None = None
    fading_antennas: float | None = None
    surveyed: Survey | None = field(default=None, kw_only=True)

    @cached_property
    def survey(self) -> Survey:
        """What the values hold."""
        return self.surveyed or survey(self.values)

    def take(self, users: IntArray, snapshots: IntArray) -> ComplexArray:
        """One snapshot of each of these users (users × antennas)."""
        powers = self.survey.powers[users] if self.common_power is None else np.full(len(users), self.common_power)
        if (shape := self.fading_antennas) is not None:  # each user's fading is fixed, as the file's own would be
            powers = powers * shape / gammaincinv(shape, (0.5 + users * _GOLDEN_STEP) % 1)
        return (self.survey.take(users, snapshots[:, None])[:, 0] / np.sqrt(powers)[:, None]).astype(np.complex64)


def read_channel_table(
    path: str, variable: str | None, stated_antennas: int | None, axes: Axes | None = None
) -> ChannelTable:
    """Check a file and sum it up. Naming the axes, or stating the number of antennas, confirms their order."""
    try:
        file = open_channel_file(path, variable, axes, stated_antennas)
    except InputError as error:
        raise InputError(str(error), "channel_file") from None
    antennas = file.values.shape[2]
    try:
        _check_antennas(file, stated_antennas)
        found = survey_of(file)
        doubts = check_order(file, found) if axes is None and stated_antennas != antennas else []
    except InputError as error:
        raise InputError(f"{path}: {error}", "channel_file") from None
    covariance = found.covariance()
    scaling = choose_scaling(found, covariance)
    empty_snapshots = int(found.filled.size - found.counts.sum())
    is_revised = empty_snapshots or not _is_as_first_released(scaling, found, covariance)
    if scaling.common_power is not None:
        covariance = found.covariance(scaling.common_power)
    channels = Channels(file.values, scaling.common_power, scaling.fading_antennas, surveyed=found)
    owners, snapshots = _fair_sample(found.counts)
    return ChannelTable(
        sha256=file.sha256,
        absolute_path=str(Path(path).expanduser().absolute()),
        variable=file.variable,
        users=len(found.places),
        snapshots=int(found.counts.max()),
        antennas=antennas,
        statistics=channel_statistics(covariance, channels.take(owners, snapshots), owners),
        stored_shape=file.stored_shape,
        axes=file.axes,
        empty_users=len(file.values) - len(found.places),
        empty_snapshots=empty_snapshots,
        revision=2 if is_revised else 1,
        notes=(*file.notes, *doubts, *_notes_on_zeros(found, covariance)),
        **scaling._asdict(),
    )


def reopen_channels(path: str | None, table: ChannelTable) -> Channels:
    """The channels that a table was made from, under their given name or, from another folder, their full one."""
    if path is None or (not Path(path).expanduser().exists() and Path(table.absolute_path).exists()):
        path = table.absolute_path
    try:
        file = open_channel_file(path, table.variable, table.axes, squeeze=table.axes is None)
    except InputError as error:
        raise InputError(
            f"{error}; a simulation needs the channels that the result was made from", "channel_file"
        ) from None
    if file.sha256 != table.sha256:
        raise InputError(f"{path}: has changed since the result was made; restore it, or design again", "channel_file")
    found = survey_of(file)
    if not table.empty_snapshots and found.counts.min() < table.snapshots:  # a table of revision 1
        found = found.with_empty_snapshots()
    return Channels(file.values, table.common_power, table.fading_antennas, surveyed=found)


def _check_antennas(file: ChannelFile, stated: int | None) -> None:
    antennas = file.values.shape[2]
    read_as = f"{shape_text(file.stored_shape)} was read as {','.join(file.axes)}, with {antennas} antennas"
    if stated and stated != antennas and (remedy := other_antenna_axis(file.stored_shape, file.axes, stated)):
        raise InputError(f"{read_as}, and --antennas {stated} differs; {remedy}")
    if antennas > MAX_CHANNEL_ANTENNAS:
        raise InputError(
            f"{read_as}, past the limit of {MAX_CHANNEL_ANTENNAS} antennas; if its axes are swapped, "
            + suggestion(file.stored_shape, "part" in file.axes)
        )


def _is_as_first_released(scaling: Scaling, found: Survey, covariance: ComplexArray) -> bool:
    """Whether revision 1 scales alike, so that its stored frames still hold."""
    if found.values.shape[1] > 1:
        return scaling.scaling == "per user"
    has_path_losses = to_db(found.powers).std() > 1
    return scaling.scaling == "common" or (has_path_losses and scaling.fading_antennas == effective_rank(covariance))


def _fair_sample(counts: IntArray) -> tuple[IntArray, IntArray]:
    """Users and snapshots, with every user equally likely however many snapshots it has."""
    most = counts.max()
    picks = np.random.default_rng(0).choice(len(counts) * most, min(SAMPLES, len(counts) * most), replace=False)
    owners, snapshots = np.divmod(np.sort(picks), most)
    return owners, snapshots * counts[owners] // most


def _notes_on_zeros(found: Survey, covariance: ComplexArray) -> list[str]:
    users, snapshots, antennas = found.values.shape
    notes = []
    if empty := users - len(found.places):
        notes.append(f"left out {empty} of {users} users, whose channels are all zero")
    used = found.filled.any(axis=0)
    if empty := snapshots - used.sum():
        notes.append(f"left out {empty} of {snapshots} snapshots, which are all zero")
    if empty := np.count_nonzero(~found.filled[:, used]):
        notes.append(f"left out {empty} snapshots of single users, which are all zero or not there")
    strengths = covariance.diagonal().real
    if dead := np.count_nonzero(strengths < _DEAD_ANTENNA * strengths.mean()):
        notes.append(f"{dead} of {antennas} antennas receive next to nothing, and still count in the mean per antenna")
    return notes
