"""HDF5 files, and MATLAB's `-v7.3` and Octave's `-hdf5`, which are HDF5 with every array's axes in reverse."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ura_design.errors import InputError
from ura_design.files.formats import scratch, variables
from ura_design.files.formats.variables import EMPTY, Array, Cell, Deferred, Unread, Value, as_words, densified
from ura_design.files.text import FilePath

MAX_ENTRIES = 1_000_000

_MATLAB_NUMBERS = {"double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
_ELSEWHERE = Unread("is kept in another file; name that file, or copy the data into this one")
_LONGEST_TEXT = 1 << 20


class Hdf5Reader:
    """Walks an open file. Arrays are read only when they are loaded."""

    def __init__(self, opened: h5py.File, file: Path, path: FilePath, from_matlab: bool) -> None:
        self._opened, self._file, self._path, self._from_matlab = opened, file, path, from_matlab
        self._entries = 0

    def values(self) -> Iterator[tuple[str, Value]]:
        """Each variable with its name."""
        return iter(self._members(self._opened, variables.DEEPEST_NESTING).items())

    def _members(self, group: h5py.Group, depth: int) -> dict[str, Value]:
        self._count(len(group))
        members: dict[str, Value] = {}
        for name in group:
            link = group.get(name, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                members[name] = _ELSEWHERE
            elif isinstance(link, h5py.HardLink) and name not in ("#refs#", "#subsystem#"):
                members[name] = self._value(group[name], depth - 1)
        return members

    def _value(self, node: Any, depth: int) -> Value:
        if depth < 0:
            return Unread("is nested too deeply")
        attributes = set(node.attrs)
        kind = as_words(node.attrs["MATLAB_class"])[0] if "MATLAB_class" in attributes else ""
        if "OCTAVE_EMPTY_MATRIX" in attributes or ("MATLAB_empty" in attributes and node.attrs["MATLAB_empty"]):
            return EMPTY  # its values are its shape
        if "MATLAB_sparse" in attributes:
            return _sparse(node)
        if kind == "char":
            rows = np.atleast_2d(node[()].T if node.size <= _LONGEST_TEXT else [])
            return Unread.text(["".join(map(chr, row)) for row in rows.reshape(len(rows), -1).tolist()])
        if kind and kind not in (*_MATLAB_NUMBERS, "cell", "struct"):
            return Unread.matlab_object(kind)
        if "OCTAVE_NEW_FORMAT" in attributes:
            return self._octave_value(node, depth)
        if isinstance(node, h5py.Group):
            return self._members(node, depth)
        if not isinstance(node, h5py.Dataset) or not node.size:
            return EMPTY
        return self._dataset(node, depth, self._from_matlab or bool(kind))

    def _octave_value(self, node: h5py.Group, depth: int) -> Value:
        kind, value = as_words(node["type"][()])[0], node["value"]
        if kind == "cell":
            self._count(len(value))
            names = sorted((name for name in value if name != "dims"), key=lambda name: int(name[1:]))
            entries = [self._value(value[name], depth - 1) for name in names]
            return Cell(entries, tuple(value["dims"][()][::-1].tolist()))
        if kind.endswith("struct"):
            return self._members(value, depth)
        if kind.endswith("string"):
            return Unread.text([value[()].tobytes().decode(errors="replace")])
        if kind.endswith(("matrix", "scalar", "bool")) and isinstance(value, h5py.Dataset):
            return self._dataset(value, depth, is_reversed=True)
        return Unread(f"is Octave's {kind[:40]}, which is not read from HDF5; save it with -v7")

    def _dataset(self, dataset: h5py.Dataset, depth: int, is_reversed: bool) -> Value:
        shape = dataset.shape[::-1] if is_reversed else dataset.shape
        if dataset.is_virtual or dataset.external:
            return _ELSEWHERE
        if h5py.check_string_dtype(dataset.dtype):
            return Unread.text(as_words(dataset[()])) if dataset.size <= MAX_ENTRIES else Unread("holds text")
        if dataset.dtype.kind == "O":  # references, or vectors of many lengths
            self._count(dataset.size)
            items = dataset[()].ravel("C" if is_reversed else "F") if shape else [dataset[()]]
            return Cell([self._entry(item, depth - 1) for item in items], shape)
        if dataset.dtype.subdtype:
            return Deferred(shape + dataset.dtype.shape, dataset.dtype.base, partial(dataset.__getitem__, ()))
        return Deferred(shape, dataset.dtype, partial(self._load, dataset.ref, is_reversed))

    def _entry(self, item: Any, depth: int) -> Value:
        if isinstance(item, h5py.Reference):
            return self._value(self._opened[item], depth) if item else EMPTY
        return np.asarray(item)

    def _load(self, reference: h5py.Reference, is_reversed: bool) -> Array:
        dataset = self._opened[reference]
        try:
            values = self._read(dataset)
        except OSError:
            layout = dataset.id.get_create_plist()
            for code, _, _, name in map(layout.get_filter, range(layout.get_nfilters())):
                if not h5py.h5z.filter_avail(code):
                    cause = f"{dataset.name} is compressed with {as_words(name)[0] or code}, which h5py lacks"
                    raise InputError(f"{self._path}: {cause}; save it with gzip, or without compression") from None
            raise
        return values.T if is_reversed else values

    def _read(self, dataset: h5py.Dataset) -> Array:
        """A large array is mapped where it lies, or else unpacked piece by piece."""
        if dataset.nbytes <= scratch.IN_MEMORY_BYTES or dataset.dtype.hasobject:
            return np.asarray(dataset[()])
        is_as_in_memory = dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype)
        if is_as_in_memory and dataset.id.get_storage_size() == dataset.nbytes and (offset := dataset.id.get_offset()):
            return np.memmap(self._file, dataset.dtype, "r", offset, dataset.shape)
        values = scratch.zeros(dataset.shape, dataset.dtype)
        for tile in scratch.tiles(dataset.shape, dataset.chunks or (1,) * dataset.ndim, dataset.dtype.itemsize):
            values[tile] = dataset[tile]
            scratch.release(values)
        return values

    def _count(self, entries: int) -> None:
        self._entries += entries
        if self._entries > MAX_ENTRIES:
            raise InputError(f"{self._path}: holds over {MAX_ENTRIES:,} variables and cells; save them as one array")


def _sparse(group: h5py.Group) -> Value:
    """MATLAB keeps compressed columns, and leaves out the values and their rows if there are none."""
    from scipy.sparse import csc_array

    starts = group["jc"][()].astype(np.int64)
    values: Array = group["data"][()] if "data" in group else np.empty(0)
    rows = group["ir"][()].astype(np.int64) if "data" in group else starts[:0]
    shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
    return densified(csc_array((variables.parts_joined(values), rows, starts), shape))
