"""Sending a user's block to workers as it is now, whatever they kept from earlier runs.

Workers outlive a run. Left alone, cloudpickle would write a class's new attributes into the class of the last run,
Numba would reuse what it compiled, and an import would find the module that is loaded already.
"""

import importlib
import io
import os
import sys
import threading
from collections.abc import Collection
from functools import lru_cache, partial
from types import ModuleType
from typing import Any, NamedTuple
from uuid import uuid4

import cloudpickle
from numba.core.dispatcher import Dispatcher

from ura_validate.link.fingerprint import Fingerprint
from ura_validate.link.ownership import ByValuePickler, is_users, is_users_code

_CACHED_FUNCTION = type(lru_cache(print))
_INSTALLATION = uuid4().hex
_LOADING = threading.RLock()


class Parcel(NamedTuple):
    """A pickled block with the modules that it imports while it runs. Blocks of one `run` share their classes."""

    content: bytes
    run: str
    sender: tuple[str, int]


def pack(block: object, fingerprint: Fingerprint | None, run: str) -> Parcel:
    """The user's modules go by value: whole, or if that fails, with the members that the code names."""
    found = fingerprint or Fingerprint(block, run)
    try:
        _Packer(stream := io.BytesIO(), run, found.digest, None).dump((block, found.late_imports))
    except Exception:
        _Packer(stream := io.BytesIO(), run, found.digest, found.names).dump((block, found.late_imports))
    return Parcel(stream.getvalue(), run, (_INSTALLATION, os.getpid()))


def unpack(parcel: Parcel) -> Any:
    """The block, with its imports set to find this run's modules."""
    if parcel.sender == (_INSTALLATION, os.getpid()):  # a worker that is a thread has the user's real modules
        return _loaded(parcel.content, parcel.run)[0]
    with _LOADING:
        _begin(parcel.run)
        block, modules = _loaded(parcel.content, parcel.run)
        sys.modules.update(modules)
    return block


class _Packer(ByValuePickler):
    def __init__(self, stream: io.BytesIO, run: str, digest: str, names: Collection[str] | None) -> None:
        super().__init__(stream)
        self._run, self._digest, self._names = run, digest, names

    def class_tag(self, tag: str) -> str:
        return tag + self._run

    def reducer_override(self, value: Any) -> Any:
        if is_users(value):
            return ModuleType, (value.__name__,), self._members(value)  # as state, they may refer back to it
        if isinstance(value, _CACHED_FUNCTION) and is_users_code(value):  # it would go by name
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, Dispatcher) and is_users_code(value):  # Numba knows a kernel by its tag
            kernel: Any = value
            state = kernel._reduce_states()
            return partial(kernel._rebuild, **state | {"uuid": state["uuid"] + self._digest}), ()
        return super().reducer_override(value)

    def _members(self, module: ModuleType) -> dict[str, Any]:
        wanted = vars(module).keys() if self._names is None else {*self._names, "__file__", "__package__"}
        names = wanted - {"__builtins__", "__spec__", "__loader__"}
        members = {name: member for name, member in vars(module).items() if name in names}
        if "__path__" in vars(module):
            members["__path__"] = list(module.__path__)
        return members


@lru_cache(maxsize=1)
def _begin(run: str) -> None:
    """Forget the users' modules that earlier runs imported. The cache makes this happen once for each run."""
    later = sys.modules.copy().keys() - _modules_before_first_run()
    for name in [name for name in later if is_users(sys.modules.get(name))]:
        del sys.modules[name]
    importlib.invalidate_caches()


@lru_cache(maxsize=1)
def _modules_before_first_run() -> set[str]:
    return set(sys.modules)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


@lru_cache(maxsize=6)  # one block for each role
def _loaded(content: bytes, run: str) -> tuple[Any, dict[str, ModuleType]]:
    return cloudpickle.loads(content)
