"""Which option a mistyped name was meant to be."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher

from ura_design.schema.quantities import UNIT_WORDS

_CLOSE = 0.75  # the likeness that one slip leaves of a word of four letters


def nearest_option(name: str, known: Iterable[str]) -> str | None:
    """The option or flag of which this name is a misspelling, or which it gives with another unit or none.

    Only the words that differ are compared. A shared word makes names look alike, and says nothing of their meaning.

    >>> [nearest_option(name, ["crc_bits", "max_power_dbm"]) for name in ("crc_bit", "adc_bits", "max_power_mw")]
    ['crc_bits', None, 'max_power_dbm']
    """
    typed, typed_has_unit = _words(name)
    close = []
    for option in known:
        words, has_unit = _words(option)
        only_typed = "".join(word for word in typed if word not in words)
        only_known = "".join(word for word in words if word not in typed)
        is_cut_short = len(only_typed) > 2 and len(typed) > 1 and only_known.startswith(only_typed)
        is_misspelled = SequenceMatcher(None, only_typed, only_known).ratio() >= _CLOSE
        if (is_cut_short or is_misspelled) and (has_unit or not typed_has_unit):
            close.append(option)
    return max(close, key=lambda option: SequenceMatcher(None, name, option).ratio(), default=None)


def _words(name: str) -> tuple[list[str], bool]:
    """The words of an option's name without its unit, and whether it has one."""
    words = re.split(r"[-_\s]+", name.lower().strip("-_"))
    return (words[:-1], True) if len(words) > 1 and words[-1] in UNIT_WORDS else (words, False)
