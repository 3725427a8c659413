"""Writing a file so that it is either complete or untouched."""

import os
import shutil
from uuid import uuid4

from ura_design.errors import InputError
from ura_design.files.text import FilePath, expanded


def check_writable(path: FilePath) -> None:
    """Raise `InputError` now, and not after a long run, if the file cannot be written."""
    target = expanded(path)
    if os.path.isdir(target):  # noqa: PTH112 (unlike Path.is_dir, it never raises)
        raise InputError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(target.parent):  # noqa: PTH112
        raise InputError(f"cannot write {path}: the folder {target.parent} does not exist")
    if not os.access(target if os.access(target, os.F_OK) else target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace the file's content in one step. A failure or an interrupt leaves the old content."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    given = expanded(path)
    target = given.resolve()
    temporary = target.with_name(f".{uuid4().hex}.part")
    try:
        if given.exists() and not given.is_file():  # a device or a pipe must not be replaced by a file
            given.write_bytes(data)
            return
        try:
            with temporary.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
