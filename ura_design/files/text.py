"""Opening text files in whatever encoding they were saved in."""

import codecs
import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, TextIO

from ura_design.errors import InputError
from ura_design.schema import plain_minus

FilePath = str | PathLike[str]
SMALL_FILE_BYTES = 20_000_000

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LFS_POINTER = re.compile(rb"(?:\xef\xbb\xbf)?version https://\S+/spec/v1\s+(?:oid|ext-)")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """With this handler, decoding as UTF-8 reads Windows-1252 too, in one pass and without guessing from a sample."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows-1252", _as_windows_1252)


def expanded(path: FilePath) -> Path:
    """The path with `~` as the home folder. A name such as `~$cell.csv`, which names no user, stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises there)


@contextmanager
def os_errors_explained(subject: str) -> Iterator[None]:
    """Turn an error of the operating system into a refusal that starts with these words."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{subject}: {error.strerror or error}") from None


def bytes_at(file: Path, offset: int, count: int) -> bytes:
    """A few bytes of a file, by which its kind is told."""
    with file.open("rb") as stream:
        stream.seek(offset)
        return stream.read(count)


def checked_file(path: FilePath, max_bytes: int) -> Path:
    """The path of a file that exists, is readable, and is neither empty nor too large."""
    file = expanded(path)
    with os_errors_explained(str(path)):
        if not file.is_file():
            raise InputError(f"{path}: " + ("not a regular file" if file.exists() else "no such file"))
        start = bytes_at(file, 0, 200)
    if file.name.startswith(("~$", ".~lock.")):
        original = file.name.removeprefix("~$").removeprefix(".~lock.").removesuffix("#")
        raise InputError(f"{path}: this is a spreadsheet's lock file, and holds no data; did you mean {original}?")
    if _LFS_POINTER.match(start):
        raise InputError(f"{path}: this is a Git LFS pointer, and not the data; fetch the file with 'git lfs pull'")
    size = file.stat().st_size
    if size > max_bytes:
        raise InputError(f"{path}: {size / 1e6:,.0f} MB is past the limit of {max_bytes / 1e6:,.0f} MB")
    if size == 0:
        raise InputError(f"{path}: the file is empty")
    return file


def check_unpacked_size(path: FilePath, size: float, max_bytes: int) -> None:
    """Refuse a compressed file that would grow past the limit."""
    if size > max_bytes:
        raise InputError(f"{path}: unpacks to {size / 1e6:,.0f} MB, past the limit of {max_bytes / 1e6:,.0f} MB")


@contextmanager
def notes_on_refusal(notes: Sequence[str] = (), option: str | None = None) -> Iterator[None]:
    """Add to a refusal the option at fault, and what was passed over on the way, which may well be its cause."""
    try:
        yield
    except InputError as error:
        unsaid = [note for note in notes if note not in str(error)]
        raise InputError("; ".join([str(error), *unsaid]), option or error.option) from None


@contextmanager
def open_text(path: FilePath, max_bytes: int) -> Iterator[TextIO]:
    """The file as text with plain line ends: UTF-8, UTF-16 or UTF-32, with or without a mark, or Windows-1252."""
    file = checked_file(path, max_bytes)
    encoding = _encoding(path, bytes_at(file, 0, 4096))
    try:
        with file.open(encoding=encoding, errors="windows-1252" if "8" in encoding else "strict") as stream:
            yield stream
    except UnicodeError:
        raise InputError(f"{path}: the file starts as {encoding.upper()} but is damaged or cut short") from None


def read_text(path: FilePath, max_bytes: int = SMALL_FILE_BYTES) -> str:
    """The whole of a text file."""
    with open_text(path, max_bytes) as stream:
        return stream.read().lstrip("\ufeff")


def parse_json(text: str, path: FilePath) -> dict[str, Any]:
    """The JSON object in `text`, which came from `path`."""
    try:
        try:
            document = json.loads(text, object_hook=_lower_keys)
        except json.JSONDecodeError:
            document = json.loads(plain_typography(text), object_hook=_lower_keys)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: not a result of ura-design") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: not a result of ura-design, which is one JSON object")
    return document


def plain_typography(text: str) -> str:
    """The text without the curly quotes, dashes and hard spaces that word processors put in."""
    return plain_minus(text).translate(str.maketrans("“”„‘’\u00a0\u202f", '"""\'\'  ', "\u200b\ufeff\x1a"))


def _lower_keys(members: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in members.items()}


def _encoding(path: FilePath, start: bytes) -> str:
    if (marked := json.detect_encoding(start)) in ("utf-8-sig", "utf-16", "utf-32"):  # by a byte order mark
        return marked
    if start.startswith(WORKBOOK_MARKS):
        raise InputError(f"{path}: this is a workbook or an archive, where a text file is needed")
    if start.startswith(b"# Created by Octave") and start.count(b"\n# name:") > 1:
        raise InputError(f"{path}: Octave's text format is read only with one variable; save it again with -v7")
    if b"\0" not in start:
        return "utf-8"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    raise InputError(f"{path}: this is not a text file")
