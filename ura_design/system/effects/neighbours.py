"""Neighbour cells that run the same design, with other pilots and scrambling."""

from typing import Any, ClassVar

from pydantic import Field

from ura_design.system.effects.base import Effect
from ura_design.system.fleet import Fleet


class Neighbours(Effect):
    """They add white noise in proportion to this cell's own received power. Levels stay relative to thermal noise."""

    SWITCHES: ClassVar[tuple[str, ...]] = ("other_cell_ratio",)

    other_cell_ratio: float = Field(
        default=0.0, ge=0, le=10, description="power that arrives from neighbour cells, over this cell's own"
    )

    def conditions(self) -> list[tuple[str, str]]:
        ratio = self.other_cell_ratio
        return [("Neighbours", f"{ratio:g} times this cell's received power" if ratio else "none")]

    def store_key(self, policy: str) -> dict[str, Any]:
        return {"other_cell_users": self.other_cell_ratio * self.part(Fleet).mean_users}

    def noise_rise(self, mean_level: float) -> float:
        """Noise and neighbours together, over the thermal noise: 1 + f·K·p̄, with the mean load K and mean level p̄.

        A receiver takes signals scaled so that this sum has the power 1.
        """
        return 1 + self.other_cell_ratio * self.part(Fleet).mean_users * mean_level
