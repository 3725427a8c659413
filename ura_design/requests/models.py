"""The options of `predict` and `optimize`."""

from typing import Any, Literal

from pydantic import Field

from ura_design.errors import InputError
from ura_design.options import flag
from ura_design.requests.code import CodeSourceKeywords, CodeSourceOptions
from ura_design.requests.policy import PolicyKeywords, PolicyOptions, ReceiverOptions
from ura_design.system.policy import ReceiverName
from ura_design.system.scenario import ScenarioKeywords

MAX_DESIGN_LEVELS = 100


class ModelKeywords(ScenarioKeywords, CodeSourceKeywords, total=False):
    """The scenario and `ModelOptions`, for editors and type checkers."""

    receiver: ReceiverName
    model: Literal["refined", "published"]
    margin_db: float
    target_per: Literal["mean", "level"]
    trim: bool


class PredictKeywords(ModelKeywords, PolicyKeywords, total=False):
    """The keywords of `predict`."""

    solve_for: Literal["ebn0", "users", "antennas"] | None
    estimation: Literal["orthogonal", "exact"]
    outage: float | None


class OptimizeKeywords(ModelKeywords, total=False):
    """The keywords of `optimize`."""

    method: Literal["equal", "grid", "joint"]
    levels: int
    grid_step_db: float
    grid_offsets: int
    objective: Literal["received", "transmit"]
    max_levels: int | None


class ModelOptions(CodeSourceOptions, ReceiverOptions):
    """The choice of model and of code curve."""

    model: Literal["refined", "published"] = Field(
        default="refined", description="the model that holds in simulation, or the paper's"
    )
    margin_db: float = Field(default=0.0, ge=0, le=20, description="power in dB added on top of what the target needs")
    target_per: Literal["mean", "level"] = Field(
        default="mean", description="what must meet the target: the mean error, or every level's"
    )
    trim: bool = Field(default=False, description="move all levels together until the simulator meets the target")

    @property
    def code_name(self) -> str:
        """`normal`, `polar` or the file's name."""
        return self.code or ("normal" if self.model == "published" else "polar")

    def derived(self) -> dict[str, Any]:
        return super().derived() | {"code": self.code_name}

    def check(self) -> None:
        super().check()
        if self.model == "published" and self.receiver == "iterative":
            raise InputError("--receiver iterative needs --model refined: the paper has no model of it", "receiver")


class PredictOptions(ModelOptions, PolicyOptions):
    """The options of `predict`."""

    solve_for: Literal["ebn0", "users", "antennas"] | None = Field(
        default=None,
        description="what to find so that the target is met; users and antennas need --ebn0-db "
        "(default: ebn0, or nothing if --ebn0-db is given)",
    )
    estimation: Literal["orthogonal", "exact"] = Field(
        default="orthogonal", description="published: channel estimation error of orthogonal or of drawn pilots"
    )
    outage: float | None = Field(
        default=None,
        ge=1e-4,
        le=0.5,
        description="published, random powers: the bound's δ (default: 0.01, or a fifth of a lower target)",
    )

    def unused(self) -> dict[str, str]:
        unused = super().unused()
        if self.policy in ("sci", "levels"):
            unused["outage"] = f"with --policy {self.policy}, whose powers are not random"
        if self.model == "refined":
            unused |= dict.fromkeys(("estimation", "outage"), "without --model published")
        if self.goal is None:
            unused["margin_db"] = "with --ebn0-db, unless --solve-for is users or antennas"
        return unused

    def check(self) -> None:
        super().check()
        if self.trim and self.goal is None:
            raise InputError("--trim finds the power that meets the target, so drop --ebn0-db", "trim")
        if self.solve_for == "ebn0" and self.ebn0_db is not None:
            raise InputError("--solve-for ebn0 contradicts --ebn0-db: drop one of them", "solve_for")
        if self.solve_for in ("users", "antennas") and self.ebn0_db is None:
            raise InputError(f"--solve-for {self.solve_for} needs {flag('ebn0_db')}", "solve_for")

    def derived(self) -> dict[str, Any]:
        return super().derived() | {"solve_for": self.goal}

    @property
    def goal(self) -> str | None:
        """What is solved for, or `None` when the error at a given point is wanted."""
        return self.solve_for or ("ebn0" if self.ebn0_db is None else None)


class OptimizeOptions(ModelOptions):
    """The options of `optimize`."""

    method: Literal["equal", "grid", "joint"] = Field(
        default="equal", description="levels for equal groups, shares on a grid of levels, or both together"
    )
    levels: int = Field(default=3, ge=1, le=MAX_DESIGN_LEVELS, description="equal, joint: number of power levels")
    grid_step_db: float = Field(default=1.0, ge=0.05, le=20, description="grid: spacing of the levels in dB")
    grid_offsets: int = Field(default=5, ge=1, le=20, description="grid: number of offsets to try within one step")
    objective: Literal["received", "transmit"] = Field(default="received", description="grid: the power to minimize")
    max_levels: int | None = Field(
        default=None, ge=1, le=MAX_DESIGN_LEVELS, description="grid: most levels to use (default: any number)"
    )

    def unused(self) -> dict[str, str]:
        if self.method == "grid":
            return super().unused() | {"levels": "with --method grid; --max-levels limits its levels"}
        grid_options = ("grid_step_db", "grid_offsets", "objective", "max_levels")
        return super().unused() | dict.fromkeys(grid_options, "without --method grid")
