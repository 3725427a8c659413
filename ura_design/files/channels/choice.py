"""Finding the channels among a file's variables: one array, a cell of arrays, or a real and an imaginary part."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ura_design.errors import InputError
from ura_design.files.formats.arrays import find_variable, pick_variable, said_of
from ura_design.files.formats.variables import PART_NAMES, Array, Numbers, Variables, loaded, long_axes, part_fields
from ura_design.files.text import FilePath

_OPTION = "--channel-variable"


@dataclass(frozen=True)
class Choice:
    """`name` picks it again. `numbers` are the real parts if `imaginary` is set."""

    name: str
    numbers: Numbers
    imaginary: Numbers | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.numbers.shape

    @property
    def size(self) -> int:
        return self.numbers.size

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.numbers.dtype

    @property
    def is_complex(self) -> bool:
        """Whether both parts are there without an axis for them."""
        return self.dtype.kind == "c" or self.imaginary is not None or part_fields(self.dtype) is not None

    def load(self) -> tuple[Array, Array | None]:
        """The values and `None`, or their real and their imaginary part."""
        values = loaded(self.numbers)
        if fields := part_fields(values.dtype):
            return values[fields[0]], values[fields[1]]
        return values, None if self.imaginary is None else loaded(self.imaginary)


_Choices = dict[str, Choice]


def choose(variables: Variables, path: FilePath, wanted: str | None, has_part: bool) -> tuple[Choice, list[str]]:
    """What `--channel-variable` names, or else the only complex array, and notes on what was passed over."""
    singles = {name: Choice(name, numbers) for name, numbers in (variables.arrays | variables.stacks).items()}
    entries = {name for name in singles if name.endswith("}") and name.rpartition("{")[0] in variables.stacks}
    whole = {name: choice for name, choice in singles.items() if name not in entries}
    pairs = list(_pairs(whole))
    if wanted is not None:
        return _named(singles, pairs, variables, path, wanted), []
    for pair in pairs:
        whole = {name: choice for name, choice in whole.items() if name not in pair.name.split(",")} | {pair.name: pair}

    def rank(name: str, choice: Choice) -> float:
        has_both_parts = 2 in choice.shape and not choice.is_complex if has_part else choice.is_complex
        return 2 * (len(long_axes(choice.numbers)) > 1) + has_both_parts * (1.5 if choice.imaginary is None else 1)

    chosen = whole[pick_variable(whole, path, None, _OPTION, rank)]
    unread = [said_of(name, each) for name, each in variables.unread.items() if each.may_hold_numbers]
    if unread and rank(chosen.name, chosen) < 3:
        raise InputError(f"{path}: {unread[0]}")
    return chosen, [f"read {chosen.name!r}, while {reason}" for reason in unread[:1]]


def _named(singles: _Choices, pairs: list[Choice], variables: Variables, path: FilePath, wanted: str) -> Choice:
    def single(name: str) -> Choice:
        return singles[pick_variable(singles, path, name, _OPTION, unread=variables.unread)]

    found = find_variable(list(singles), wanted)
    if found is None and wanted.count(",") == 1:
        if pair := _pair(*map(single, wanted.split(","))):
            return pair
        raise InputError(f"{path}: {_OPTION} {wanted} must name two real arrays of one shape, the real part first")
    stem = re.escape(wanted.strip(" /").replace("/", "."))
    for pair in pairs:  # by one of its halves, or by the name that they share
        shared = rf"{stem}[._]?(?:{'|'.join(real for real, _ in PART_NAMES)}),"
        if found in pair.name.split(",") or (found is None and re.match(shared, pair.name, re.IGNORECASE)):
            return pair
    return single(wanted)


def _pairs(choices: _Choices) -> Iterator[Choice]:
    """Real arrays whose names differ as `H_real` and `H_imag` do, or `Hr` and `Hi`."""
    by_lower_name = {name.lower(): choice for name, choice in choices.items()}
    for name, real in by_lower_name.items():
        for first, second in PART_NAMES:
            for match in re.finditer(first, name):
                partner = by_lower_name.get(name[: match.start()] + second + name[match.end() :])
                if partner and (pair := _pair(real, partner)):
                    yield pair


def _pair(real: Choice, imaginary: Choice) -> Choice | None:
    """Two real arrays of one shape as the parts of a complex one."""
    if real is imaginary or real.shape != imaginary.shape or {real.dtype.kind, imaginary.dtype.kind} - {*"fiu"}:
        return None
    return Choice(f"{real.name},{imaginary.name}", real.numbers, imaginary.numbers)
