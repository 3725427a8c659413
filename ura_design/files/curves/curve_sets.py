"""Telling the curves in one file apart, pooling repeats of one curve, and picking one."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count, pairwise
from typing import Literal, NamedTuple

import numpy as np

from ura_design.errors import InputError
from ura_design.files.formats import cells
from ura_design.files.tables import CodeShape
from ura_design.files.text import FilePath

MAX_CURVES = 2000
MAX_LINES = 50_000

_ASSUMED_FRAMES = 200  # behind a rate that comes without its counts
_MOST_FRAMES = 2000  # beyond them, two runs of one code differ by more than chance: by rounding, or by a stopping rule
_CONTRADICTION = 4.5  # standard deviations
_DOUBT = 2.5
_REPEAT_WORDS = re.compile(
    r"\b(?:run|seed|repeat|rep|repetition|batch|trial|worker|job|part|page|pass)\W*\d+|\d{4}-\d\d-\d\d|\d+:\d\d(?::\d\d)?"
)


class Point(NamedTuple):
    """`frames` is `None` where the file gives only the rate."""

    axis_db: float
    error: float
    frames: float | None = None


@dataclass(frozen=True)
class Curve:
    """Points in the order of the file.

    `titles` are the lines above them. `labels` are the columns and values that set them apart for certain.
    `refusal` says why the models cannot use the curve.
    """

    axis: Literal["ebn0", "snr"]
    points: tuple[Point, ...]
    line: int
    titles: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    shape: CodeShape = field(default_factory=CodeShape)
    notes: tuple[str, ...] = ()
    refusal: str = ""


def disagreement(points: tuple[Point, ...]) -> float:
    """By how many standard deviations the error at some point exceeds that at a lower or the same SNR."""
    if len(points) < 2:
        return 0.0
    ordered = sorted(points, key=lambda point: (point.axis_db, point.error))
    # On this scale a rate from n frames has the standard deviation 1/√n, whatever the rate.
    angles = 2 * np.arcsin(np.sqrt([point.error for point in ordered]))
    variances = 1 / np.minimum([point.frames or _ASSUMED_FRAMES for point in ordered], _MOST_FRAMES)
    tops = angles + _CONTRADICTION * np.sqrt(variances / 2)
    lowest = np.maximum.accumulate(np.where(tops <= np.minimum.accumulate(tops), np.arange(len(tops)), 0))
    return float(((angles - angles[lowest]) / np.sqrt(variances + variances[lowest])).max())


def contradict(points: tuple[Point, ...]) -> bool:
    """Whether chance cannot make these points one falling curve."""
    return disagreement(points) > _CONTRADICTION


def pick_curve(blocks: list[Curve], wanted: str | None, path: FilePath) -> tuple[Curve, str]:
    """The only curve in these blocks of points or the one that `--code-curve` picks, with its name among several."""
    if len(blocks) > MAX_CURVES:
        raise InputError(f"{path}: holds over {MAX_CURVES} blocks of points; keep those of your code")
    curves = _distinct([part for block in blocks if block.points for part in _sweeps(block)])
    if not curves:
        raise InputError(f"{path}: needs at least two points; it has 0")
    names = _names(curves)
    if wanted is not None and cells.tidy(wanted) == "all":
        if len({curve.axis for curve in curves}) > 1:
            raise InputError(f"{path}: --code-curve all cannot pool curves over Eb/N0 with curves over the SNR")
        refusal = next((curve.refusal for curve in curves if curve.refusal), "")
        points = tuple(point for curve in curves for point in curve.points)
        return replace(curves[0], points=points, refusal=refusal), "all curves pooled"
    matches = list(range(len(curves))) if wanted is None else _matching(curves, names, wanted)
    if len(matches) != 1:
        shown = [f"#{index + 1} {names[index][:160]!r}" for index in matches or range(len(curves))]
        fault = f"--code-curve {wanted!r} " + ("could mean" if matches else "names none of its curves:")
        cause = f"holds {len(curves)} curves:" if wanted is None else fault
        raise InputError(
            f"{path}: {cause} {cells.listed(shown, str, 30)}; pick one with --code-curve, by name or as '#1'"
        )
    curve = curves[matches[0]]
    if disagreement(curve.points) > _DOUBT:
        curve = replace(curve, notes=(*curve.notes, "some points contradict each other, and were pooled as one curve"))
    return curve, f"curve {names[matches[0]][:160]!r}" if len(curves) > 1 else ""


def _sweeps(block: Curve) -> list[Curve]:
    """A block that contradicts itself, as the sweeps that follow each other in it or take turns, if each is a curve."""
    if not contradict(block.points):
        return [block]
    steps = np.diff([point.axis_db for point in block.points])
    direction = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    restarts = np.cumsum([0, *(direction * steps <= 0)]).tolist()
    visits: defaultdict[float, Iterator[int]] = defaultdict(count)
    turns = [next(visits[point.axis_db]) for point in block.points]
    jumps = np.cumsum([0, *map(contradict, pairwise(block.points[:MAX_CURVES]))]).tolist()
    for numbers in (restarts, turns, jumps):
        parts: dict[int, list[Point]] = {}
        for number, point in zip(numbers, block.points, strict=False):
            parts.setdefault(number, []).append(point)
        sweeps = list(map(tuple, parts.values()))
        is_whole = len(numbers) == len(block.points) and 1 < len(sweeps) <= MAX_CURVES
        if is_whole and np.median(list(map(len, sweeps))) >= 2 and not any(map(contradict, sweeps)):
            return [replace(block, points=sweep) for sweep in sweeps]
    return [block]


def _distinct(blocks: list[Curve]) -> list[Curve]:
    """The blocks, with those joined that continue or repeat each other."""
    families: dict[object, list[Curve]] = {}
    for block in blocks:
        curves = families.setdefault((block.axis, block.labels, block.shape, block.refusal), [])
        # A block without a title follows on from the one before it.
        for index in reversed(range(len(curves))):
            if _belong_together(curves[index], block):
                notes = tuple(dict.fromkeys(curves[index].notes + block.notes))
                curves[index] = replace(curves[index], points=curves[index].points + block.points, notes=notes)
                break
        else:
            curves.append(block)
    return sorted((curve for curves in families.values() for curve in curves), key=lambda curve: curve.line)


def _belong_together(curve: Curve, block: Curve) -> bool:
    known, own = (
        {_REPEAT_WORDS.sub("", cells.tidy(title)).strip(" #:,") for title in each.titles} for each in (curve, block)
    )
    if own - known - {""}:
        first, second = ([point.axis_db for point in each.points] for each in (curve, block))
        overlaps = min(second) <= max(first) and min(first) <= max(second)
        is_remark = not curve.titles or all(title.startswith(("#", "%")) for title in block.titles)
        if len(second) > 1 and (overlaps or not is_remark):
            return False
    return len(block.points) == 1 or not contradict(curve.points + block.points)


def _names(curves: list[Curve]) -> list[str]:
    """What sets each curve apart from the others."""
    common = set.intersection(*({*curve.titles, *curve.labels} for curve in curves)) if len(curves) > 1 else set()
    names = []
    for curve in curves:
        titles = [title.strip("#% ") for title in curve.titles if title not in common]
        names.append(", ".join([*titles[-3:], *(label for label in curve.labels if label not in common)]))
    counts = Counter(names)
    for index, curve in enumerate(curves):
        if not names[index] or counts[names[index]] > 1:
            first = curve.points[0]
            names[index] += f" {len(curve.points)} points from {first.error:.3g} at {first.axis_db:g} dB"
    return [name.strip() for name in names]


def _matching(curves: list[Curve], names: list[str], wanted: str) -> list[int]:
    """The curves that a name, some of its parts or a number may mean. A bare number may be a value too."""
    number = cells.tidy(wanted).removeprefix("#")
    by_number = cells.numbered(number, len(curves))
    if wanted.strip().startswith("#") and number.isdecimal():
        return by_number
    if by_number:
        values = [[_plain(part.rpartition("=")[2]) for part in name.split(", ") if "=" in part] for name in names]
        return sorted({*by_number, *(index for index, own in enumerate(values) if _plain(number) in own)})
    fits = [_fit(curve, name, wanted) for curve, name in zip(curves, names, strict=True)]
    best = max(fits)
    return [index for index, fit in enumerate(fits) if fit == best > 0]


def _fit(curve: Curve, name: str, wanted: str) -> int:
    """From 4 for the whole name, through whole titles, labels or values, and words of the name, to 0 for no fit."""
    terms, parts = [_plain(term) for term in wanted.split(",")], (*curve.titles, *curve.labels)
    if _plain(name) == _plain(wanted):
        return 4
    if set(terms) <= {_plain(text) for part in parts for text in (part, re.split("[=:]", part)[-1])}:
        return 3
    if all(term in _plain(name) for term in terms):
        return 2
    return int(all(any(term in _plain(part) for part in parts) for term in terms))


def _plain(text: str) -> str:
    """The words and numbers, each between spaces, so that only whole ones match."""
    return " " + " ".join(re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+", cells.tidy(text))) + " "
