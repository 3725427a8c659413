"""One link at many powers, with the same random draws at each."""

from dataclasses import replace
from typing import Any

import numpy as np

from ura_design.results import Causes, SimulatedPoint
from ura_design.units import FloatArray
from ura_validate.campaigns.campaign import Campaign
from ura_validate.campaigns.statistics import FrameBudget, interval_over_frames
from ura_validate.campaigns.task import Counts
from ura_validate.link import Link
from ura_validate.options import RunOptions

_SUMMED = ("missed_in_detection", "missed_in_collisions", "collided", "collision_pairs", "pairs_recovered")


class Sweep:
    """Measures a link at any Eb/N0, and remembers the points."""

    def __init__(self, campaign: Campaign, link: Link, options: RunOptions) -> None:
        self._campaign, self._link = campaign, link
        self._points: dict[float, SimulatedPoint] = {}
        # Near its cliff the iterative receiver loses a rare frame whole, which a few frames would not show.
        self.budget = FrameBudget.for_users(
            options, link.scenario.users, 32 if link.plan.receiver == "iterative" else 16
        )

    @property
    def points(self) -> tuple[SimulatedPoint, ...]:
        """Every point so far, by rising Eb/N0."""
        return tuple(point for _, point in sorted(self._points.items()))

    def point(self, ebn0_db: float, frames: int) -> SimulatedPoint:
        """The error over the first `frames` frames."""
        counts = self._frames(ebn0_db, frames)
        errors = _missed_shares(counts) + _false_shares(counts)
        point = SimulatedPoint(
            ebn0_db=round(ebn0_db, 9),
            error=float(errors.mean()),
            error_interval=interval_over_frames(errors, self._link.scenario.users),
            frames=frames,
            **_sums(counts, ("sent", "missed", "false_alarms")),
        )
        self._points[point.ebn0_db] = point
        return point

    def losses(self, ebn0_db: float, frames: int) -> dict[str, Any]:
        """The fields of `Losses` at this point."""
        counts = self._frames(ebn0_db, frames)
        sums = _sums(counts, (*_SUMMED, "sent", "missed", "rounds", "decoder_calls"))
        detection, collisions = sums["missed_in_detection"], sums["missed_in_collisions"]
        stages = dict.fromkeys(stage for frame in counts for stage in frame["seconds"])
        return {name: sums[name] for name in _SUMMED} | {
            "error_by_cause": Causes(
                collisions=collisions / sums["sent"],
                detection=detection / sums["sent"],
                decoding=(sums["missed"] - detection - collisions) / sums["sent"],
                false_alarms=float(_false_shares(counts).mean()),
            ),
            "worst_frame_error": float((_missed_shares(counts) + _false_shares(counts)).max()),
            "rounds_per_frame": sums["rounds"] / frames,
            "decoder_calls_per_frame": sums["decoder_calls"] / frames,
            "seconds_per_frame": {
                stage: sum(frame["seconds"].get(stage, 0) for frame in counts) / frames for stage in stages
            },
        }

    def warnings(self, ebn0_db: float, frames: int) -> list[str]:
        """What the frames show about a user's own fading."""
        powers = np.array([frame.get("fading_power", 1.0) for frame in self._frames(ebn0_db, frames)])
        if frames < 2 or abs(powers.mean() - 1) <= 0.05 + 4 * powers.std(ddof=1) / frames**0.5:
            return []
        return [f"your fading has a mean power of {powers.mean():.3g} per antenna, where the Eb/N0 assumes 1"]

    def _frames(self, ebn0_db: float, frames: int) -> list[Counts]:
        return self._campaign.frames(replace(self._link, ebn0_db=round(ebn0_db, 9)), frames)


def _sums(counts: list[Counts], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: sum(frame[name] for frame in counts) for name in names}


def _missed_shares(counts: list[Counts]) -> FloatArray:
    return np.array([frame["missed"] / frame["sent"] for frame in counts])


def _false_shares(counts: list[Counts]) -> FloatArray:
    return np.array([frame["false_alarms"] / max(frame["listed"], 1) for frame in counts])
