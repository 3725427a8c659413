"""Finding the column that holds the path losses, or the received powers that give them."""

import numpy as np

from ura_design.files.formats import cells
from ura_design.files.formats.columns import Columns
from ura_design.files.surveys.distribution import holds_shares
from ura_design.files.surveys.loss_names import is_other_quantity, loss_rank, may_be_received, received_rank, share_name

PLAUSIBLE_DB = (10.0, 300.0)


def name_rank(name: str, has_reference: bool) -> float:
    """How well a name fits. The other kind comes second, so that its refusal can say what is missing."""
    first, second = (received_rank, loss_rank) if has_reference else (loss_rank, received_rank)
    return first(name) or second(name) / 10


def find_loss_column(columns: Columns, wanted: str | None, has_reference: bool, has_weights: bool) -> int:
    """The column that was asked for, or else the one that its name or its values single out."""
    column = _best_fit(columns, has_reference, has_weights) if wanted is None else columns.find(wanted, columns.option)
    name = columns.labels[column]
    is_power = received_rank(name) > 0 and (not loss_rank(name) or "dbm" in cells.words(name))
    if is_other_quantity(name) or (wanted is None and share_name(name) == "cumulative"):
        raise columns.refusal(f"column {name!r} does not hold a path loss or gain in dB; convert or rename it")
    if is_power and not has_reference:
        remedy = "give --reference-power-dbm, the power that was sent in the bandwidth that it measures"
        raise columns.refusal(f"column {name!r} does not hold a path loss but a received power; {remedy}")
    if has_reference and loss_rank(name) and not is_power:
        raise columns.refusal(f"column {name!r} is a path loss already; drop --reference-power-dbm")
    return column


def _best_fit(columns: Columns, has_reference: bool, has_weights: bool) -> int:
    ranks = [name_rank(name, has_reference) for name in columns.labels]
    if matches := [column for column, rank in enumerate(ranks) if rank == max(ranks) > 0]:
        if max(ranks) < 1:
            return matches[0]
        if has_reference and max(ranks) < 3:  # only the name RSRP is sure
            matches += [column for column in columns.numeric if column not in matches and _is_rival(columns, column)]
        if len(matches) > 1 and set(matches) <= set(columns.numeric):  # a copy of a column leaves nothing to ask
            matches = sorted({columns.read(column, "dB").tobytes(): column for column in reversed(matches)}.values())
        return columns.only(matches, columns.option)
    if len(columns.numeric) == 1 and (columns.names is None or columns.width == 1):
        return columns.numeric[0]
    if len(columns.numeric) == 2:
        pairs = [pair for pair in (columns.numeric, columns.numeric[::-1]) if _could_be_losses(columns, pair[0])]
        matches = [column for column, other in pairs if has_weights or holds_shares(columns, column, other)]
        if len(matches) == 1:
            return matches[0]
    quantity = "received power" if has_reference else "path loss"
    remedy = f"pick one with {columns.option}, and say with --path-loss-rows if rows are not users"
    if columns.names is None and columns.width > 1:
        remedy += "; if every cell is one user, as in a radio map, give --path-loss-rows map"
    raise columns.refusal(f"no column is named like a {quantity}; {columns.listed()}; {remedy}")


def _is_rival(columns: Columns, column: int) -> bool:
    """Whether a column could be the received power, whatever it is called: it varies, mostly from −160 to −30 dBm."""
    name = columns.labels[column]
    powers = cells.in_dbm(columns.sample(column), cells.power_unit(name))
    likely = powers[(powers > -160) & (powers < -30)]
    return may_be_received(name) and len(likely) > (~np.isnan(powers)).sum() / 2 and np.ptp(likely) >= 1


def _could_be_losses(columns: Columns, column: int) -> bool:
    """A distribution may start with rows that no user reaches, so the larger values decide."""
    name, sizes = columns.labels[column], np.abs(columns.sample(column))
    sizes = sizes[np.isfinite(sizes)]
    if share_name(name) or is_other_quantity(name) or not len(sizes):
        return False
    low, high = PLAUSIBLE_DB
    return bool(low <= np.median(sizes) and sizes.max() <= high and (sizes.min() >= low or sizes.max() > 100))
