"""Saying why a request is infeasible, and what can be reached."""

from collections.abc import Callable
from dataclasses import replace

from ura_design.models.base import Model
from ura_design.models.published import PublishedModel
from ura_design.policy import Plan
from ura_design.results import Limit

_CAUSES = {
    "collisions": ("pilot collisions", "more --pilot-bits"),
    "detection": ("missed pilots", "a longer --pilot-length or more --antennas"),
    "false_alarms": ("false CRC matches", "more --crc-bits or a smaller --list-size"),
}


def last_true(holds: Callable[[int], bool], start: int, highest: int) -> int:
    """The largest number up to `highest` for which `holds` does, or 0. It must hold for all smaller ones too.

    >>> last_true(lambda n: n * n < 2000, 800, 10**6)
    44
    """
    low, high = 0, min(start, highest)
    while holds(high):
        if high == highest:
            return highest
        low, high = high, min(2 * high, highest)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def resized(model: Model, **changes: int) -> Model:
    """The same model for other numbers of users or antennas."""
    return replace(model, scenario=model.scenario.replace(**changes))


def floor_limit(model: Model, plan: Plan, more_stages: str) -> Limit:
    """What sets the plan's error floor, and the most users with which it meets the target."""
    scenario, floor = model.scenario, model.floor(plan)
    cause = max(("decoding", *_CAUSES), key=lambda name: getattr(floor, name))
    stages = f"more {more_stages} or " if plan.receiver == "mrc" and plan.sic_fractions is not None else ""
    name, remedy = _CAUSES.get(cause, ("interference between users", f"{stages}more --antennas"))
    if floor.collisions > scenario.target_error and cause != "detection":  # no other remedy would be enough
        remedy = remedy if cause == "collisions" else f"{remedy}, with more --pilot-bits against collisions,"
    if isinstance(model, PublishedModel) and not plan.is_discrete and model.outage >= scenario.target_error:
        name, remedy = "the outage bound's δ", "a smaller --outage"
    most = last_true(
        lambda users: resized(model, users=users).floor(plan).error <= scenario.target_error,
        scenario.users // 2 + 1,
        scenario.users,
    )
    reach = f"At most {most} users meet the target" if most else "No number of users meets the target"
    message = (
        f"no power meets the target {scenario.target_error:g} with {scenario.users} users: the error floor is "
        f"{floor.error:.3g}, set by {name}; {remedy} would lower it. {reach} with this plan."
    )
    return Limit(message=message, max_users=most, lowest_error=floor.error)
