"""Checks of the arrays that users hand to the blocks. Kernels check no bounds, and would answer anything."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ura_design.errors import InputError
from ura_design.units import BitArray, IntArray


def as_matrix(values: ArrayLike, name: str, rows: int | str, columns: int | str, kinds: str = "fiuc") -> NDArray[Any]:
    """An array of numbers of this shape. A word in place of a size allows any."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must have the shape ({rows}, {columns}); got rows of different lengths") from None
    sizes = zip((rows, columns), array.shape, strict=False)
    if array.ndim != 2 or any(not isinstance(wanted, str) and wanted != size for wanted, size in sizes):
        raise InputError(f"{name} must have the shape ({rows}, {columns}); got {array.shape}")
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must be {'real ' * ('c' not in kinds)}numbers; got {array.dtype}")
    return array


def as_bits(values: ArrayLike, name: str, rows: int | str, columns: int) -> BitArray:
    """A matrix of zeros and ones."""
    array = as_matrix(values, name, rows, columns, "biuf")
    if not ((array == 0) | (array == 1)).all():
        raise InputError(f"{name} must hold only 0 and 1")
    return array.astype(np.uint8, copy=False)


def as_indices(values: ArrayLike, count: int) -> IntArray:
    """A list of pilot indices below `count`."""
    array = np.asarray(values)
    is_whole = array.dtype.kind in "iu" or (array.dtype.kind == "f" and (array == np.rint(array)).all())
    if array.ndim != 1 or not is_whole or (array.size and not 0 <= array.min() <= array.max() < count):
        raise InputError(f"pilot indices must be a list of whole numbers from 0 to {count - 1}")
    return array if array.dtype.kind != "f" else array.astype(np.int64)


def check_finite(values: NDArray[Any], name: str) -> None:
    """Refuse NaN and infinity."""
    if not np.isfinite(values).all():
        raise InputError(
            f"{name} holds NaN, infinity or values too large to compute with; scale it to a noise power of 1"
        )
