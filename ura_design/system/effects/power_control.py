"""Imperfect open-loop power control: a device misjudges its path loss, and has a limit on its power."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from ura_design.system.cell import Cell
from ura_design.system.effects.base import Effect
from ura_design.system.effects.link_budget import LinkBudget
from ura_design.system.effects.path_loss import PathLoss


class PowerControl(Effect):
    """A device picks its level, and inverts its path loss, by what it believes that loss to be."""

    SWITCHES: ClassVar[tuple[str, ...]] = ("power_error_db", "max_power_dbm")

    power_error_db: float = Field(
        default=0.0, ge=0, le=12, description="standard deviation in dB of a device's error in judging its path loss"
    )
    max_power_dbm: float | None = Field(
        default=None, ge=-100, le=100, description="most power that a device can send, in dBm (default: no limit)"
    )

    def conditions(self) -> list[tuple[str, str]]:
        control = f"power-control error {self.power_error_db:g} dB" if self.power_error_db else "exact power control"
        limit = "no power limit" if self.max_power_dbm is None else f"at most {self.max_power_dbm:g} dBm"
        return [("Devices", control), ("Devices", limit)]

    def store_key(self, policy: str) -> dict[str, Any]:
        return {
            "power_error_db": policy != "npc" and self.power_error_db,
            "power_limit_db": self.max_power_dbm is not None and [self.max_power_over_noise_db],
        }

    def scatters_powers(self, policy: str) -> bool:
        """Whether devices may arrive at other powers than they aim at. Under `npc` they judge no path loss."""
        return self.max_power_dbm is not None or (self.power_error_db > 0 and policy != "npc")

    @property
    def max_power_over_noise_db(self) -> float:
        """The limit on the transmit power, which may be infinite."""
        return np.inf if self.max_power_dbm is None else self.max_power_dbm - self.part(LinkBudget).noise_dbm

    @property
    def believed_cell(self) -> Cell:
        """The distribution of the path losses that the devices believe. Shares and corner points refer to it."""
        cell = self.part(PathLoss).cell
        return cell.blurred(self.power_error_db) if self.power_error_db else cell
