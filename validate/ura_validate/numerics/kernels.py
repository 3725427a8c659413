"""The one way in which kernels are compiled."""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_SETTINGS = {"nogil": True, "fastmath": True, "error_model": "numpy"}
_CACHED: list[Any] = []
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)  # parsing would slow every start


@cache
def _source_stamp(module: str) -> str:
    """A hash of this module's source, and of the project's modules that it imports, directly or through others.

    Numba looks only at a kernel's own file. But a kernel also compiles in the helpers and constants that it imports.
    """
    packages = {"ura_design", "ura_validate", module.partition(".")[0]}
    sources, pending = {}, [module]
    while pending:
        name = pending.pop()
        path = getattr(sys.modules.get(name), "__file__", None)
        if path and name not in sources and name.partition(".")[0] in packages:
            sources[name] = Path(path).read_text("utf-8", "replace")
            for parent, members in _IMPORT.findall(sources[name]):
                pending.append(parent)
                pending.extend(f"{parent}.{member}".lstrip(".") for member in re.findall(r"[\w.]+", members))
    return sha256(repr(sorted(sources.items())).encode()).hexdigest()


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """Numba tests a folder only with an empty file. A full disk, a quota or a damaged entry then costs only time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = self._cache_file._source_stamp, _source_stamp(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def is_filled(self) -> bool:
        """Whether it holds anything for the present source."""
        try:
            return bool(self._cache_file._load_index())
        except Exception:
            return False

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk where any cache folder is writable."""
    compiled = numba.njit(**_SETTINGS)(function)
    with suppress(RuntimeError, OSError):
        compiled._cache = _OptionalCache(function)  # what `cache=True` sets
        _CACHED.append(compiled)
    return cast(Function, compiled)


def await_compiling() -> bool:
    """Whether any kernel is neither compiled in this process nor in a cache that could hold it."""
    return any(not compiled.signatures and not compiled._cache.is_filled() for compiled in _CACHED)


def inlined(function: Function) -> Function:
    """Compile into each kernel that calls it, which spares a call and the reference counts of its arrays."""
    return cast(Function, numba.njit(inline="always", **_SETTINGS)(function))
