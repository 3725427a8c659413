"""Where each channel use lies in time and frequency."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import factorial, sqrt

import numpy as np

from ura_design.system.scenario import Scenario
from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.numerics.kernels import kernel

_GOLDEN_STEP = (sqrt(5) - 1) / 2
_ALIASING_DEVIATIONS = 7  # of the offset: one user in 2000 lies beyond half of that
_COSINE, _SINE = (np.array([(-1) ** k / factorial(2 * k + odd) for k in range(6)][::-1], np.float32) for odd in (0, 1))


@dataclass(frozen=True, eq=False)
class Resources:
    """Each channel use's symbol and subcarrier: first those of the pilot signal, in its order, then those of the data.

    One carrier counts as a grid with one subcarrier.
    """

    symbols: IntArray
    subcarriers: IntArray
    pilot_length: int
    symbol_count: int
    subcarrier_count: int
    symbol_duration_s: float
    spacing_hz: float

    @property
    def times_s(self) -> FloatArray:
        """When each channel use's symbol starts, from the start of the frame."""
        return self.symbols * self.symbol_duration_s

    @property
    def frequencies_hz(self) -> FloatArray:
        """Each channel use's frequency, from the middle of the band."""
        return (self.subcarriers - (self.subcarrier_count - 1) / 2) * self.spacing_hz

    @property
    def pilots(self) -> slice:
        """The channel uses of the pilot signal."""
        return slice(self.pilot_length)

    @property
    def data(self) -> slice:
        """Those of the data signal."""
        return slice(self.pilot_length, None)

    @cached_property
    def positions(self) -> FloatArray:
        """x: each channel use's time and frequency from the frame's middle, as shares of its extent, (2 × n)."""
        counts = np.array([[self.symbol_count], [self.subcarrier_count]])
        return ((np.array([self.symbols, self.subcarriers]) - (counts - 1) / 2) / counts).astype(np.float32)

    def turns_of(self, offsets_hz: FloatArray, delays_s: FloatArray) -> FloatArray:
        """The normalized offsets θ, (users × 2): cycles of phase across the frame, and across the band."""
        duration_s, bandwidth_hz = self.symbol_count * self.symbol_duration_s, self.subcarrier_count * self.spacing_hz
        return np.column_stack([offsets_hz * duration_s, -delays_s * bandwidth_hz])

    def turn(self, values: ComplexArray, turns: FloatArray, part: slice) -> ComplexArray:
        """Multiply these values, (users × the part's channel uses), by exp(j·2π·θ·x) in place, and return them."""
        _turn(values, np.array(turns, np.float32, order="C"), self.positions[0, part], self.positions[1, part])
        return values


def resources_of(scenario: Scenario) -> Resources:
    """The scenario's grid, filled symbol by symbol. The pilots come first, unless offsets are tracked."""
    spacing_hz = scenario.subcarrier_spacing_hz if scenario.subcarriers else scenario.bandwidth_hz
    sizes = scenario.pilot_length, scenario.frame_length, scenario.subcarriers or 1
    # Where some symbols hold no pilot, evenly spaced ones cannot tell an offset from one n_p cycles a frame away.
    would_alias = scenario.pilot_length < min(scenario.frame_symbols, _ALIASING_DEVIATIONS * scenario.searched_turns[0])
    return _placed(*sizes, scenario.track_offsets, would_alias, scenario.symbol_duration_s, spacing_hz)


@lru_cache(maxsize=2)
def _placed(
    pilot_length: int,
    length: int,
    width: int,
    is_spread: bool,
    is_jittered: bool,
    symbol_duration_s: float,
    spacing_hz: float,
) -> Resources:
    elements = np.arange(length)
    if is_spread:
        # In their order, the rows of a DFT would turn a pilot with an offset into its neighbour.
        generator = np.random.RandomState(0)  # the one whose stream never changes
        order = generator.permutation(pilot_length)
        if is_jittered:  # each pilot lies anywhere within its own stretch of the frame
            pilots = generator.randint(
                order * length // pilot_length, (order + 1) * length // pilot_length, dtype=np.int64
            )
        else:
            pilots = (2 * order + 1) * length // (2 * pilot_length)
        elements = np.concatenate([pilots, np.delete(elements, pilots)])
    symbols, subcarriers = np.divmod(elements, width)
    if is_spread:  # without a shift from symbol to symbol, the pilots could all fall on the same subcarriers
        subcarriers = (subcarriers + (symbols * _GOLDEN_STEP % 1 * width).astype(int)) % width
    return Resources(symbols, subcarriers, pilot_length, -(-length // width), width, symbol_duration_s, spacing_hz)


@kernel
def _turn(values: ComplexArray, turns: FloatArray, times: FloatArray, frequencies: FloatArray) -> None:
    """Power series of half the angle fill vector registers, which neither a table nor the library's sine would."""
    for user in range(len(values)):
        in_time, in_frequency = turns[user, 0], turns[user, 1]
        for use in range(values.shape[1]):
            cycles = in_time * times[use] + in_frequency * frequencies[use]
            half = np.float32(np.pi) * (cycles - np.rint(cycles))
            sine = cosine = np.float32(0)
            for term in range(len(_SINE)):
                sine, cosine = sine * (half * half) + _SINE[term], cosine * (half * half) + _COSINE[term]
            root = complex(cosine, half * sine)
            values[user, use] *= root * root
