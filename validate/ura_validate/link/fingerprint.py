"""A plug-in's part of a store's key.

The key is a hash of the plug-in's pickle, with the user's own code written out as it is for workers. What it takes to
rebuild the plug-in in another process is therefore in the key: its code, and every value that the code refers to. Of
the user's modules, those members count whose names occur in that code or among those values. A library counts by its
version and its source file. What cannot be pickled gets no key, unless the user states a version for it. No pickle
holds a data file, so `ura_validate.campaigns.recheck` also runs one stored frame again.
"""

import dis
import gc
import hashlib
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, singledispatch
from importlib.util import resolve_name
from itertools import accumulate
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from ura_validate.link.ownership import OWN_PACKAGES, ByValuePickler, is_users, is_users_code

# What may differ from process to process: where code lies, and what Python and cloudpickle note about it.
_PLACES = {"__file__", "__path__", "__package__", "__firstlineno__"}
_NOTES = _PLACES | {"__doc__", "__slotnames__", "_cloudpickle_submodules"}
_DISPATCHER = singledispatch(repr).__code__  # type: ignore[attr-defined]


class Fingerprint(ByValuePickler):
    """`digest` is the hash. Raises `TypeError` if the block cannot be pickled, unless a `version` stands for the gap.

    Workers need the rest: the user's `modules` that were met, the `late_imports` among them, which functions import
    while they run, and the `names` that may be looked up in them.
    """

    def __init__(self, block: object, version: str | None = None) -> None:
        hashed = hashlib.sha256(repr(version).encode())
        super().__init__(SimpleNamespace(write=hashed.update))
        self.modules: set[ModuleType] = set()
        self.late_imports: dict[str, ModuleType] = {}
        self.names: set[str] = set()
        self._libraries: set[str] = set()
        self._copies: dict[int, tuple[object, object]] = {}  # holding the original keeps its id from being reused
        self._version = version
        try:
            self.dump(block)
            self._dump_named_members()
        except pickle.PicklingError as error:
            if version is None:
                raise TypeError(str(error)) from None
        hashed.update(repr([_release(name) for name in sorted(self._libraries & sys.modules.keys())]).encode())
        self.digest = hashed.hexdigest()[:32]

    def _dump_named_members(self) -> None:
        """A member's code may name further members, so this goes on until none is left."""
        done: set[tuple[ModuleType, str]] = set()
        while waiting := {(each, name) for each in self.modules for name in self.names & vars(each).keys()} - done:
            done |= waiting
            for module, name in sorted(waiting, key=lambda member: (member[0].__name__, member[1])):
                if not name.startswith("__"):
                    self.dump((module, name, vars(module)[name]))

    def persistent_id(self, value: Any) -> object:
        """One spelling for equal values. A plain pickle shows which of them are one object, and the order of a set."""
        if type(value) is str:
            self.names.add(value)
            return sys.intern(value)
        if type(value) is bytes:
            return [bytes, int.from_bytes(hashlib.sha256(value).digest())]
        if type(value) is tuple:
            return [tuple, *value]
        if type(value) in (set, frozenset):
            return [type(value), *sorted(value, key=repr)]
        if type(value) is dict:  # one copy of each, since a dictionary may hold itself
            copy = {name: member for name, member in value.items() if name not in _NOTES}
            return self._copies.setdefault(id(value), (value, copy))[1]
        return None

    def reducer_override(self, value: Any) -> Any:
        if not is_users_code(value):
            self._libraries.add(str(getattr(value, "__module__", "")))
        if (parts := self._parts(value)) is not None:
            return object, (), parts  # this pickle is never loaded
        if not isinstance(value, type | FunctionType):
            return self._state(value)
        reduced = super().reducer_override(value)
        if isinstance(value, FunctionType) and reduced is not NotImplemented:  # it goes by value
            self._import_for(value)
        return reduced

    def _state(self, value: Any) -> Any:
        """The object as any pickle takes it apart."""
        try:
            reducer = self.dispatch_table.get(type(value))
            reduced = reducer(value) if reducer else value.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        except Exception:
            if self._version is None:
                raise TypeError(f"it refers to a {type(value).__name__}, whose state cannot be read") from None
            reduced = "unreadable"
        if isinstance(reduced, str):  # a name, which says nothing of a user's object
            content = getattr(value, "__dict__", None) if is_users_code(value) else None
            return object, (), (type(value), getattr(value, "__module__", None), reduced, content)
        return reduced

    def _parts(self, value: Any) -> object:
        """What stands for an object whose pickle would hold line numbers, a cache or a random tag, or would fail."""
        match value:
            case ModuleType() if is_users(value):
                self.modules.add(value)
                return value.__name__
            case ModuleType():
                self._libraries.add(value.__name__)
                return value.__name__
            case CodeType():
                arguments = repr((value.co_varnames, value.co_argcount, value.co_kwonlyargcount, value.co_flags))
                return value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, arguments
            case TypeVar():
                return value.__name__
            case cached_property():
                return value.func
            case np.vectorize() if type(value) is np.vectorize:
                return vars(value) | {"_ufunc": None}
            case np.ufunc():  # np.frompyfunc has no attribute for its function
                return value.__name__, [held for held in gc.get_referents(value) if callable(held)]
            case FunctionType() if value.__code__ is _DISPATCHER:
                return vars(value)["registry"]
            case _ if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
                function = value.__wrapped__
                source = function if is_users_code(function) else (function.__module__, function.__qualname__)
                return type(value), source, getattr(value, "targetoptions", None)
        return None

    def _import_for(self, function: FunctionType) -> None:
        """Import now what the function would import while it runs, since a pickle leaves that out."""
        for name, members in _imports(function.__code__):
            with suppress(Exception):  # if the function ever gets to this import, it will say what is wrong
                name = resolve_name(name, function.__globals__.get("__package__"))
                __import__(name, fromlist=members)
                for each in (*accumulate(name.split("."), "{}.{}".format), *(f"{name}.{one}" for one in members)):
                    if is_users(module := sys.modules.get(each)) and module is not None:
                        self.modules.add(module)
                        self.late_imports[each] = module
                    else:
                        self._libraries.add(each)


def _imports(code: CodeType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each module that the code imports by a literal name, with the members that it takes."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for first, second, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield "." * first.argval + step.argval, second.argval or ()
        elif step.opname == "LOAD_CONST" and {str(first.argval), str(second.argval)} & {"import_module", "__import__"}:
            yield step.argval, ()
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _imports(constant)


def _release(name: str) -> tuple[str, object, str] | None:
    """A library's module, its package's version, and a hash of its source."""
    package = name.partition(".")[0]
    if package in (*OWN_PACKAGES, "cloudpickle"):
        return None
    file = Path(getattr(sys.modules[name], "__file__", None) or "")
    source = file.read_bytes() if file.suffix == ".py" and file.is_file() else b""
    return name, getattr(sys.modules.get(package), "__version__", None), hashlib.sha256(source).hexdigest()
