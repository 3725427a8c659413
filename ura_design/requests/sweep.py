"""What a sweep varies, as `NAME=A,B,C`, `NAME=FIRST:LAST:STEP` or named cases, and what its figure is set against."""

import re
import shlex
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from itertools import islice
from math import prod
from os import PathLike, fspath
from typing import Any, NamedTuple

from ura_design.errors import InputError
from ura_design.schema import plain_minus
from ura_design.schema.quantities import plain_number, units_of, without_unit
from ura_design.schema.sources import is_verbatim

MAX_POINTS = 10_000
REFERENCES = ("bound", "fengler", "fasura")  # what a figure of Eb/N0 may show beside our curves

Varied = dict[str, list[Any]]

_LIST_OPTIONS = ("levels_db", "fractions", "sic_fractions", "code_columns", "channel_axes")
_WORDS = {"none": None, "true": True, "false": False}
_FORMS = "NAME=A,B,C or NAME=FIRST:LAST:STEP"


class Case(NamedTuple):
    """Options that belong together, under a name. A sweep varies its cases like one option, called `case`."""

    name: str
    options: dict[str, Any]


def parse_vary(texts: Iterable[str], cases: Iterable[str] = ()) -> Varied:
    """The values of each `--vary`, and of `--case`.

    >>> parse_vary(["ebn0-db=-9:-8:0.5", "max_power_dbm=none,23"])
    {'ebn0_db': [-9, -8.5, -8], 'max_power_dbm': [None, 23]}
    """
    parts = [text.partition("=") for text in texts]
    for name, equals, values in parts:
        if not name.strip() or not values.strip():
            raise InputError(f"--vary {name}{equals}{values} must have the form {_FORMS}")
    return checked_vary(((name, values) for name, _, values in parts), [_parsed_case(text) for text in cases])


def _parsed_case(text: str) -> tuple[str, dict[str, Any]]:
    name, colon, settings = text.partition(":")
    try:
        pairs = [word.partition("=") for word in shlex.split(settings.replace("\\", "\\\\"))]
    except ValueError:
        raise InputError(f"--case {text!r} opens a quote that it does not close") from None
    if not (colon and name.strip() and all(option and value for option, _, value in pairs)):
        raise InputError(f"--case {text!r} must have the form 'NAME: OPTION=VALUE OPTION=VALUE'")
    options = {_option_name(option): value for option, _, value in pairs}
    if len(options) < len(pairs):
        raise InputError(f"--case {text!r} gives an option twice")
    return name.strip(), {option: _value(value, is_verbatim(option)) for option, value in options.items()}


def checked_references(references: str | Iterable[str]) -> tuple[str, ...]:
    """Some of the `REFERENCES`. Text is read as on the command line."""
    names = re.split(r"\s*,\s*", references.strip().lower()) if isinstance(references, str) else list(references)
    if names != ["none"] and not set(names) <= set(REFERENCES):
        raise InputError(f"--plot-references takes some of {','.join(REFERENCES)}, or none; got {references}")
    return tuple(name for name in REFERENCES if name in names)


def _option_name(given: str) -> str:
    return plain_minus(given).strip().lstrip("-").lower().replace("-", "_")


def checked_vary(
    varied: Mapping[str, Any] | Iterable[tuple[str, Any]], cases: Iterable[tuple[str, Mapping[str, Any]]] = ()
) -> Varied:
    """Plain lists by the options' Python names. Text is read as on the command line."""
    lists: Varied = {}
    for given, values in varied.items() if isinstance(varied, Mapping) else varied:
        name = _option_name(given)
        if name == "case":
            raise InputError("--vary has no option case; give each with --case 'NAME: OPTION=VALUE'")
        if name in lists:
            raise InputError(f"--vary {name} is given twice; list all its values in one")
        lists[name] = _parsed(name, values) if isinstance(values, str) else _listed(name, values)
    for name, options in cases:
        if any(case.name == name for case in lists.get("case", [])):
            raise InputError(f"--case {name!r} is given twice; give each case its own name")
        if not isinstance(options, Mapping):
            raise InputError(f"the case {name!r} needs a dictionary of options; got {options!r:.60}")
        lists.setdefault("case", []).append(Case(str(name), dict(options)))
    if not lists:
        raise InputError(f"a sweep needs at least one --vary, as {_FORMS}, or --case")
    if (points := prod(map(len, lists.values()))) > MAX_POINTS:
        raise InputError(f"--vary gives {points:,} points, past the limit of {MAX_POINTS:,}")
    return lists


def _listed(name: str, values: Any) -> list[Any]:
    if not isinstance(values, Iterable):
        raise InputError(f"vary needs a list of values for {name}; got {values!r:.60}")
    plain = [value.tolist() if hasattr(value, "tolist") else value for value in islice(values, MAX_POINTS + 1)]
    if not plain:
        raise InputError(f"vary has no values for {name}")
    return [fspath(value) if isinstance(value, PathLike) else value for value in plain]


def _parsed(name: str, text: str) -> list[Any]:
    if name in _LIST_OPTIONS:
        if ";" not in text:
            raise InputError(f"--vary {name} takes lists, so separate them by semicolons, as in '{name}=0,1,2;0,2,4'")
        return [part.strip() for part in text.split(";") if part.strip()] or [""]
    if ":" in text and not is_verbatim(name):
        return _range(name, text)
    parts = [part.strip() for part in text.split(",")]
    if "" in parts:
        raise InputError(f"--vary {name}={text} has an empty value; write none to leave the option out")
    if not is_verbatim(name):
        parts = [plain_number(name, plain_minus(part), is_count=True) for part in parts]
    return [_value(part, is_verbatim(name)) for part in parts]


def _range(name: str, text: str) -> list[Any]:
    units = units_of(name, is_count=True)
    try:
        first, last, step = (Decimal(without_unit(plain_minus(part).strip(), units)) for part in text.split(":"))
        if not all(number.is_finite() and abs(number) < 10**15 for number in (first, last, step)):
            raise ValueError
    except (ValueError, InvalidOperation):
        raise InputError(f"--vary {name}={text}: a range is three numbers, FIRST:LAST:STEP") from None
    if abs(step) < Decimal("1e-15") or (last - first) / step < 0:
        raise InputError(f"--vary {name}={text}: steps of {step} never lead from {first} to {last}")
    if (count := int((last - first) / step) + 1) > MAX_POINTS:
        raise InputError(f"--vary {name}={text} gives {count:,} points, past the limit of {MAX_POINTS:,}")
    numbers = (first + index * step for index in range(count))
    return [int(number) if number == int(number) else float(number) for number in numbers]


def _value(text: str, verbatim: bool) -> Any:
    word = plain_minus(text).lower()
    if word == "none" or (word in _WORDS and not verbatim):
        return _WORDS[word]
    if verbatim:
        return text
    if re.fullmatch(r"[-+]?\d{1,18}", word):
        return int(word)
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?", word):
        return float(word)
    return text if re.search(r"\d", text) else word  # a unit's case tells mega from milli
