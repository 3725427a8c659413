"""Headers that do not split as their rows do: names in angle brackets, or with spaces between columns of spaces."""

import re

_IN_ANGLES = re.compile(r"(?:<[^<>]*>[\s,;]*)+")
_PHRASE = (
    r"(?:(?:free.space|excess|mean|total|measured) )?(?:path|coupling|propagation|channel|received?|rx|signal) "
    r"(?:loss|gain|power|strength|level)|(?:rx|tx|point|receiver|user|ue|device) (?:id|index|number|no\.?)"
    r"|(?:frame|block|packet|bit) error(?:s| rate)"
)
_NAME = re.compile(
    rf"""(?:"[^"]*"|'[^']*'|(?:{_PHRASE})\S*|\S+)(?: (?:in )?(?:dB[mW]?|mW|%)(?!\S)| [(\[][^)\]]*[)\]])*""", re.I
)


def is_in_angles(line: str) -> bool:
    """Whether the line is a header or a title as ray tracers write them."""
    return _IN_ANGLES.fullmatch(_uncommented(line)) is not None


def fitted_names(line: str, width: int, rows_are_numbered: bool) -> list[str] | None:
    """The line as one name for each column, if it can be read so. A row number may lack its heading.

    >>> fitted_names("# <X (m)> <Path Loss (dB)>", 3, True), fitted_names("Site X (m) Path loss in dB", 3, False)
    (['', 'X (m)', 'Path Loss (dB)'], ['Site', 'X (m)', 'Path loss in dB'])
    """
    readings = [[name.strip(" \"'") for name in names] for names in _readings(_uncommented(line))]
    for missing in (0, 1) if rows_are_numbered else (0,):
        for names in readings:
            if len(names) + missing == width:
                return [""] * missing + names
    return None


def _readings(line: str) -> list[list[str]]:
    if _IN_ANGLES.fullmatch(line):
        return [re.findall(r"<([^<>]*)>", line)]
    at_gaps = [names for gap in (r"\t+", r"[,;|]", r"\s{2,}") if len(names := re.split(gap, line)) > 1]
    after_units = [re.split(r"(?<=[)\]])\s+", line)] if line.endswith((")", "]")) else []
    return [*at_gaps, _NAME.findall(line), *after_units]


def _uncommented(line: str) -> str:
    return line.strip().lstrip("#%/\ufeff").strip()
