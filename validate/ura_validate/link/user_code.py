"""A user's own block: named, fingerprinted, sent to workers by value, and blamed for its own faults."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

from ura_design.errors import PlugInError
from ura_design.results import PlugInInfo
from ura_validate.link.fingerprint import Fingerprint
from ura_validate.link.shipping import Parcel, pack, unpack

Part = TypeVar("Part")

_LINK_FOLDER = str(Path(__file__).parent)


class PlugIn:
    """`role` is the keyword that took the block. `stored` says that its counts will outlive this process.

    `run` tells the blocks of one call from those of any other.
    """

    _built: ClassVar[dict[str, tuple[object, object]]] = {}  # for each role, the last part and what it was built from

    def __init__(self, role: str, block: Any, stored: bool, run: str | None = None) -> None:
        self.role, self._block, self._run = role, block, run or uuid4().hex
        named = getattr(block, "func", block)  # a partial function
        self.name: str = getattr(named, "__name__", type(named).__name__)
        version = getattr(block, "store_version", getattr(named, "store_version", None))
        self.version = None if version is None else str(version)
        try:
            self._found = Fingerprint(block, None if version is None else f"{self.name} {version}")
        except TypeError as error:
            if stored:
                raise self.fault(
                    f"cannot be told from an edited version, so no store can keep its counts: {error}; "
                    f"set {self.name}.store_version, and change it with every edit"
                ) from None
            self._found = Fingerprint(block, self._run)
        self.fingerprint = self._found.digest

    @property
    def info(self) -> PlugInInfo:
        """What a result says of it."""
        return PlugInInfo(name=self.name, fingerprint=self.fingerprint, version=self.version)

    @property
    def block(self) -> Any:
        """The class or function itself."""
        if isinstance(self._block, Parcel):
            with self.blamed("could not be loaded on a worker"):
                return unpack(self._block)
        return self._block

    def once(self, build: Callable[..., Part], *arguments: object) -> Part:
        """`build(self, *arguments)`, which the frames of one run share in each process."""
        key, last = (self._run, arguments), self._built.get(self.role)
        if last is None or last[0] != key:
            self._built[self.role] = last = key, build(self, *arguments)
        return cast(Part, last[1])

    def checked(self, values: object, axes: str, shape: tuple[int, ...], kinds: str) -> NDArray[Any]:
        """What the block returned, if that is a finite array of this shape, and of one of these NumPy kinds."""
        if not isinstance(values, np.ndarray) or values.dtype.kind not in kinds:
            got = f"an array of {values.dtype}" if isinstance(values, np.ndarray) else type(values).__name__
            raise self.fault(f"returned {got}, where a {'complex' if 'c' in kinds else 'real'} NumPy array is needed")
        if values.shape != shape:
            raise self.fault(f"returned the shape {values.shape}, where {axes}, {shape}, is needed")
        if not np.isfinite(values).all():
            raise self.fault("returned NaN or infinite values")
        return values

    def fault(self, what: str) -> PlugInError:
        """The error that says what this block did."""
        return PlugInError(f"the {self.role} {self.name} {what}", self.role)

    @contextmanager
    def blamed(self, what: str = "raised an error") -> Iterator[None]:
        """Blame this block for what the body raises. The message holds the block's own part of the traceback."""
        try:
            yield
        except (PlugInError, MemoryError):
            raise
        except Exception as error:
            steps = [
                step for step in traceback.extract_tb(error.__traceback__) if not step.filename.startswith(_LINK_FOLDER)
            ]
            lines = "".join([*traceback.format_list(steps), *traceback.format_exception_only(error)])
            raise self.fault(f"{what}:\nTraceback (most recent call last):\n{lines.rstrip()}") from error

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: getattr(self, name) for name in ("role", "name", "fingerprint", "version", "_run")}
        return kept | {"_block": self._parcel}

    @property
    def packed(self) -> bytes:
        """The block with the user's modules by value: a worker may not find them, or may hold an older import."""
        return self._parcel.content

    @cached_property
    def _parcel(self) -> Parcel:
        if isinstance(self._block, Parcel):
            return self._block
        try:
            return pack(self._block, self._found, self._run)
        except Exception as error:
            raise self.fault(f"cannot be sent to workers ({error}); pass workers=1") from None
