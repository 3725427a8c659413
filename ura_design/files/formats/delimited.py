"""Finding the table in a delimited text file: its separator, its header and its first row of data."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, islice, pairwise
from statistics import mode
from typing import TextIO

from ura_design.errors import InputError
from ura_design.files.formats import cells
from ura_design.files.formats.headers import fitted_names, is_in_angles
from ura_design.files.text import FilePath

Row = tuple[int, list[str]]  # the line's number and its cells

_SAMPLE_LINES = 500
_LONGEST_LINE = 1_000_000
# Aligned columns; or any spaces, except before a unit.
_GAPS = (r"\s{2,}", r"(?!(?<=\d) (?:dB[mW]|[mµμunpf]?W)(?:\s|$))\s+(?![\s(\[]|(?:dB|%)(?:\s|$))")
_ONE_COLUMN = "one column"
_SEPARATORS = ("\t", ";", "|", ",", *_GAPS, _ONE_COLUMN)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(?:,(\d+)(?:e[-+]?\d+)?)?(?: ?db)?")


class Headed:
    """Columns that may have names."""

    names: list[str] | None
    width: int

    @property
    def labels(self) -> list[str]:
        """The names, or `column 1` and so on."""
        return self.names or [f"column {index + 1}" for index in range(self.width)]

    def listed(self) -> str:
        """The columns, for a message."""
        if self.names is None:
            return f"it has {self.width} columns and no header"
        return f"its columns are {cells.listed(self.names)}"

    listed_names = listed


@dataclass(frozen=True)
class Table(Headed):
    """Rows of cells below an optional header. `rows` can be read once, and skips nothing."""

    path: FilePath
    names: list[str] | None
    width: int
    numeric_columns: list[int]
    rows: Iterator[Row]
    cells_can_shift: bool
    rows_above: tuple[Row, ...] = ()  # titles and the header
    names_were_in_angles: bool = False

    def is_filler(self, row: list[str]) -> bool:
        """Whether the row is empty, a comment or the header again."""
        filled = [cell.strip() for cell in _trimmed(row)]
        return not filled or is_comment(row) or (self.names is not None and _trimmed(self.names) == filled)

    def cell(self, line: int, row: list[str], column: int) -> str | None:
        """One cell of a row, or `None` if the row is empty, a comment or the header again."""
        if self.is_filler(row):
            return None
        filled = _trimmed(row)
        if len(filled) > self.width or (self.cells_can_shift and len(filled) < self.width):
            cause = f"{self.path}, row {line}: has {len(filled)} cells where the table has {self.width}"
            raise InputError(f"{cause}; if numbers have decimal commas, separate the columns with semicolons")
        return cells.at(row, column)


class ShortRows:
    """Rows with too few fields have lost their last ones, or else later cells have slid into earlier columns."""

    def __init__(self, rows: list[list[str]], width: int) -> None:
        self.fields = max(width, mode(map(len, rows or [[]])))  # rows may end in a separator where the header does not
        self.complete = [row for row in rows if len(row) >= self.fields]

    @cached_property
    def _spans(self) -> dict[int, tuple[float, float]]:
        """The least and the most that each column of numbers might well hold, judging by the complete rows."""
        spans = {}
        for column, texts in enumerate(zip(*self.complete, strict=False)):
            if numbers := sorted(value for value in map(cells.decibels, texts) if value is not None):
                margin = max((numbers[-1] - numbers[0]) / 2, 0.15 * abs(numbers[len(numbers) // 2]))
                spans[column] = (numbers[0] - margin, numbers[-1] + margin)
        return spans

    def origins(self, row: list[str], column: int) -> list[int]:
        """The columns that a cell fits: its own, and those from which it could have slid."""
        if len(row) >= self.fields or not self._spans or cells.stands_for_number(cells.at(row, max(self._spans))):
            return [column]  # the last number is in its place, and so is all before it
        value = cells.decibels(cells.at(row, column))
        fitting = [at for at, (least, most) in self._spans.items() if value is not None and least <= value <= most]
        return [at for at in fitting if 0 <= at - column <= self.fields - len(row)]


def find_table(stream: TextIO, path: FilePath, is_known_name: cells.NameTest) -> Table:
    """The table in a text stream. Titles, comments and empty rows above the header are passed over."""
    sample = list(islice(iter(partial(stream.readline, _LONGEST_LINE), ""), _SAMPLE_LINES))
    if any(len(line) == _LONGEST_LINE for line in sample):
        raise InputError(f"{path}: a line has over {_LONGEST_LINE:,} characters; put one value on each row")
    for separator in _SEPARATORS:
        first_rows = list(_split(sample, separator, path))
        filled = [(line, row) for line, row in first_rows if _trimmed(row)]
        numbers = [_places_of_numbers(row) for _, row in filled]
        width, numeric = _shape(filled, numbers)
        if not numeric or (width == 1 and separator != _ONE_COLUMN):
            continue
        names, first_line = _header(filled, numbers, numeric, is_known_name)
        lines = sample[first_line - 1 :]
        if separator == "," and _commas_are_decimal(lines, names, path, first_line):
            continue
        rows = _split(chain(lines, stream), separator, path, first_line - 1)
        above = tuple((line, row) for line, row in first_rows if line < first_line)
        table = Table(path, names, len(names) if names else width, numeric, rows, separator in _GAPS, above)
        return table if separator == _ONE_COLUMN else _with_fitted_header(table, sample, first_rows, is_known_name)
    raise InputError(f"{path}: found no table of numbers in its first {_SAMPLE_LINES} lines")


def _with_fitted_header(table: Table, lines: list[str], rows: list[Row], is_known_name: cells.NameTest) -> Table:
    """The table with the line above its numbers read anew, where that line is not split as they are."""
    below = rows[len(table.rows_above) :]
    data = [(line, row) for line, row in below if any(map(cells.stands_for_number, row)) and not is_comment(row)]
    above = [line for line in lines[: data[0][0] - 1] if any(map(str.isalpha, line))] if data else []
    if not above:
        return table
    widths = [len(row) for _, row in data]
    width, in_angles = mode(widths), is_in_angles(above[-1])
    # Where the gaps are spaces, the same count of words may be chance: `X Path Loss` over a number, an X and a loss.
    splits_a_name = any(name.lower() in ("path", "coupling") for name in table.names or ())
    is_split_wrongly = table.cells_can_shift and (splits_a_name or table.width != width)
    if table.names and not in_angles and not is_split_wrongly:
        return table
    names = fitted_names(above[-1], width, all(row[0].strip(' "').isdecimal() for _, row in data))
    if names and not table.names and not in_angles and not any(map(is_known_name, names)):
        names = None
    if not names and table.names and len(set(widths)) > 1:
        return table  # its rows are at fault, and will say so
    return replace(table, names=names, width=width, names_were_in_angles=in_angles)


def _split(lines: Iterable[str], separator: str, path: FilePath, skipped: int = 0) -> Iterator[Row]:
    if len(separator) == 1:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        start = skipped + 1
        try:
            for row in reader:
                end = skipped + reader.line_num
                if end > start and _swallowed_rows(row, separator):
                    raise InputError(f"{path}, row {start}: a quotation mark is not closed")
                yield start, row
                start = end + 1
        except csv.Error as error:
            raise InputError(f"{path}, row {start}: {error}; is a quotation mark left open?") from None
        return
    for line_number, line in enumerate(lines, skipped + 1):
        if separator == _ONE_COLUMN:
            yield line_number, [line.strip().rstrip(",;")]
        else:
            yield line_number, re.split(separator, re.sub(r"^([#%])\s+", r"\1", line.strip()))


def _swallowed_rows(row: list[str], separator: str) -> bool:
    """Whether a cell with line breaks holds what look like rows of the table."""
    return any(line.count(separator) >= max(len(row) - 1, 1) for cell in row for line in cell.split("\n")[1:])


def _places_of_numbers(row: list[str]) -> list[int]:
    return [] if is_comment(row) else [column for column, cell in enumerate(row) if cells.stands_for_number(cell)]


def _shape(rows: list[Row], numbers: list[list[int]]) -> tuple[int, list[int]]:
    """The width and the numeric columns, given the places of each row's numbers. None if most digits are no numbers."""
    widths = [len(row) for (_, row), places in zip(rows, numbers, strict=True) if places]
    with_digits = sum(any(map(str.isdigit, "".join(row))) and not is_comment(row) for _, row in rows)
    if not widths or len(widths) < min(with_digits / 2, with_digits - 8):
        return 0, []
    found = Counter(chain.from_iterable(numbers))
    return mode(widths), sorted(column for column in found if found[column] > len(widths) / 2) or [min(found)]


def _header(
    rows: list[Row], numbers: list[list[int]], numeric: list[int], is_known_name: cells.NameTest
) -> tuple[list[str] | None, int]:
    """The columns' names, if there are any, and the first line of data."""

    def names_columns(row: list[str]) -> bool:
        heads = {column: cells.at(row, column) for column in numeric}
        unnamed = {column for column, head in heads.items() if cells.is_missing(head) or cells.stands_for_number(head)}
        is_sure = len(_trimmed(row)) > 1 and any(map(is_known_name, row))
        return len(unnamed) < len(numeric) and (unnamed <= {0} or is_sure)  # an exported index column has no name

    with_numbers = [index for index, places in enumerate(numbers) if places]
    for previous, index in pairwise([-1, *with_numbers]):
        candidates = [between for between in range(previous + 1, index) if names_columns(rows[between][1])]
        worded = [each for each in candidates if not all(map(cells.is_unit, rows[each][1]))] or candidates
        known = [each for each in worded if any(map(is_known_name, rows[each][1]))]
        # Numbers above a header are a preamble only if the header is sure. Otherwise they are data.
        if known or (worded and previous < 0):
            header = (known or worded)[-1]
            names = [name.strip() for name in rows[header][1]]
            names[0] = names[0].lstrip("#% \ufeff")
            if header + 1 in candidates and header + 1 not in worded:  # a row of units
                header += 1
                names = [f"{name} {cells.at(rows[header][1], at).strip()}".strip() for at, name in enumerate(names)]
            return names, rows[header + 1][0]
    return None, rows[with_numbers[0]][0]


def _commas_are_decimal(lines: list[str], names: list[str] | None, path: FilePath, first_line: int) -> bool:
    """Whether rows such as `129,8` hold decimal commas, and not columns."""
    filled = [cells.tidy(line) for line in lines if line.strip()]
    if any(re.search(r"\d,\d+ +[-+]?\d|\d +[-+]?\d+,\d", line) for line in filled[:1]) and len(names or "") < 2:
        return True
    matches = [match for line in filled if (match := _DECIMAL_COMMA.fullmatch(line))]
    if len(matches) < len(filled) / 2:
        return False
    if names is not None:
        return all(map(cells.is_unit, names[1:]))
    decimals = [match[1] or "" for match in matches]
    if all(len(digits) < 2 for digits in decimals) or any(not digits or digits[0] == "0" for digits in decimals):
        return True
    cause = f"{filled[0]!r} may be one number with a decimal comma, or two columns"
    raise InputError(f"{path}, row {first_line}: {cause}; add a header row that names the columns")


def is_comment(row: list[str]) -> bool:
    """A line with a comment mark first, unless that is a device's number, an error, or a number too wide to show."""
    first = cells.at(row, 0).strip()
    if not first.startswith(("#", "%", "//", "```")) or cells.is_error(first):
        return False
    others = _trimmed(row)[1:]
    is_too_wide = re.fullmatch("###+", first) and others and all(cells.number(cell) is not None for cell in others)
    return not (is_too_wide or (re.fullmatch(r"#\d+", first) and len(row) > 1))


def _trimmed(row: list[str]) -> list[str]:
    end = len(row)
    while end and not cells.tidy(row[end - 1]):
        end -= 1
    return row[:end]
