"""The base of every set of options. A field declared here serves Python, the command line and scenario files alike."""

import re
from collections.abc import Iterable, Iterator
from os import PathLike, fspath
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

from ura_design.errors import InputError, NoEffectError
from ura_design.schema.quantities import plain_number, spellings, unit_hint
from ura_design.schema.sources import is_verbatim, table_of
from ura_design.schema.spelling import nearest_option
from ura_design.schema.usual import likely_meaning
from ura_design.schema.wording import BOUND_WORDS, first_fault

_PLAIN_MINUS = str.maketrans("−–—‒‐‑﹣－", "--------")


class Record(BaseModel):
    """Immutable, validated data."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def single_valued(cls) -> list[str]:
        """The fields that hold one number, word or flag, and so fit into a cell of a table."""
        return [name for name, field in cls.model_fields.items() if not any(map(_is_plural, _leaves(field.annotation)))]


class Options(Record):
    """Options that check themselves and raise `InputError`. `None` stands for an option that was not given."""

    model_config = ConfigDict(extra="forbid")

    def __init__(self, /, **values: Any) -> None:
        fields = type(self).model_fields
        for name in values:
            if name not in fields:
                raise InputError(unknown_option_message(name, fields), name)
        given = {name: self._tidy(name, value) for name, value in values.items() if value is not None}
        try:
            super().__init__(**given)
        except ValidationError as error:
            raise self._explain(error, values, given) from None
        for name, reason in self.unused().items():
            if name in given:
                raise NoEffectError(f"{flag(name)} has no effect {reason}", name)
        self.check()

    def __eq__(self, other: object) -> bool:
        """Options are equal if they resolve alike, whether a value was given or is the default."""
        return isinstance(other, Options) and type(self) is type(other) and self.resolved() == other.resolved()

    def __hash__(self) -> int:
        return hash(repr(self.resolved()))

    def unused(self) -> dict[str, str]:
        """The options that the others leave without effect, each with the words that say when."""
        return {}

    def check(self) -> None:
        """Raise `InputError` if options contradict each other."""

    def warnings(self) -> list[str]:
        """What a user should know about these options, whatever the question."""
        return self.unit_warnings()

    def unit_warnings(self) -> list[str]:
        """A warning for each value that seems to be in another unit than its option's."""
        return [
            f"{flag(name)} {number:g} is far from any usual value; {meaning}"
            for name, value in vars(self).items()
            for number in (value if isinstance(value, tuple) else [value])
            if isinstance(number, float) and (meaning := likely_meaning(name, number, vars(self)))
        ]

    def derived(self) -> dict[str, Any]:
        """The values of options whose default depends on other options."""
        return {}

    def resolved(self) -> dict[str, Any]:
        """Every option as plain data, with defaults filled in and `None` where it has no effect."""
        # An unchecked copy may hold a mean number of users that is not whole.
        return self.model_dump(mode="json", warnings=False) | self.derived() | dict.fromkeys(self.unused())

    def chosen(self) -> dict[str, Any]:
        """The options that were set to something else than their default, as a command line would give them."""
        fields = type(self).model_fields
        return {
            name: value
            for name, value in self.resolved().items()
            if name in self.model_fields_set and fields[name].description and value not in (None, fields[name].default)
        }

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some options changed. A file is read again if an option of its reading changes."""
        changes = self.pick(dict.fromkeys(map(table_of, changes))) | changes
        return type(self)(**({name: getattr(self, name) for name in self.model_fields_set} | changes))

    @classmethod
    def pick(cls, values: dict[str, Any]) -> dict[str, Any]:
        """The entries of `values` that are options of this class."""
        return {name: value for name, value in values.items() if name in cls.model_fields}

    @classmethod
    def allowed(cls, name: str) -> str:
        """What an option accepts, in words."""
        field = cls.model_fields[name]
        kinds = list(_leaves(field.annotation))
        words = [repr(kind) for kind in kinds if isinstance(kind, str)]
        constraints = [*field.metadata, *(item for kind in kinds for item in getattr(kind, "metadata", []))]
        bounds = " and ".join(
            f"{word} {getattr(constraint, key):.10g}"
            for key, word in BOUND_WORDS.items()
            for constraint in constraints
            if hasattr(constraint, key)
        )
        if int in kinds or float in kinds:
            number = "whole number" if int in kinds else "finite number"
            noun = f"a list of {number}s" if tuple in kinds else f"a {number}"
            words.insert(0, f"{noun}, {bounds}" if bounds else noun)
        return " or ".join(words) or ("true or false" if bool in kinds else "text")

    @classmethod
    def _tidy(cls, name: str, value: Any) -> Any:
        """A value as people type it, in the form that its field takes."""
        kinds = list(_leaves(cls.model_fields[name].annotation))
        if isinstance(value, PathLike):
            value = fspath(value)
        if isinstance(value, bool) and bool not in kinds:
            raise InputError(f"{flag(name)} must be {cls.allowed(name)}; got {value}", name)
        if isinstance(value, str) and not is_verbatim(name):
            text = plain_minus(value).strip()
            if tuple in kinds:
                return [plain_number(name, part.strip()).lower() for part in text.strip("[]()").split(",")]
            text = plain_number(name, text, int in kinds).lower()
            is_count = int in kinds and re.fullmatch(r"\d+(\.\d+)?e\+?\d{1,2}", text)  # as in --devices 1e6
            return float(text) if is_count else text
        if hasattr(value, "tolist"):
            value = value.tolist()
        return [value] if tuple in kinds and isinstance(value, int | float) else value

    @classmethod
    def _explain(cls, error: ValidationError, typed: dict[str, Any], given: dict[str, Any]) -> InputError:
        """The first fault in one sentence, which quotes the value as it was typed, and not as it was tidied."""
        first = error.errors()[0]
        name = str(first["loc"][0])
        if cls.model_fields[name].description is None:
            return InputError(f"{name} is damaged: {' '.join(first_fault(error))}", name)
        if first["type"] in ("too_long", "too_short"):
            return InputError(f"{flag(name)} {first_fault(error)[1]}", name)
        text, allowed = str(typed[name] if isinstance(typed[name], str) else given[name]).strip(), cls.allowed(name)
        message = f"{flag(name)} must be {allowed}; got {text[:80] or 'nothing'}"
        if re.fullmatch(r"[-+]?\d{1,30}(\.\d*)?([eE][-+]?\d{1,2})?", text):
            defaults = {other: field.default for other, field in cls.model_fields.items()}
            meaning = likely_meaning(name, float(text), defaults)
            message += f"; {meaning}" if meaning else ""
        elif "number" in allowed:
            culprit = str(first["input"]) if "list" in allowed else text
            message += unit_hint(plain_minus(culprit).strip(), spellings(name, "whole" in allowed))
        return InputError(message, name)


def flag(name: str) -> str:
    """An option's name as the command line spells it."""
    return "--" + name.replace("_", "-")


def plain_minus(text: str) -> str:
    """The text with every typographic minus or dash as a hyphen."""
    return text.translate(_PLAIN_MINUS)


def unknown_option_message(name: str, known: Iterable[str]) -> str:
    """Say that there is no such option, and suggest one that is close."""
    nearest = nearest_option(name, known)
    return f"unknown option {name!r}" + (f"; did you mean {nearest!r}?" if nearest else "")


def _is_plural(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, tuple | dict | BaseModel)


def _leaves(annotation: Any) -> Iterator[Any]:
    """The types, literal values and constraints that an annotation is made of."""
    origin = get_origin(annotation)
    if origin is None:
        yield annotation
    elif origin is Literal:
        yield from get_args(annotation)
    else:
        yield origin
        for argument in get_args(annotation):
            yield from _leaves(argument)
