"""Power control and oscillators, device by device."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ura_design.system.policy import Plan
from ura_design.system.scenario import Scenario
from ura_design.units import ComplexArray, FloatArray, IntArray, from_db

_TURN_BLOCK = 64


class Arrivals(NamedTuple):
    """For each device: its received power, which of the plan's powers it aimed at, and whether it hit its limit."""

    powers: FloatArray
    aims: IntArray
    limited: NDArray[np.bool_]


def arrive(
    scenario: Scenario, plan: Plan, mean_power: float, ranks: FloatArray, generator: np.random.Generator
) -> Arrivals:
    """The devices that have these shares of all devices ahead of them, by path loss."""
    relative, shares = plan.received_powers(scenario.cell)
    aims = np.searchsorted(np.cumsum(shares)[:-1], ranks)
    misjudges = scenario.power_error_db > 0 and plan.policy != "npc"
    if not misjudges and scenario.max_power_dbm is None:
        return Arrivals(mean_power * relative[aims], aims, np.zeros(len(ranks), bool))

    # The spread of imperfect inversion has nothing to do with the path loss.
    loss_db = scenario.cell.quantile_db(generator.random(len(ranks)) if plan.policy == "imperfect-sci" else ranks)
    believed_db = loss_db + (generator.normal(0, scenario.power_error_db, len(ranks)) if misjudges else 0)
    if misjudges and plan.policy == "levels":
        aims = np.searchsorted(scenario.believed_cell.corners_db(shares)[0], believed_db)
    wanted, most = mean_power * relative[aims] * from_db(believed_db), from_db(scenario.max_power_over_noise_db)
    return Arrivals(np.minimum(wanted, most) / from_db(loss_db), aims, wanted > most)


@dataclass(frozen=True)
class Oscillators:
    """Each user's frequency offset. Time counts from the first pilot symbol, and the data start at `data_start`."""

    rad_per_symbol: FloatArray
    data_start: int

    def turn(self, symbols: ComplexArray, start: int) -> ComplexArray:
        """These symbols (users × channel uses), sent from the time `start` on."""
        users, length = symbols.shape
        # A coarse turn times a fine one needs few exponentials.
        coarse, fine = (
            np.exp(1j * np.outer(self.rad_per_symbol, times)).astype(np.complex64)
            for times in (np.arange(start, start + length, _TURN_BLOCK), np.arange(_TURN_BLOCK))
        )
        return (
            symbols * (coarse[:, :, None] * fine[:, None, :]).reshape(users, coarse.shape[1] * _TURN_BLOCK)[:, :length]
        )
