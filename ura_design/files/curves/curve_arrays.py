"""The curves among a file's variables. Vectors that belong together become the columns of a table."""

from dataclasses import replace
from io import StringIO
from typing import Any

from ura_design.errors import InputError
from ura_design.files.curves.curve_columns import AXES, RATES, is_known_name, plain_role
from ura_design.files.curves.curve_rows import curves_in_table
from ura_design.files.curves.curve_sets import MAX_CURVES, MAX_LINES, Curve, Point
from ura_design.files.formats.arrays import listed_variables, open_variables, said_of, shape_text
from ura_design.files.formats.delimited import find_table
from ura_design.files.formats.variables import Array, loaded, short_name
from ura_design.files.formats.workbook import tab_separated
from ura_design.files.text import SMALL_FILE_BYTES, FilePath, notes_on_refusal

Vectors = dict[str, list[Any]]
_Refusals = dict[str, str]  # why an error rate cannot be read, by its name


def curves_in_arrays(path: FilePath, wanted_columns: str | None) -> list[Curve]:
    """One matrix, or named vectors. An error rate that cannot be read is a curve with a refusal, so it is listed."""
    with open_variables(path, SMALL_FILE_BYTES, wanted_columns or "", lambda name: bool(_role(name))) as variables:
        variables.split_records()
        arrays = {name: loaded(array).squeeze() for name, array in variables.arrays.items() if array.size > 1}
    unread = variables.unread
    refusals = {name: said_of(name, each) for name, each in unread.items() if _role(name) in RATES}
    notes = tuple(said_of(name, each) for name, each in unread.items() if each.may_hold_numbers or _role(name))[:3]
    if any(max(array.shape) > MAX_LINES for array in arrays.values() if len(arrays) == 1):
        raise InputError(f"{path}: has over {MAX_LINES:,} points; keep those of your code")
    with notes_on_refusal(notes):
        if len(arrays) == 1 and (matrix := next(iter(arrays.values()))).ndim == 2:
            curves = _curves((matrix.T if len(matrix) == 2 else matrix).tolist(), wanted_columns, path)
        else:
            vectors = _vectors(arrays, refusals)
            vectors |= {name: list(each.words) for name, each in unread.items() if each.words and not _role(name)}
            curves = _named_curves(vectors, refusals, wanted_columns, path)
        if not curves:
            held = next(iter(refusals.values()), f"it holds {listed_variables(arrays) or 'none'}")
            raise InputError(f"{path}: needs vectors of one length, named as in ebn0_db and fer; {held}")
    if wanted_columns is None:
        curves += [Curve("ebn0", (Point(0, 1),), MAX_LINES, (), (name,), refusal=why) for name, why in refusals.items()]
    return [replace(curve, notes=curve.notes + notes) for curve in curves]


def _role(name: str) -> str | None:
    return plain_role(short_name(name))


def _vectors(arrays: dict[str, Array], refusals: _Refusals) -> Vectors:
    """A named matrix holds one curve in each row or column, whichever is as long as an axis."""
    lengths = {len(array) for name, array in arrays.items() if array.ndim == 1 and _role(name) in AXES}
    vectors: Vectors = {}
    for name, array in arrays.items():
        fitting = [axis for axis, length in enumerate(array.shape) if length in lengths]
        if array.ndim == 1 and len(array) <= MAX_LINES:
            vectors[name] = array.tolist()
        elif array.ndim == 2 and len(fitting) == 1 and _role(name) and min(array.shape) <= MAX_CURVES:
            lines = array if fitting == [1] else array.T
            vectors |= {f"{name} {number}": line.tolist() for number, line in enumerate(lines, 1)}
        elif _role(name) in RATES:
            refusals[name] = f"{name!r} ({shape_text(array.shape)}) does not run along one axis; save one curve"
    return vectors


def _named_curves(vectors: Vectors, refusals: _Refusals, wanted_columns: str | None, path: FilePath) -> list[Curve]:
    """A table for each length, and for each struct that has error rates of its own. Adds to `refusals`."""
    groups: dict[tuple[str, int], list[str]] = {}
    for name, vector in vectors.items():
        if wanted_columns is not None or _role(name) in RATES:
            struct = name.rpartition(".")[0] if wanted_columns is None else ""
            groups.setdefault((struct, len(vector)), []).append(name)
    curves, faults = [], []
    for (struct, length), members in groups.items():
        alike = [name for name in vectors if len(vectors[name]) == length]
        own = {short_name(name) for name in alike if name.rpartition(".")[0] == struct}
        visible = {name for name in alike if name.rpartition(".")[0] == struct or short_name(name) not in own}
        names = [name for name in alike if name in members or (name in visible and _role(name) not in RATES)]
        if wanted_columns is None and not any(_role(name) in AXES for name in names):
            refusals |= {name: f"{name!r} has {length} values, and no Eb/N0 or SNR has as many" for name in members}
            continue
        try:
            rows = [list(map(short_name, names)), *zip(*(vectors[name] for name in names), strict=True)]
            found = _curves(rows, wanted_columns, path)
        except InputError as fault:
            faults.append(fault)
            refusals |= dict.fromkeys(members[:1], str(fault).removeprefix(str(path)).lstrip(":, "))
            continue
        rates = [name for name in members if _role(name) == "fer"] or members
        label = rates[0] if len(rates) == 1 else struct or f"{length} points"
        curves += [replace(curve, labels=(label, *curve.labels)) for curve in found]
    if faults and not curves:
        raise faults[0]
    return curves


def _curves(rows: list[Any], wanted_columns: str | None, path: FilePath) -> list[Curve]:
    return curves_in_table(find_table(StringIO(tab_separated(rows)), path, is_known_name), wanted_columns)
