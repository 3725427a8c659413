"""The transmitters and the Rayleigh channel: everything that the receiver must not see."""

from dataclasses import dataclass

import numpy as np

from ura_design.system.policy import Plan
from ura_design.system.scenario import Scenario
from ura_design.units import BitArray, ComplexArray, FloatArray, IntArray
from ura_validate.numerics.randomness import complex_normal
from ura_validate.waveform.modem import Modem
from ura_validate.waveform.pilots import Pilots


@dataclass(frozen=True)
class Users:
    """The active users of one frame. A message is its pilot index, which is its first J bits, and its payload."""

    pilot_indices: IntArray
    payloads: BitArray
    powers: FloatArray
    fading: ComplexArray

    @property
    def channels(self) -> ComplexArray:
        """Γ^½·H (users × antennas)."""
        return self.fading * np.sqrt(self.powers).astype(np.float32)[:, None]


def draw_users(scenario: Scenario, plan: Plan, mean_power: float, generator: np.random.Generator) -> Users:
    """Random messages, powers and fading. The draws are the same at every `mean_power`."""
    count = scenario.users
    powers, shares = plan.received_powers(scenario.cell)
    drawn = np.searchsorted(np.cumsum(shares)[:-1], generator.random(count))
    return Users(
        pilot_indices=generator.integers(scenario.pilot_count, size=count),
        payloads=generator.integers(2, size=(count, scenario.payload_bits), dtype=np.uint8),
        powers=mean_power * powers[drawn],
        fading=complex_normal(generator, count, scenario.antennas),
    )


def receive_pilots(users: Users, pilots: Pilots, generator: np.random.Generator) -> ComplexArray:
    """The pilot part of the received signal (n_p × antennas), with noise of power 1."""
    return _with_noise(pilots.synthesize(users.pilot_indices, users.channels), generator)


def receive_data(users: Users, modem: Modem, generator: np.random.Generator) -> ComplexArray:
    """The data part of the received signal (n_d × antennas), with noise of power 1."""
    return _with_noise(modem.modulate(users.pilot_indices, users.payloads).T @ users.channels, generator)


def _with_noise(signal: ComplexArray, generator: np.random.Generator) -> ComplexArray:
    return signal + complex_normal(generator, *signal.shape)
