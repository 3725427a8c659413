"""Searches over whole numbers of users or antennas."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ura_design.models.base import Model
from ura_design.system.policy import Plan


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
    """The same model for other numbers of users or antennas. They need not fit the file of its channels."""
    return varied(model, **changes)


def varied(model: Model, **changes: Any) -> Model:
    """The same model with some of the scenario's options changed, unchecked."""
    return replace(model, scenario=model.scenario.model_copy(update=changes))


def most_users(model: Model, plan: Plan) -> int:
    """The most users, up to the scenario's, with whom the plan's error floor meets the target."""
    scenario = model.scenario
    if not resized(model, users=1).can_meet_target(plan):
        return 0
    return last_true(
        lambda users: resized(model, users=users).can_meet_target(plan),
        scenario.users // 2 + 1,
        scenario.users,
    )
