"""Decibels, and the array types used throughout."""

from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
IntArray = NDArray[np.integer[Any]]
BitArray = NDArray[np.uint8]


@overload
def to_db(linear: float) -> float: ...
@overload
def to_db(linear: FloatArray) -> FloatArray: ...
def to_db(linear: Any) -> Any:
    """A power ratio in dB.

    >>> to_db(100.0)
    20.0
    """
    decibels = 10 * np.log10(linear)
    return decibels if np.ndim(decibels) else float(decibels)


@overload
def from_db(decibels: float) -> float: ...
@overload
def from_db(decibels: FloatArray) -> FloatArray: ...
def from_db(decibels: Any) -> Any:
    """A power ratio in linear scale."""
    return 10.0 ** (decibels / 10)
