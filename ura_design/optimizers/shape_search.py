"""`equal` and `joint` under any model, with the constraint that the user cares about: mean error at most the target."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf, log

import numpy as np
from scipy.special import softmax

from ura_design.models.base import Model
from ura_design.models.sizing import most_users, resized
from ura_design.optimizers.descent import descend, gradient_of
from ura_design.optimizers.problem import Outcome, Solution
from ura_design.system.policy import EBN0_RANGE_DB, Plan, ReceiverName, equal_shares
from ura_design.units import FloatArray, to_db

_KNOTS = 6
_STARTING_SPREADS_DB = (0.0, 3.0, 8.0)
_WIDEST_SPREAD_DB = 40.0
_WIDEST_LOGIT = 4.0
_CAPACITY_ROUNDS = 3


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

    def _gradient(self, function: Callable[[FloatArray], float], point: FloatArray) -> FloatArray:
        """The wide step spans the ripple that the model's cells leave. A cliff in the error needs a narrow one."""
        return gradient_of(function, point, 0.02 if self.receiver == "iterative" else 0.1)

    def _log_error(self, shape: FloatArray, ebn0_db: float) -> float:
        return log(max(self.model.at(self._plan(shape), ebn0_db).error, 1e-300))

    def _lower_floor(self, shape: FloatArray) -> FloatArray:
        floor = partial(self._log_error, ebn0_db=EBN0_RANGE_DB[1])
        return descend(floor, partial(self._gradient, floor), shape, self._bounds(shape))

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
            by_point = self._gradient(
                lambda point: self._log_error(point[1:], point[0]), np.append(last_db or 0.0, shape)
            )
            return self._gradient(over_received_db, shape) - by_point[1:] / min(by_point[0], -1e-9)

        return descend(transmit_db, slopes, shape, self._bounds(shape))


def _stretch(knots: FloatArray, count: int) -> FloatArray:
    return knots if len(knots) == count else np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(knots)), knots)
