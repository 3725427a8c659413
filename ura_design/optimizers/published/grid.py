"""The paper's second formulation: shares on a grid of levels, solved to the global optimum.

Each choice of the weakest used level gives one program. Bounds leave few of them to solve, each on few levels.
"""

from dataclasses import dataclass
from functools import partial
from math import floor, inf

import numpy as np

from ura_design.optimizers.problem import LevelProblem, Solution
from ura_design.optimizers.published.grid_program import GridProgram
from ura_design.search import Axis, find_threshold, growing
from ura_design.units import FloatArray, from_db, to_db

PAPER_RANGE_DB = (-30.0, 0.0)

_UNUSED_SHARE = 1e-9
_NOISE_FREE_DB = 70.0  # this far above the weakest possible level, more power makes nothing more feasible


@dataclass(frozen=True)
class Grid:
    """Levels at −offset − k·step dB for every whole k. The paper's range is thus widened wherever that helps."""

    step_db: float
    offset_db: float = 0.0
    objective: str = "received"
    max_levels: int | None = None

    def solve(self, problem: LevelProblem) -> Solution | None:
        """The global optimum on this grid, or `None` if there is no design on it."""
        if not self.is_feasible(problem):
            return None
        # Raising all levels by a step keeps a design feasible, so the weakest feasible level is a threshold.
        axis = Axis(noise_free := self._noise_free(problem), self._weakest_conceivable(problem))
        weakest = find_threshold(partial(self._has_shares, problem), axis, axis.hardest, growing(2)).met
        place = noise_free if weakest is None else weakest

        best, cost = None, inf
        while self._level(place) < cost and place >= noise_free:
            program = self._program(problem, place, cost)
            fractions = self._best_shares(program, cost)
            if fractions is not None and program.cost(fractions, self.objective) < cost:
                used, cost = fractions > _UNUSED_SHARE, program.cost(fractions, self.objective)
                best = Solution(program.levels[used], fractions[used] / fractions[used].sum(), "global", self._solver)
            place -= 1
        return best

    def is_feasible(self, problem: LevelProblem) -> bool:
        """Whether any power makes a design on this grid."""
        if self.max_levels is not None and problem.scenario.users >= problem.capacity(self.max_levels):
            return False
        return self._has_shares(problem, self._noise_free(problem))

    @property
    def _solver(self) -> str:
        if self.max_levels is not None:
            return "mixed-integer programs, Pyomo with HiGHS"
        return "linear programs, HiGHS" if self.objective == "received" else "convex programs, CVXPY"

    def _level(self, place: int) -> float:
        return from_db(-self.offset_db - place * self.step_db)

    def _weakest_conceivable(self, problem: LevelProblem) -> int:
        """The place of the weakest level that could reach SINR* against the noise alone."""
        return floor((-to_db(problem.level_for(np.ones(1)))[0] - self.offset_db) / self.step_db)

    def _noise_free(self, problem: LevelProblem) -> int:
        reference = max(self._level(self._weakest_conceivable(problem)), 1 / problem.scenario.pilot_length)
        return floor((-to_db(reference) - _NOISE_FREE_DB - self.offset_db) / self.step_db)

    def _program(self, problem: LevelProblem, weakest: int, cost: float = inf) -> GridProgram:
        """The program on the levels from `weakest` up to the first that tolerates all the power there can be.

        Users on a higher level could move down to that one. The total power is at most what the weakest level
        tolerates over ε, since at least the share ε of it remains, and less than that of a design in hand.
        """
        scenario = problem.scenario
        total = problem.tolerated(np.array([self._level(weakest)])) / scenario.target_error
        if self.objective == "received":
            total = np.minimum(total, 1 + scenario.users * cost)
        span_db = max(to_db(float(problem.level_for(total)[0]) / self._level(weakest)), 0)
        levels = self._level(weakest) * from_db(self.step_db * np.arange(int(span_db / self.step_db) + 2))
        # A level is also of no use if the one below it would tolerate every user being on it.
        needed = np.flatnonzero(problem.tolerated(levels[:-1]) < 1 + scenario.users * levels[1:])
        return GridProgram(problem, levels[: needed[-1] + 2 if len(needed) else 1][::-1])

    def _has_shares(self, problem: LevelProblem, weakest: int) -> bool:
        return self._best_shares(self._program(problem, weakest), inf, "received") is not None

    def _best_shares(self, program: GridProgram, cutoff: float, objective: str | None = None) -> FloatArray | None:
        """Solve without the limit on levels first: that is quick, and often settles the question."""
        objective = objective or self.objective
        fractions = program.least_received()
        if fractions is not None and objective == "transmit":
            from ura_design.optimizers.published.convex import solve_convex

            fractions = program.least_transmit(solve_convex, fractions, cutoff)
        if fractions is None or program.cost(fractions, objective) >= cutoff:
            return None
        if self.max_levels is None or (fractions > _UNUSED_SHARE).sum() <= self.max_levels:
            return fractions
        from ura_design.optimizers.published.mixed_integer import solve_limited

        limited = partial(solve_limited, max_levels=self.max_levels, cutoff=cutoff)
        return limited(program, []) if objective == "received" else program.least_transmit(limited, fractions, cutoff)
