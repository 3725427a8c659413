"""Writing a file so that it is either complete or untouched."""

import errno
import os
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from ura_design.errors import InputError
from ura_design.files.text import FilePath, expanded, os_errors_explained

_MOST_LINKS = 40


def check_writable(path: FilePath) -> None:
    """Raise `InputError` now, and not after a long run, if the file cannot be written.

    It tries what writing will do, since permissions do not show a read-only disk, a quota or a server's rules.
    """
    given = expanded(path)
    with os_errors_explained(f"cannot write {path}"):
        if (descriptor := _descriptor(given)) is not None:
            os.write(descriptor, b"")
            return
        status = _status(given)
        if status is not None and stat.S_ISDIR(status.st_mode):
            raise InputError(f"cannot write {path}: it is a folder")
        if status is not None and not os.access(given, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied")
        if status is not None and not stat.S_ISREG(status.st_mode):
            return
        folder = given.resolve().parent
        if not folder.is_dir():
            raise InputError(f"cannot write {path}: the folder {folder} does not exist")
        shared = folder.stat()
        if status and shared.st_mode & stat.S_ISVTX and os.geteuid() not in (0, status.st_uid, shared.st_uid):
            raise InputError(f"cannot write {path}: in the folder {folder}, only a file's owner may replace it")
        failure = f"cannot write {path}: the folder {folder} takes no new file"
        with os_errors_explained(failure), _temporary_in(folder) as temporary:
            temporary.write_bytes(b"\0")


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace the file's content in one step. A failure or an interrupt leaves the old content.

    A device, a pipe or an open stream such as `/dev/stdout` is written to, and never replaced.
    """
    data = content.encode(errors="replace") if isinstance(content, str) else content
    given = expanded(path)
    with os_errors_explained(f"cannot write {path}"):
        if (descriptor := _descriptor(given)) is not None:
            _continue_stream(descriptor, data)
        elif (status := _status(given)) is not None and not stat.S_ISREG(status.st_mode):
            given.write_bytes(data)
        else:
            _replace(given.resolve(), data)


def _replace(target: Path, data: bytes) -> None:
    with _temporary_in(target.parent) as temporary:
        with temporary.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)


def _continue_stream(descriptor: int, data: bytes) -> None:
    """Write where the stream stands. Opening its name anew would start again at the top of a redirected file."""
    for printed in filter(None, (sys.stdout, sys.stderr)):
        printed.flush()
    with suppress(BrokenPipeError), open(descriptor, "wb", closefd=False) as stream:  # a reader may leave early
        stream.write(data)


def _descriptor(path: Path) -> int | None:
    """The open stream that the path or a link behind it names, as `/dev/stdout` and `/dev/fd/3` do."""
    streams = os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == streams:
            return int(path.name)
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def _status(path: Path) -> os.stat_result | None:
    with suppress(FileNotFoundError, NotADirectoryError):
        return path.stat()
    return None


@contextmanager
def _temporary_in(folder: Path) -> Iterator[Path]:
    temporary = folder / f".{uuid4().hex}.part"
    try:
        yield temporary
    finally:
        temporary.unlink(missing_ok=True)
