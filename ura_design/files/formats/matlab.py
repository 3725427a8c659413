"""MATLAB files up to `-v7`, which SciPy reads whole."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ura_design.files.formats.variables import DEEPEST_NESTING, EMPTY, Cell, Unread, Value, as_words, densified

HEADER_BYTES = 128

_COMPRESSED = 15
_OBJECTS = {"MatlabFunction": "function_handle", "MatlabOpaque": "object"}
_NAMELESS = "None"  # SciPy's name for every object, such as a table


def unpacked_bytes(stream: BinaryIO) -> int:
    """The size of all variables once unpacked, from the tag with which each one starts."""
    order, total = {b"IM": "<II", b"MI": ">II"}.get(stream.read(HEADER_BYTES)[126:]), 0
    while order and len(tag := stream.read(8)) == 8:
        kind, size = struct.unpack(order, tag)
        end = stream.tell() + size
        if kind == _COMPRESSED:
            _, size = struct.unpack(order, zlib.decompressobj().decompress(stream.read(min(size, 4096)), 8))
        total += size
        stream.seek(end)
    stream.seek(0)
    return total


def matlab_values(stream: BinaryIO) -> Iterator[tuple[str, Value]]:
    """Each variable with its name."""
    from scipy.io.matlab import MatlabOpaque, loadmat, varmats_from_mat

    variables = loadmat(stream)
    if isinstance(variables.get(_NAMELESS), MatlabOpaque):  # each one has replaced the one before it
        del variables[_NAMELESS]
        for opaque in (loadmat(single)[name] for name, single in varmats_from_mat(stream) if name == _NAMELESS):
            variables[as_words(opaque["s0"].item())[0]] = opaque
    for name, value in variables.items():
        if not name.startswith("__"):
            yield name, _value(value, DEEPEST_NESTING)


def _value(value: Any, depth: int) -> Value:
    if hasattr(value, "toarray"):
        return densified(value.tocsc())
    if not isinstance(value, np.ndarray):
        return EMPTY
    if kind := _OBJECTS.get(type(value).__name__):
        return Unread.matlab_object(as_words(value["s2"].item())[0] if "s2" in (value.dtype.names or ()) else kind)
    if depth < 0:
        return Unread("is nested too deeply")
    if value.dtype.names:
        return {name: _value(value[name], depth - 1) for name in value.dtype.names}
    if value.dtype.kind == "O" and value.size == 1:
        return _value(value.item(), depth)
    if value.dtype.kind == "O":
        return Cell([_value(entry, depth - 1) for entry in value.ravel("F")], value.shape)
    return Unread.text(value.ravel().tolist()) if value.dtype.kind == "U" and value.size else value
