"""Finding the most users or devices, the fewest antennas or the largest radius that a link serves at its power."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import ceil, inf, log

from ura_design.errors import InputError
from ura_design.results import SimulatedPoint
from ura_design.search import Axis, find_threshold, growing
from ura_validate.campaigns.campaign import Campaign
from ura_validate.campaigns.clock import OutOfTimeError
from ura_validate.campaigns.sweep import Sweep
from ura_validate.campaigns.tally import Tally
from ura_validate.link import Link
from ura_validate.options import RunOptions

SIZE_REACH = 4  # the factor by which the size may move
_FIRST_STRIDE, _TOLERANCE = 0.08, 0.01
_METRES = 1000
_REFUSED_EXCESS = 1.0


class SizeSearch:
    """Varies one option of a link's scenario. A size is served if the whole interval of its error meets the target.

    The estimate alone would leave every second size above the target on other frames.
    """

    def __init__(self, campaign: Campaign, link: Link, options: RunOptions, option: str, per_level: bool) -> None:
        self._campaign, self._link, self._options = campaign, link, options
        self._option, self._per_level = option, per_level
        self._steps = _METRES if option == "outer_radius_km" else 1
        self._start: int = round(getattr(link.scenario, option) * self._steps)
        least = ceil(link.scenario.inner_radius_km * _METRES) if option == "outer_radius_km" else 1
        low, high = min(max(ceil(self._start / SIZE_REACH), least), self._start), self._start * SIZE_REACH
        self._axis = Axis(high, low, is_relative=True) if option == "antennas" else Axis(low, high, is_relative=True)
        self._tried: dict[int, Tally] = {}

    def run(self) -> tuple[Tally | None, bool]:
        """The frames of the hardest size that is served, or else of the easiest tried; and whether it is served."""
        with suppress(OutOfTimeError):
            # A rough pass finds a size that is served, in case the time runs out while the next one closes in.
            find_threshold(partial(self._excess, is_rough=True), self._axis, self._start, growing(_FIRST_STRIDE), inf)
            find_threshold(self._excess, self._axis, self._start, growing(_FIRST_STRIDE), _TOLERANCE)
        tallies = [self._tried[count] for count in sorted(self._tried, reverse=self._axis.direction < 0)]
        target = self._link.scenario.target_error
        served = [tally for tally in tallies if tally.judged(self._per_level).error_interval[1] <= target]
        return (served[-1], True) if served else (next(iter(tallies), None), False)

    def is_at_end(self, tally: Tally) -> bool:
        """Whether these are the frames of the hardest size within reach."""
        return tally is self._tried.get(self._axis.hardest)

    def _excess(self, count: int, is_rough: bool = False) -> float:
        size = count if self._steps == 1 else count / self._steps
        try:
            link = replace(self._link, scenario=self._link.scenario.replace(**{self._option: size}))
            link.check()
        except InputError:  # such as more users than a channel file holds
            return _REFUSED_EXCESS
        sweep, target = Sweep(self._campaign, link, self._options), link.scenario.target_error

        def measure(frames: int) -> SimulatedPoint:
            self._tried[count] = sweep.tally(link.ebn0_db, frames)
            return self._tried[count].judged(self._per_level)

        def shortfall(frames: int) -> float:
            point = measure(frames)
            low, high = point.error_interval
            wanted = max(self._options.precision * point.error, abs(point.error - target) / 3)  # less, if far off
            return 0.0 if is_rough else (high - low) / 2 / wanted

        frames, _ = sweep.budget.spend(shortfall, self._campaign.clock)
        if self._campaign.clock.has_run_out:
            raise OutOfTimeError
        return log(measure(frames).error_interval[1] / target)
