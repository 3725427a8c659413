"""`predict`: the error of a policy, or the power, users or antennas with which it meets the target."""

from typing import Unpack

from ura_design.errors import InputError
from ura_design.models.base import Model, Profile
from ura_design.models.sizing import last_true, resized
from ura_design.options.signatures import takes_options
from ura_design.questions.code_choice import choose_code
from ura_design.questions.limits import floor_limit
from ura_design.questions.operating_point import build_model, describe
from ura_design.requests.models import PredictKeywords, PredictOptions
from ura_design.results import Answer, Limit, Prediction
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
    plan, code = request.plan, choose_code(scenario, request)
    plan.check(scenario)
    model, ebn0_db, limit, warnings = build_model(scenario, request, code), request.ebn0_db, None, []

    if ebn0_db is None:
        ebn0_db = model.required_ebn0_db(plan)
        if ebn0_db is None:
            limit = floor_limit(model, plan, "--sic-stages")
        else:
            ebn0_db += request.margin_db
    elif request.goal is not None:
        model, limit = _solve_for_size(model, plan, request.goal, ebn0_db - request.margin_db)
        if request.goal in scenario.model_fields_set and limit is None:
            warnings.append(
                f"--solve-for {request.goal} replaces the {getattr(scenario, request.goal)} that were given"
            )
        if request.goal == "users" and model.scenario.users == MAX_USERS:
            warnings.append(f"the search stopped at the limit of {MAX_USERS:,} users; more would meet the target")

    common = {"scenario": model.scenario, "options": request, "code": code.info}
    if limit is not None or ebn0_db is None:
        return Prediction(status="infeasible", limit=limit, warnings=code.warnings, **common)
    return Prediction(**describe(model, code, plan, ebn0_db, request.goal == "ebn0"), **common).with_warnings(*warnings)


def sinr_profile(result: Answer) -> Profile:
    """The SINR and the error rate over the users of a result, in the order in which they are decoded."""
    if result.ebn0_db is None:
        raise InputError("an infeasible result has no SINR profile")
    return model_of(result).at(result.plan, result.ebn0_db).profile


def model_of(result: Answer) -> Model:
    """The model behind a result."""
    return build_model(result.scenario, result.options, choose_code(result.scenario, result.options))


def _solve_for_size(model: Model, plan: Plan, goal: str, ebn0_db: float) -> tuple[Model, Limit | None]:
    """The model with the most users, or the fewest antennas, that meet the target."""
    target = model.scenario.target_error

    def error(count: int) -> float:
        return resized(model, **{goal: count}).at(plan, ebn0_db).error

    if goal == "users":
        count, extreme = last_true(lambda users: error(users) <= target, 256, MAX_USERS), 1
    else:
        count, extreme = last_true(lambda antennas: error(antennas) > target, 32, MAX_ANTENNAS) + 1, MAX_ANTENNAS
    if count >= 1 and (goal == "users" or count <= MAX_ANTENNAS):
        return resized(model, **{goal: count}), None
    best = resized(model, **{goal: extreme})
    floor = best.floor(plan).error
    remedy = "raise --ebn0-db" if floor <= target else floor_limit(best, plan, "--sic-stages").message
    message = (
        f"no number of {goal} meets the target {target:g} at {ebn0_db:g} dB: with {extreme}, the error is still "
        f"{error(extreme):.3g}; {remedy}"
    )
    return model, Limit(message=message, lowest_error=error(extreme), max_users=0 if goal == "users" else None)
