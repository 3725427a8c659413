"""Numbers as engineers write them, such as 180k, 1% or 23dBm. An option's name gives its unit."""

import re
from decimal import Decimal

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))\s*([^\W\d]+|%|°)")
_MULTIPLES = {"k": "1e3", "K": "1e3", "M": "1e6", "G": "1e9"}
_BY_ENDING = {
    "_db": {"dB": "1"},
    "_dbm": {"dBm": "1"},
    "_deg": {"deg": "1", "°": "1"},
    "_km": {"km": "1", "m": "1e-3"},
    "_hz": {"Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9"} | _MULTIPLES,
    "_s": {"s": "1", "ms": "1e-3", "min": "60", "h": "3600", "d": "86400"},
    "_us": {"µs": "1", "μs": "1", "us": "1", "ns": "1e-3"},  # the micro sign, and the Greek letter
    "_ns": {"ns": "1", "µs": "1e3", "μs": "1e3", "us": "1e3"},
}
_SHARES = ("_error", "_share", "_ratio", "fractions", "load_spread", "outage", "precision")
_AMBIGUOUS = ("m", "mHz", "Ms")  # their case tells milli from mega


def units_of(name: str, is_count: bool) -> dict[str, str]:
    """What may follow this option's number, each with its factor."""
    if name.endswith(_SHARES):
        return {"%": "0.01"}
    by_name = next((units for ending, units in _BY_ENDING.items() if name.endswith(ending)), None)
    return by_name or (_MULTIPLES if is_count else {})


def without_unit(text: str, units: dict[str, str]) -> str:
    """The plain number, if the text is one with any of these units. Other text is returned as it is.

    >>> [without_unit(text, units_of("bandwidth_hz", False)) for text in ("180k", "1.4 MHz", "180khz", "5mHz")]
    ['180000', '1400000', '180000', '5mHz']
    """
    if (match := _QUANTITY.fullmatch(text)) is None:
        return text
    number, unit = match.groups()
    in_any_case = {} if unit in _AMBIGUOUS or len(unit) == 1 else {known.lower(): f for known, f in units.items()}
    factor = units.get(unit) or in_any_case.get(unit.lower())
    return text if factor is None else f"{(Decimal(number) * Decimal(factor)).normalize():f}"


def unit_hint(text: str, units: dict[str, str]) -> str:
    """How to write a number that came with a unit which the option does not take."""
    if _QUANTITY.fullmatch(text.strip()) is None:
        return ""
    spellings = ", ".join(dict.fromkeys(unit.replace("μ", "µ") for unit in units))
    return f"; write a plain number, or end it in {spellings}" if units else "; write a plain number"
