"""What a column's name says about a table of path losses."""

import re
from typing import Literal

from ura_design.files.formats import cells

ShareName = Literal["weight", "count", "cumulative", "probability", "tally"]  # the surest first

_EXACT = ("pathloss", "pathgain", "pfadverlust", "pfaddämpfung", "funkfelddämpfung")
_LOOSE = re.compile(r"p[lg]|(?:coupling|propagation)?loss|(?:coupling|channel)?gain|losses|gains|attenuation|dämpfung")
_DERIVED = re.compile(r"exponent|excess|\bstd|deviation|\blinear")
_RECEIVED = re.compile(
    r"rssi(?!nr)|rsrp|rscp|\brss\b|\brsl\b|rx ?(?:lev|p)|\bprx?\b|received? ?(?:signal ?)?(?:power|level|strength)"
    r"|signal ?(?:strength|level|power)|pegel|empfangsleistung"
)
_POWER = re.compile(r"db[mw]\b|^(?:power|signal)(?: db)?$")
_WATTS = ("mw", "w")  # `nw` and `fw` have other meanings too
_NOT_RECEIVED = re.compile(r"\btx|transmit|noise|eirp|interference|sensitivity|\bref(?:erence)? (?:signal )?power")
_OTHER = re.compile(r"distan[cz]|\bdist\b|rsrq|\bsi?nr\b|\w k?m$|[kmg]?hz\b|\blat(?!est)|\blon|\blng|height|altitude")
_BOOKKEEPING = re.compile(
    r"\b(?:id|index|idx|no|nr|row|point|time\w*|date|seq\w*|d|r|range|angle|deg|floor|n?los|packets?|errors?|pdr|per)\b"
)
_USERS = r"(?:users|devices|ues|meters|sensors|nodes|terminals|households|geräte)"
_SHARE_NAMES: dict[ShareName, re.Pattern[str]] = {
    "cumulative": re.compile(
        r"cdf|\bcum|kumul|percentile|perzentil|quantil|pctl|prctile|\btile\b|exceed|^f x$|verteilungsfunktion"
    ),
    "weight": re.compile(
        rf"\bweights?\b|gewicht|population|\bpdf\b|\bpmf\b|density|^(?:\w+ )?(?:of )?{_USERS}$"
        r"|(?:user|device|ue) ?count|^n(?:um)?" + _USERS
    ),
    "count": re.compile(r"^(?:bin )?(?:counts?|occurrences|anzahl|häufigkeit)$"),
    "probability": re.compile(r"\b(?:prob\w*|shares?|fractions?|proportion|percent(?:age)?|pct|anteil|prozent)\b|^p$"),
    "tally": re.compile(r"^(?:n|w|num|number|(?:rel\w* )?freq(?:uency)?|(?:\w+ )?(?:of )?(?:samples|count))$"),
}


def loss_rank(name: str) -> int:
    """How surely the name means path loss or gain; 0 for not at all."""
    bare = cells.bare_name(name.rpartition(".")[2] if name.replace(".", "_").isidentifier() else name)
    if _DERIVED.search(cells.words(name)) or _is_share_of_losses(name):
        return 0
    return 2 if any(word in cells.bare_name(name) for word in _EXACT) else 1 if _LOOSE.fullmatch(bare) else 0


def received_rank(name: str) -> int:
    """How surely the name means received power. RSRP goes first: unlike RSSI it holds no noise and no other cell."""
    words = cells.words(name)
    if _NOT_RECEIVED.search(words) or _is_share_of_losses(name):
        return 0
    is_power = _POWER.search(words) or cells.power_unit(name) in _WATTS
    return 3 if "rsrp" in words else 2 if _RECEIVED.search(words) else 1 if is_power else 0


def may_be_received(name: str) -> bool:
    """Whether the name leaves open that its column holds the received power."""
    return not (_NOT_RECEIVED.search(cells.words(name)) or loss_rank(name) or is_other_quantity(name))


def is_other_quantity(name: str) -> bool:
    """Whether the name means something that is neither a loss nor a power in dB."""
    words = cells.words(name)
    return bool(_DERIVED.search(words) or (_OTHER.search(words) and not loss_rank(name)))


def says_nothing(name: str) -> bool:
    """Whether the name leaves open that its column holds shares of users."""
    return not (_is_quantity(name) or _BOOKKEEPING.search(cells.words(name)))


def share_name(name: str) -> ShareName | None:
    """How the name means a share of users. A `probability` may be cumulative, and a `tally` may count anything."""
    if cells.tidy(name).strip("()[]") == "%":
        return "probability"
    if not _is_share_of_losses(name) and _is_quantity(name):
        return None
    words = cells.words(name.rpartition(".")[2] if name.replace(".", "_").isidentifier() else name)
    if re.search(r"\b(?:n?los|outage|coverage|packet|error|delivery|loss rate)\b", words):
        return "cumulative" if "cdf" in words else None
    if re.search(r"[<≤>≥]", name) and re.match(r"p(?:r|rob\w*)?\b", words):
        return "cumulative"
    return next((kind for kind, pattern in _SHARE_NAMES.items() if pattern.search(words)), None)


def _is_quantity(name: str) -> bool:
    return bool(loss_rank(name) or received_rank(name) or is_other_quantity(name) or cells.power_unit(name) in _WATTS)


def _is_share_of_losses(name: str) -> bool:
    """As in `CDF of path loss`. With a unit, as in `path loss percentile (dB)`, it is the loss itself."""
    words = cells.words(name)
    is_share = re.search(r"cdf|\bpdf\b|\bprob|^pr? .*(?:loss|gain|pl) ", words)
    return bool(is_share and not re.search(r"\bdbm?\b", words))
