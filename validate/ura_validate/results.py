"""What the simulator answers."""

from typing import Any

from pydantic import Field

from ura_design.options import Record
from ura_design.policy import Plan
from ura_design.results import Answer, Causes, Limit, Result, SimulatedPoint, Verdict
from ura_validate.options import CodeCurveOptions, DetectionOptions, SimulateOptions, ValidateOptions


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
    options: SimulateOptions
    transmit_ebn0_db: float
    ebn0_interval_db: tuple[float | None, float | None] | None = None
    stop_reason: str
    points: tuple[SimulatedPoint, ...]
    limit: Limit | None = None

    @property
    def plan(self) -> Plan:
        """The policy and the receiver that were simulated."""
        return self.options.plan


class Validation(Result, Verdict, Losses):
    """The result of `validate`. The counts are those at the predicted Eb/N0."""

    command: str = "validate"
    options: ValidateOptions
    claim: Answer = Field(exclude=True, repr=False)

    def settings(self) -> dict[str, Any]:
        plan = self.claim.plan
        unused = dict.fromkeys(self.options.unused_under(plan.policy, plan.receiver))
        return self.claim.settings() | self.options.resolved() | unused


class CodePoint(Record):
    """The code's counts at one Eb/N0. `false_words` passed the CRC without having been sent."""

    ebn0_db: float
    frames: int
    errors: int
    error: float
    error_interval: tuple[float, float]
    false_words: int
    stop_reason: str


class CodeCurveResult(Result):
    """The result of `code-curve`. Saved as JSON, it is a file for `--code`."""

    command: str = "code-curve"
    options: CodeCurveOptions
    points: tuple[CodePoint, ...]


class DetectionPoint(Record):
    """Counts for one Δ. Misses are a share of the active pilots, and false detections of the unused ones."""

    extra_pilots: int
    missed: int
    miss_rate: float
    miss_interval: tuple[float, float]
    false_detections: int
    false_rate: float


class DetectionResult(Result):
    """The result of `simulate_detection`."""

    command: str = "simulate-detection"
    options: DetectionOptions
    frames: int
    sent: int
    points: tuple[DetectionPoint, ...]
    seconds_per_frame: float
    iterations_per_frame: float
    stop_reason: str
