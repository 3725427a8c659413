"""Released names of the link that nothing uses any more."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ura_design.system.policy import Plan
from ura_design.system.scenario import Scenario
from ura_design.units import ComplexArray, FloatArray
from ura_validate.link.keys import revisions


@dataclass(frozen=True)
class Oscillators:
    """Each user's ω. Time counts in symbols from the first pilot symbol, and the data start at `data_start`."""

    rad_per_symbol: FloatArray
    data_start: int

    def turn(self, symbols: ComplexArray, start: int) -> ComplexArray:
        """These symbols (users × channel uses), sent from the time `start` on: s_k[t]·exp(j·ω_k·t)."""
        phases = np.outer(self.rad_per_symbol, start + np.arange(symbols.shape[1]))
        return symbols * np.exp(1j * phases).astype(np.complex64)


def draw_oscillators(scenario: Scenario, users: int, generator: np.random.Generator) -> Oscillators | None:
    """ω = 2π·f / bandwidth with a normal f. Exact oscillators give `None`, and draw nothing."""
    if not scenario.frequency_offset_hz:
        return None
    offsets_hz = generator.normal(0, scenario.frequency_offset_hz, users)
    return Oscillators(2 * np.pi * offsets_hz / scenario.bandwidth_hz, scenario.pilot_length)


def real_cell_key(scenario: Scenario, plan: Plan) -> dict[str, Any]:
    """Now `Scenario.store_key`."""
    return scenario.store_key(plan.policy)


def scatters_powers(scenario: Scenario, plan: Plan) -> bool:
    """Now `Scenario.scatters_powers`."""
    return scenario.scatters_powers(plan.policy)


def sparse_revision(scenario: Scenario, is_correlated: bool) -> dict[str, int]:
    """Now a part of `revisions`."""
    return revisions(0, correlated_users=scenario.users if is_correlated else None)
