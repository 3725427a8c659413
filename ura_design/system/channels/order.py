"""Whether an array whose axes nobody named can be users × snapshots × antennas."""

import numpy as np

from ura_design.errors import InputError
from ura_design.files.channels import ChannelFile
from ura_design.files.channels.axes import suggestion
from ura_design.system.channels.statistics import spread_over
from ura_design.system.channels.survey import Survey, effective_rank, power
from ura_design.units import FloatArray, to_db

_AXIS_CONTRAST_DB = 3.0
_SHORTEST_HALF = 1.35  # of a normal distribution, in standard deviations


def check_order(file: ChannelFile, survey: Survey) -> list[str]:
    """Raise `InputError` if the axes look swapped. Returns a note if nothing in the values tells their order."""
    users, snapshots, antennas = file.values.shape
    columns = np.flatnonzero(survey.filled.any(axis=0))[:128]
    rows = survey.places[spread_over(len(survey.places), 256)]
    sample = file.values[np.ix_(rows, columns, np.arange(min(antennas, 128)))].astype(complex)
    powers = power(sample)
    by_user, by_snapshot, by_antenna = (_levels_db(powers, others) for others in ((1, 2), (0, 2), (0, 1)))
    spreads_db = [_bulk_spread(by_snapshot), _bulk_spread(by_antenna)]
    user_axis = None
    if max(spreads_db) > 2 * by_user.std() + _AXIS_CONTRAST_DB:
        sign = "the power varies far more along another axis than from user to user"
        user_axis = file.axes.index("snapshot" if spreads_db[0] > spreads_db[1] else "antenna")
    elif antennas > 2 * users:
        sign = "there are far more antennas than users"
    elif file.is_cell and snapshots > antennas:
        sign, user_axis = "each entry of the cell has more rows than columns", 0
    else:
        return _doubt(sample) if snapshots > antennas else []
    raise InputError(
        f"read as {users} users × {snapshots} snapshots × {antennas} antennas, its axes look swapped: {sign}; "
        f"{suggestion(file.stored_shape, user_axis=user_axis)}, or else confirm them with --antennas {antennas}"
    )


def _doubt(sample: np.ndarray) -> list[str]:
    """Correlated subcarriers at independent antennas look just like correlated antennas in independent snapshots."""
    sample = sample / np.sqrt(power(sample).mean(axis=(1, 2), keepdims=True) + 1e-300)
    over_snapshots, over_antennas = (
        effective_rank(np.tensordot(sample.conj(), sample, (others, others))) / sample.shape[axis]
        for axis, others in ((1, (0, 2)), (2, (0, 1)))
    )
    note = f"the last axis was taken as the {sample.shape[2]} antennas; --channel-axes confirms or changes that"
    return [note] if over_snapshots < 0.6 and over_antennas > 0.9 else []


def _levels_db(powers: FloatArray, others: tuple[int, int]) -> FloatArray:
    """The mean power of each entry along one axis, leaving out zeros."""
    totals, counts = powers.sum(axis=others), np.count_nonzero(powers, axis=others)
    return to_db(totals[counts > 0] / counts[counts > 0]) if counts.any() else np.zeros(1)


def _bulk_spread(levels_db: FloatArray) -> float:
    """A standard deviation from the narrowest half of the values, so that dead antennas do not count."""
    ordered, half = np.sort(levels_db), (len(levels_db) - 1) // 2
    return float((ordered[half:] - ordered[: len(ordered) - half]).min() / _SHORTEST_HALF)
