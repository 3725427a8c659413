"""Naming the axes of an array of channels, and bringing it into the order users × snapshots × antennas."""

from collections.abc import Sequence
from math import prod
from typing import Literal

import numpy as np

from ura_design.errors import InputError
from ura_design.files.formats import scratch
from ura_design.files.formats.variables import Array

Axis = Literal["user", "antenna", "snapshot", "first", "sum", "part"]
Axes = tuple[Axis, ...]

DEFAULT_AXES: dict[int, Axes] = {2: ("user", "antenna"), 3: ("user", "snapshot", "antenna")}

_ORDER: Axes = ("user", "snapshot", "antenna")
_SIONNA_START: Axes = ("user", "first", "antenna", "user", "first")
_SIONNA_AXES = 7


def check_axes(axes: Axes, shape: tuple[int, ...], needs_part: bool, described: str) -> None:
    """Raise `InputError` unless these names fit the array, which `described` names with its shape."""
    if len(axes) != len(shape):
        fault = f"names {len(axes)} axes, and there are {len(shape)}"
    elif missing := [name for name in ("user", "antenna") if name not in axes]:
        fault = f"needs an axis called {missing[0]}"
    elif "part" in axes and not needs_part:
        fault = "has a part, but the values are complex already"
    elif needs_part and [length for length, name in zip(shape, axes, strict=True) if name == "part"] != [2]:
        fault = "needs one axis of length 2 called part, since the values are real"
    else:
        return
    raise InputError(f"{described}: --channel-axes {','.join(axes)} {fault}; {suggestion(shape, needs_part)}")


def suggestion(
    shape: Sequence[int], needs_part: bool = False, antennas: int | None = None, user_axis: int | None = None
) -> str:
    """The likely names, for a message. They are never used unless the user gives them.

    >>> suggestion((900, 1, 64, 12))
    'it may be --channel-axes user,first,antenna,snapshot (an axis of paths is a sum, not a snapshot)'
    """
    names: dict[int, Axis] = {axis: "first" for axis, length in enumerate(shape) if length == 1}

    def claim(name: Axis, candidates: list[int]) -> None:
        if name not in names.values():
            names.update(dict.fromkeys([axis for axis in candidates if axis not in names][:1], name))

    axes = list(range(len(shape)))
    longest = sorted(axes, key=lambda axis: -shape[axis])
    claim("part", [axis for axis in reversed(axes) if needs_part and shape[axis] == 2])
    start = max(len(shape) - needs_part - _SIONNA_AXES, 0)  # several exports may be stacked
    if len(shape) - needs_part >= 6 and shape[start + 1] == 1 and antennas in (None, shape[start + 2]):
        names |= dict(enumerate(_SIONNA_START, start))
    claim("user", [] if user_axis is None else [user_axis])
    claim("antenna", [axis for axis in reversed(axes) if shape[axis] == antennas])
    claim("user", longest)
    claim("antenna", [axis for axis in axes if shape[axis] % 16 == 0] + longest)
    if not {"user", "antenna"} <= {*names.values()} or (needs_part and "part" not in names.values()):
        return "channels need an axis of users and one of antennas"
    likely = f"it may be --channel-axes {','.join(names.get(axis, 'snapshot') for axis in axes)}"
    may_hold_paths = len(shape) - needs_part > 3 and len(names) < len(shape)
    return f"{likely} (an axis of paths is a sum, not a snapshot)" if may_hold_paths else likely


def other_antenna_axis(shape: Sequence[int], axes: Axes, antennas: int) -> str | None:
    """What to do if this number of antennas is the length of an axis that was read as something else."""
    named = zip(shape, axes, strict=True)
    if not any(length == antennas > 1 and name not in ("antenna", "part") for length, name in named):
        return None
    return f"another axis has that length, so name the axes: {suggestion(shape, 'part' in axes, antennas)}"


def arranged(real: Array, imaginary: Array | None, axes: Axes) -> Array:
    """Complex users × snapshots × antennas. `real` is complex itself, or has a `part`, if `imaginary` is `None`.

    This is a view where the axes only change places. Otherwise it is filled piece by piece.
    """
    if "part" in axes:
        real, imaginary = np.moveaxis(real, axes.index("part"), 0)
        axes = tuple(name for name in axes if name != "part")
    kept = [name for name in axes if name != "first"]
    order = sorted(range(len(kept)), key=lambda axis: (*_ORDER, "sum").index(kept[axis]))
    firsts = tuple(0 if name == "first" else slice(None) for name in axes)
    parts = [part[firsts].transpose(order) for part in (real, imaginary) if part is not None]
    lengths = {name: [parts[0].shape[place] for place, axis in enumerate(order) if kept[axis] == name] for name in axes}
    shape = tuple(prod(lengths.get(name, ())) for name in _ORDER)
    terms = lengths.get("sum", [])
    is_merged = any(sum(length > 1 for length in lengths.get(name, ())) > 1 for name in _ORDER)
    if imaginary is None and prod(terms) == 1 and not is_merged:
        return parts[0].reshape(shape)

    dtype = np.result_type(*(part.dtype for part in parts), np.complex64)
    values = scratch.zeros(parts[0].shape[: len(kept) - len(terms)], dtype)
    for tile in scratch.tiles(values.shape, (1,) * values.ndim, dtype.itemsize * prod(terms)):
        for part, unit in zip(parts, (1, 1j), strict=False):
            with np.errstate(all="ignore"):  # what is not finite is refused later, with its user
                values[tile] += unit * part[tile].sum(tuple(range(values.ndim, part.ndim)), dtype)
            scratch.release(part)
        scratch.release(values)
    return values.reshape(shape)
