"""Which columns of a table hold a code's curves: an axis, and an error rate or its counts."""

import re
from typing import Literal, NamedTuple

from ura_design.errors import InputError
from ura_design.files.formats import cells
from ura_design.files.text import FilePath

Role = Literal["ebn0", "snr", "fer", "errors", "frames"]

AXES, RATES = ("ebn0", "snr"), ("fer", "errors")

_UNIT = r"(?:frame|block|blk|packet|pkt|word|codeword|cw|tb)"
_NUMBER_OF = r"(?:(?:n|nb|no|num|number|total|tot|sim|simulated) ?(?:of )?)"
# Each pattern takes what it knows out of a name. The rest tells the column from others of its role.
_PATTERNS: dict[Role, re.Pattern[str]] = {
    "ebn0": re.compile(r"\b(?:eb ?(?:over )?n ?[0o]s?|snr per bit)(?: ?(?:in )?db)?\b"),
    "snr": re.compile(r"^(?:si?nrs?|es ?n ?[0o])(?: ?(?:in )?db)?(?![a-z])"),
    "fer": re.compile(
        rf"\b(?:blers?|fers?|wer|cwer|{_UNIT} ?err(?:or)? ?(?:rate|ratio|prob[a-z]*))(?![a-z])|^per(?![a-z])|\bper$"
        r"|^(?:p ?e|error|error ?rate|error ?probability)$"
    ),
    "errors": re.compile(
        rf"^{_NUMBER_OF}?(?:{_UNIT}s? ?)?(?:err(?:or)?s?|fe|fail(?:s|ed|ures)|in error)(?: ?(?:count|cnt))?(?![a-z])"
    ),
    "frames": re.compile(
        rf"^(?:{_NUMBER_OF}(?:{_UNIT}|trial)s?|(?:{_UNIT}|trial)(?:s| ?count)|fra)"
        r"(?: (?:sent|simulated|total))?(?![a-z])"
    ),
}
_NO_MEASUREMENT = re.compile(
    r"\b(?:lin|linear|log\w*|bits?|ber|ser|symbols?|ci\d*|low|high|lo|hi|lower|upper|min|max|std|var|interval|conf\w*"
    r"|target|limit|sec|second|s|bar|undetected|false)\b"
)


class Layout(NamedTuple):
    """The columns of one curve, and what tells it from the others beside it."""

    columns: dict[Role, int]
    tag: str = ""

    @property
    def axis(self) -> Literal["ebn0", "snr"]:
        return "ebn0" if "ebn0" in self.columns else "snr"


def role_of(name: str) -> tuple[Role, str] | None:
    """What a column holds, and the rest of its name.

    >>> role_of("BLER_coded"), role_of("err0"), role_of("Eb/N0 (dB)"), role_of("BER_coded")
    (('fer', 'coded'), ('errors', '0'), ('ebn0', ''), None)
    """
    words = cells.words(name)
    for role, pattern in _PATTERNS.items():
        if match := pattern.search(words):
            rest = " ".join(f"{words[: match.start()]} {words[match.end() :]}".split())
            is_ratio = role in ("errors", "frames") and re.search(r"\b(?:per|rate|ratio|prob\w*)\b", rest)
            return None if is_ratio or _NO_MEASUREMENT.search(rest) else (role, rest)
    return None


def plain_role(name: str) -> Role | None:
    """What a column holds."""
    return found[0] if (found := role_of(name)) else None


def is_known_name(name: str) -> bool:
    """Whether a column of this name has a role in a curve."""
    return role_of(name) is not None


def find_layouts(names: list[str], wanted: str | None, path: FilePath) -> list[Layout]:
    """Every curve that stands side by side under these names, or the one that `--code-columns` picks."""
    roles = {column: role for column, name in enumerate(names) if (role := plain_role(name))}
    picked = _picked(names, wanted, roles, path) if wanted is not None else {}
    replaced = {role for group in (AXES, RATES, ("frames",)) if picked.keys() & group for role in group}
    roles = {column: role for column, role in roles.items() if role not in replaced}
    roles |= {column: role for role, column in picked.items()}

    def having(role: Role) -> dict[int, str]:
        """The columns in this role, with the rest of their names."""
        return {column: (role_of(names[column]) or ("", ""))[1] for column in sorted(roles) if roles[column] == role}

    advice = f"its columns are {cells.listed(names)}; name them as in --code-columns ebn0=1,fer=2"
    axis: Role = "ebn0" if having("ebn0") else "snr"  # unlike the SNR, Eb/N0 does not depend on how symbols are counted
    if not having(axis):
        raise InputError(f"{path}: needs a column named Eb/N0 or SNR, in dB; {advice}")
    source: Role = "fer" if having("fer") else "errors"
    coded = {column: rest for column, rest in having(source).items() if not re.search(r"uncoded|\braw\b", rest)}
    sources, layouts = coded or having(source), []
    for column, rest in sources.items():
        columns: dict[Role, int] = {source: column}
        for role in (axis, "frames", "errors"):
            shared = role != "errors" or len(sources) == 1 or len(having(role)) == len(sources)
            candidates = {other: own for other, own in having(role).items() if shared or (rest and own == rest)}
            if (partner := _partner(column, rest, candidates, list(sources), role == axis)) is not None:
                columns.setdefault(role, partner)
        if axis not in columns:
            axes = cells.listed([names[each] for each in having(axis)])
            raise InputError(f"{path}: several columns give the axis: {axes}; pick one with --code-columns")
        if source == "fer" or "frames" in columns:
            layouts.append(Layout(columns, rest))
    if not layouts:
        raise InputError(f"{path}: needs a column named FER or BLER, or frames and errors; {advice}")
    return layouts


def _partner(column: int, rest: str, candidates: dict[int, str], sources: list[int], is_axis: bool) -> int | None:
    """The candidate that belongs to a column: by the rest of its name, as the only one, or by its place."""
    unmarked = [other for other, own in candidates.items() if not own]
    alike = [other for other, own in candidates.items() if own == rest] or unmarked
    options = alike or list(candidates)
    if len(options) == 1 and (alike or is_axis or len(sources) == 1):
        return options[0]
    if len(options) == len(sources):
        return options[sources.index(column)]
    before = [other for other in options if other < column]
    return before[-1] if is_axis and before and len(sources) > 1 else None


def _picked(names: list[str], wanted: str, roles: dict[int, Role], path: FilePath) -> dict[Role, int]:
    """The columns in a list such as `SNR,err1,trials1` or `ebn0=1,fer=4`."""
    picked: dict[Role, int] = {}
    unknown = []
    for item in [wanted] if cells.find(names, wanted) and not re.search("[,=]", wanted) else wanted.split(","):
        prefix, equals, name = item.partition("=")
        stated = plain_role(prefix) if equals and not cells.find(names, item) else None
        matches = cells.find(names, name if stated else item)
        if len(matches) != 1:
            fault = "is there twice, so give its number" if matches else "is not there"
            raise InputError(f"{path}: --code-columns {item.strip()!r} {fault}; its columns are {cells.listed(names)}")
        if (role := stated or roles.get(matches[0])) is None:
            unknown.append(matches[0])
        elif picked.setdefault(role, matches[0]) != matches[0]:
            raise InputError(f"{path}: --code-columns gives two columns as {role}; it picks one curve")
    has_axis = any(role in AXES for role in (*picked, *roles.values()))
    for column in unknown:
        is_bit_rate = re.search(r"\b(?:ber|ser|bit)", cells.words(names[column]))
        if len(unknown) > 1 or not has_axis or is_bit_rate or picked.keys() & {"fer", "errors", "frames"}:
            cause = f"cannot tell that {names[column]!r} is an axis, a frame error rate or a count"
            raise InputError(f"{path}: --code-columns {cause}; put ebn0=, snr=, fer=, errors= or frames= before it")
        picked["fer"] = column
    return picked
