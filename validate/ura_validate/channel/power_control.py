"""Power control, device by device."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ura_design.system.policy import Plan
from ura_design.system.scenario import Scenario
from ura_design.units import FloatArray, IntArray, from_db


class Arrivals(NamedTuple):
    """For each device: its received power, which of the plan's powers it aimed at, and whether it hit its limit."""

    powers: FloatArray
    aims: IntArray
    limited: NDArray[np.bool_]


def arrive(
    scenario: Scenario, plan: Plan, mean_power: float, ranks: FloatArray, generator: np.random.Generator
) -> Arrivals:
    """The devices that have these shares of all devices ahead of them, by path loss. Arrays are (users,)."""
    wanted, ceilings, aims = control_power(scenario, plan, mean_power, ranks, generator)
    return Arrivals(np.minimum(wanted, ceilings), aims, wanted > ceilings)


def control_power(
    scenario: Scenario, plan: Plan, mean_power: float, ranks: FloatArray, generator: np.random.Generator
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Each device's received power without its limit, that at its limit, and which of the plan's powers it aims at.

    A device with the path loss L believes L + e, and aims at the level π of that belief. In dB over the noise:

        p = min(π + L + e, limit) − L

    Neighbour cells add white noise. Powers are returned over that and the thermal noise together.
    """
    rise = scenario.noise_rise(mean_power)
    relative, shares = plan.received_powers(scenario.cell)
    aims = np.searchsorted(np.cumsum(shares)[:-1], ranks)
    misjudges = scenario.power_error_db > 0 and plan.policy != "npc"
    if not misjudges and scenario.max_power_dbm is None:
        return mean_power / rise * relative[aims], np.full(len(ranks), np.inf), aims

    # The spread of imperfect inversion has nothing to do with the path loss.
    loss_db = scenario.cell.quantile_db(generator.random(len(ranks)) if plan.policy == "imperfect-sci" else ranks)
    believed_db = loss_db + (generator.normal(0, scenario.power_error_db, len(ranks)) if misjudges else 0)
    if misjudges and plan.policy == "levels":
        aims = np.searchsorted(scenario.believed_cell.corners_db(shares)[0], believed_db)
    wanted = mean_power * relative[aims] * from_db(believed_db) / from_db(loss_db) / rise
    return wanted, power_ceilings(scenario, mean_power, loss_db), aims


def power_ceilings(scenario: Scenario, mean_power: float, loss_db: FloatArray) -> FloatArray:
    """The received powers of devices with these path losses that send at their limit. Without one they are infinite."""
    return from_db(scenario.max_power_over_noise_db) / from_db(loss_db) / scenario.noise_rise(mean_power)
