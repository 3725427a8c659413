"""Why a plan misses its target at any power. A cause is named only once the model has shown it to act."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ura_design.models.base import Model
from ura_design.models.published import PublishedModel
from ura_design.models.sizing import varied
from ura_design.results.causes import CAUSES, IMPERFECTIONS, largest_part
from ura_design.system.policy import Plan

# The best plan that can be found under a changed model. A prediction's plan is given, and stays.
Redesign = Callable[[Model], Plan]

_CLEARLY_LOWER = 0.9  # of an error floor


class Diagnosis(NamedTuple):
    """The keys of the causes that set an error floor, and of the imperfections that only raise it."""

    causes: tuple[str, ...]
    raising: tuple[str, ...] = ()


def diagnose(model: Model, plan: Plan, redesign: Redesign, only_first: bool = False) -> Diagnosis:
    """The imperfections without which the target is met. If it is missed even then, the largest part of that error."""
    scenario = model.scenario
    if isinstance(model, PublishedModel) and not plan.is_discrete and model.outage >= scenario.target_error:
        return Diagnosis(("outage",))
    suspects = _present(model, IMPERFECTIONS)
    if not suspects or (ideal_plan := serving_plan(without(model, suspects), plan, redesign)) is None:
        return by_largest_part(model, plan)

    def sufficient() -> Iterator[str]:
        for key in suspects:
            if len(suspects) == 1 or serving_plan(without(model, [key]), plan, lambda _: ideal_plan):
                yield key
                if only_first:
                    return

    if each_alone := tuple(sufficient()):
        return Diagnosis(each_alone)
    # No single one is to blame. Of those that must all go, name the ones that show in the present floor.
    for key in reversed(suspects.copy()):
        others = [other for other in suspects if other != key]
        if len(others) > 1 and without(model, others).can_meet_target(ideal_plan):
            suspects = others
    return Diagnosis(_raising(model, plan, suspects) or tuple(suspects))


def by_largest_part(model: Model, plan: Plan) -> Diagnosis:
    """The largest part of the floor, with the imperfections that raise it.

    The parts are those without the `IMPERFECTIONS`, under which any user may pass for a missed one.
    """
    scenario, floor = model.scenario, without(model, _present(model, IMPERFECTIONS)).floor(plan)
    cause = largest_part({part: getattr(floor, part) for part in floor.PARTS})
    if cause == "interference" and scenario.traffic == "fixed" and scenario.users == 1:
        cause = "code"
    return Diagnosis((cause,), _raising(model, plan, _present(model, CAUSES)))


def without(model: Model, imperfections: Iterable[str]) -> Model:
    """The model with these imperfections, by their keys, turned off."""
    return varied(model, **{option: off for key in imperfections for option, off in CAUSES[key].off.items()})


def serving_plan(model: Model, plan: Plan, redesign: Redesign) -> Plan | None:
    """This plan if it meets the target, or else a new one that does, or `None`."""
    if model.can_meet_target(plan):
        return plan
    other = redesign(model)
    return other if other != plan and model.can_meet_target(other) else None


def _present(model: Model, keys: Iterable[str]) -> list[str]:
    """Those of these imperfections that the cell has."""
    return [key for key in keys if any(getattr(model.scenario, name) != off for name, off in CAUSES[key].off.items())]


def _raising(model: Model, plan: Plan, keys: list[str]) -> tuple[str, ...]:
    """Those of these imperfections without which the plan's floor is clearly lower."""
    clearly_lower = _CLEARLY_LOWER * model.floor_error(plan)
    return tuple(key for key in keys if without(model, [key]).floor_error(plan) < clearly_lower)
