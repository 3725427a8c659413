"""What every model provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import log

import numpy as np
from scipy.optimize import brentq

from ura_design.models.codes import CodeCurve
from ura_design.system.cell import Cell
from ura_design.system.policy import EBN0_RANGE_DB, Plan
from ura_design.system.scenario import Scenario
from ura_design.units import FloatArray, IntArray

_TOLERANCE_DB = 1e-6


@dataclass(frozen=True)
class Profile:
    """Users in the order in which they are decoded, in slices: each one's share of users, SINR, error and stage."""

    shares: FloatArray
    sinr: FloatArray
    errors: FloatArray
    stages: IntArray

    @property
    def ranks(self) -> FloatArray:
        """The share of users decoded before the middle of each slice."""
        return np.cumsum(self.shares) - self.shares / 2


@dataclass(frozen=True)
class Evaluation:
    """A model's error at one operating point, by cause and by level."""

    profile: Profile
    level_errors: FloatArray
    decoding: float
    collisions: float = 0.0
    detection: float = 0.0
    false_alarms: float = 0.0

    @property
    def error(self) -> float:
        """The missed plus false-alarm probability."""
        return self.decoding + self.collisions + self.detection + self.false_alarms


@dataclass(frozen=True)
class Model(ABC):
    """A scenario and a code curve, with a way to predict the error of any plan."""

    scenario: Scenario
    curve: CodeCurve

    @cached_property
    def cell(self) -> Cell:
        """The scenario's distribution of path loss."""
        return self.scenario.cell

    @abstractmethod
    def evaluate(self, plan: Plan, mean_power: float) -> Evaluation:
        """The error of this plan at this mean received power."""

    def at(self, plan: Plan, ebn0_db: float) -> Evaluation:
        """`evaluate`, with the power as an Eb/N0."""
        return self.evaluate(plan, self.scenario.power_at(ebn0_db))

    def floor(self, plan: Plan) -> Evaluation:
        """The error that remains at the highest power."""
        return self.at(plan, EBN0_RANGE_DB[1])

    def required_ebn0_db(self, plan: Plan, near_db: float | None = None) -> float | None:
        """The least Eb/N0 at which the plan meets the scenario's target, or `None` if none does."""
        scenario, (lowest_db, highest_db) = self.scenario, EBN0_RANGE_DB
        known: dict[float, float] = {}

        def excess(ebn0_db: float) -> float:
            if ebn0_db not in known:
                known[ebn0_db] = log(max(self.at(plan, ebn0_db).error, 1e-300) / scenario.target_error)
            return known[ebn0_db]

        step_db = 0.1 if near_db is not None else 3.0
        if near_db is None:  # a lone user with a known channel, and some room for the rest
            near_db = scenario.ebn0_db_at(self.curve.sinr_at(scenario.target_error) / scenario.antennas) + 6
        inner = float(np.clip(near_db, lowest_db, highest_db))
        step_db *= 1 if excess(inner) > 0 else -1
        while (excess(outer := float(np.clip(inner + step_db, lowest_db, highest_db))) > 0) == (step_db > 0):
            if outer == inner:
                return None if step_db > 0 else lowest_db
            inner, step_db = outer, 3 * step_db
        # The root may lie on either side of the result, so step just past it.
        return min(brentq(excess, inner, outer, xtol=_TOLERANCE_DB) + 2 * _TOLERANCE_DB, highest_db)
