"""Designs under any model, with the constraint that the user cares about: mean error at most the target."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf, log
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ura_design.models.base import Model
from ura_design.models.sizing import most_users, resized
from ura_design.optimizers.grid import Grid
from ura_design.optimizers.ipopt import minimize
from ura_design.optimizers.problem import LevelProblem, Solution
from ura_design.policy import EBN0_RANGE_DB, Plan, ReceiverName, equal_shares
from ura_design.units import FloatArray, from_db, to_db

_KNOTS = 6
_STARTING_SPREADS_DB = (0.0, 3.0, 8.0)
_WIDEST_SPREAD_DB = 40.0
_WIDEST_LOGIT = 4.0
_CAPACITY_ROUNDS = 3
_DIFFERENCE_STEP = 0.02
_SINR_TOLERANCE_DB = 0.005
_IPOPT_SETTINGS: dict[str, float | int | str] = {
    "tol": 1e-4,
    "acceptable_tol": 2e-3,
    "acceptable_iter": 3,
    "acceptable_obj_change_tol": 1e-6,
    "max_iter": 40,
    "mu_init": 1e-4,
    "mu_strategy": "monotone",
    "accept_after_max_steps": 4,
    "limited_memory_max_history": 20,
}


class Outcome(NamedTuple):
    """A solution, or else the plan that came closest."""

    solution: Solution | None
    closest: Plan


@dataclass(frozen=True)
class ShapeSearch:
    """`equal` and `joint` as smooth nonlinear programs over the shape of the levels.

    A shape lists the gaps between levels, each times their number, and then the logits of the shares. Past six gaps
    or shares, the rest are interpolated: fading blurs neighbouring levels, so the optimum is smooth in the rank.
    """

    model: Model
    count: int
    receiver: ReceiverName

    def solve(self, free_shares: bool) -> Outcome:
        """A local optimum. Each step keeps its start unless it does better, so `joint` ≤ `equal` ≤ one level."""
        gaps = self._gaps
        shape = self._best_of(self._starts)
        if gaps:
            shape = self._improve(shape)
        if gaps and free_shares:
            shape = self._improve(np.concatenate([shape, np.zeros(min(self.count, _KNOTS) - 1)]))
        plan = self._plan(shape)
        ebn0_db = self.model.required_ebn0_db(plan)
        if ebn0_db is None:
            return Outcome(None, plan)
        relative, fractions = plan.received_powers(self.model.cell)
        levels = self.model.scenario.power_at(ebn0_db) * relative
        if not gaps:
            return Outcome(Solution(levels, fractions, "global", "root finding"), plan)
        return Outcome(Solution(levels, fractions, "local", "Ipopt"), plan)

    def most_users(self) -> int:
        """The most users, up to the scenario's, for whom equal groups are found to meet the target."""
        most, shape = max(((most_users(self.model, self._plan(s)), s) for s in self._starts), key=lambda pair: pair[0])
        for _ in range(_CAPACITY_ROUNDS if self._gaps else 0):
            shape = replace(
                self, model=resized(self.model, users=min(most + 1, self.model.scenario.users))
            )._lower_floor(shape)
            reached = most_users(self.model, self._plan(shape))
            if reached <= most:
                break
            most = reached
        return min(most, self.model.scenario.users - 1)

    @property
    def _gaps(self) -> int:
        return min(self.count - 1, _KNOTS)

    @property
    def _starts(self) -> list[FloatArray]:
        return [np.full(self._gaps, spread_db) for spread_db in (_STARTING_SPREADS_DB if self._gaps else (0.0,))]

    def _bounds(self, shape: FloatArray) -> tuple[FloatArray, FloatArray]:
        is_gap = np.arange(len(shape)) < self._gaps
        return np.where(is_gap, 0.0, -_WIDEST_LOGIT), np.where(is_gap, _WIDEST_SPREAD_DB, _WIDEST_LOGIT)

    def _log_error(self, shape: FloatArray, ebn0_db: float) -> float:
        return log(max(self.model.at(self._plan(shape), ebn0_db).error, 1e-300))

    def _lower_floor(self, shape: FloatArray) -> FloatArray:
        floor = partial(self._log_error, ebn0_db=EBN0_RANGE_DB[1])
        return _descend(floor, partial(_gradient, floor), shape, self._bounds(shape))

    def _plan(self, shape: FloatArray) -> Plan:
        gaps, logits = np.split(shape, [self._gaps])
        gaps_db = _stretch(gaps, self.count - 1) / max(self.count - 1, 1)
        shares = softmax(_stretch(np.append(0, logits), self.count)) if len(logits) else equal_shares(self.count)
        return Plan.of_levels(-np.cumsum(np.append(0, gaps_db)), shares, self.receiver)

    def _best_of(self, shapes: list[FloatArray]) -> FloatArray:
        """The shape with the least transmit power or, if none meets the target, with the lowest floor."""

        def merit(shape: FloatArray) -> tuple[float, float]:
            plan = self._plan(shape)
            ebn0_db = self.model.required_ebn0_db(plan)
            if ebn0_db is None:
                return inf, self.model.floor(plan).error
            return ebn0_db + plan.transmit_over_received_db(self.model.cell), 0.0

        return min(shapes, key=merit)

    def _improve(self, shape: FloatArray) -> FloatArray:
        model = self.model

        def over_received_db(shape: FloatArray) -> float:
            return self._plan(shape).transmit_over_received_db(model.cell) - to_db(model.cell.mean_loss)

        if model.required_ebn0_db(self._plan(shape)) is None:
            shape = self._lower_floor(shape)
        last_db = model.required_ebn0_db(self._plan(shape))
        if last_db is None:
            return shape

        # The constraint is solved for the power at every step. Left to Ipopt, a cliff in the error would stall it.
        def transmit_db(shape: FloatArray) -> float:
            nonlocal last_db
            ebn0_db = model.required_ebn0_db(self._plan(shape), last_db)
            last_db = last_db if ebn0_db is None else ebn0_db
            return (EBN0_RANGE_DB[1] if ebn0_db is None else ebn0_db) + over_received_db(shape)

        def slopes(shape: FloatArray) -> FloatArray:
            """By the implicit function theorem, at the power that `transmit_db` has just found."""
            by_point = _gradient(lambda point: self._log_error(point[1:], point[0]), np.append(last_db or 0.0, shape))
            return _gradient(over_received_db, shape) - by_point[1:] / min(by_point[0], -1e-9)

        return _descend(transmit_db, slopes, shape, self._bounds(shape))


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


def _stretch(knots: FloatArray, count: int) -> FloatArray:
    return knots if len(knots) == count else np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(knots)), knots)


def _gradient(function: Callable[[FloatArray], float], point: FloatArray) -> FloatArray:
    """Central differences. The optimum lies in a flat valley, so a one-sided difference would misplace it."""
    steps = _DIFFERENCE_STEP * np.eye(len(point))
    return np.array([function(point + step) - function(point - step) for step in steps]) / (2 * _DIFFERENCE_STEP)


def _descend(
    cost: Callable[[FloatArray], float],
    gradient: Callable[[FloatArray], FloatArray],
    start: FloatArray,
    bounds: tuple[FloatArray, FloatArray],
) -> FloatArray:
    """The best point that Ipopt visits within the bounds, which may be the start."""
    visited = [(cost(start), start)]

    def values(point: FloatArray) -> FloatArray:
        if not np.array_equal(point, visited[-1][1]):
            visited.append((cost(point), point.copy()))
        return np.array([visited[-1][0]])

    def jacobian(point: FloatArray) -> FloatArray:
        values(point)
        return gradient(point)[None, :]

    minimize(values, jacobian, start, bounds, ([], []), bound_relax_factor=0.0, **_IPOPT_SETTINGS)
    return min(visited, key=lambda visit: visit[0])[1]
