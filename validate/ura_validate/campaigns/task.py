"""The unit of work."""

import hashlib
import json
from typing import Any, Protocol

# Raise this with any change that alters a frame's counts, so that stores never mix old and new ones. A change
# to one block raises only its own, in link/keys.py.
SIMULATOR_REVISION = 2

Counts = dict[str, Any]


class Task(Protocol):
    """A seeded experiment whose frames are independent, and numbered from 0."""

    def run(self, index: int) -> Counts:
        """The counts of one frame, as plain data."""

    def description(self) -> dict[str, Any]:
        """Everything that the counts depend on, as plain data."""

    def label(self) -> str:
        """What a progress bar calls it."""

    def memory_bytes(self) -> float:
        """An upper estimate of one frame's working memory."""


def describe(task: Task) -> str:
    """The task's description in one canonical spelling."""
    return json.dumps({"revision": SIMULATOR_REVISION, **task.description()}, sort_keys=True)


def superseded(task: Task) -> list[str]:
    """The descriptions under which released versions with other counts stored this task's frames."""
    present = json.loads(describe(task))
    shared = {name: value for name, value in present.items() if not name.endswith("_revision")}
    earlier = [shared | {"revision": number + 1} for number in range(SIMULATOR_REVISION)]
    return [json.dumps(description, sort_keys=True) for description in earlier if description != present]


def key_of(description: str) -> str:
    """The key under which a task's frames are stored."""
    return hashlib.sha256(description.encode()).hexdigest()[:32]


def portable(task: Task, index: int) -> Task:
    """The task with all that one frame needs from this machine's files, which a worker may be unable to see."""
    return task.for_frame(index) if hasattr(task, "for_frame") else task
