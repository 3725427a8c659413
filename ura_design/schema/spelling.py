"""Which option a mistyped name was meant to be."""

from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

_LEAST_LIKENESS = 0.75  # one wrong letter in four


def nearest_option(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one misspells or cuts short, if any. Words that both share prove nothing.

    >>> [nearest_option(name, ["crc_bits", "max_power_dbm"]) for name in ("crc_bit", "max_power", "adc_bits")]
    ['crc_bits', 'max_power_dbm', None]
    """
    typed = name.lower().split("_")
    for candidate in get_close_matches(name.lower(), sorted(known), n=10, cutoff=0.5):
        words = candidate.split("_")
        extra = "".join(word for word in typed if word not in words)
        missing = "".join(word for word in words if word not in typed)
        if missing.startswith(extra) or SequenceMatcher(None, extra, missing).ratio() >= _LEAST_LIKENESS:
            return candidate
    return None
