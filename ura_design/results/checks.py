"""The results of checking a claim, a code or a detector in the simulator."""

from typing import Any

from pydantic import Field

from ura_design.requests.simulator import CodeCurveOptions, DetectionOptions, ValidateOptions
from ura_design.results.answers import Answer
from ura_design.results.base import Result
from ura_design.results.simulated import Losses, Verdict
from ura_design.schema import Options, Record


class Validation(Result, Verdict, Losses):
    """The result of `validate`. The counts are those at the predicted Eb/N0."""

    command: str = "validate"
    options: ValidateOptions
    claim: Answer = Field(exclude=True, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The claim's own scenario is part of this one, and is left out."""
        claim = self.claim.model_dump(mode="json", exclude={"scenario", "options", "validation"})
        return super().to_dict() | {"claim": claim}

    def _declarations(self) -> list[type[Options]]:
        return [*super()._declarations(), type(self.claim.options)]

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
