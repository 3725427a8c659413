"""Reading measured or ray-traced path losses."""

import re
from array import array
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ura_design.errors import InputError
from ura_design.files import cells
from ura_design.files.delimited import Table, find_table
from ura_design.files.tables import PathLossTable
from ura_design.files.text import FilePath, checked_file, open_text
from ura_design.units import FloatArray

MAX_FILE_BYTES = 1_000_000_000
PLAUSIBLE_DB = (10.0, 300.0)

_MOST_DISTINCT = 4096  # beyond it, values are rounded to 0.01 dB, which keeps results small
_EXACT_NAMES = {"pathloss", "pathgain", "pathlosses", "pfadverlust", "pfaddämpfung", "funkfelddämpfung"}
_LOOSE_NAMES = {"pl", "pg", "loss", "gain", "attenuation", "couplingloss", "propagationloss", "channelgain", "dämpfung"}
_OTHER_QUANTITY = re.compile(r"dbm|dbw|rssi|rsrp|distan[cz]|\blinear|[\W_]k?m\W*$")
_SUMMARY_WORDS = ("total", "sum", "mean", "average", "median", "min", "max", "summe", "gesamt", "mittelwert")
_SUMMARIES = {form + end for word in _SUMMARY_WORDS for form in (word, word.title(), word.upper()) for end in ("", ":")}


def read_path_loss(path: FilePath, column: str | None = None) -> PathLossTable:
    """The path losses in a table or an .npy file. Negative values are path gains. Each row is one user."""
    try:
        file = checked_file(path, MAX_FILE_BYTES)
        with file.open("rb") as stream:
            is_npy = stream.read(6) == b"\x93NUMPY"
        values, name, skipped = _read_npy(file, path, column) if is_npy else _read_text(path, column)
    except InputError as error:
        raise InputError(str(error), "path_loss_file") from None
    return _table_of(values, path, name, skipped)


def path_loss_from_array(values_db: ArrayLike) -> PathLossTable:
    """The path losses in an array or a list, by the rules for an .npy file."""
    try:
        masked = np.ma.isMaskedArray(values_db)
        data = np.ma.filled(np.ma.asarray(values_db, float), np.nan) if masked else np.asarray(values_db)
    except (TypeError, ValueError):
        raise InputError("path_loss_db must be a list or an array of numbers in dB", "path_loss_db") from None
    try:
        if data.squeeze().ndim > 1 or data.dtype.names:
            raise InputError(f"path_loss_db has the shape {data.shape}; give one value per user, as in array.ravel()")
        values, _, skipped = _array_values(data, "path_loss_db", None)
        return _table_of(values, "path_loss_db", "path_loss_db", skipped)
    except InputError as error:
        raise InputError(str(error), "path_loss_db") from None


def _table_of(values: FloatArray, path: FilePath, name: str, skipped: int) -> PathLossTable:
    if not len(values):
        raise InputError(f"{path}: column {name!r} holds no path loss", "path_loss_file")
    was_gain = bool(values[0] < 0)
    if not was_gain and "gain" in cells.bare_name(name):
        raise InputError(
            f"{path}: column {name!r} is called a gain but is positive; write gains as negative, or call it a loss",
            "path_loss_file",
        )
    distinct, counts = np.unique(np.abs(values), return_counts=True)
    if len(distinct) > _MOST_DISTINCT:
        counts = np.bincount(np.rint(distinct * 100).astype(np.int32), counts).astype(int)
        distinct, counts = np.flatnonzero(counts) / 100, counts[counts > 0]
    return PathLossTable(
        values_db=distinct.tolist(),
        counts=counts.tolist(),
        column=name,
        rows_used=len(values),
        rows_skipped=skipped,
        was_gain=was_gain,
    )


def _read_text(path: FilePath, wanted: str | None) -> tuple[FloatArray, str, int]:
    with open_text(path, MAX_FILE_BYTES) as stream:
        table = find_table(stream, path, lambda name: _rank(name) > 0 or cells.tidy(name) == cells.tidy(wanted or "\0"))
        column, name = _choose_column(
            path, table.names, table.numeric_columns, table.width, wanted, table.listed_names()
        )
        values, skipped = _column_values(table, column)
    return np.frombuffer(values), name, skipped


def _column_values(table: Table, column: int) -> tuple["array[float]", int]:
    values, skipped, width = array("d"), 0, table.width
    low = high = np.nan  # the plausible range, once the first value has set the sign
    for line, row in table.rows:
        try:  # nearly every row takes this short way
            value = float(row[column].replace(",", "."))
            if low <= value <= high and len(row) == width and row[0] not in _SUMMARIES and row[0][:1] not in ("#", "%"):
                values.append(value)
                continue
        except (ValueError, IndexError):
            pass
        cell = table.cell(line, row, column)
        if cell is None:
            continue
        if cells.is_missing(cell) or row[0].strip() in _SUMMARIES:
            skipped += 1
            continue
        parsed = cells.number(cell)
        if parsed is None:
            raise InputError(f"{table.path}, row {line}: {cell.strip()[:40]!r} is not a number of dB")
        if not values:
            low, high = _plausible_range(parsed)
        if not low <= parsed <= high:
            raise _implausible(table.path, line, parsed)
        values.append(parsed)
    return values, skipped


def _read_npy(file: Path, path: FilePath, wanted: str | None) -> tuple[FloatArray, str, int]:
    try:
        data = np.load(file, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError):
        raise InputError(f"{path}: this .npy file is damaged, or holds Python objects in place of numbers") from None
    return _array_values(data, path, wanted)


def _array_values(data: NDArray[Any], path: FilePath, wanted: str | None) -> tuple[FloatArray, str, int]:
    names = list(data.dtype.names) if data.dtype.names else None
    data = np.atleast_1d(data.squeeze())
    if data.ndim > (1 if names else 2):
        raise InputError(f"{path}: the array has the shape {data.shape}; save one value per user, as in array.ravel()")
    width = len(names) if names else data.shape[1] if data.ndim == 2 else 1
    listed = f"its fields are {names}" if names else f"it has {width} columns and no names"
    column, name = _choose_column(path, names, list(range(width)), width, wanted, listed)
    chosen = data[name] if names else data[:, column] if data.ndim == 2 else data
    if chosen.dtype.kind not in "fiu" or chosen.ndim != 1:
        raise InputError(f"{path}: the array holds {chosen.dtype}; real numbers in dB are needed")
    # Rounding gives single-precision values the digits that they have in a text file.
    values = np.round(np.asarray(chosen, float), 4 if chosen.dtype == np.float32 else 12)
    present = ~np.isnan(values)
    if present.any():
        low, high = _plausible_range(values[present.argmax()])
        for index in np.flatnonzero((values < low) | (values > high))[:1]:
            raise _implausible(path, index + 1, values[index])
    return values[present], name, int((~present).sum())


def _choose_column(
    path: FilePath, names: list[str] | None, numeric: list[int], width: int, wanted: str | None, listed: str
) -> tuple[int, str]:
    """The column's index and its name."""
    labels = names or [f"column {index + 1}" for index in range(width)]
    if wanted is not None:
        matches = [index for index, name in enumerate(labels) if cells.tidy(name) == cells.tidy(wanted)] or [
            index for index, name in enumerate(labels) if cells.bare_name(name) == cells.bare_name(wanted)
        ]
        if not matches and wanted.isdecimal() and 1 <= int(wanted) <= width:
            matches = [int(wanted) - 1]
        if not matches:
            raise InputError(f"{path}: --path-loss-column {wanted!r} is not there; {listed}")
    else:
        ranks = [_rank(name) for name in labels]
        matches = [index for index, rank in enumerate(ranks) if rank == max(ranks) > 0]
        if not matches and len(numeric) == 1 and (names is None or width == 1):
            matches = numeric
        if not matches:
            raise InputError(f"{path}: no column is named like a path loss; {listed}; pick one with --path-loss-column")
    if len(matches) > 1:
        several = " and ".join(f"{labels[index][:40]!r} ({index + 1})" for index in matches)
        raise InputError(f"{path}: {several} could each be meant; pick one with --path-loss-column")
    name = labels[matches[0]]
    if _OTHER_QUANTITY.search(cells.tidy(name)) and (_rank(name) == 0 or re.search("dbm|linear", cells.tidy(name))):
        raise InputError(f"{path}: column {name!r} does not hold a path loss or gain in dB; convert or rename it")
    return matches[0], name


def _rank(name: str) -> int:
    """How surely a column's name means path loss; 0 for not at all."""
    bare = cells.bare_name(name)
    return 2 if any(word in bare for word in _EXACT_NAMES) else 1 if bare in _LOOSE_NAMES else 0


def _plausible_range(first_value: float) -> tuple[float, float]:
    low, high = PLAUSIBLE_DB
    return (low, high) if first_value > 0 else (-high, -low)


def _implausible(path: FilePath, row: int, value: float) -> InputError:
    low, high = PLAUSIBLE_DB
    if low <= abs(value) <= high:
        return InputError(
            f"{path}, row {row}: {value:g} has the other sign than the first value; losses and gains are mixed"
        )
    return InputError(
        f"{path}, row {row}: {value:g} is no path loss in dB, which lies from {low:g} to {high:g} "
        "(negative for a gain); convert linear values to dB, and leave missing ones empty"
    )
