"""The one threshold search: up to which power, load, size or imperfection a target is met."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from math import ceil, floor, inf
from typing import Generic, TypeVar

__all__ = ["Axis", "Threshold", "find_threshold", "growing"]

Place = TypeVar("Place", int, float)


@dataclass(frozen=True)
class Axis(Generic[Place]):
    """A range with a direction. If its ends are integers, it holds whole numbers only.

    On a relative axis, strides and tolerances are shares of the place, and a stride at most doubles or halves it.
    """

    easiest: Place
    hardest: Place
    is_relative: bool = False

    @property
    def is_whole(self) -> bool:
        """Whether its places are whole numbers."""
        return isinstance(self.easiest, int)

    @property
    def direction(self) -> int:
        """1 if larger places are harder, as with users, and −1 if they are easier, as with power."""
        return 1 if self.hardest >= self.easiest else -1

    def clipped(self, place: Place) -> Place:
        """The nearest place within the range."""
        low, high = sorted((self.easiest, self.hardest))
        return min(max(place, low), high)

    def harder(self, place: Place, stride: float) -> Place:
        """A place that is harder by this stride, within the range. A negative stride leads to an easier one."""
        way = self.direction if stride > 0 else -self.direction
        distance = abs(stride)
        if self.is_relative:
            distance = place * min(distance, 1 if way > 0 else 0.5)
        return self.clipped(place + way * (ceil(distance) if isinstance(place, int) else distance))


@dataclass(frozen=True)
class Threshold(Generic[Place]):
    """The hardest place at which the target was met, and the easiest at which it was missed, with their excesses.

    A place is `None` if the search reached the end of the axis without finding one.
    """

    met: Place | None
    missed: Place | None
    met_excess: float = -1.0
    missed_excess: float = 1.0

    def between(self, least_share: float = 0.0) -> float:
        """Where a straight line through the two excesses crosses 0, but `least_share` of the way from either place."""
        if self.met is None or self.missed is None:
            raise ValueError("the threshold lies outside the axis")
        share = self.met_excess / (self.met_excess - self.missed_excess)
        return self.met + (self.missed - self.met) * min(max(share, least_share), 1 - least_share)


def growing(first: float, factor: float = 2, longest: float = inf) -> Iterator[float]:
    """Strides that grow by this factor."""
    stride = first
    while True:
        yield stride
        stride = min(factor * stride, longest)


def find_threshold(
    judge: Callable[[Place], float],
    axis: Axis[Place],
    start: Place,
    strides: Iterable[float],
    tolerance: float = 0.0,
    is_close: Callable[[Threshold[Place]], bool] = lambda _: False,
) -> Threshold[Place]:
    """Stride from `start` until the verdict changes, and then narrow down the last stride.

    >>> find_threshold(lambda users: users**2 < 2000, Axis(1, 1000), 800, growing(1)).met
    44
    >>> round(find_threshold(lambda power: 2 / power - 1, Axis(100.0, 0.1), 9.0, growing(1), 1e-9).met, 6)
    2.0

    Args:
        judge: Whether the target is met at a place, as a `bool`. Or better the excess, a number that is above 0 where
            the target is missed: it guides the search, which saves evaluations. No place is judged twice.
        axis: On a continuous one, the excess must be continuous too. Both places of the result are then its root. A
            sampled or costly function belongs on a whole axis.
        strides: Their lengths, without end.
        tolerance: How far apart the two places may stay. With `inf`, the search ends at the first change.
        is_close: Another reason to stop narrowing a whole axis, such as excesses that are lost in a sample's noise.
    """

    @cache
    def excess(place: Place) -> float:
        verdict = judge(place)
        if isinstance(verdict, float):
            return verdict
        return -1.0 if verdict else 1.0

    found = _bracket(excess, axis, axis.clipped(start), strides)
    if found.met is None or found.missed is None:
        return found
    met, missed = found.met, found.missed
    if not axis.is_whole:
        from scipy.optimize import brentq  # slow to import, and the simulator has no use for it

        root = brentq(excess, met, missed, xtol=tolerance)
        return Threshold(root, root)
    while abs(met - missed) > max(1, tolerance * met if axis.is_relative else tolerance) and not is_close(found):
        # Keeping a tenth from either end bounds the work where the excess falls off a cliff.
        middle = min(max(floor(found.between(0.1)), min(met, missed) + 1), max(met, missed) - 1)
        met, missed = (met, middle) if excess(middle) > 0 else (middle, missed)
        found = Threshold(met, missed, excess(met), excess(missed))
    return found


def _bracket(
    excess: Callable[[Place], float], axis: Axis[Place], start: Place, strides: Iterable[float]
) -> Threshold[Place]:
    """Two places with different verdicts, or the end of the axis."""
    is_met = excess(start) <= 0
    inner, expected = start, inf
    for stride in strides:
        outer = axis.harder(inner, min(stride, expected) * (1 if is_met else -1))
        if outer == inner:
            break
        if (excess(outer) <= 0) != is_met:
            met, missed = (inner, outer) if is_met else (outer, inner)
            return Threshold(met, missed, excess(met), excess(missed))
        gain = abs(excess(inner)) - abs(excess(outer))
        if axis.is_whole and not axis.is_relative:  # go no further than the last two excesses point
            expected = max(abs(excess(outer) * (outer - inner)) / gain, 1) if gain > 0 else inf
        inner = outer
    return Threshold(inner, None) if is_met else Threshold(None, inner)
