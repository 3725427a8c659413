"""JSON records, as network servers and scripts log them, as the rows of a table."""

import json
import re
from functools import cache
from itertools import zip_longest
from typing import Any

from ura_design.errors import InputError
from ura_design.files.formats.cells import NameTest
from ura_design.files.formats.workbook import Sheet, tab_separated
from ura_design.files.text import FilePath, open_text, read_text

_MAX_BYTES = 200_000_000  # JSON is held in memory
# An object or a list of them, but not one line of metadata above a plain table.
_START = re.compile(r'[\s\[]*\{\s*"(?!.*\}\s*\n\s*[^\s,\[\]{}"])')
_COMMENT = re.compile(r"^[ \t]*(?:#|//|```).*", re.MULTILINE)
_NEXT = re.compile(r"[^\s,\x1a]")
_SEVERAL = "some records list several entries, as of gateways, and each is a row; keep one each if they are one device"


def read_records(path: FilePath, max_bytes: int, is_known_name: NameTest) -> Sheet | None:
    """A text file's records as a sheet, if it has any. A column goes by its last key, where that says enough."""
    with open_text(path, max_bytes) as stream:
        if not _START.match(_COMMENT.sub("", stream.read(4096))):
            return None
    text, known = _COMMENT.sub("", read_text(path, min(max_bytes, _MAX_BYTES))), cache(is_known_name)
    rows, end, lengths = [], 0, list[int]()
    try:
        while start := _NEXT.search(text, end):
            document, end = json.JSONDecoder().raw_decode(text, start.start())
            rows += _rows(document, ("",), known, lengths)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error})") from None
    columns = list(dict.fromkeys(keys for row in rows for keys in row))
    last = [keys[-1] for keys in columns] if any(known(keys[-1]) for keys in columns) else []
    names = [keys[-1] if last.count(keys[-1]) == 1 else ".".join(keys[1:]) for keys in columns]
    # With its number in front, no row is taken for an empty one or for a comment.
    table = [[number, *(row.get(keys, "") for keys in columns)] for number, row in enumerate(rows, 2)]
    notes = (_SEVERAL,) if any(1 < length < len(rows) for length in lengths) else ()
    return Sheet("", tab_separated([["row", *names], *table]), notes) if columns else None


def _rows(value: Any, keys: tuple[str, ...], known: NameTest, lengths: list[int]) -> list[dict[tuple[str, ...], Any]]:
    """The rows in a JSON value, with each cell under the keys that lead to it. Adds each record's rows to `lengths`.

    A list's entries stand below each other, and an object's members side by side. The members with a known name set
    the number of rows. Others of another length, such as a list of tags, are no part of the table.
    """
    if isinstance(value, dict) and "".join(value).isdecimal():  # the keys count rows, as pandas writes them
        value = list(value.values())
    if isinstance(value, list) and not any(isinstance(entry, list) for entry in value):  # a matrix is no column
        return [row for entry in value for row in _rows(entry, keys, known, lengths)]
    if not isinstance(value, dict):
        return [{keys: value}]
    members = [_rows(member, (*keys, key), known, lengths) for key, member in value.items()]
    telling = [rows for rows in members if any(known(key) for row in rows for path in row for key in path[len(keys) :])]
    length = max([1, *map(len, telling or members)])
    lengths.append(length if telling else 1)
    kept = [rows for rows in members if len(rows) == length or rows in telling] or [[{}]]
    return [{path: cell for part in parts for path, cell in part.items()} for parts in zip_longest(*kept, fillvalue={})]
