"""The variables of an array file under flat names, whatever structs, groups and cells they stand in."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import prod
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from ura_design.files.formats import cells, scratch

Array = NDArray[Any]

DEEPEST_NESTING = 12
EMPTY: Array = np.empty((0, 0))

PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"), ("real", "imaginary"))


@dataclass(frozen=True)
class Deferred:
    """An array that stays in its file until it is needed.

    One that stacks a cell's entries starts with the cell's `cell_axes` axes. Along its `ragged_axes` the entries
    differ in length, and are filled up with zeros. A sparse one has zeros wherever it stores nothing.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], Array]
    cell_axes: int = 0
    ragged_axes: tuple[int, ...] = ()
    is_sparse: bool = False

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)


@dataclass(frozen=True)
class Cell:
    """A MATLAB cell, or one field of a struct array. `entries` are in MATLAB's order: the first axis runs fastest."""

    entries: list["Value"]
    shape: tuple[int, ...]


@dataclass(frozen=True)
class Unread:
    """A variable that gives no numbers. `reason` continues its name in a message. `words` are set if it is text."""

    reason: str
    is_single: bool = False
    words: tuple[str, ...] | None = None

    @property
    def may_hold_numbers(self) -> bool:
        """Whether it could be the data that is looked for."""
        return not self.is_single and self.words is None

    @classmethod
    def text(cls, words: list[str]) -> "Unread":
        return cls("holds text", len(words) <= 1, tuple(words))

    @classmethod
    def matlab_object(cls, kind: str) -> "Unread":
        reason = f"is a MATLAB {kind[:40]}, which is not read; save its numbers as arrays, as table2array does"
        return cls(reason, kind in ("function_handle", "missing"), () if kind in ("string", "datetime") else None)


Link = str  # a second name for the variable or the group that is called so
Numbers = Array | Deferred
Value = Numbers | Cell | Unread | Link | dict[str, "Value"]


@dataclass
class Variables:
    """Everything in a file. A field is named `struct.field`, and a cell's entry `cell{2}`.

    `stacks` hold each cell of arrays once more, as one array. What is in neither is in `unread`.
    """

    arrays: dict[str, Numbers] = field(default_factory=dict)
    stacks: dict[str, Deferred] = field(default_factory=dict)
    unread: dict[str, Unread] = field(default_factory=dict)
    links: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, value: Value) -> None:
        """Take in a value, and all that it holds."""
        if isinstance(value, dict):
            for key, member in value.items():
                self.add(f"{name}.{key}", member)
        elif isinstance(value, Cell):
            self._add_cell(name, value)
        elif isinstance(value, Link):
            self.links[name] = value
        elif isinstance(value, Unread):
            self.unread[name] = value
        elif not value.size:
            self.unread[name] = Unread("is empty", words=())
        elif value.dtype.kind in "fiuc" or value.dtype.names:
            self.arrays[name] = value
        elif value.dtype.kind in "SU":
            self.unread[name] = Unread.text(as_words(loaded(value)))
        else:
            self.unread[name] = Unread(f"holds {value.dtype}, and no numbers", value.size == 1, ())

    def follow_links(self, rank: Callable[[str], float]) -> None:
        """Keep each variable once, so that it is no rival of itself: under the one of its names that ranks highest."""
        for found in (self.arrays, self.stacks, self.unread) if self.links else ():
            for name in list(found):
                ends = {link: name[len(to) :] for link, to in self.links.items() if name.startswith(to)}
                aliases = [link + end for link, end in ends.items() if end[:1] in ("", ".", "{")]
                found[max([name, *aliases], key=rank)] = found.pop(name)  # type: ignore[assignment]

    def split_records(self) -> None:
        """Put the fields of each structured array in its place, as if it were a struct."""
        while records := [name for name, array in self.arrays.items() if array.dtype.names]:
            values = loaded(self.arrays.pop(records[0]))
            for key in values.dtype.names or ():
                self.add(f"{records[0]}.{key}".removeprefix("."), values[key])

    def _add_cell(self, name: str, cell: Cell) -> None:
        filled = [entry for entry in cell.entries if not _is_numbers(entry) or entry.size]
        if len(cell.entries) == 1 or not filled:
            self.add(name, filled[0] if filled else EMPTY)
        elif (fields := _by_field(cell, filled)) is not None:
            self.add(name, fields)
        elif None not in map(_single_text, filled):
            self.add(name, Unread.text([_single_text(entry) or "" for entry in cell.entries]))
        elif (column := _as_column(cell)) is not None:
            self.add(name, column)
        else:
            if all(map(_is_numbers, filled)):
                self.stacks[name] = _stacked(cell)
            for index, entry in enumerate(cell.entries, 1):
                self.add(f"{name}{{{index}}}", entry)


def loaded(numbers: Numbers) -> Array:
    """The array itself. A large one is mapped, not held in memory."""
    return numbers.load() if isinstance(numbers, Deferred) else numbers


def long_axes(numbers: Numbers) -> tuple[int, ...]:
    """The shape without its axes of length 1."""
    return tuple(length for length in numbers.shape if length != 1)


def short_name(name: str) -> str:
    """A variable's name without its structs and groups."""
    return name.rpartition(".")[2]


def as_words(texts: Array | bytes | str) -> list[str]:
    """Text or bytes, or an array of them, as strings."""
    return [each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in np.ravel(texts)]


def part_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The fields of a compound type that hold the real and the imaginary part, if it is a complex number."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "fiu"}
    return next(((names[real], names[imag]) for real, imag in PART_NAMES if names.keys() == {real, imag}), None)


def parts_joined(values: Array) -> Array:
    """The values as complex numbers, if they are a compound of the real and the imaginary part."""
    fields = part_fields(values.dtype)
    return values[fields[0]] + 1j * values[fields[1]] if fields else values


def densified(matrix: Any) -> Deferred:
    """A sparse matrix of SciPy, with its zeros."""

    def load() -> Array:
        matrix.check_format()
        return matrix.toarray()

    return Deferred(tuple(map(int, matrix.shape)), matrix.dtype, load, is_sparse=True)


def _is_numbers(value: Value) -> TypeGuard[Numbers]:
    return isinstance(value, np.ndarray | Deferred)


def _single_text(value: Value) -> str | None:
    return "".join(value.words) if isinstance(value, Unread) and value.is_single and value.words is not None else None


def _by_field(cell: Cell, filled: list[Value]) -> dict[str, Value] | None:
    """A cell of like structs, as a struct array. Where they hold cells themselves, each keeps its number."""
    first = filled[0]
    if not isinstance(first, dict) or any(isinstance(member, Cell) for member in first.values()):
        return None
    if not all(isinstance(entry, dict) and entry.keys() == first.keys() for entry in filled):
        return None
    structs = [entry if isinstance(entry, dict) else {} for entry in cell.entries]
    return {key: Cell([struct.get(key, EMPTY) for struct in structs], cell.shape) for key in first}


def _as_column(cell: Cell) -> Array | Unread | None:
    """A cell of single numbers as one array, with NaN where an entry is empty. `None` for any other cell."""
    numbers = [_single_number(entry) for entry in cell.entries]
    if None not in numbers:
        return np.array(numbers).reshape(cell.shape, order="F")
    count = sum(number is not None and number == number for number in numbers)
    if count > max(numbers.count(None), 2):  # its odd entry must not pass for the whole
        return Unread(f"holds one number in most entries, but not in entry {numbers.index(None) + 1}")
    return None


def _single_number(entry: Value) -> complex | None:
    if (text := _single_text(entry)) is not None:
        return np.nan if cells.is_missing(text) else cells.number(text)
    if _is_numbers(entry) and not entry.size:
        return np.nan
    return loaded(entry).item() if _is_numbers(entry) and entry.size == 1 and entry.dtype.kind in "fiuc" else None


def _stacked(cell: Cell) -> Deferred:
    """A cell of arrays as one array. An empty entry is all zero."""
    entries = {index: entry for index, entry in enumerate(cell.entries) if _is_numbers(entry) and entry.size}
    depth = max(entry.ndim for entry in entries.values())
    shapes = np.array([entry.shape + (1,) * (depth - entry.ndim) for entry in entries.values()])
    outer = tuple(length for length in cell.shape if length != 1)
    kinds = {entry.dtype for entry in entries.values()}
    dtype = np.result_type(*(np.result_type(kind[0], np.complex64) if kind.names else kind for kind in kinds))
    shape = (*outer, *shapes.max(axis=0).tolist())

    def load() -> Array:
        stack, held_bytes = scratch.zeros(shape, dtype), 0
        for (index, entry), own_shape in zip(entries.items(), shapes, strict=True):
            values = parts_joined(loaded(entry)).reshape(own_shape)
            stack[np.unravel_index(index, outer, order="F")][tuple(map(slice, own_shape))] = values
            held_bytes += values.nbytes
            if held_bytes > scratch.IN_MEMORY_BYTES:
                scratch.release(stack)
                held_bytes = 0
        return stack

    ragged = len(outer) + np.flatnonzero(shapes.min(axis=0) < shapes.max(axis=0))
    return Deferred(shape, dtype, load, len(outer), tuple(ragged.tolist()))
