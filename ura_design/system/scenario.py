"""One description of the frame, the cell and the link budget."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, Self

from pydantic import Field

from ura_design.errors import InputError
from ura_design.files.settings import read_settings
from ura_design.options import Options, unknown_option_message
from ura_design.system.frame import CODE_OPTIONS, MAX_ANTENNAS, MAX_USERS, FrameKeywords, FrameOptions
from ura_design.system.path_losses import RING_OPTIONS, PathLossKeywords, PathLossOptions
from ura_design.units import to_db

__all__ = [
    "CODE_OPTIONS",
    "MAX_ANTENNAS",
    "MAX_USERS",
    "RING_OPTIONS",
    "Scenario",
    "ScenarioKeywords",
    "split_keywords",
]

THERMAL_NOISE_DBM_PER_HZ = -174.0


class ScenarioKeywords(FrameKeywords, PathLossKeywords, total=False):
    """`Scenario`'s options, for editors and type checkers."""

    bandwidth_hz: float
    noise_figure_db: float


class Scenario(PathLossOptions, FrameOptions):
    """The system to design for. The defaults are those of the paper.

    >>> Scenario(users=600).frame_length
    3200
    """

    bandwidth_hz: float = Field(default=200_000.0, ge=1, le=1e12, description="bandwidth in Hz, for powers in dBm")
    noise_figure_db: float = Field(default=5.0, ge=0, le=50, description="receiver noise figure in dB")

    @classmethod
    def from_file(cls, path: str | PathLike[str], **overrides: Any) -> Self:
        """The scenario in a TOML file, with some options overridden."""
        return cls(**read_settings(path) | overrides)

    @property
    def noise_dbm(self) -> float:
        """The receiver's noise power."""
        return THERMAL_NOISE_DBM_PER_HZ + to_db(self.bandwidth_hz) + self.noise_figure_db


def split_keywords(
    function: str, scenario: object, keywords: Mapping[str, Any], options: type[Options]
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario, changed by those of a function's keywords that are its options, and the other keywords."""
    if scenario is not None and not isinstance(scenario, Scenario):
        raise InputError(
            f"{function} takes a Scenario first, not {type(scenario).__name__}; write {_meant(function, scenario)}"
        )
    own = {*Scenario.model_fields, *ScenarioKeywords.__annotations__}
    for name in keywords.keys() - own - options.model_fields.keys():
        raise InputError(unknown_option_message(name, [*options.model_fields, *sorted(own)]), name)
    changes = {name: value for name, value in keywords.items() if name in own}
    if scenario is None:
        scenario = Scenario(**changes)
    elif changes:
        scenario = scenario.replace(**changes)
    return scenario, {name: value for name, value in keywords.items() if name not in own}


def _meant(function: str, given: object) -> str:
    """The call that someone who passed this in place of a scenario likely meant."""
    if isinstance(given, str | PathLike):
        return f"{function}(Scenario.from_file({str(given)[:80]!r}))"
    if isinstance(given, Mapping):
        return f"{function}(**options)"
    if hasattr(given, "scenario"):
        return f"{function}(result.scenario)"
    users = given if str(given).isdecimal() else 300
    return f"{function}(users={users}) or {function}(Scenario(users={users}))"
