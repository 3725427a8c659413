"""Reading a code's error rates: a table in text, a workbook or arrays, the JSON of `code-curve`, or AFF3CT's output."""

import re
from io import StringIO

from pydantic import ValidationError

from ura_design.errors import InputError
from ura_design.files.curves.aff3ct import curves_in_aff3ct, is_aff3ct
from ura_design.files.curves.curve_arrays import curves_in_arrays
from ura_design.files.curves.curve_columns import is_known_name
from ura_design.files.curves.curve_rows import curves_in_table
from ura_design.files.curves.curve_sets import MAX_LINES, Curve, pick_curve
from ura_design.files.formats.arrays import array_format
from ura_design.files.formats.delimited import find_table
from ura_design.files.formats.records import read_records
from ura_design.files.formats.workbook import Sheet, find_sheet
from ura_design.files.tables import CodeShape, CodeTable
from ura_design.files.text import SMALL_FILE_BYTES, FilePath, expanded, notes_on_refusal, parse_json, read_text


def read_code_table(
    path: FilePath, *, curve: str | None = None, columns: str | None = None, sheet: str | None = None
) -> CodeTable:
    """The frame error rates of one code. The keywords are the `--code-…` options."""
    try:
        content = find_sheet(path, SMALL_FILE_BYTES, sheet, "--code-sheet", is_known_name)
        if content is None and array_format(expanded(path)):
            return _table_of(curves_in_arrays(path, columns), Sheet("", ""), path, curve, columns)
        # The points of our own results may be those of a whole link, so they are never read as plain records.
        if content is None and not re.match(r"(?is)\s*\{.*\Wscenario\W+\{", text := read_text(path)):
            content = read_records(path, SMALL_FILE_BYTES, is_known_name)
        content = content or Sheet("", text)
        if not content.text.lstrip().startswith("{"):
            with notes_on_refusal(content.notes):
                return _table_of(_curves_in_text(content.text, columns, path), content, path, curve, columns)
        if curve is not None or columns is not None:
            raise InputError(f"{path}: a result of code-curve holds one curve; drop --code-curve and --code-columns")
        return _from_json(content.text, path)
    except InputError as error:
        hint = "; --code takes normal, polar or a file" if str(error).endswith("no such file") else ""
        raise InputError(f"{error}{hint}", "code") from None


def _curves_in_text(text: str, wanted_columns: str | None, path: FilePath) -> list[Curve]:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: has over {MAX_LINES:,} lines; keep the points of your code")
    if is_aff3ct(text):
        return curves_in_aff3ct(text, wanted_columns, path)
    return curves_in_table(find_table(StringIO(text), path, is_known_name), wanted_columns)


def _table_of(blocks: list[Curve], sheet: Sheet, path: FilePath, wanted: str | None, columns: str | None) -> CodeTable:
    curve, name = pick_curve(blocks, wanted, path)
    if curve.refusal:
        raise InputError(f"{path}: {curve.refusal}")
    if len(curve.points) < 2:
        raise InputError(f"{path}: needs at least two points; it has {len(curve.points)}")
    axis_db, error, frames = zip(*sorted(curve.points, key=lambda point: (*point[:2], point.frames or 0)), strict=True)
    parts = [sheet.name and f"sheet {sheet.name!r}", columns and f"columns {columns}", name]
    return CodeTable(
        axis=curve.axis,
        axis_db=axis_db,
        error=error,
        frames=frames if all(frames) else None,
        shape=curve.shape,
        reading=", ".join(filter(None, parts)),
        notes=(*sheet.notes, *curve.notes),
    )


def _from_json(text: str, path: FilePath) -> CodeTable:
    document = parse_json(text, path)
    try:
        points, settings = document["points"], document["scenario"]
        return CodeTable(
            axis="ebn0",
            axis_db=tuple(point["ebn0_db"] for point in points),
            error=tuple(point["errors"] / point["frames"] for point in points),
            frames=tuple(point["frames"] for point in points),
            shape=CodeShape(payload_bits=settings["message_bits"] - settings["pilot_bits"], **settings),
            construction=settings["construction"],
        )
    except (KeyError, TypeError, ZeroDivisionError, ValidationError):
        raise InputError(f"{path}: this JSON is not a result of code-curve with at least two points") from None
