"""The cells of a sheet that do not show their plain value."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

Place = tuple[int, int]  # row and column, from 0

UNSAVED_FORMULA = "#FORMULA!"

_LITERALS = re.compile(r'"[^"]*"|\\.')
_UNSHOWN = re.compile(r"[_*].|\[[^]]*]")


class TooManyCellsError(Exception):
    """A sheet spans more cells than the limit."""


@dataclass
class Marks:
    """`percentages` hold the factor from each cell's value to the number before its sign of per cent."""

    max_cells: int
    rows: int = 0
    columns: int = 0
    percentages: dict[Place, int] = field(default_factory=dict)
    errors: dict[Place, str] = field(default_factory=dict)
    unsaved: list[Place] = field(default_factory=list)
    are_unknown: bool = False

    def reach(self, row: int, column: int) -> None:
        """Count a filled cell. Raises `TooManyCellsError` as soon as the sheet spans too many."""
        if row >= self.rows or column >= self.columns:
            self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)
            if self.rows * self.columns > self.max_cells:
                raise TooManyCellsError

    def apply(self, rows: list[list[Any]]) -> None:
        """Write into these rows what the marked cells show."""
        for (row, column), factor in self.percentages.items():
            if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
                rows[row][column] = f"{(Decimal(repr(rows[row][column])) * factor).normalize():f}%"
        for (row, column), text in (self.errors | dict.fromkeys(self.unsaved, UNSAVED_FORMULA)).items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        width = max(map(len, rows), default=0)
        for values in rows:
            values.extend([""] * (width - len(values)))

    def notes(self) -> tuple[str, ...]:
        """What a user must know about what could not be read."""
        if self.are_unknown:
            return ("its formats and errors are not seen, so 5% reads as 0.05; save it as .xlsx if it has any",)
        if not self.unsaved:
            return ()
        cause = f"{len(self.unsaved)} cells hold formulas without stored values, from row {min(self.unsaved)[0] + 1} on"
        return (f"{cause}; to get their values, open the workbook in Excel or LibreOffice, recalculate it and save it",)


def percent_factor(number_format: str) -> int | None:
    """100 for a format of percentages, 1 for one that only appends the sign, and `None` for any other.

    >>> percent_factor("0.0%"), percent_factor('0.0" %"'), percent_factor("0.0_%")
    (100, 1, None)
    """
    if "%" in _UNSHOWN.sub("", _LITERALS.sub("", number_format)):
        return 100
    return 1 if "%" in "".join(_LITERALS.findall(number_format)) else None
