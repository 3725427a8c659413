"""The points of a sweep, each checked before any is computed."""

from collections.abc import Collection, Mapping
from functools import cache, partial
from itertools import product
from os import PathLike, fspath
from typing import Any, NamedTuple

from ura_design.errors import InputError, NoEffectError
from ura_design.questions.code_choice import check_frame_fits
from ura_design.requests.models import SOLVED_OPTIONS
from ura_design.requests.policy import PolicyOptions
from ura_design.requests.simulator import SimulateOptions
from ura_design.requests.sweep import Case, Varied
from ura_design.results.holding import around_design, load_design
from ura_design.results.table import value_text
from ura_design.schema import Options, flag, unknown_option_message
from ura_design.schema.sources import table_of
from ura_design.system.scenario import SCENARIO_NAMES, Scenario

_TABLES = ("path_loss_table", "channel_table", "code_table")
_PLUG_INS = ("receiver", "detector", "fading", "pilots", "code", "policy")


class Point(NamedTuple):
    """The varied values as plain data, the question's arguments there, and the options that a `later` step takes."""

    varied: dict[str, Any]
    scenario: Scenario
    options: dict[str, Any]
    later: dict[str, Any]

    @property
    def label(self) -> str:
        """How messages name it."""
        return label_of(self.varied)


def label_of(varied: Mapping[str, Any]) -> str:
    """Varied values as one would type them."""
    return ", ".join(f"{name}={value_text(value)}" for name, value in varied.items())


def named(values: list[Any]) -> list[Any]:
    """The values as plain data. Cases and a user's own objects stand by their names, numbered if those are equal."""
    names = [_name(value) for value in values]
    return [
        f"{name} {number}" if name is not value and names.count(name) > 1 else name
        for number, (name, value) in enumerate(zip(names, values, strict=True), 1)
    ]


def _name(value: Any) -> Any:
    if hasattr(value, "tolist") or isinstance(value, PathLike):
        return fspath(value) if isinstance(value, PathLike) else value.tolist()
    if isinstance(value, Case):
        return value.name
    if isinstance(value, partial):
        return f"{_name(value.func)}({', '.join(f'{key}={_name(part)}' for key, part in value.keywords.items())})"
    if isinstance(value, str | int | float | list | tuple | None):
        return value
    return getattr(value, "__name__", type(value).__name__).strip("<>")


def points_of(
    declared: type[Options], base: Scenario | None, vary: Varied, fixed: dict[str, Any], later: Collection[str] = ()
) -> list[Point]:
    """An option is left out where it has no effect, and refused if one of its values has none anywhere."""
    known = [*declared.model_fields, *sorted(SCENARIO_NAMES), *later]
    if issubclass(declared, PolicyOptions):
        known.append("design")
    if issubclass(declared, SimulateOptions):
        known += _PLUG_INS
    in_cases = [name for case in vary.get("case", []) for name in case.options]
    for name in [*(name for name in vary if name != "case"), *in_cases]:
        source = "--case" if name in in_cases else "--vary"
        if name not in known or name in (*_TABLES, "progress"):
            raise InputError(f"{source}: {unknown_option_message(name, known)}")
        if name in vary and (name in fixed or name in in_cases):
            raise InputError(f"{flag(name)} is both given and varied; drop one of them")
        if name == SOLVED_OPTIONS.get(goal := str(fixed.get("solve_for")).strip().lower(), goal):
            raise InputError(f"{source} {name} contradicts --solve-for {goal}")
    builder, points = _Builder(declared, base), []
    for values, names in zip(product(*vary.values()), product(*map(named, vary.values())), strict=True):
        varied, own = dict(zip(vary, names, strict=True)), dict(zip(vary, values, strict=True))
        own |= own.pop("case").options if "case" in own else {}
        stale = {table_of(name) for name in own}  # what was read under an option that a case overrides
        settings = {name: value for name, value in fixed.items() if name not in stale} | own
        asked = {name: value for name, value in settings.items() if name in declared.model_fields or name not in later}
        try:
            scenario, options = builder.build(asked)
        except InputError as error:
            is_general = error.option in fixed and not any(flag(name) in str(error) for name in own)
            raise (error if is_general else InputError(f"at {label_of(varied)}: {error}", error.option)) from None
        options = {name: value for name, value in options.items() if name not in later}
        points.append(Point(varied, scenario, options, {name: settings[name] for name in later if name in settings}))
    for setting, complaint in builder.idle.items():
        if setting not in builder.used:
            raise complaint
    return points


class _Builder:
    """Builds points, and reads each file once."""

    def __init__(self, declared: type[Options], base: Scenario | None) -> None:
        self._declared, self._base = declared, base
        self._tables: dict[str, dict[str, Any]] = {}
        self._loaded = cache(load_design)
        self.used: set[tuple[str, str]] = set()
        self.idle: dict[tuple[str, str], NoEffectError] = {}

    def build(self, values: dict[str, Any]) -> tuple[Scenario, dict[str, Any]]:
        while True:
            try:
                built = self._checked(values)
            except NoEffectError as complaint:
                if complaint.option not in values:
                    raise
                self.idle[complaint.option, repr(values.pop(complaint.option))] = complaint
            else:
                self.used |= {(name, repr(value)) for name, value in values.items()}
                return built

    def _checked(self, values: dict[str, Any]) -> tuple[Scenario, dict[str, Any]]:
        sources = {
            table: repr([(name, value) for name, value in values.items() if table_of(name) == table])
            for table in _TABLES
        }
        for source in sources.values():
            values = self._tables.get(source, {}) | values
        base = self._base
        if values.get("design") is not None and issubclass(self._declared, PolicyOptions):
            base, values = around_design(base, values | {"design": self._loaded(values["design"])}, self._declared)
        own = {name: value for name, value in values.items() if name in SCENARIO_NAMES and not callable(value)}
        options = {name: value for name, value in values.items() if name not in own}
        scenario = Scenario(**own) if base is None else base.replace(**own)
        has_plug_in = any(callable(options.get(name)) for name in _PLUG_INS)
        request = None if has_plug_in else self._declared(**options)
        for table, source in sources.items():
            if source != "[]" and (read := getattr(scenario, table, None) or getattr(request, table, None)):
                self._tables[source] = {table: read} | ({"antennas": read.antennas} if table == "channel_table" else {})
        if not options.get("choose_frame"):
            scenario.check_grid_is_whole()
        if not (options.get("choose_frame") or "pilots" in options):
            check_frame_fits(scenario, getattr(request, "code_name", "polar"))
        if getattr(request, "size_goal", None) not in ("users", "devices"):
            scenario.check_has_load()
        return scenario, options
