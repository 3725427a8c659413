"""Whether the rows of a table are users, weighted values or the steps of a distribution function."""

import re
from typing import Literal, NamedTuple, get_args

import numpy as np

from ura_design.errors import InputError
from ura_design.files.formats import cells
from ura_design.files.formats.columns import Columns
from ura_design.files.surveys.loss_names import ShareName, says_nothing, share_name
from ura_design.units import FloatArray, IntArray

Rows = Literal["users", "weights", "cdf", "map"]
_Weights = tuple[FloatArray, tuple[str, ...]]  # one for each row, and notes on what was assumed
_Shape = Literal["cdf", "weights", "maybe cdf", "maybe counts", "other"]

_WOBBLE = 0.01  # of the full scale: what a curve that was traced from a plot may dip or overshoot
_COMPLETE = 0.9999
_MOST_CANDIDATES = 8
_SETTLE = "settle it with --path-loss-rows users, weights or cdf"


class Weighting(NamedTuple):
    """What a row stands for, and the column that says so. `notes` hold what was assumed."""

    rows: Rows = "users"
    column: int = -1
    notes: tuple[str, ...] = ()


def find_weighting(columns: Columns, loss: int, rows: Rows | None, wanted: str | None) -> Weighting:
    """How to read the rows, given the column of path losses and the options that say more."""
    if rows == "users":
        return Weighting()
    kinds = {column: share_name(name) for column, name in enumerate(columns.labels) if column != loss}
    if wanted is not None:
        column = columns.find(wanted, "--path-loss-weights")
        if column == loss:
            raise columns.refusal(f"--path-loss-weights {wanted!r} is the column of the path losses")
        return Weighting(rows, column) if rows else _picked(columns, loss, column, kinds[column])
    if rows is not None:
        fitting = ("cumulative", "probability") if rows == "cdf" else ("weight", "count", "probability", "tally")
        matches = [column for column in kinds if kinds[column] in fitting] or sorted({*columns.numeric} - {loss})
        if not matches:
            raise columns.refusal(f"--path-loss-rows {rows} needs a second column of numbers")
        return Weighting(rows, columns.only(matches, "--path-loss-weights"))
    notes: tuple[str, ...] = ()
    for kind in get_args(ShareName):
        if matches := [column for column in kinds if kinds[column] == kind]:
            found = _by_name(columns, loss, columns.only(matches, "--path-loss-weights"), kind)
            if found.rows != "users":
                return found
            notes += found.notes
    found = _by_values(columns, loss, [column for column in kinds if kinds[column] is None])
    return found._replace(notes=found.notes + notes)


def holds_shares(columns: Columns, loss: int, column: int) -> bool:
    """Whether this column gives the other one a distribution, by its name or by its values."""
    return share_name(columns.labels[column]) is not None or _shape_of(columns, loss, column) in ("cdf", "weights")


def shares_of(columns: Columns, weighting: Weighting, values: FloatArray) -> _Weights:
    """The weight of each row, NaN where it has none, and what was assumed. `values` are as the file has them."""
    name = columns.labels[weighting.column]
    given = columns.read(weighting.column, "share" if weighting.rows == "cdf" else "count")
    present = np.flatnonzero(~np.isnan(given) & ~np.isnan(values))
    if not (given[present] > 0).any():
        raise columns.refusal(f"column {name!r} gives no path loss any share of the users")
    lowest = -_WOBBLE * given[present].max() if weighting.rows == "cdf" else 0
    for index in present[(given[present] < lowest) | np.isinf(given[present])][:1]:
        raise columns.refusal(f"{given[index]:g} under {name!r} is no share of the users", index)
    if weighting.rows == "cdf":
        return _steps(columns, name, present, values, given)
    weights = np.full(len(values), np.nan)
    weights[present] = given[present] / given[present].max()
    if re.search(r"\bpdf\b|^(?:prob\w* )?density", cells.words(name)):
        distinct, place = np.unique(values[present], return_inverse=True)
        weights[present] *= np.gradient(distinct)[place] if len(distinct) > 1 else 1
    return weights, ()


def _steps(columns: Columns, name: str, present: IntArray, values: FloatArray, cumulative: FloatArray) -> _Weights:
    """Each row's step of a distribution function, NaN where the row is not `present`, and what was assumed."""
    top = cumulative[present].max()
    counts_users = top > 100 * (1 + _WOBBLE) or re.search(r"count|users|devices|anzahl", cells.words(name))
    cumulative = cumulative / (1 if top <= 1 + 2 * _WOBBLE else top if counts_users else 100)
    order = present[np.lexsort((cumulative[present], values[present]))]
    if cumulative[order[-1]] < cumulative[order[0]]:  # the share above each value, or at or above it
        order = present[np.lexsort((-cumulative[present], values[present]))]
        if cumulative[present].max() >= _COMPLETE and cumulative[present].min() > 0:
            order = order[::-1]
        else:
            cumulative = 1 - cumulative
    rising = np.maximum.accumulate(cumulative[order])
    for index in order[rising - cumulative[order] > _WOBBLE][:1]:
        cause = f"{name!r} does not rise steadily with the value, so it is not one distribution function"
        raise columns.refusal(f"{cause}; keep one distribution in the file, or {_SETTLE}", index)
    if (reached := rising[-1]) < 0.5:
        raise columns.refusal(f"{name!r} ends at {100 * reached:.3g} %, too early for a distribution function")
    steps = np.full(len(values), np.nan)
    steps[order] = np.diff(rising[:-1].clip(0, 1), prepend=0, append=1)
    note = (
        f"the distribution ends at {100 * reached:.4g} %; the other users were put at its last value, "
        f"{values[order[-1]]:g}, although the worst ones decide the transmit power"
    )
    return steps, (note,) if reached < _COMPLETE else ()


def _picked(columns: Columns, loss: int, column: int, kind: ShareName | None) -> Weighting:
    """A column that the user picked holds weights, unless its name or its values say that it accumulates them."""
    if kind in ("cumulative", "probability") and (found := _by_name(columns, loss, column, kind)).rows != "users":
        return found
    if kind is None and _shape_of(columns, loss, column) in ("cdf", "maybe cdf"):
        raise _could_be_either(columns, column, "weights, or a distribution function")
    return Weighting("weights", column)


def _by_name(columns: Columns, loss: int, column: int, kind: ShareName) -> Weighting:
    if kind in ("cumulative", "weight"):
        return Weighting("cdf" if kind == "cumulative" else "weights", column)
    name = columns.labels[column]
    unused = Weighting(notes=(f"each row was read as one user; if {name!r} weighs them, give --path-loss-weights",))
    if np.isnan(sample := columns.sample(column)).all():
        return unused if column in columns.numeric else Weighting()
    if kind == "tally" and not _is_monotone(columns.sample(loss)):
        is_carrier = "freq" in name.lower() or np.nanmin(sample) == np.nanmax(sample)
        return Weighting() if is_carrier else unused
    values, given = _pairs(columns, loss, column)
    if len(set(given)) < 2:
        return Weighting()
    is_histogram = _is_monotone(values) and len(set(values)) == len(values)
    if kind == "probability":
        accumulates = _is_monotone(given[np.lexsort((given, values))], _WOBBLE) and _reaches_the_top(given, 0.75)
        if accumulates != _sums_to_all(given):
            return Weighting("cdf" if accumulates else "weights", column)
        if accumulates or is_histogram:
            raise _could_be_either(columns, column, "shares, a distribution function, or something else")
        return unused
    if _is_monotone(given) and (kind == "tally" or (len(given) > 4 and not is_histogram)):
        raise _could_be_either(columns, column, "numbers of users, or something else")
    if is_histogram or (kind == "count" and len(columns.numeric) <= 3):
        return Weighting("weights", column)
    return unused


def _by_values(columns: Columns, loss: int, others: list[int]) -> Weighting:
    """Without a telling name, only a table that is sorted by path loss can be a distribution."""
    candidates = [column for column in others if column in columns.numeric and says_nothing(columns.labels[column])]
    shapes = {column: _shape_of(columns, loss, column) for column in candidates[:_MOST_CANDIDATES]}
    is_narrow = columns.names is None or len(columns.numeric) == 2
    for rows, words in (("cdf", "a distribution function"), ("weights", "shares of users")):
        if matches := [column for column in shapes if shapes[column] == rows]:
            column = columns.only(matches, "--path-loss-weights")
            note = f"{_called(columns, column)} was read as {words}, by its values; --path-loss-rows says otherwise"
            return Weighting(rows, column, (note,))  # type: ignore[arg-type]
    for column, found in shapes.items():
        if (found == "maybe cdf" and is_narrow) or (found == "maybe counts" and len(columns.numeric) == 2):
            raise _could_be_either(columns, column, "a distribution function, numbers of users, or something else")
    if is_narrow and any(shapes.values()):
        return Weighting(notes=("the rows are sorted, but each was read as one user; --path-loss-rows says otherwise",))
    return Weighting()


def _shape_of(columns: Columns, loss: int, column: int) -> _Shape | None:
    """What a column's values look like. `None` where they can make no difference."""
    if not _is_monotone(columns.sample(loss)) or np.isnan(columns.sample(column)).mean() > 0.5:
        return None
    try:
        values, given = _pairs(columns, loss, column)
    except InputError:  # words among the numbers
        return None
    if len(set(given)) < 2 or not _is_monotone(values) or given.min() < -_WOBBLE * given.max():
        return None
    top = given.max()
    if (np.diff(given) == 1).all() and top != 100:  # row numbers
        return None
    if _is_monotone(given, _WOBBLE) and top <= 100 * (1 + _WOBBLE):
        scale = 1 if top <= 1 + 2 * _WOBBLE else 100
        is_whole = top >= 0.99 * scale or (top >= 0.9 * scale and (scale == 1 or top + given.min() == 100))
        if is_whole and not _sums_to_all(given) and (len(given) > 2 or top == 1):
            return "cdf"
        if _reaches_the_top(given, 0.75) or _sums_to_all(given) or (columns.names is None and len(given) > 2):
            return "maybe cdf"
    if len(given) < 3:
        return None
    if _sums_to_all(given):
        return "weights"
    could_count = columns.names is None and (given == np.rint(given)).all() and not _is_monotone(given)
    return "maybe counts" if could_count else "other"


def _pairs(columns: Columns, loss: int, column: int) -> tuple[FloatArray, FloatArray]:
    values, given = columns.read(loss, "dB"), columns.read(column, "share")
    present = ~np.isnan(values) & np.isfinite(given)
    return values[present], given[present]


def _is_monotone(values: FloatArray, wobble: float = 0) -> bool:
    values = values[np.isfinite(values)]
    slack = wobble * np.abs(values).max(initial=0)
    return any(bool((np.maximum.accumulate(each) - each <= slack).all()) for each in (values, values[::-1]))


def _reaches_the_top(given: FloatArray, share: float) -> bool:
    return any(share * scale <= given.max() <= scale * (1 + 2 * _WOBBLE) for scale in (1, 100))


def _sums_to_all(given: FloatArray) -> bool:
    return any(abs(given.sum() / scale - 1) < 2 * _WOBBLE for scale in (1, 100))


def _called(columns: Columns, column: int) -> str:
    return f"column {columns.names[column]!r}" if columns.names else f"column {column + 1}"


def _could_be_either(columns: Columns, column: int, readings: str) -> InputError:
    return columns.refusal(f"{_called(columns, column)} may hold {readings}; {_SETTLE}")
