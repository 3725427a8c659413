"""OpenDocument: `.ods`. One element may stand for any number of equal rows or cells."""

from collections.abc import Callable
from itertools import product
from xml.parsers import expat
from zipfile import ZipFile

from ura_design.files.formats.cells import is_error
from ura_design.files.formats.sheets.marks import Marks

_CELLS = ("table:table-cell", "table:covered-table-cell")
_CELL_BYTES = 64  # of the shortest filled cell, written out


def ods_marks(archive: ZipFile, max_cells: int, check_size: Callable[[int], None]) -> dict[str, Marks]:
    """Every sheet by name. All are loaded at once, so they share the limit. Repeats count toward the unpacked size."""
    scan = _Scan(max_cells, check_size)
    with archive.open("content.xml") as stream:
        scan.parser.ParseFile(stream)
    return scan.sheets


class _Scan:
    def __init__(self, max_cells: int, check_size: Callable[[int], None]) -> None:
        self.sheets: dict[str, Marks] = {}
        self._marks, self._check_size = Marks(max_cells), check_size
        self._rows = self._columns = range(0)
        self._cell: dict[str, str] = {}
        self._text: list[str] = []
        self._bytes = 0
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._text.append

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self._cell = attributes
            self._columns = _next(self._columns, attributes.get("table:number-columns-repeated"))
            self._text.clear()
        elif tag == "text:p":
            self._cell[tag] = ""  # it shows something, if only an empty text
        elif tag == "table:table-row":
            self._rows, self._columns = _next(self._rows, attributes.get("table:number-rows-repeated")), range(0)
        elif tag == "table:table":
            left = self._marks.max_cells - self._marks.rows * self._marks.columns
            self._marks = self.sheets[attributes.get("table:name", "")] = Marks(left)
            self._rows = range(0)

    def _end(self, tag: str) -> None:
        cell, marks = self._cell, self._marks
        if tag not in _CELLS or not any(name.startswith("office:") or name == "table:formula" for name in cell):
            return
        marks.reach(self._rows[-1], self._columns[-1])
        text, kind = "".join(self._text).strip(), cell.get("office:value-type")
        self._bytes += (len(self._rows) * len(self._columns) - 1) * (_CELL_BYTES + len(text))
        self._check_size(self._bytes)
        places = product(self._rows, self._columns)
        if cell.get("calcext:value-type") == "error" or ("table:formula" in cell and is_error(text)):
            marks.errors |= dict.fromkeys(places, text or "#VALUE!")
        elif "table:formula" in cell and not any(name.endswith("value") for name in cell) and "text:p" not in cell:
            marks.unsaved += places
        elif kind == "percentage" or (kind == "float" and text.endswith("%")):
            marks.percentages |= dict.fromkeys(places, 100 if kind == "percentage" else 1)


def _next(previous: range, repeats: str | None) -> range:
    return range(previous.stop, previous.stop + max(int(repeats or 1), 1))
