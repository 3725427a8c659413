"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_SETTINGS = {"nogil": True, "fastmath": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk where any cache folder is writable."""
    try:
        return cast(Function, numba.njit(cache=True, **_SETTINGS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_SETTINGS)(function))


def inlined(function: Function) -> Function:
    """Compile into each kernel that calls it, which spares a call and the reference counts of its arrays."""
    return cast(Function, numba.njit(inline="always", **_SETTINGS)(function))
