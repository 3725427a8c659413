"""Workbooks (`.xlsx`, `.xls`, `.ods`). A sheet becomes tab-separated text, so it is read by the rules of any table."""

import csv
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple

from ura_design.errors import InputError
from ura_design.files.formats import cells
from ura_design.files.formats.arrays import array_format
from ura_design.files.formats.delimited import find_table
from ura_design.files.formats.sheets.binary import check_xlsb_extent, xls_marks
from ura_design.files.formats.sheets.marks import Marks, TooManyCellsError
from ura_design.files.formats.sheets.ods import ods_marks
from ura_design.files.formats.sheets.xlsx import xlsx_marks
from ura_design.files.text import WORKBOOK_MARKS, FilePath, bytes_at, check_unpacked_size, checked_file

MAX_CELLS = 30_000_000


class Sheet(NamedTuple):
    """`notes` say which other sheets held numbers too, and which cells could not be read."""

    name: str
    text: str
    notes: tuple[str, ...] = ()


def is_workbook(file: Path) -> bool:
    """Whether the file starts as a workbook does, whatever its name."""
    return bytes_at(file, 0, 4) in WORKBOOK_MARKS


def find_sheet(path: FilePath, max_bytes: int, wanted: str | None, option: str, known: cells.NameTest) -> Sheet | None:
    """The sheet to read, or `None` if the file is no workbook."""
    file = checked_file(path, max_bytes)
    if is_workbook(file) and array_format(file) is None:  # an .npz file is an archive too
        return read_sheet(file, path, max_bytes, wanted, option, known)
    if wanted is not None:
        raise InputError(f"{path}: this is no workbook; drop {option}")
    return None


def read_sheet(
    file: Path, path: FilePath, max_bytes: int, wanted: str | None, option: str, is_known_name: cells.NameTest
) -> Sheet:
    """The sheet that `option` asks for, or else the only one with a table, or the only one with a known column."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _damage_explained(path), ExitStack() as held:
        marks_of = _scanner(file, path, max_bytes, held)
        book = CalamineWorkbook.from_filelike(held.enter_context(file.open("rb")))

        def text_of(name: str, count: int | None = None) -> str:
            marks = marks_of(name)  # first, since it refuses what would not fit in memory
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=count)
            marks.apply(rows)
            return tab_separated(rows[:count])

        def sheet_of(name: str, *notes: str) -> Sheet:
            return Sheet(name, text_of(name), (*notes, *marks_of(name).notes()))

        if wanted is not None:
            index = cells.find(book.sheet_names, wanted)
            if len(index) != 1:
                raise InputError(f"{path}: {option} {wanted!r} is not there; it has {cells.listed(book.sheet_names)}")
            return sheet_of(book.sheet_names[index[0]])
        worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        shown = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]
        if len(shown) == 1:
            return sheet_of(shown[0])
        headers = {}
        for name in shown:
            first_rows = StringIO(text_of(name, 500))
            with suppress(InputError):  # a sheet without a table
                headers[name] = find_table(first_rows, name, is_known_name).names or []
        if not headers:
            raise InputError(f"{path}: found no table of numbers in its sheets {cells.listed(shown)}")
        best = [name for name, header in headers.items() if any(map(is_known_name, header))] or list(headers)
        if len(best) > 1:
            raise InputError(f"{path}: the sheets {cells.listed(best)} could each be meant; pick one with {option}")
        others = cells.listed([name for name in headers if name != best[0]])
        note = f"read the sheet {best[0]!r}, and not {others}; {option} picks another"
        return sheet_of(best[0], note) if others else sheet_of(best[0])


def tab_separated(rows: Iterable[Iterable[Any]]) -> str:
    """Rows of values as text, one line each."""
    text = StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(list(map(_spelled, row)) or [""] for row in rows)
    return text.getvalue()


def _spelled(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else " ".join(str(value).split())


def _scanner(file: Path, path: FilePath, max_bytes: int, held: ExitStack) -> Callable[[str], Marks]:
    """What gives each sheet's marks. Refuses a workbook that is too large to open."""
    if bytes_at(file, 0, 2) != b"PK":
        return cache(partial(xls_marks, file, max_cells=MAX_CELLS))
    archive = held.enter_context(zipfile.ZipFile(file))
    size = sum(member.file_size for member in archive.infolist())
    check_unpacked_size(path, size, max_bytes)
    if "content.xml" in archive.namelist():
        return ods_marks(archive, MAX_CELLS, lambda more: check_unpacked_size(path, size + more, max_bytes)).__getitem__
    if any(name.endswith("workbook.bin") for name in archive.namelist()):
        check_xlsb_extent(archive, MAX_CELLS)
        return lambda name: Marks(MAX_CELLS, are_unknown=True)
    return cache(partial(xlsx_marks, archive, max_cells=MAX_CELLS))


@contextmanager
def _damage_explained(path: FilePath) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except TooManyCellsError:
        remedy = "delete stray cells, or save the table as CSV"
        raise InputError(f"{path}: its cells span more than the limit of {MAX_CELLS:,}; {remedy}") from None
    except BaseException:  # a panic of the library's Rust core is no Exception
        cause = "this is a damaged workbook, one with a password, or another kind of archive"
        raise InputError(f"{path}: {cause}; save the table again, or unpack it") from None
