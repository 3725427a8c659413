"""What the commands answer: typed, immutable, and convertible to and from JSON."""

import json
from typing import Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field

from ura_design.files.atomic import write_atomically
from ura_design.files.text import FilePath
from ura_design.options import Options, Record
from ura_design.requests.models import ModelOptions, OptimizeOptions, PredictOptions
from ura_design.requests.policy import PolicyOptions
from ura_design.system.policy import Plan
from ura_design.system.scenario import Scenario

FORMAT = 1


class Result(Record):
    """What every answer holds. In JSON, `scenario` and `options` are merged under `scenario`."""

    command: str
    status: Literal["ok", "infeasible"] = "ok"
    scenario: Scenario
    options: Options
    warnings: tuple[str, ...] = ()

    def settings(self) -> dict[str, Any]:
        """Every resolved option: enough to repeat the run elsewhere."""
        return self.scenario.resolved() | self.options.resolved()

    def to_dict(self) -> dict[str, Any]:
        """The JSON document as plain data."""
        body = self.model_dump(mode="json", exclude={"scenario", "options"})
        first = {"format": FORMAT, "command": self.command, "status": self.status, "warnings": list(self.warnings)}
        return first | body | {"scenario": self.settings()}

    def to_json(self) -> str:
        """The JSON document."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def save(self, path: FilePath) -> None:
        """Write the JSON document, atomically."""
        write_atomically(path, self.to_json())

    def with_warnings(self, *warnings: str) -> Self:
        """A copy with more warnings."""
        return self.model_copy(update={"warnings": tuple(dict.fromkeys((*self.warnings, *warnings)))})


class Limit(Record):
    """Why a request is infeasible, and what can be reached."""

    message: str
    max_users: int | None = None
    lowest_error: float | None = None


class Causes(Record):
    """The parts of an error rate, which add up to it."""

    collisions: float
    detection: float
    decoding: float
    false_alarms: float


class Level(Record):
    """The users on one level: their received power over the noise, and their range of path loss (`None` if open)."""

    level_db: float
    fraction: float
    min_path_loss_db: float | None
    max_path_loss_db: float | None
    error: float


class Stage(Record):
    """The users of one cancellation stage: the mean of their SINRs in dB, and their error rate."""

    fraction: float
    sinr_db: float
    error: float


class CodeInfo(Record):
    """Where the code curve came from, the Eb/N0 per payload bit at which it meets the target, and how to measure it."""

    source: Literal["normal", "measured", "estimated", "file"]
    description: str
    required_ebn0_db: float | None = None
    measure_command: str | None = None
    can_simulate: bool = True


class PublishedFigure(Record):
    """The paper's model on the same plan: its error at this Eb/N0, and the Eb/N0 at which it meets the target."""

    error: float | None
    ebn0_db: float | None


class SimulatedPoint(Record):
    """The simulator's counts at one Eb/N0, with the 95 % interval of the error over frames."""

    ebn0_db: float
    error: float
    error_interval: tuple[float, float]
    frames: int
    sent: int
    missed: int
    false_alarms: int


class Losses(Record):
    """Where messages were lost and what the work cost, over all frames of a point."""

    missed_in_detection: int
    missed_in_collisions: int
    collided: int
    collision_pairs: int
    pairs_recovered: int
    error_by_cause: Causes
    worst_frame_error: float
    rounds_per_frame: float
    decoder_calls_per_frame: float
    seconds_per_frame: dict[str, float]


class Simulation(Result, SimulatedPoint, Losses):
    """The result of `simulate`. If a search is `infeasible`, the counts are those at the highest power tried."""

    command: str = "simulate"
    options: PolicyOptions
    transmit_ebn0_db: float
    mean_transmit_power_dbm: float
    meets_target: bool
    ebn0_interval_db: tuple[float | None, float | None] | None = None
    stop_reason: str
    points: tuple[SimulatedPoint, ...]
    limit: Limit | None = None

    @property
    def plan(self) -> Plan:
        """The policy and the receiver that were simulated."""
        return self.options.plan


class Verdict(SimulatedPoint):
    """Whether a prediction holds. `gap_db` is the extra power that the simulator needs for the predicted error."""

    model_config = ConfigDict(extra="allow")

    verdict: Literal["agrees", "optimistic", "pessimistic", "inconclusive"]
    predicted_error: float
    gap_db: float | None
    gap_interval_db: tuple[float | None, float | None]
    stop_reason: str
    points: tuple[SimulatedPoint, ...]
    chosen_options: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The JSON object as plain data."""
        return self.model_dump(mode="json")


class Answer(Result):
    """An operating point according to a model. If the status is `infeasible`, `limit` says why."""

    options: ModelOptions
    ebn0_db: float | None = Field(default=None, ge=-200, le=200)
    transmit_ebn0_db: float | None = None
    error: float | None = Field(default=None, ge=0, le=2)
    meets_target: bool = False
    error_by_cause: Causes | None = None
    mean_transmit_power_dbm: float | None = None
    p99_transmit_power_dbm: float | None = None
    levels_db: tuple[float, ...] = ()
    fractions: tuple[float, ...] = ()
    corner_path_loss_db: tuple[float, ...] = ()
    corner_fractions: tuple[float, ...] = ()
    sic_fractions: tuple[float, ...] | None = None
    levels: tuple[Level, ...] = ()
    stages: tuple[Stage, ...] = ()
    published: PublishedFigure | None = None
    code: CodeInfo
    limit: Limit | None = None
    validation: Verdict | None = None

    @property
    def plan(self) -> Plan:
        """The policy and the receiver of this operating point."""
        raise NotImplementedError

    def with_validation(self, verdict: Verdict) -> Self:
        """A copy that carries the simulator's verdict, for its JSON and its report."""
        return self.model_copy(update={"validation": Verdict(**verdict.to_dict())})


class Prediction(Answer):
    """The result of `predict`."""

    command: str = "predict"
    options: PredictOptions

    @property
    def plan(self) -> Plan:
        return self.options.plan


class Design(Answer):
    """The result of `optimize`. Gains are transmit power saved against channel inversion under the same model."""

    command: str = "optimize"
    options: OptimizeOptions
    gain_db: float | None = None
    level_gain_db: float | None = None
    optimality: Literal["global", "local"] | None = None
    solver: str | None = None

    @property
    def plan(self) -> Plan:
        levels = Plan.of_levels(np.array(self.levels_db), np.array(self.fractions), self.options.receiver)
        return levels.with_stages(self.sic_fractions)
