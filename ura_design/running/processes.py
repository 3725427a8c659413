"""Local worker processes. They outlive one run, and need no `__main__` guard in the user's script."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, as_completed
from typing import Any, TypeVar

from ura_design.errors import SolverError

Job = TypeVar("Job")
Done = TypeVar("Done")

# Apple's Accelerate cannot be limited once it is loaded, so threadpoolctl does not reach it.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}
_WATCH_S = 1.0
_WORTH_STARTING_S = 3.0  # of work left: a worker takes about a second to import what it needs


def available_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    from loky import cpu_count

    return cpu_count()


def process_pool(count: int) -> Any:
    """An executor with this many workers, each on one thread."""
    from loky import get_reusable_executor

    return get_reusable_executor(count, timeout=60, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD)


def spread(
    work: Callable[[Job], Done], jobs: Sequence[Job], processes: int | None
) -> Generator[tuple[int, Done], None, None]:
    """Yield each job's place and outcome as it finishes. This process works too, and alone if the jobs are quick."""
    from loky import BrokenProcessPool
    from threadpoolctl import threadpool_limits

    waiting, helpers, start = deque(enumerate(jobs)), (processes or available_cores()) - 1, time.monotonic()
    running: dict[Future[Done], int] = {}
    pool = None
    try:
        with threadpool_limits(1):
            while waiting:
                finished, spent_s = len(jobs) - len(waiting), time.monotonic() - start
                if pool is None and helpers and finished and spent_s / finished * len(waiting) > _WORTH_STARTING_S:
                    pool = process_pool(min(helpers, len(waiting)))
                # A backlog keeps the workers busy while this process works. It shrinks toward the end.
                while (
                    pool is not None and len(waiting) > 1 and len(running) < helpers * (1 + min(len(waiting) // 4, 2))
                ):
                    place, job = waiting.popleft()
                    running[pool.submit(work, job)] = place
                place, job = waiting.popleft()
                yield place, work(job)
                yield from ((running.pop(future), future.result()) for future in list(running) if future.done())
        yield from ((running.pop(future), future.result()) for future in as_completed(list(running)))
    except BrokenProcessPool as error:
        raise SolverError(f"a worker failed: {str(error).partition(chr(10))[0]}") from error
    finally:
        if running and pool is not None:
            pool.shutdown(kill_workers=True)


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_S)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
