"""A load as planners give it: so many devices, each reporting so often."""

from math import isclose
from typing import Any

from pydantic import Field

from ura_design.errors import InputError, NoEffectError
from ura_design.system.effects.base import Effect
from ura_design.system.effects.grid import Grid
from ura_design.system.frame import MAX_USERS

MAX_DEVICES = 10**12


class Fleet(Effect):
    """Devices make the traffic Poisson. `mean_users` is then its exact mean, and `users` the nearest whole number."""

    devices: int | None = Field(
        default=None,
        ge=1,
        le=MAX_DEVICES,
        description="devices in the cell, in place of --users; their traffic is Poisson (default: none)",
    )
    report_period_s: float | None = Field(
        default=None, ge=1e-6, le=1e9, description="mean time in seconds between a device's messages (no default)"
    )

    @staticmethod
    def prepare(values: dict[str, Any]) -> None:
        if values.get("devices") is not None:
            values.pop("users", None)

    def settle(self) -> None:
        if self.devices is not None:
            self.__dict__["users"] = max(round(self.mean_users), 1)

    def complete(self, given: dict[str, Any]) -> dict[str, Any]:
        # A saved result holds both, and its users are the devices' mean.
        users = given.get("users") if self.devices is not None else None
        if users is not None and not (isinstance(users, int | float) and isclose(users, self.mean_users)):
            raise NoEffectError("--users has no effect with --devices, which sets the load", "users")
        return {}

    def displaced(self, changes: dict[str, Any]) -> dict[str, Any]:
        if changes.get("devices") is not None:
            return {"users": None}
        if changes.get("users") is not None and self.devices is not None:
            return {"devices": None, "report_period_s": None, "traffic": "poisson"}
        return {}

    def check(self) -> None:
        if self.devices is not None and self.report_period_s is None:
            raise InputError("--devices needs --report-period-s, the time between a device's messages", "devices")
        frame_s = self.part(Grid).frame_duration_s
        if self.report_period_s is not None and self.report_period_s < frame_s:
            raise InputError(
                f"--report-period-s must be at least a frame's duration, {frame_s:g} s; got {self.report_period_s:g}",
                "report_period_s",
            )
        if self.mean_users > MAX_USERS:
            raise InputError(
                f"--devices {self.devices} put {self.mean_users:.3g} users into a frame, past the limit of {MAX_USERS}",
                "devices",
            )

    def derived(self) -> dict[str, Any]:
        return {"users": self.users if isclose(self.mean_users, self.users, rel_tol=1e-12) else self.mean_users}

    @property
    def mean_users(self) -> float:
        """The mean number of users in a frame."""
        if self.devices is None or self.report_period_s is None:
            return self.users
        return self.devices * self.part(Grid).frame_duration_s / self.report_period_s
