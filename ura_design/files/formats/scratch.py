"""Room for arrays that are too large to hold in memory."""

import errno
import mmap
import shutil
import tempfile
from collections.abc import Iterator
from itertools import product
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

IN_MEMORY_BYTES = 1 << 25


def zeros(shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
    """An array to fill. A large one is mapped from a temporary file without a name, which goes when it does."""
    size = prod(shape) * dtype.itemsize
    if size <= IN_MEMORY_BYTES:
        return np.zeros(shape, dtype)
    folder = tempfile.gettempdir()
    if shutil.disk_usage(folder).free < size:  # a mapped file that fills the disk kills the process
        raise OSError(errno.ENOSPC, f"unpacking needs {size / 1e6:,.0f} MB in {folder}; point TMPDIR elsewhere")
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, dtype, "w+", shape=shape)


def release(array: NDArray[Any]) -> None:
    """Hand the pages of a large mapped array back to the system, which reads them again when they are next used."""
    owner: Any = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap) and len(owner) > IN_MEMORY_BYTES and hasattr(mmap, "MADV_DONTNEED"):
        owner.madvise(mmap.MADV_DONTNEED)


def tiles(shape: tuple[int, ...], chunks: tuple[int, ...], item_bytes: int) -> Iterator[tuple[slice, ...]]:
    """Parts that cover an array, fit in memory and consist of whole chunks, so that each chunk is unpacked once."""
    tile = list(chunks)
    for axis in reversed(range(len(shape))):
        tile[axis] = min(shape[axis], tile[axis] * max(IN_MEMORY_BYTES // (prod(tile) * item_bytes), 1))
    for corner in product(*(range(0, length, step) for length, step in zip(shape, tile, strict=True))):
        yield tuple(slice(start, start + step) for start, step in zip(corner, tile, strict=True))
