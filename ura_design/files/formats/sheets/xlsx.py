"""Office Open XML: `.xlsx` and `.xlsm`."""

import posixpath
from collections.abc import Iterator
from functools import cache, partial
from itertools import accumulate
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from ura_design.files.formats.sheets.marks import Marks, Place, TooManyCellsError, percent_factor

_BUILT_IN_PERCENTAGES = {"9": "0%", "10": "0.00%"}


def xlsx_marks(archive: ZipFile, sheet: str, max_cells: int) -> Marks:
    """One pass over a sheet. The size that it declares is not trusted."""
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def elements(part: str, *tags: str) -> Iterator[dict[str, str]]:
        """The attributes, by local name, of the elements at this path below a part's root."""
        if part.lower() in members:
            root = ElementTree.fromstring(archive.read(members[part.lower()]))
            for element in root.iterfind("{*}" + "/{*}".join(tags)):
                yield {name.rpartition("}")[2]: value for name, value in element.items()}

    links = elements("_rels/.rels", "Relationship")
    book = next((link["Target"] for link in links if link["Type"].endswith("/officeDocument")), "xl/workbook.xml")
    folder, name = posixpath.split(book := book.lstrip("/"))
    parts = {
        link["Id"]: posixpath.normpath(posixpath.join(folder, link["Target"].removeprefix("xl/"))).lstrip("/")
        for link in elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
    }
    part = next(parts[entry["id"]] for entry in elements(book, "sheets", "sheet") if entry["name"] == sheet)
    styles = posixpath.join(folder, "styles.xml")
    own_codes = {entry["numFmtId"]: entry.get("formatCode", "") for entry in elements(styles, "numFmts", "numFmt")}
    codes = _BUILT_IN_PERCENTAGES | own_codes
    factors = [percent_factor(codes.get(entry.get("numFmtId", ""), "")) for entry in elements(styles, "cellXfs", "xf")]

    _check_count(archive, members[part.lower()], max_cells)
    scan = _Scan(Marks(max_cells), {str(style): factor for style, factor in enumerate(factors) if factor})
    with archive.open(members[part.lower()]) as stream:
        scan.parser.ParseFile(stream)
    # Some scripts store 0 for every formula, and ask the spreadsheet to calculate them when it opens the file.
    is_stale = any(entry.get("fullCalcOnLoad") in ("1", "true") for entry in elements(book, "calcPr"))
    if is_stale and not scan.has_results:
        scan.marks.unsaved += scan.zeros
    return scan.marks


def _check_count(archive: ZipFile, member: str, max_cells: int) -> None:
    """Counting the ends of values is far quicker than parsing, which a sheet this large would spend minutes on."""
    if archive.getinfo(member).file_size > max_cells * len("<c><v>0</v></c>"):
        with archive.open(member) as stream:
            counts = (piece.count(b"</v>") for piece in iter(partial(stream.read, 1 << 22), b""))
            if any(count > max_cells for count in accumulate(counts)):
                raise TooManyCellsError


class _Scan:
    """Text and ends of elements are looked at only within the few cells that hold a formula or an error."""

    def __init__(self, marks: Marks, factors: dict[str, int]) -> None:
        self.marks, self._factors = marks, factors
        self.zeros: list[Place] = []
        self.has_results = False
        self._row = self._column = -1
        self._cell: dict[str, str] = {}
        self._value: list[str] | None = None
        self._has_formula = False
        self._prefix: str | None = None
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._prefix is None:  # the root's. Extensions, which have formulas of their own, use another.
            self._prefix = tag.removesuffix(tag.rpartition(":")[2])
        tag = tag.removeprefix(self._prefix)
        if tag == "c":
            self._cell, self._value, self._has_formula = attributes, None, False
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                self._row, self._column = int(reference[len(letters) :]) - 1, _column_of(letters)
            else:
                self._column += 1
        elif tag in ("v", "is"):
            self.marks.reach(self._row, self._column)
            if factor := self._factors.get(self._cell.get("s", "0")):
                self.marks.percentages[self._row, self._column] = factor
            if self._has_formula or self._cell.get("t") == "e":
                self._value = []
                self.parser.CharacterDataHandler, self.parser.EndElementHandler = self._value.append, self._end
        elif tag == "f":
            self.marks.reach(self._row, self._column)
            self._has_formula, self.parser.EndElementHandler = True, self._end
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1

    def _end(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        self.parser.CharacterDataHandler = self.parser.EndElementHandler = None
        place, kind, value = (self._row, self._column), self._cell.get("t"), "".join(self._value or ()).strip()
        if kind == "e" and value:
            self.marks.errors[place] = value
        elif not value and (kind != "str" or self._value is None):  # a formula may well give empty text
            self.marks.unsaved.append(place)
        elif value == "0":
            self.zeros.append(place)
        else:
            self.has_results = True


@cache
def _column_of(letters: str) -> int:
    return sum((ord(letter) - ord("@")) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1
