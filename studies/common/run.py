"""Where a study's work runs, and how it resumes."""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

from studies.common.rows import Row
from ura_design import Design, InputError, Prediction, load_result, write_atomically

Choice = TypeVar("Choice")
Answer = TypeVar("Answer", Design, Prediction)

_CONNECT_TIMEOUT_S = 10


@dataclass(frozen=True)
class Run:
    """One run of the study `name`, into `folder`."""

    name: str
    folder: Path
    quick: bool = False
    workers: int | None = None
    scheduler: str | None = None

    def pick(self, full: Choice, quick: Choice) -> Choice:
        """One value for a full run and another for a quick one."""
        return quick if self.quick else full

    def simulator(self, **precision: Any) -> dict[str, Any]:
        """Keywords for the simulator. The store makes every study resume, and share its frames with the others."""
        where = {"workers": self.workers, "scheduler": self.scheduler, "store": self.folder / "frames.sqlite"}
        return where | {"progress": True} | self.pick(precision, {"frames": 2})

    def solve(self, function: Callable[..., Answer], cases: Sequence[dict[str, Any]]) -> Iterator[Answer]:
        """`predict` or `optimize` with each case's keywords, in order. Answers are kept until the study ends."""
        self._unfinished.mkdir(parents=True, exist_ok=True)
        keys = (hashlib.sha256(repr((function.__name__, case)).encode()).hexdigest() for case in cases)
        paths = [self._unfinished / f"{key[:20]}.json" for key in keys]
        missing = {path: case for path, case in zip(paths, cases, strict=True) if not path.exists()}
        answers = self._answers(function, list(missing.values()))
        for path in paths:
            if not path.exists():
                next(answers).save(path)
            yield cast(Answer, load_result(path))

    def kept_row(self, number: int, compute: Callable[[], Row]) -> Row:
        """The row of this number, which is kept until the study ends. Its times thus stay those of its first run."""
        path = self._unfinished / f"row_{number}.json"
        if not path.exists():
            self._unfinished.mkdir(parents=True, exist_ok=True)
            write_atomically(path, json.dumps(compute()).encode())
        return json.loads(path.read_text())

    def finish(self) -> None:
        """Drop the kept answers, which a later version of the models would not give."""
        shutil.rmtree(self._unfinished, ignore_errors=True)

    @property
    def _unfinished(self) -> Path:
        return self.folder / f"{self.name}.unfinished"

    def _answers(self, function: Callable[..., Answer], cases: list[dict[str, Any]]) -> Iterator[Answer]:
        if self.scheduler is None:
            yield from (function(**case) for case in cases)
            return
        try:
            from distributed import Client

            client = Client(self.scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except ImportError:
            raise InputError("--scheduler needs Dask: install ura-design with its 'dask' extra") from None
        except (OSError, ValueError):
            raise InputError(f"--scheduler {self.scheduler}: no Dask scheduler answers there") from None
        with client:
            futures = [client.submit(function, **case, pure=False) for case in cases]
            yield from (future.result() for future in futures)
