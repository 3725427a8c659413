"""HDF5 files, and MATLAB's `-v7.3` and Octave's `-hdf5`, which are HDF5 with every array's axes in reverse."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5l

from ura_design.errors import InputError
from ura_design.files.formats import scratch, variables
from ura_design.files.formats.variables import EMPTY, Array, Cell, Deferred, Unread, Value, as_words, densified
from ura_design.files.text import FilePath

MAX_ENTRIES = 1_000_000

_MATLAB_NUMBERS = {"double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
_LONGEST_TEXT = 1 << 20


class _ElsewhereError(Exception):
    """A variable needs another file. None is ever opened, since a file from a stranger could name any."""


class Hdf5Reader:
    """Walks an open file. Arrays are read only when they are loaded."""

    def __init__(self, opened: h5py.File, file: Path, path: FilePath, from_matlab: bool) -> None:
        self._opened, self._file, self._path, self._from_matlab = opened, file, path, from_matlab
        self._entries = 0

    def values(self) -> Iterator[tuple[str, Value]]:
        """Each variable with its name."""
        return iter(self._members(self._opened, variables.DEEPEST_NESTING).items())

    def _members(self, group: h5py.Group, depth: int) -> dict[str, Value]:
        names = [name for name in group.id if name not in (b"#refs#", b"#subsystem#")]
        return {name.decode(errors="windows-1252"): self._member(group, name, depth - 1) for name in names}

    def _member(self, group: h5py.Group, name: bytes, depth: int) -> Value:
        """A variable that cannot be read leaves the others readable."""
        try:
            node = self._find(group, name)
            if group.id.links.get_info(name).type == h5l.TYPE_SOFT:
                return h5py.h5i.get_name(node.id).decode(errors="windows-1252").strip("/").replace("/", ".")
            return self._value(node, depth)
        except _ElsewhereError:
            return Unread("is kept in another file; name that file, or copy the data into this one")
        except (KeyError, RuntimeError, TypeError, UnicodeError):
            return Unread("is damaged, of an unknown type, or a link that leads nowhere")

    def _find(self, start: Any, path: bytes, links: int = 16) -> Any:
        """The node at a path, if all of it lies in this file. Every node is opened here, one link at a time.

        `links` is how many more may follow each other. HDF5 itself allows 16.
        """
        self._count(1 if path else 0)
        if links < 0:
            raise KeyError(path)
        node = self._opened if path.startswith(b"/") else start
        for name in filter(None, path.removeprefix(b"./").split(b"/")):
            if (kind := node.id.links.get_info(name).type) not in (h5l.TYPE_HARD, h5l.TYPE_SOFT):
                raise _ElsewhereError
            node = node[name] if kind == h5l.TYPE_HARD else self._find(node, node.id.links.get_val(name), links - 1)
        if isinstance(node, h5py.Dataset):
            sources = node.virtual_sources() if node.is_virtual else ()
            if node.external or any(source.file_name not in (".", self._file.name) for source in sources):
                raise _ElsewhereError
            for source in sources:
                self._find(self._opened, source.dset_name.encode(), links - 1)
        return node

    def _value(self, node: Any, depth: int) -> Value:
        if depth < 0:
            return Unread("is nested too deeply")
        attributes = set(node.attrs)
        kind = as_words(node.attrs["MATLAB_class"])[0] if "MATLAB_class" in attributes else ""
        if "OCTAVE_EMPTY_MATRIX" in attributes or ("MATLAB_empty" in attributes and node.attrs["MATLAB_empty"]):
            return EMPTY  # its values are its shape
        if "MATLAB_sparse" in attributes:
            return self._sparse(node)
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
        kind, value = as_words(self._find(node, b"type")[()])[0], self._find(node, b"value")
        if kind == "cell":
            names = sorted((name for name in value.id if name != b"dims"), key=lambda name: int(name[1:]))
            entries = [self._value(self._find(value, name), depth - 1) for name in names]
            return Cell(entries, tuple(self._find(value, b"dims")[()][::-1].tolist()))
        if kind.endswith("struct"):
            return self._members(value, depth)
        if kind.endswith("string"):
            return Unread.text([value[()].tobytes().decode(errors="replace")])
        if kind.endswith(("matrix", "scalar", "bool")) and isinstance(value, h5py.Dataset):
            return self._dataset(value, depth, is_reversed=True)
        return Unread(f"is Octave's {kind[:40]}, which is not read from HDF5; save it with -v7")

    def _dataset(self, dataset: h5py.Dataset, depth: int, is_reversed: bool) -> Value:
        shape = dataset.shape[::-1] if is_reversed else dataset.shape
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
            return self._value(self._find(self._opened[item], b""), depth) if item else EMPTY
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

    def _sparse(self, group: h5py.Group) -> Value:
        """MATLAB keeps compressed columns, and leaves out the values and their rows if there are none."""
        from scipy.sparse import csc_array

        starts = self._find(group, b"jc")[()].astype(np.int64)
        values: Array = self._find(group, b"data")[()] if group.id.links.exists(b"data") else np.empty(0)
        rows = self._find(group, b"ir")[()].astype(np.int64) if len(values) else starts[:0]
        shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
        return densified(csc_array((variables.parts_joined(values), rows, starts), shape))
