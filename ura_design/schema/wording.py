"""Pydantic's findings in the project's own words."""

from pydantic import ValidationError

BOUND_WORDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list",
    "list": "a list",
    "dict": "a set of named values",
    "model": "a set of named values",
}


def first_fault(error: ValidationError) -> tuple[str, str]:
    """Where the first fault lies, as in `points.2.error`, and what is wrong there, as in `must be a number`."""
    fault = error.errors()[0]
    kind, context = fault["type"], fault.get("ctx", {})
    # The members of a union appear in the place under their types' names.
    place = ".".join(str(part) for part in fault["loc"] if str(part).replace("_", "").isalnum() and part not in _KINDS)
    if bounds := [f"{words} {context[key]:.10g}" for key, words in BOUND_WORDS.items() if key in context]:
        return place, f"must be {bounds[0]}"
    if kind in ("too_long", "too_short"):
        side, count = ("most", context["max_length"]) if kind == "too_long" else ("least", context["min_length"])
        return place, f"must have at {side} {count} {'value' if count == 1 else 'values'}"
    if kind == "value_error":  # raised by one of our own checks
        return place, f"is inconsistent: {context['error']}"
    if expected := context.get("expected") or _KINDS.get(kind.partition("_")[0]):
        return place, f"must be {expected}"
    plain = {"missing": "is missing", "extra_forbidden": "is unknown"}
    return place, plain.get(kind, "has a value that it cannot have")
