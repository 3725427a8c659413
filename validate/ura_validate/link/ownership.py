"""Telling a user's own code from installed libraries, and pickling it by value."""

import site
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

OWN_PACKAGES = ("ura_design", "ura_validate")  # the simulator's revision covers them


def is_users(module: object) -> bool:
    """Whether this is a module of Python source outside the folders of installed libraries, or one made in memory."""
    if not isinstance(module, ModuleType) or module.__name__.partition(".")[0] in OWN_PACKAGES:
        return False
    members = vars(module)
    if file := members.get("__file__"):
        return is_users_path(file)
    if folders := list(members.get("__path__") or ()):  # a namespace package
        return any(map(is_users_path, folders))
    if parent := sys.modules.get(module.__name__.rpartition(".")[0]):
        return is_users(parent)
    return members.get("__spec__") is None


@cache
def is_users_path(path: str) -> bool:
    """The same for a module's file or a package's folder."""
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    is_source = path.endswith(".py") or Path(path).is_dir()
    return is_source and not any(Path(path).resolve().is_relative_to(Path(folder).resolve()) for folder in installed)


def is_users_code(value: object) -> bool:
    """Whether a function, a class or an object comes from a script, a notebook or a module of the user's."""
    name = str(getattr(value, "__module__", "builtins") or "builtins")
    return name == "__main__" or name not in sys.modules or is_users(sys.modules[name])


class ByValuePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes out the user's functions and classes, where a pickle would only name those that can be imported."""

    def class_tag(self, tag: str) -> str:
        """What takes the place of the random tag by which cloudpickle knows a class that it has loaded before."""
        return ""

    def reducer_override(self, value: Any) -> Any:
        module = sys.modules.get(str(getattr(value, "__module__", "")))
        if module and is_users(module) and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            try:
                return ByValuePickler.reducer_override(self, value)
            finally:
                cloudpickle.unregister_pickle_by_value(module)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and isinstance(reduced, tuple) and "skeleton" in reduced[0].__name__:
            build, (*definition, tag, extra), *state = reduced
            return build, (*definition, self.class_tag(tag), extra), *state
        return reduced
