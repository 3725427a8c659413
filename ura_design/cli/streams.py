"""Standard output and error that may be a closed pipe or a full disk. Neither may stop a run or hide its outcome."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from ura_design.errors import InputError

_READER_LEFT = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)  # Windows reports a closed pipe as EINVAL


class _Tolerant:
    """A stream that keeps its first failure, and drops what is written after it."""

    def __init__(self, stream: TextIO | None) -> None:
        if isinstance(stream, io.TextIOWrapper):  # a narrow code page must not turn a result into a traceback
            stream.reconfigure(errors="replace")
        self._stream = io.StringIO() if stream is None else stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._guarded():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._guarded():
            self._stream.flush()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            # Python flushes once more as it exits, and would then change the exit code.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def tolerant_stderr() -> Iterator[None]:
    """Progress and messages that cannot be written are dropped."""
    with redirect_stderr(_Tolerant(sys.stderr)):
        yield


@contextmanager
def checked_stdout() -> Iterator[None]:
    """A reader that leaves early has what it wanted. Any other loss of the answer raises `InputError` at the end."""
    stream = _Tolerant(sys.stdout)
    try:
        with redirect_stdout(stream):
            yield
    finally:
        stream.flush()
        is_lost = stream.failure is not None and stream.failure.errno not in _READER_LEFT
        if is_lost and not isinstance(sys.exception(), Exception | KeyboardInterrupt):
            raise InputError(f"cannot write to standard output: {getattr(stream.failure, 'strerror', '')}") from None
