"""Saying why a request is infeasible, and what can be reached."""

from ura_design.models.base import Model
from ura_design.models.published import PublishedModel
from ura_design.models.sizing import most_users
from ura_design.results import Limit
from ura_design.system.policy import Plan

_CAUSES = {
    "collisions": ("pilot collisions", "more --pilot-bits"),
    "detection": ("missed pilots", "a longer --pilot-length or more --antennas"),
    "false_alarms": ("false CRC matches", "more --crc-bits or a smaller --list-size"),
}


def floor_limit(model: Model, plan: Plan, more_stages: str, most: int | None = None) -> Limit:
    """What sets the plan's error floor, and the most users that it, or else a search for plans, can serve."""
    scenario, floor = model.scenario, model.floor(plan)
    parts = {name: getattr(floor, name) for name in ("decoding", *_CAUSES)}
    # When little is delivered, a few false words fill the output, but they are not the cause.
    parts["false_alarms"] *= 1 - (floor.error - floor.false_alarms)
    cause = max(parts, key=lambda name: parts[name])
    stages = f"more {more_stages} or " if plan.receiver == "mrc" and plan.sic_fractions is not None else ""
    name, remedy = _CAUSES.get(cause, ("interference between users", f"{stages}more --antennas"))
    if floor.collisions > scenario.target_error and cause != "collisions":  # no other remedy alone would do
        remedy += ", with more --pilot-bits against collisions,"
    if isinstance(model, PublishedModel) and not plan.is_discrete and model.outage >= scenario.target_error:
        name, remedy = "the outage bound's δ", "a smaller --outage"
    if most is None:
        most = most_users(model, plan)
        reach = f"With this plan, at most {most} users meet the target"
    else:
        reach = f"The search finds such designs for up to {most} users"
    message = (
        f"no power meets the target {scenario.target_error:g} with {scenario.users} users: the error floor is "
        f"{floor.error:.3g}, set by {name}; {remedy} would lower it. {reach if most else 'Fewer users would not do'}."
    )
    return Limit(message=message, max_users=most, lowest_error=floor.error)
