"""Progress on standard error: a bar on a terminal, and an occasional line in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

_LOG_INTERVAL_S = 5.0


class ProgressReporter:
    """Shows one batch of work at a time."""

    def __init__(self, enabled: bool) -> None:
        self._console = Console(stderr=True, quiet=not enabled, highlight=False, markup=False)
        self._logged_at = -_LOG_INTERVAL_S

    @contextmanager
    def step(self, label: str) -> Iterator[None]:
        """Work of unknown length."""
        if not self._console.is_terminal:
            self._console.print(label)
        with self._console.status(label) if self._console.is_terminal else nullcontext():
            yield

    @contextmanager
    def batch(self, label: str, done: int, total: int) -> Iterator[Callable[[int], None]]:
        """Yields the function that counts finished pieces."""
        if self._console.is_terminal:
            columns = (TextColumn(label), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), TextColumn("left"))
            with Progress(*columns, console=self._console, transient=True) as bar:
                task = bar.add_task(label, total=total, completed=done)
                yield lambda count: bar.advance(task, count)
            return
        start, finished = time.monotonic(), 0

        def advance(count: int) -> None:
            nonlocal finished
            finished, now = finished + count, time.monotonic()
            if finished and now - self._logged_at > _LOG_INTERVAL_S:
                self._logged_at = now
                left_s = (now - start) / finished * (total - done - finished)
                self._console.print(f"{label}: {done + finished}/{total}, {left_s:.0f} s left")

        yield advance
