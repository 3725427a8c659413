"""`grid` under any model: the SINR* is raised until the mean error meets the target."""

from dataclasses import replace
from math import inf

from ura_design.models.base import Model
from ura_design.optimizers.grid import Grid
from ura_design.optimizers.problem import LevelProblem, Outcome
from ura_design.system.policy import Plan, ReceiverName
from ura_design.units import from_db, to_db

_SINR_TOLERANCE_DB = 0.005


def search_grid(model: Model, grid: Grid, receiver: ReceiverName) -> Outcome:
    """The paper's grid design for the least SINR* whose solution meets the target under this model."""
    scenario = model.scenario
    best, closest, lowest_error = None, Plan(receiver=receiver), inf

    def is_too_low(sinr_db: float) -> bool:
        """An SINR* for which the grid has no design counts as too high."""
        nonlocal best, closest, lowest_error
        problem = LevelProblem(scenario, model.cell, from_db(sinr_db))
        solution = grid.solve(problem)
        if solution is None:
            return False
        problem.verify(solution)
        plan = Plan.of_levels(to_db(solution.levels), solution.fractions, receiver)
        error = model.evaluate(plan, float(solution.levels @ solution.fractions)).error
        if error < lowest_error:
            closest, lowest_error = plan, error
        if error > scenario.target_error:
            return True
        if best is None or solution.transmit_power(model.cell) < best.transmit_power(model.cell):
            best = replace(solution, optimality="local")
        return False

    inner = to_db(model.curve.sinr_at(scenario.target_error))
    step_db = 1.0 if is_too_low(inner) else -1.0
    while abs(step_db) < 50 and is_too_low(inner + step_db) == (step_db > 0):
        inner, step_db = inner + step_db, 2 * step_db
    low_db, high_db = sorted((inner, inner + step_db))
    while high_db - low_db > _SINR_TOLERANCE_DB:
        middle_db = (low_db + high_db) / 2
        low_db, high_db = (middle_db, high_db) if is_too_low(middle_db) else (low_db, middle_db)
    return Outcome(best, closest)
