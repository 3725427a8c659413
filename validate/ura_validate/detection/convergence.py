"""How far AMP steps, when it stops, and where it goes on from. The rules are our own."""

from dataclasses import dataclass, field

import numpy as np

from ura_design.units import ComplexArray, IntArray
from ura_validate.waveform.tracks import pilots_of

# Levels are the residual's mean variance in nepers.
_SETTLED = 0.005
_RISE, _FAR_ABOVE_NOISE = 0.01, 0.4
_LEAST_STEP, _STEP_GROWTH = 0.15, 1.1
_SLOW_ITERATIONS = 6  # a slow run pauses by chance, so each time that it takes this many, it must stay calm longer
_PATIENCE, _LEAST_GAIN = 10, 0.02
_RESUMED_STEP = 0.5


class Convergence:
    """Adaptive damping, after Vila et al. 2015, from the level of the residual.

    AMP's derivation holds for large systems. With short pilots, correlated antennas or fitted offsets, a full step
    overshoots, and the residual swings or diverges. So the step β starts at 1, halves whenever the level rises, and
    grows again while the level falls below its best.
    """

    def __init__(self, step: float = 1.0) -> None:
        self.step, self.is_best = step, True
        self._best_levels, self._last_level, self._calm = [np.inf], np.inf, 0

    def note(self, level: float) -> None:
        """Take the level of the next iteration's residual."""
        best = self._best_levels[-1]
        if level > self._last_level + _RISE:
            self.step = max(self.step / 2, _LEAST_STEP)
        elif level < best:
            self.step = min(self.step * _STEP_GROWTH, 1.0)
        self._calm = self._calm + 1 if abs(level - self._last_level) < _SETTLED * self.step else 0
        self.is_best, self._last_level = not level >= best + _SETTLED, level
        self._best_levels.append(min(level, best))

    @property
    def has_settled(self) -> bool:
        """Whether the level has stopped moving. Far above the noise, the first steps may pause by chance."""
        iterations = len(self._best_levels) - 1
        is_early = iterations < _SLOW_ITERATIONS and self._last_level > _FAR_ABOVE_NOISE
        return self._calm > iterations // _SLOW_ITERATIONS and not is_early

    @property
    def has_stalled(self) -> bool:
        """Whether the level still moves, but has long stopped falling."""
        return (
            len(self._best_levels) > _PATIENCE
            and self._best_levels[-_PATIENCE - 1] - self._best_levels[-1] < _LEAST_GAIN
        )


@dataclass
class Memory:
    """The best state of a frame's last detection, from which the next one goes on. An empty one means a cold start."""

    indices: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    estimate: ComplexArray = field(default_factory=lambda: np.empty(0, np.complex64))
    onsager: ComplexArray | float = 0.0
    step: float = 1.0

    def keep(self, indices: IntArray, estimate: ComplexArray, onsager: ComplexArray | float, step: float) -> None:
        """Remember these rows of X, with the Onsager term and the step that go with them."""
        self.indices, self.estimate, self.onsager, self.step = indices, estimate, onsager, max(step, _RESUMED_STEP)

    def forget(self, decoded: IntArray) -> None:
        """Drop the rows of these pilots, whose users are about to be subtracted from the signal."""
        if len(self.indices):
            stays = ~np.isin(pilots_of(self.indices), pilots_of(decoded))
            self.keep(self.indices[stays], self.estimate[stays], self.onsager * float(stays.mean()), self.step)
