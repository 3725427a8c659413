"""Refusing work that cannot fit, before any of it starts."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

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
    """The physical memory, or the limit of the container or the batch job if that is lower."""
    total = _ASSUMED_BYTES
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([total, *cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))])


def cgroup_limits(membership: Path, root: Path) -> Iterator[int]:
    """The memory limits of this process's control group and of all above it, under cgroup v1 and v2.

    A batch system sets its limit on the job, some levels up. A container may see its own group as the root.
    """
    groups = {"": "/", "memory": "/"}
    with suppress(OSError, ValueError):
        for _, controllers, group in (line.split(":", 2) for line in membership.read_text().splitlines()):
            groups |= dict.fromkeys(controllers.split(","), group)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = PurePosixPath(groups[controller].lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # "max" stands for no limit
                yield int((root / controller / folder / name).read_text())
