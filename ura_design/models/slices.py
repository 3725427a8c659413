"""The users as a receiver sorts them: by the energy on their pilots, and into stages."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ura_design.models.fading import log_energy_table, share_below
from ura_design.units import FloatArray, IntArray

_CELL_NEPERS = 0.023  # 0.1 dB, a sixth of the width of a short code's waterfall
_MOST_CELLS = 800
_NEGLIGIBLE_MEMBERSHIP = 1e-7


class Slices(NamedTuple):
    """Users by the falling energy that the receiver sees on their pilots. It cannot see their levels."""

    shares: FloatArray
    energy: FloatArray  # e, the squared mean of the useful amplitude
    level_doubt: FloatArray  # the amplitude's relative variance from not knowing the level
    residual: FloatArray  # σ²p
    detected: FloatArray  # share of the slice
    stages: IntArray
    class_mix: FloatArray  # classes × slices: the share of each slice that is detected and in each class


def cut_slices(
    antennas: int,
    powers: FloatArray,
    shares: FloatArray,
    error: FloatArray,
    missed: FloatArray,
    stage_shares: FloatArray,
) -> Slices:
    """Cut the distribution of ‖r‖² = u·p/(1 − σ²) into narrow cells, and cut again where stages end.

    The useful amplitude is (1 − σ²)·‖r‖, whose first factor is averaged over the levels in a cell.
    """
    log_fading, _ = log_energy_table(antennas)
    known = np.maximum(1 - error, 1e-30)
    log_scales = np.log(powers / known)
    top, bottom = log_scales.max() + log_fading[-1], log_scales.min() + log_fading[0]
    step = max(min(_CELL_NEPERS, 1 / (4 * sqrt(antennas))), (top - bottom) / _MOST_CELLS)
    # The grid hangs from the top level, so that it moves with the power and leaves no ripple in the error.
    edges = top - step * np.arange(int((top - bottom) / step) + 2)
    below = share_below(antennas, edges - log_scales[:, None])
    in_cells = shares[:, None] * (below[:, :-1] - below[:, 1:]) + 1e-200
    found = np.maximum(below, missed[:, None])
    cell_shares = in_cells.sum(axis=0)

    ahead = np.concatenate([[0], np.cumsum(cell_shares)])
    stage_ends = np.minimum(np.cumsum(stage_shares)[:-1], ahead[-1])
    cuts = np.unique(np.concatenate([ahead, stage_ends]))
    middles = (cuts[1:] + cuts[:-1]) / 2
    cell = np.clip(np.searchsorted(ahead, middles) - 1, 0, len(cell_shares) - 1)
    class_mix = (shares[:, None] * (found[:, :-1] - found[:, 1:]) / cell_shares)[:, cell]
    log_energy = np.interp(middles, ahead, edges)
    # Interpolating between the cells' centres keeps the error smooth as a stage's end moves through them.
    mean_known, mean_square, residual = (
        np.interp(-log_energy, step / 2 - edges[:-1], values @ in_cells / cell_shares)
        for values in (known, known**2, error * powers)
    )
    return Slices(
        shares=np.diff(cuts),
        energy=mean_known**2 * np.exp(log_energy),
        level_doubt=np.maximum(mean_square / mean_known**2 - 1, 0),
        residual=residual,
        detected=class_mix.sum(axis=0),
        stages=np.searchsorted(stage_ends, middles),
        class_mix=class_mix,
    )


def blur_stages(slices: Slices, stage_shares: FloatArray, users: int) -> Slices:
    """Let each slice fall into several stages.

    A stage takes a fixed number of users, but the number above any energy is binomial. So in some frames, users of a
    weaker level fill up an earlier stage, where they fail.
    """
    ends = np.cumsum(stage_shares)[:-1, None]
    deviation = np.sqrt(np.maximum(ends * (1 - ends), 1e-12) / users)
    x = (ends - np.concatenate([[0], np.cumsum(slices.shares)])) / deviation
    # The mean of Φ over each slice comes from its integral, or for a narrow slice, where that rounds badly, from Φ.
    below = ndtr(x)
    integral, width = x * below + np.exp(-(x**2) / 2) / sqrt(2 * np.pi), -np.diff(x)
    by_end = np.where(width > 1e-3, -np.diff(integral) / np.maximum(width, 1e-3), (below[:, 1:] + below[:, :-1]) / 2)
    membership = np.diff(np.maximum.accumulate(by_end), axis=0, prepend=0, append=1)
    stages, chosen = np.nonzero(membership > _NEGLIGIBLE_MEMBERSHIP)
    spread = Slices._make(values[..., chosen] for values in slices)
    return spread._replace(shares=spread.shares * membership[stages, chosen], stages=stages)
