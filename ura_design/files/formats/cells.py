"""The meaning of one cell of a table, as people and spreadsheets write it."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np

from ura_design.schema import plain_minus

NameTest = Callable[[str], bool]  # whether a reader knows a column of this name

_MISSING = {"", "-", "--", "?", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "#nv", "k.a."}
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?) ?(db|%)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*")
_ERROR = re.compile(r"#[¡¿]?[\w/.]+[!?]|#(?:n/a|nv|getting_data)|(?:err|fehler):\d{3}")
_GARBLED = re.compile(
    rf"\({_NUMBER.pattern}\)|{_NUMBER.pattern} ?[-*]|(?:[<>≤≥~≈]=?|- ) ?{_NUMBER.pattern}"
    r"|[-+]?(?:inf|infinity|∞)(?: ?db)?|###+"
)
_WATTS_DBM = {"w": 30, "mw": 0, "μw": -30, "uw": -30, "nw": -60, "pw": -90, "fw": -120}
_POWER = re.compile(r"([-+.,e\d]+) ?(db[mw]|[mμunpf]?w)")
_NO_SIGNAL = re.compile(r"-(?:inf|infinity|∞)(?: ?db[mw]?)?|no[ _-]?(?:signal|service|coverage)|out of range")
_UNIT = re.compile(r"[(\[]?(?:db[mw]?|[mμnp]?w|m|km|%|-|1)?[)\]]?")


def tidy(cell: str) -> str:
    """The cell in lower case, without padding, typographic signs or a spreadsheet's text marks."""
    text = unicodedata.normalize("NFKC", plain_minus(cell)).replace("\u200b", "").replace("\ufeff", "")
    return text.strip().strip("\x1a").removeprefix("=").strip("\"'").strip().lower()


def at(row: list[str], column: int) -> str:
    """A row's cell, which is empty past the row's end."""
    return row[column] if column < len(row) else ""


def is_missing(cell: str) -> bool:
    """Whether the cell says that there is no value."""
    return tidy(cell) in _MISSING


def is_unit(cell: str) -> bool:
    """Whether the cell is empty or holds only a unit."""
    return _UNIT.fullmatch(tidy(cell)) is not None


def number(cell: str) -> float | None:
    """The cell's value, with a decimal point or comma and an optional dB or %. `None` if it is no number.

    >>> number("−129,8 dB"), number("5 %"), number("indoor")
    (-129.8, 0.05, None)
    """
    match = _NUMBER.fullmatch(tidy(cell))
    if match is None:
        return None
    return float(match[1].replace(",", ".")) / (100 if match[2] == "%" else 1)


def decibels(cell: str, unit: str = "dbm") -> float | None:
    """The cell's value in a column of losses or powers, whose header gives `unit`. Words for no signal are −∞.

    >>> decibels("-97 dBm"), decibels("1e-9 mW"), decibels("1e-9 mW", "mw"), decibels("No signal")
    (-97.0, -90.0, 1e-09, -inf)
    """
    if (match := _POWER.fullmatch(text := tidy(cell))) is None or (value := number(match[1])) is None:
        return -np.inf if _NO_SIGNAL.fullmatch(text) else number(cell)
    return value if match[2] == unit else float(in_dbm(value, match[2])) if unit == "dbm" else None


def power_unit(name: str) -> str:
    """The unit of power in a column's name, in lower case. Without one it is dBm."""
    match = re.search(r"db[mw]|(?<= )[mμunpf]?w$|^mw$", re.sub(r"(?:(m)illi)?watts?$", r"\1w", words(name)))
    return match[0] if match else "dbm"


@np.errstate(divide="ignore")
def in_dbm(power: Any, unit: str) -> Any:
    """A power or an array of them in dBm. No watts at all are −∞.

    Mostly negative values are no watts, whatever their name: `rssi_nw` may be a gateway in the north-west.
    """
    if unit.startswith("db") or np.sum(power < 0) > np.sum(power > 0):
        return power + (30 if unit == "dbw" else 0)
    return 10 * np.log10(np.maximum(power, 0)) + _WATTS_DBM[unit]


def is_error(cell: str) -> bool:
    """Whether the cell holds a spreadsheet's error, such as `#DIV/0!`, in any language."""
    return _ERROR.fullmatch(tidy(cell)) is not None


def stands_for_number(cell: str) -> bool:
    """Whether the cell is a number, or is written where one belongs. Such a cell is never a title or a name.

    >>> [stands_for_number(cell) for cell in ("1.5", "(1.0)", "1.0-", "-inf", "#DIV/0!", "List 8", "(1)", "#N/A")]
    [True, True, True, True, True, False, False, False]
    """
    text = tidy(cell)
    if _NUMBER.fullmatch(text):
        return True
    is_unreadable = (_GARBLED.fullmatch(text) or _ERROR.fullmatch(text)) and not is_unit(text) and text not in _MISSING
    return bool(is_unreadable or (_POWER.fullmatch(text) and (decibels(text) or 0) < 0))  # `14 dBm` may be a title


def count(cell: str) -> float | None:
    """The cell as a count, in which a mark before three digits groups thousands."""
    text = tidy(cell)
    return float(re.sub(r"\D", "", text)) if _GROUPED.fullmatch(text) else number(cell)


def bare_name(cell: str) -> str:
    """A column's name without case, punctuation or a trailing dB.

    >>> bare_name("Path Loss (dB)"), bare_name("Eb/N0 in dB")
    ('pathloss', 'ebn0')
    """
    return re.sub(r"[\W_]", "", re.sub(r"(?:[\W_]in)?[\W_]*db\W*$", "", tidy(cell)))


def words(name: str) -> str:
    """A name as words in lower case, without punctuation.

    >>> words("rxPower_dBm"), words("numUsers")
    ('rx power dbm', 'num users')
    """
    return " ".join(re.findall(r"[^\W_]+", tidy(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))))


def last_key(name: str) -> str:
    """A name in lower case, without the keys that lead to it in a nested record."""
    return re.sub(r".*\.(?=[a-z])", "", tidy(name))


def find(names: list[str], wanted: str) -> list[int]:
    """The places of the names that a user may mean by this name, or by this number from 1."""
    for spell in (str, tidy, bare_name, lambda name: bare_name(re.sub(r"[(\[].*|[\W_]dbm$", "", tidy(name))), last_key):
        if spell(wanted) and (matches := [index for index, name in enumerate(names) if spell(name) == spell(wanted)]):
            return matches
    return numbered(wanted.strip(), len(names))


def numbered(text: str, length: int) -> list[int]:
    """The place in a list that a number from 1 means, if there is one."""
    return [int(text) - 1] if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= length else []


def listed(names: list[str], spell: Callable[[str], str] = lambda name: repr(name[:40]), most: int = 20) -> str:
    """The first names, quoted, for a message."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(spell, names[:most])) + rest
