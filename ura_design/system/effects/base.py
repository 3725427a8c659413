"""What the record of a physical effect provides, and how records are composed."""

from functools import cache
from typing import Any, ClassVar, Self, TypeVar

from ura_design.system.frame import FrameOptions

Other = TypeVar("Other", bound="Effect")


class Effect(FrameOptions):
    """The record of one physical effect on a frame: its options, checks, words and part of a store's key.

    A record inherits from no other. It defines those methods below that it needs, and likewise `check`, `unused`,
    `derived` and `warnings`, each for itself alone and without `super()`. The effect's formula belongs in
    `ura_design.models.effects`, and its random draw in `ura_validate.channel`. docs/new_effect.md has an example.
    """

    SWITCHES: ClassVar[tuple[str, ...]] = ()  # this record's options that turn it on, unless at their defaults

    @classmethod
    def switches(cls) -> list[str]:
        """Every option that makes the cell differ from the paper's ideal one."""
        return [name for record in reversed(cls.__mro__) for name in vars(record).get("SWITCHES", ())]

    def part(self, effect: type[Other]) -> Other:
        """Another effect of the same scenario. Type checkers let a record reach it in no other way."""
        return self  # type: ignore[return-value]  # a scenario holds its effects' options flat

    def conditions(self) -> list[tuple[str, str]]:
        """What a result says of the effect, on or off, as (topic, words). Words on one topic share a line."""
        return []

    def store_key(self, policy: str) -> dict[str, Any]:
        """All of the effect that a simulated frame depends on under this power-control policy, as plain data.

        An effect that is off must give a false value. That is left out of the key, so older stores keep their frames.
        """
        return {}

    @staticmethod
    def prepare(values: dict[str, Any]) -> None:
        """Change the given keywords in place, before they are validated."""

    def settle(self) -> None:
        """Set the options that follow from others, as a grid's bandwidth does. Every copy runs this, so be quick."""

    def complete(self, given: dict[str, Any]) -> dict[str, Any]:
        """Once all options are valid: hold them against the keywords as given, and return what files add to them."""
        return {}

    def displaced(self, changes: dict[str, Any]) -> dict[str, Any]:
        """What `replace` changes along with these changes, unless they say otherwise. `None` drops an option."""
        return {}


class Composition(Effect):
    """The first base of a class whose other bases are effects. Each method asks all of them, and joins the answers."""

    def __init__(self, /, **given: Any) -> None:
        values = dict(given)
        for prepare in _defined(type(self), "prepare"):
            prepare(values)
        super().__init__(**values)
        if from_files := self._merged("complete", given):
            super().__init__(**values | from_files)

    def model_post_init(self, context: Any, /) -> None:
        for settle in _defined(type(self), "settle"):
            settle(self)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some options changed. A grid replaces a bandwidth, and either kind of load the other."""
        return super().replace(**self._merged("displaced", changes) | changes)

    def check(self) -> None:
        self._answers("check")

    def unused(self) -> dict[str, str]:
        return self._merged("unused")

    def derived(self) -> dict[str, Any]:
        return self._merged("derived")

    def store_key(self, policy: str) -> dict[str, Any]:
        return self._merged("store_key", policy)

    def warnings(self) -> list[str]:
        return [warning for warnings in self._answers("warnings") for warning in warnings]

    def conditions(self) -> list[tuple[str, str]]:
        return [row for rows in self._answers("conditions") for row in rows]

    def _answers(self, method: str, *arguments: Any) -> list[Any]:
        return [answer(self, *arguments) for answer in _defined(type(self), method)]

    def _merged(self, method: str, *arguments: Any) -> dict[str, Any]:
        return {name: value for answer in self._answers(method, *arguments) for name, value in answer.items()}


@cache
def _defined(scenario: type, name: str) -> tuple[Any, ...]:
    """What the frame and each effect of a class of scenarios define under this name, the frame first."""
    records = [base for base in reversed(scenario.__mro__) if base is not Effect and not issubclass(base, Composition)]
    return tuple(vars(record)[name] for record in records if name in vars(record))
