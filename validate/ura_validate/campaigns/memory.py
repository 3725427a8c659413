"""Refusing work that cannot fit, before any of it starts."""

import os
from contextlib import suppress
from pathlib import Path

from ura_design.errors import InputError

_PROCESS_BYTES = 250e6  # Python, NumPy, SciPy and Numba
_ASSUMED_BYTES = 16e9  # where the system does not say
_CLUSTER_WORKER_BYTES = 256e9


def workers_that_fit(frame_bytes: float, asked: int | None, on_cluster: bool) -> int:
    """How many workers can run such frames at once. Raises `InputError` if that is fewer than asked for, or none."""
    each = frame_bytes + _PROCESS_BYTES
    available = _CLUSTER_WORKER_BYTES if on_cluster else machine_bytes()
    fitting = int(available // each)
    if fitting < (asked or 1):
        remedy = (
            f"use --workers {fitting}" if fitting else "lower --pilot-bits, --users, --antennas or the frame's lengths"
        )
        holder = "the limit is" if on_cluster else "this machine has"
        raise InputError(
            f"the simulation needs about {each / 1e9:,.1f} GB of memory per worker, "
            f"and {holder} {available / 1e9:,.1f} GB: {remedy}"
        )
    return fitting


def machine_bytes() -> float:
    """The physical memory, or the container's limit if that is lower."""
    total = _ASSUMED_BYTES
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total
