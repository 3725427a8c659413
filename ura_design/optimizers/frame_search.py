"""The pilot length, pilot bits, CRC and subcarriers with the least cost, by a search along one of them at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

Cost = tuple[float, float]  # in dB, or infinite with a second value that ranks the infeasible

HOPELESS_ERROR = 0.5  # above it, a lower error says nothing about a frame

_COARSE_STEPS = 4
_HOPELESS_DB = 0.35  # above the best: further on in that direction, nothing better follows
_WORTHWHILE_DB = 0.02  # a smaller gain is no reason for a less usual grid
_FEWEST_CRC_BITS, _MOST_CRC_BITS = 6, 32
_PATIENCE = 2  # measured and estimated curves alternate, so one worse neighbour means little


class FrameSizes(NamedTuple):
    """The options that `--choose-frame` may set."""

    pilot_length: int
    data_length: int
    pilot_bits: int
    crc_bits: int

    def split(self, pilot_length: int) -> "FrameSizes":
        """The same channel uses, divided anew."""
        return self._replace(pilot_length=pilot_length, data_length=self.pilot_length + self.data_length - pilot_length)


@dataclass(frozen=True)
class FrameSearch:
    """`free` names the sizes that may change. The pilot and data lengths change together."""

    free: frozenset[str]
    most_pilot_bits: int

    def improve(self, start: FrameSizes, cost: Callable[[FrameSizes], Cost], widely: bool) -> FrameSizes:
        """The best frame that is found. The first search looks `widely`, and later ones only nearby."""
        tried: dict[FrameSizes, Cost] = {}

        def noted(frame: FrameSizes) -> Cost:
            if frame not in tried:
                tried[frame] = cost(frame)
            return tried[frame]

        def best() -> FrameSizes:
            return min(tried, key=noted)

        noted(start)
        if widely and "pilot_length" in self.free:
            for direction in (-_COARSE_STEPS, _COARSE_STEPS):
                for frame in self._splits(start, direction):
                    if _is_hopeless(noted(frame), noted(best())):
                        break
            for frame in _with_whole_codes(start):
                noted(frame)
        before = None
        while before != (before := best()):
            for line in (self._crcs, self._pilot_bits, self._splits):
                for direction in (-1, 1):
                    _walk(line(best(), direction), noted, noted(best()))
        return best()

    def _splits(self, frame: FrameSizes, steps: int) -> Iterator[FrameSizes]:
        """Pilot lengths on a lattice of 64 to 128 round numbers."""
        length = frame.pilot_length + frame.data_length
        stride = abs(steps) << max(length.bit_length() - 7, 0)
        lengths = range(stride, length, stride) if "pilot_length" in self.free else range(0)
        ahead = [count for count in lengths if (count - frame.pilot_length) * steps > 0]
        return map(frame.split, ahead if steps > 0 else reversed(ahead))

    def _pilot_bits(self, frame: FrameSizes, step: int) -> Iterator[FrameSizes]:
        counts = range(frame.pilot_bits + step, self.most_pilot_bits + 1 if step > 0 else 0, step)
        return (frame._replace(pilot_bits=count) for count in counts if "pilot_bits" in self.free)

    def _crcs(self, frame: FrameSizes, step: int) -> Iterator[FrameSizes]:
        counts = range(frame.crc_bits + step, _MOST_CRC_BITS + 1 if step > 0 else _FEWEST_CRC_BITS - 1, step)
        return (frame._replace(crc_bits=count) for count in counts if "crc_bits" in self.free)


def best_width(counts: list[int], cost: Callable[[int], Cost]) -> int:
    """The first of these numbers of subcarriers that is about as good as any. The search goes outward from the first.

    >>> best_width([12, 8, 18, 6, 24, 36], lambda count: (abs(count - 20) / 10, 0.0))
    18
    """
    tried = {counts[0]: cost(counts[0])}
    for side in (1, -1):
        for count in (count for count in counts if side * (count - counts[0]) > 0):
            tried[count] = cost(count)
            if _is_hopeless(tried[count], min(tried.values())):
                break
    least = min(tried.values())
    return next(count for count in counts if count in tried and tried[count] <= (least[0] + _WORTHWHILE_DB, least[1]))


def _with_whole_codes(frame: FrameSizes) -> list[FrameSizes]:
    """Data lengths of 2ⁿ, at which a polar code needs no repeated bits, and so stands out from its neighbours."""
    length = frame.pilot_length + frame.data_length
    longest = 1 << (length - 1).bit_length() - 1
    return [frame.split(length - data_length) for data_length in (longest, longest // 2) if data_length]


def _walk(frames: Iterable[FrameSizes], cost: Callable[[FrameSizes], Cost], least: Cost) -> None:
    misses = 0
    for frame in frames:
        least, misses = (cost(frame), 0) if cost(frame) < least else (least, misses + 1)
        if misses == _PATIENCE:
            return


def _is_hopeless(cost: Cost, least: Cost) -> bool:
    return least[0] < inf and cost[0] > least[0] + _HOPELESS_DB
