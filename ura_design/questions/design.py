"""`optimize`: the levels, shares and corner points that need the least transmit power."""

from dataclasses import replace
from typing import Unpack

from ura_design.errors import SolverError
from ura_design.models.base import Model
from ura_design.models.sizing import last_true
from ura_design.optimizers.fixed_point import least_levels
from ura_design.optimizers.grid import PAPER_RANGE_DB, Grid
from ura_design.optimizers.grid_search import search_grid
from ura_design.optimizers.joint import joint_levels
from ura_design.optimizers.problem import LevelProblem, Solution, sent_under
from ura_design.optimizers.shape_search import ShapeSearch
from ura_design.options.signatures import takes_options
from ura_design.questions.caveats import ignored_effects
from ura_design.questions.code_choice import choose_code
from ura_design.questions.limits import floor_limit
from ura_design.questions.operating_point import ERROR_TOLERANCE, build_model, describe, refuse_trim
from ura_design.requests.models import OptimizeKeywords, OptimizeOptions
from ura_design.results import Design, Limit
from ura_design.system.policy import Plan, ReceiverName, equal_shares
from ura_design.system.scenario import Scenario, split_keywords
from ura_design.system.transmit import Transmission
from ura_design.units import to_db


@takes_options(OptimizeOptions, Scenario)
def optimize(scenario: Scenario | None = None, **options: Unpack[OptimizeKeywords]) -> Design:
    """Design the power levels. The keywords are the command's options; the scenario's override `scenario`.

    >>> [round(level, 2) for level in optimize(model="published").levels_db]
    [-25.09, -25.87, -26.62]
    """
    scenario, rest = split_keywords("optimize", scenario, options, OptimizeOptions)
    request = OptimizeOptions(**rest)
    refuse_trim(request)
    code = choose_code(scenario, request)
    model = build_model(scenario, request, code)
    solve, searched = (
        _under_published if request.model == "published" else _under_refined,
        replace(model, by_level=False),
    )
    found = solve(searched, request)
    common = {"scenario": scenario, "options": request, "code": code.info}
    ignored = ignored_effects(scenario, model)
    if isinstance(found, Limit):
        return Design(
            status="infeasible", limit=found, warnings=(*scenario.warnings(), *code.warnings, *ignored), **common
        )

    sent, levels_db = sent_under(model.scenario, found, request.receiver), to_db(found.levels)
    plan, ebn0_db = sent.plan, sent.aimed_ebn0_db
    error = searched.judged(searched.at(plan, ebn0_db))
    if not error <= scenario.target_error * (1 + ERROR_TOLERANCE):
        raise SolverError(f"{found.solver} returned a design whose error {error:.4g} misses the target")

    def gain_db(baseline: Plan) -> float | None:
        needed_db = searched.required_ebn0_db(baseline)
        return None if needed_db is None else Transmission(model.scenario, baseline, needed_db).ebn0_db - sent.ebn0_db

    def fairness_cost_db() -> float | None:
        unfair = solve(replace(searched, target_per_level=False), request) if model.target_per_level else None
        if not isinstance(unfair, Solution):
            return None
        return max(sent.ebn0_db - sent_under(model.scenario, unfair, request.receiver).ebn0_db, 0.0)

    design = Design(
        **describe(model, code, plan, ebn0_db + request.margin_db, solved=True),
        **common,
        gain_db=gain_db(Plan()),
        level_gain_db=gain_db(Plan(sic_fractions=plan.sic_fractions, receiver=plan.receiver)),
        fairness_cost_db=fairness_cost_db(),
        optimality=found.optimality,
        solver=found.solver,
    ).with_warnings(*ignored)
    low_db, high_db = PAPER_RANGE_DB
    if request.method == "grid" and not low_db - 1e-9 <= levels_db[-1] <= levels_db[0] <= high_db + 1e-9:
        return design.with_warnings(
            f"the grid's range was widened beyond {low_db:g} to {high_db:g} dB, "
            f"since this design needs levels from {levels_db[-1]:.1f} to {levels_db[0]:.1f} dB"
        )
    return design


def _grids(request: OptimizeOptions) -> list[Grid]:
    step_db, count = request.grid_step_db, request.grid_offsets
    return [Grid(step_db, step_db * index / count, request.objective, request.max_levels) for index in range(count)]


def _under_published(model: Model, request: OptimizeOptions) -> Solution | Limit:
    scenario = model.scenario
    problem = LevelProblem(scenario, model.cell, model.curve.sinr_at(scenario.target_error))
    if request.method == "grid":
        solutions = [grid.solve(problem) for grid in _grids(request)]
    elif request.method == "joint":
        solutions = [joint_levels(problem, request.levels)]
    else:
        solutions = [least_levels(problem, equal_shares(request.levels))]
    best = _cheapest(model, solutions)
    if best is not None:
        problem.verify(best)
        return best

    if request.method == "grid":
        grid = _grids(request)[0]  # without noise, the offset does not matter
        most = last_true(
            lambda users: grid.is_feasible(replace(problem, scenario=scenario.model_copy(update={"users": users}))),
            max(problem.most_users(request.max_levels or 10**6), 1),
            scenario.users,
        )
        what, remedy = "this grid supports", "a finer --grid-step-db" + ", more --max-levels" * bool(request.max_levels)
    else:
        most, remedy = problem.most_users(request.levels), "more --levels"
        what = f"{request.levels} levels support" if request.levels > 1 else "one level supports"
    return Limit(
        message=f"at any power, {what} at most {most} users, not {scenario.users}: interference between users sets "
        f"this limit; {remedy} or more --antennas would raise it",
        max_users=most,
    )


def _under_refined(model: Model, request: OptimizeOptions) -> Solution | Limit:
    if request.method != "grid":
        search, free_shares = ShapeSearch(model, request.levels, request.receiver), request.method == "joint"
        solution, closest = search.solve(free_shares)

        def redesign(changed: Model) -> Plan:
            return replace(search, model=changed).solve(free_shares=False).closest

        return solution or floor_limit(model, closest, "--levels", search.most_users(), redesign)
    outcomes = [search_grid(model, grid, request.receiver) for grid in _grids(request)]
    best = _cheapest(model, [outcome.solution for outcome in outcomes], request.receiver)
    if best is not None:
        return best
    closest = min((outcome.closest for outcome in outcomes), key=model.floor_error)
    if model.can_meet_target(closest):
        return Limit(message="no design on this grid meets the target, though others do: use --method equal or joint")
    return floor_limit(model, closest, "levels from a finer --grid-step-db")


def _cheapest(model: Model, solutions: list[Solution | None], receiver: ReceiverName = "mrc") -> Solution | None:
    return min(
        filter(None, solutions), key=lambda found: sent_under(model.scenario, found, receiver).ebn0_db, default=None
    )
