"""Excel's binary workbooks: `.xls` and `.xlsb`."""

from io import StringIO
from pathlib import Path
from typing import IO
from zipfile import ZipFile

from ura_design.files.formats.sheets.marks import Marks, percent_factor

_ROW_RECORD, _FILLED_CELL_RECORDS = 0, range(2, 12)


def xls_marks(file: Path, sheet: str, max_cells: int) -> Marks:
    """Such a sheet has at most 65,536 × 256 cells."""
    import xlrd

    marks = Marks(max_cells)
    try:
        with xlrd.open_workbook(file, StringIO(), formatting_info=True, on_demand=True, ragged_rows=True) as book:
            codes = {key: entry.format_str or "" for key, entry in book.format_map.items()}
            factors = [percent_factor(codes.get(style.format_key, "")) for style in book.xf_list]
            for row, values in enumerate(book.sheet_by_name(sheet).get_rows()):
                for column, cell in enumerate(values):
                    if cell.ctype == xlrd.XL_CELL_ERROR:
                        marks.errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
                    elif cell.ctype == xlrd.XL_CELL_NUMBER and (factor := factors[cell.xf_index]):
                        marks.percentages[row, column] = factor
    except Exception:  # xlrd refuses some flaws that Excel and calamine forgive
        return Marks(max_cells, are_unknown=True)
    return marks


def check_xlsb_extent(archive: ZipFile, max_cells: int) -> None:
    """Raise `TooManyCellsError` if a sheet spans too many. A row's record starts with its number, as a cell's does."""
    for member in archive.namelist():
        if "/worksheets/" in member and member.endswith(".bin") and "/binaryIndex" not in member:
            marks, row = Marks(max_cells), 0
            with archive.open(member) as stream:
                while (kind := _number(stream)) is not None:
                    place = int.from_bytes(stream.read(_number(stream) or 0)[:4], "little")
                    if kind == _ROW_RECORD:
                        row = place
                    elif kind in _FILLED_CELL_RECORDS:
                        marks.reach(row, place)


def _number(stream: IO[bytes]) -> int | None:
    """Seven bits to a byte, the lowest first. The eighth says that more follow."""
    value = 0
    for shift in range(0, 28, 7):
        if not (byte := stream.read(1)):
            return None
        value |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            break
    return value
