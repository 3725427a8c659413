"""`sweep`: one question at every combination of some options' values."""

from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Iterable, Mapping
from contextlib import closing
from functools import partial
from typing import Any

from ura_design.errors import InputError, NoEffectError, PlugInError, SolverError
from ura_design.optimizers.frame_search import FrameSizes
from ura_design.questions.design import optimize
from ura_design.questions.prediction import predict
from ura_design.questions.sweep_points import Point, named, points_of
from ura_design.requests.models import OptimizeOptions, PredictOptions
from ura_design.requests.simulator import RunOptions, SimulateOptions
from ura_design.requests.sweep import Varied, checked_vary
from ura_design.results import Answer, Result, Sweep, Verdict
from ura_design.running.processes import spread
from ura_design.running.progress import ProgressReporter
from ura_design.system.scenario import Scenario

Outcome = Result | SolverError

_QUESTIONS = {"predict": predict, "optimize": optimize}
_DECLARED: dict[str, Any] = {"predict": PredictOptions, "optimize": OptimizeOptions, "simulate": SimulateOptions}
_ANSWERS = ("ebn0_db", "users", "devices", "antennas", "subcarriers", *FrameSizes._fields)  # questions change these
_MOST_WARNINGS = 8
_NOTHING: Mapping[str, Any] = {}


def sweep(
    question: str | Callable[..., Result],
    scenario: Scenario | None = None,
    *,
    vary: Mapping[str, Iterable[Any] | str] = _NOTHING,
    validate: Callable[[Any], Verdict] | None = None,
    workers: int | None = None,
    progress: bool = False,
    cases: Mapping[str, Mapping[str, Any]] = _NOTHING,
    **options: Any,
) -> Sweep:
    """Ask `predict`, `optimize` or `simulate` at every combination of the values in `vary`.

    `cases` gives names to sets of options, which are varied together. `options` are the keywords that all points share.
    With `validate=ura_validate.validate`, each feasible row gets its verdict.
    An interrupt carries the finished rows as its attribute `sweep`.

    >>> table = sweep(predict, vary={"users": [400, 5000]}, model="published")
    >>> [row["status"] for row in table.rows]
    ['ok', 'infeasible']
    """
    if isinstance(question, str) and question not in _QUESTIONS:
        raise InputError(f"sweep takes predict, optimize or the function ura_validate.simulate; got {question!r}")
    if validate is not None and not callable(validate):
        raise InputError("pass the function, as in validate=ura_validate.validate", "validate")
    function = _QUESTIONS[question] if isinstance(question, str) else question
    varied = checked_vary(vary, dict(cases).items())
    run = SweepRun(function, scenario, varied, options)  # type: ignore[arg-type]
    check = None if validate is None else lambda answer, _: answer.with_validation(validate(answer))
    try:
        for _ in run.steps(workers, progress, check):
            pass
    except KeyboardInterrupt as interrupt:
        interrupt.sweep = run.table()  # type: ignore[attr-defined]
        raise
    return run.table()


class SweepRun:
    """A sweep under way. `table` gives the rows that are finished at any time."""

    def __init__(
        self,
        function: Callable[..., Result],
        base: Scenario | None,
        vary: Varied,
        fixed: dict[str, Any],
        later: Collection[str] = (),
    ) -> None:
        self.question = getattr(function, "__name__", "")
        if self.question not in _DECLARED or not isinstance(base, Scenario | None):
            raise InputError("sweep takes predict, optimize or simulate first, and then a Scenario")
        self._function, self._vary = function, vary
        self.points = points_of(_DECLARED[self.question], base, vary, fixed, later)
        self._outcomes: dict[int, Outcome] = {}
        self._rows: dict[int, dict[str, Any]] = {}

    def steps(
        self, workers: int | None, progress: bool, check: Callable[[Any, Point], Answer] | None = None
    ) -> Generator[None, None, None]:
        """Compute the rows, pausing after each. `check` then runs the simulator on each feasible answer."""
        RunOptions(workers=workers)
        reporter, points = ProgressReporter(progress), self.points
        if self.question == "simulate":  # its frames take all cores
            outcomes = spread(partial(_ask, partial(self._function, workers=workers)), points, 1)
        else:
            outcomes = spread(partial(_ask, self._function), points, workers)
        with reporter.batch(self.question, 0, len(points)) as advance, closing(outcomes):
            for place, outcome in outcomes:
                self._keep(place, outcome)
                advance(1)
                yield
        feasible = [place for place in sorted(self._rows) if self._rows[place]["status"] == "ok"]
        if check is not None and feasible and self.question != "simulate":
            with reporter.batch("simulator", 0, len(feasible)) as advance:
                for place in feasible:
                    self._keep(place, check(self._outcomes[place], points[place]))
                    advance(1)
                    yield

    def table(self) -> Sweep:
        """The finished rows."""
        places = sorted(self._rows)
        results = [found if isinstance(found := self._outcomes[place], Result) else None for place in places]
        settings = [result.settings() for result in results if result is not None]
        shared = {
            name: value
            for name, value in (settings[0] if settings else {}).items()
            if name not in self._vary and all(other.get(name) == value for other in settings)
        }
        cases = self._vary.get("case", [])
        return Sweep(
            question=self.question,
            vary={name: named(values) for name, values in self._vary.items()},
            cases=tuple({key: named([value])[0] for key, value in case.options.items()} for case in cases),
            points=len(self.points),
            rows=tuple(self._rows[place] for place in places),
            scenario=shared,
            results=tuple(results),
            warnings=self._warnings(places),
        )

    def _keep(self, place: int, outcome: Outcome) -> None:
        varied = self.points[place].varied
        if isinstance(outcome, SolverError):
            row: dict[str, Any] = {"status": "failed", "message": str(outcome)}
        else:
            limit, warnings = getattr(outcome, "limit", None), " | ".join(outcome.warnings)
            row = outcome.to_row() | {"message": limit and limit.message, "warnings": warnings or None}
        answered = {name for name in _ANSWERS if name in varied and row.get(name) not in (None, varied[name])}
        plain = {f"given_{name}" if name in answered else name: value for name, value in varied.items()}
        self._outcomes[place], self._rows[place] = outcome, row | plain

    def _warnings(self, places: list[int]) -> tuple[str, ...]:
        """Each warning once, with where it applies. The rows hold them all."""
        labels: defaultdict[str, list[str]] = defaultdict(list)
        for place in places:
            outcome = self._outcomes[place]
            for warning in outcome.warnings if isinstance(outcome, Result) else [f"failed: {outcome}"]:
                labels[warning].append(self.points[place].label)
        worded = []
        for warning, (first, *others) in sorted(labels.items(), key=lambda item: -len(item[1]))[:_MOST_WARNINGS]:
            where = f"{first} and {len(others)} more" if others else first
            worded.append(warning if 1 + len(others) == len(places) else f"at {where}: {warning}")
        if len(labels) > _MOST_WARNINGS:
            worded.append(f"{len(labels) - _MOST_WARNINGS} more stand in the rows' column 'warnings'")
        return tuple(worded)


def _ask(function: Callable[..., Result], point: Point) -> Outcome:
    try:
        return function(point.scenario, **point.options)
    except SolverError as failure:
        return failure
    except (PlugInError, NoEffectError):
        raise
    except InputError as error:
        raise InputError(f"at {point.label}: {error}", error.option) from None
