"""`predict`: the error of a policy, or the power, users or antennas with which it meets the target."""

from dataclasses import replace
from typing import Unpack

from ura_design.errors import InputError
from ura_design.models.base import Model, Profile
from ura_design.models.sizing import last_true, resized
from ura_design.options.signatures import takes_options
from ura_design.questions.caveats import ignored_effects
from ura_design.questions.code_choice import choose_code
from ura_design.questions.limits import floor_limit
from ura_design.questions.operating_point import build_model, describe, refuse_trim
from ura_design.requests.models import PredictKeywords, PredictOptions
from ura_design.results import Answer, Limit, Prediction
from ura_design.system.channel_table import MAX_CHANNEL_ANTENNAS
from ura_design.system.policy import Plan
from ura_design.system.scenario import MAX_ANTENNAS, MAX_USERS, Scenario, split_keywords


@takes_options(PredictOptions, Scenario)
def predict(scenario: Scenario | None = None, **options: Unpack[PredictKeywords]) -> Prediction:
    """Predict from a closed-form model. The keywords are the command's options; the scenario's override `scenario`.

    >>> round(predict(users=400, model="published").ebn0_db, 2)
    -11.9
    """
    scenario, rest = split_keywords("predict", scenario, options, PredictOptions)
    request = PredictOptions(**rest)
    refuse_trim(request)
    plan, code = request.plan, choose_code(scenario, request)
    plan.check(scenario)
    model, ebn0_db, limit = build_model(scenario, request, code), request.ebn0_db, None
    searched, warnings = replace(model, by_level=False), ignored_effects(scenario, model)

    if ebn0_db is None:
        ebn0_db = searched.required_ebn0_db(plan)
        if ebn0_db is None:
            limit = floor_limit(model, plan, "--sic-stages")
        else:
            ebn0_db += request.margin_db
    elif (goal := request.goal) is not None:
        largest = largest_size(scenario, goal)
        count, limit = _solve_for_size(searched, plan, goal, ebn0_db - request.margin_db, largest)
        if limit is None:
            if goal in scenario.model_fields_set:
                warnings.append(f"--solve-for {goal} replaces the {getattr(scenario, goal)} that were given")
            if goal == "users" and count == largest:
                bound = f"the limit of {largest:,} users" + " that the channel file sets" * bool(scenario.channel_table)
                warnings.append(f"the search stopped at {bound}; more would meet the target")
            scenario, model = scenario.replace(**{goal: count}), resized(model, **{goal: count})

    common = {"scenario": scenario, "options": request, "code": code.info}
    if limit is not None or ebn0_db is None:
        return Prediction(
            status="infeasible", limit=limit, warnings=(*scenario.warnings(), *code.warnings, *warnings), **common
        )
    return Prediction(**describe(model, code, plan, ebn0_db, request.goal == "ebn0"), **common).with_warnings(*warnings)


def sinr_profile(result: Answer) -> Profile:
    """The SINR and the error rate over the users of a result, in the order in which they are decoded."""
    if result.ebn0_db is None:
        raise InputError("an infeasible result has no SINR profile")
    return model_of(result).at(result.plan, result.ebn0_db).profile


def model_of(result: Answer) -> Model:
    """The model behind a result."""
    return build_model(result.scenario, result.options, choose_code(result.scenario, result.options))


def largest_size(scenario: Scenario, goal: str) -> int:
    """The most users or antennas that a search may try in this scenario."""
    table = scenario.channel_table
    if goal == "antennas":
        if table is not None:
            raise InputError("--solve-for antennas cannot change the antennas of --channel-file", "solve_for")
        return MAX_CHANNEL_ANTENNAS if scenario.has_line_array else MAX_ANTENNAS
    if table is None:
        return MAX_USERS
    return last_true(
        lambda users: scenario.model_copy(update={"users": users}).crowded_users <= table.users, 1, MAX_USERS
    )


def _solve_for_size(model: Model, plan: Plan, goal: str, ebn0_db: float, largest: int) -> tuple[int, Limit | None]:
    """The most users, or the fewest antennas, that meet the target."""
    target = model.scenario.target_error

    def error(count: int) -> float:
        return model.judged(resized(model, **{goal: count}).at(plan, ebn0_db))

    if goal == "users":
        count, extreme = last_true(lambda users: error(users) <= target, 256, largest), 1
    else:
        count, extreme = last_true(lambda antennas: error(antennas) > target, 32, largest) + 1, largest
    if 1 <= count <= largest:
        return count, None
    best = resized(model, **{goal: extreme})
    remedy = "raise --ebn0-db" if best.can_meet_target(plan) else floor_limit(best, plan, "--sic-stages").message
    message = (
        f"no number of {goal} meets the target {target:g} at {ebn0_db:g} dB: with {extreme}, the error is still "
        f"{error(extreme):.3g}; {remedy}"
    )
    return count, Limit(message=message, lowest_error=error(extreme), max_users=0 if goal == "users" else None)
