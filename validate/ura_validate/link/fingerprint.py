"""A hash of a user's code and of everything that it refers to, which is the same in every process.

A pickle cannot serve: it names imported code without holding it, and holds line numbers and per-process tags.
"""

import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(Ellipsis))
_OWN_PACKAGES = ("ura_design", "ura_validate")  # the simulator's revision covers them
_CLASS_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__annotations__", "__firstlineno__", "__slotnames__"),
    *("__abstractmethods__", "_abc_impl", "__dataclass_fields__", "__dataclass_params__", "__static_attributes__"),
    *("__annotate_func__", "__annotations_cache__"),
}


class Fingerprint:
    """`digest` covers users' own functions and classes in full, and installed libraries by version and source file.

    `modules` are the user's own imported modules that were met. Workers may lack them, or hold older versions.
    Raises `TypeError` for an object whose state cannot be read.
    """

    def __init__(self, block: object) -> None:
        self.modules: set[ModuleType] = set()
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}  # holding each object keeps its id from being reused
        self._add(block)
        self.digest = self._hash.hexdigest()[:32]

    def _note(self, *words: object) -> None:
        self._hash.update(repr(words).encode())

    def _add(self, value: Any) -> None:
        if type(value) in _PLAIN:
            self._note(value)
        elif type(value) is tuple:  # equal tuples may or may not be one object, so they are never looked up
            self._add_all("tuple", value)
        elif id(value) in self._seen:
            self._note("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._add_object(value)

    def _add_all(self, kind: str, values: Any) -> None:
        self._note(kind, len(values))
        for value in values:
            self._add(value)

    def _add_object(self, value: Any) -> None:
        if type(value) in (list, dict):
            self._add_all(type(value).__name__, list(value.items()) if isinstance(value, dict) else value)
        elif type(value) in (set, frozenset):  # their order differs between processes
            self._note("set", sorted(Fingerprint(member).digest for member in value))
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self._note("array", value.dtype, value.shape)
            self._hash.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        elif isinstance(value, CodeType):
            self._note(value.co_code, value.co_names, value.co_varnames, value.co_flags, value.co_exceptiontable)
            self._add(value.co_consts)
        elif isinstance(value, ModuleType):
            self._add_module(value)
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif isinstance(value, type):
            self._add_class(value)
        elif isinstance(value, property):
            self._add((value.fget, value.fset))
        elif isinstance(value, cached_property):
            self._add(value.func)
        elif hasattr(value, "__wrapped__"):  # static and class methods, caches, and Numba's kernels
            self._add(value.__wrapped__)
        else:
            self._add_state(value)

    def _add_state(self, value: Any) -> None:
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            if type(value).__name__.endswith("_descriptor"):
                return
            raise TypeError(f"it refers to a {type(value).__name__}, whose state cannot be read") from None
        if isinstance(reduced, str):
            self._note(reduced)
        else:
            self._add(tuple(list(part) if isinstance(part, Iterator) else part for part in reduced))

    def _add_module(self, module: ModuleType) -> None:
        package = sys.modules.get(module.__name__.partition(".")[0], module)
        self._note(module.__name__)
        if package.__name__ not in _OWN_PACKAGES and not self._is_users(module.__name__):
            self._note(vars(package).get("__version__"), _source_hash(getattr(module, "__file__", None)))

    def _add_function(self, function: FunctionType) -> None:
        cells = [_content(cell) for cell in function.__closure__ or ()]
        self._note(function.__qualname__)
        if not self._is_users(function.__globals__.get("__name__")):
            self._add(sys.modules.get(function.__module__))
            if "<locals>" in function.__code__.co_qualname:  # a library's wrapper may hold a user's function
                self._add_all("closure", [cell for cell in cells if isinstance(cell, (FunctionType, *_PLAIN))])
            return
        self._add((function.__code__, function.__defaults__, function.__kwdefaults__, *cells, vars(function)))
        steps = list(_instructions(function.__code__))
        names = list(dict.fromkeys(step.argval for step in steps if step.opcode in dis.hasname))
        read = dict.fromkeys(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
        values = [function.__globals__[name] for name in read if name in function.__globals__]
        self._add_all("globals", values)
        for value in (*values, *cells):
            self._add_members(value, names, set())
        for step in steps:
            if step.opname == "IMPORT_NAME":
                self._add_late_import(step.argval)

    def _add_members(self, module: object, names: list[str], visited: set[object]) -> None:
        """What a function with these names can take from a user's module, as in `helpers.gain`."""
        if isinstance(module, ModuleType) and module not in visited and self._is_users(module.__name__):
            for member in (vars(module)[name] for name in names if name in vars(module)):
                self._add(member)
                self._add_members(member, names, visited | {module})

    def _add_late_import(self, name: str) -> None:
        """A module that is imported inside a function may not be loaded yet, so its file stands for it."""
        try:
            spec = None if name.startswith(_OWN_PACKAGES) else find_spec(name)
        except (ImportError, ValueError):
            spec = None
        self._note(_source_hash(spec.origin if spec else None))

    def _add_class(self, kind: type) -> None:
        self._note(kind.__qualname__)
        if self._is_users(kind.__module__):
            members = sorted((name, member) for name, member in vars(kind).items() if name not in _CLASS_BOOKKEEPING)
            self._add((*kind.__bases__, *members))
        else:
            self._add(sys.modules.get(kind.__module__))

    def _is_users(self, module_name: str | None) -> bool:
        module = sys.modules.get(module_name or "")
        if module is None or module_name == "__main__":
            return True
        file = getattr(module, "__file__", None)
        if module.__name__.partition(".")[0] in _OWN_PACKAGES or file is None or _is_installed(file):
            return False
        self.modules.add(module)
        return True


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _content(cell: Any) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None


def _source_hash(file: str | None) -> str | None:
    is_source = file is not None and file.endswith(".py") and Path(file).is_file()
    return hashlib.sha256(Path(str(file)).read_bytes()).hexdigest() if is_source else None


@cache
def _is_installed(file: str) -> bool:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return not file.endswith(".py") or any(Path(file).resolve().is_relative_to(Path(f).resolve()) for f in folders)
