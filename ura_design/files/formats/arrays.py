"""Files of arrays: `.npy`, `.npz`, MATLAB's and HDF5. Opening one, and picking a variable in it."""

import errno
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal, Protocol, TypeVar

from ura_design.errors import InputError
from ura_design.files.formats import cells, matlab, numpy_files
from ura_design.files.formats.variables import Array as Array
from ura_design.files.formats.variables import Deferred, Unread, Value, Variables
from ura_design.files.text import FilePath, bytes_at, check_unpacked_size, checked_file

ArrayFormat = Literal[".npy", ".npz", "MATLAB", "HDF5"]


class Shaped(Protocol):
    """An array, or what stands for one."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def size(self) -> int: ...


Candidate = TypeVar("Candidate", bound=Shaped)

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, *(512 << doublings for doublings in range(16)))  # the mark may follow a block of the user's own
_ENTRY = re.compile(r"\{\d+\}")


def array_format(file: Path) -> ArrayFormat | None:
    """Which kind of array file this is, by its content. `None` for any other file."""
    start = bytes_at(file, 0, matlab.HEADER_BYTES)
    if start.startswith(numpy_files.MARK):
        return ".npy"
    if start.startswith(b"PK"):
        try:
            with zipfile.ZipFile(file) as archive:
                return ".npz" if any(name.endswith(".npy") for name in archive.namelist()) else None
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return ".npz" if file.suffix.lower() == ".npz" else None
    if start[124:] in (b"\0\1IM", b"\1\0MI") or start.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")):
        return "MATLAB"
    if any(bytes_at(file, offset, len(_HDF5_MARK)) == _HDF5_MARK for offset in _HDF5_OFFSETS):
        return "HDF5"
    return "MATLAB" if file.suffix.lower() == ".mat" and b"\0\0" in start[:4] else None  # -v4 has no header


@contextmanager
def open_variables(
    path: FilePath, max_bytes: int, wanted: str = "", known: cells.NameTest = bool
) -> Iterator[Variables]:
    """The variables of a file, which can be loaded until the block ends. Together they may unpack to `max_bytes`.

    The one array of an `.npy` file has the name "". Axes are in the order in which the saving program shows them.
    A variable with several names goes by one in the comma-separated list `wanted`, or else by one that is `known`.
    """
    file = checked_file(path, max_bytes)
    kind = array_format(file)
    if kind is None:
        raise InputError(f"{path}: this is no .npy, .npz, MATLAB or HDF5 file, or its start is damaged")
    variables, unpacked = Variables(), 0

    def load_within_limit(array: Deferred) -> Array:
        nonlocal unpacked
        unpacked += array.size * array.dtype.itemsize
        check_unpacked_size(path, unpacked, max_bytes)
        with _damage_explained(path, kind):
            return array.load()

    with ExitStack() as held:
        with _damage_explained(path, kind):
            for name, value in _values(file, path, kind, max_bytes, held):
                variables.add(name, value)
        asked = re.split("[,=]", wanted)
        variables.follow_links(lambda name: 2 if any(find_variable([name], each) for each in asked) else known(name))
        if not variables.arrays:
            reasons = [said_of(name, unread) for name, unread in variables.unread.items()]
            raise InputError("; ".join([f"{path}: holds no array of numbers", *reasons[:3]]))
        for found in (variables.arrays, variables.stacks):
            for name, array in found.items():
                if isinstance(array, Deferred):
                    found[name] = replace(array, load=partial(load_within_limit, array))
        yield variables


def pick_variable(
    arrays: Mapping[str, Candidate],
    path: FilePath,
    wanted: str | None,
    option: str,
    rank: Callable[[str, Candidate], float] = lambda name, array: array.size > 1,
    unread: Mapping[str, Unread] | None = None,
) -> str:
    """The name of the variable that `option` asks for, or else of the only one with the highest rank."""
    if wanted is None:
        highest = max(rank(name, array) for name, array in arrays.items())
        best = [name for name, array in arrays.items() if rank(name, array) == highest]
        if len(best) > 1:
            raise InputError(f"{path}: holds {listed_variables(arrays)}; pick one with {option}")
        return best[0]
    if "" in arrays:
        raise InputError(f"{path}: an .npy file holds one array without a name; drop {option}")
    name = find_variable([*arrays, *(unread or ())], wanted)
    if name is None:
        raise InputError(f"{path}: {option} {wanted!r} names none of its arrays of numbers: {listed_variables(arrays)}")
    if unread and name not in arrays:
        raise InputError(f"{path}: {said_of(name, unread[name])}")
    return name


def find_variable(names: list[str], wanted: str) -> str | None:
    """The one name that a user means, who may leave out its struct, or write an HDF5 path."""

    def plain(name: str) -> str:
        return _ENTRY.sub("", name).strip(" /").replace("/", ".").lower() + "".join(_ENTRY.findall(name))

    if wanted.strip() in names:
        return wanted.strip()
    for spell in (plain, lambda name: plain(name).rpartition(".")[2]):
        if len(matches := [name for name in names if spell(name) == plain(wanted)]) == 1:
            return matches[0]
    return None


def listed_variables(arrays: Mapping[str, Shaped]) -> str:
    """The variables with their shapes, the largest first, for a message."""
    names = sorted(arrays, key=lambda name: -arrays[name].size)
    return cells.listed(names, lambda name: f"{name[:60]!r} ({shape_text(arrays[name].shape)})")


def shape_text(shape: Iterable[int]) -> str:
    """A shape, for a message."""
    return " × ".join(map(str, shape)) or "1"


def said_of(name: str, unread: Unread) -> str:
    """Why a variable gives no numbers, for a message."""
    return f"{repr(name[:60]) if name else 'it'} {unread.reason}"


def _values(file: Path, path: FilePath, kind: str, max_bytes: int, held: ExitStack) -> Iterable[tuple[str, Value]]:
    if kind == ".npy":
        return [("", numpy_files.npy_value(file))]
    if kind == ".npz":
        archive = held.enter_context(zipfile.ZipFile(file))
        check_unpacked_size(path, sum(member.file_size for member in archive.infolist()), max_bytes)
        return numpy_files.npz_values(archive)
    if kind == "HDF5" or bytes_at(file, 0, 10) == b"MATLAB 7.3":
        import h5py

        from ura_design.files.formats.hdf5 import Hdf5Reader

        opened = held.enter_context(h5py.File(file, "r"))
        return Hdf5Reader(opened, file, path, from_matlab=kind == "MATLAB").values()
    stream = held.enter_context(file.open("rb"))
    check_unpacked_size(path, matlab.unpacked_bytes(stream), max_bytes)
    return matlab.matlab_values(stream)


@contextmanager
def _damage_explained(path: FilePath, kind: ArrayFormat) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"{path}: reading it needs {error.name}; install ura-design again") from None
    except MemoryError:
        raise InputError(f"{path}: does not fit in memory; save it as .npy or HDF5, which are not read whole") from None
    except BlockingIOError:
        raise InputError(f"{path}: another program is writing to it; close it there") from None
    except Exception as error:  # a damaged header goes through Python's own parser, and can raise nearly anything
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise InputError(f"{path}: {error.strerror}") from None
        raise InputError(f"{path}: this {kind} file is damaged or cut short") from None
