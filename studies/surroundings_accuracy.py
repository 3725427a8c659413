"""The accuracy study's test in cells with strong neighbours, devices indoors and a power limit."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from studies.common import Row, Run, Study, main
from studies.common.cells import drawn
from studies.design_accuracy import plot, point, until_designed

SEED, DESIGNS = 13, 8
AIR = ("track_offsets", "frequency_offset_hz", "timing_error_us", "delay_spread_ns", "doppler_hz", "subcarriers")


def surrounded(index: int) -> tuple[dict[str, Any], float]:
    """A cell of the accuracy study's draw, on one carrier, with its surroundings."""
    (options, load), generator = drawn(SEED, index), np.random.default_rng([SEED, index, 1])
    surroundings = {
        "other_cell_ratio": float(generator.choice([0.1, 0.5, 1.0])),
        "indoor_share": float(generator.choice([0.3, 0.8])),
        "max_power_dbm": 23,
    }
    return {name: value for name, value in options.items() if name not in AIR} | surroundings, load


def compute(run: Run) -> Iterator[Row]:
    """A quick run takes one small cell."""
    return until_designed(run, DESIGNS, partial(point, run, surrounded))


STUDY = Study("surroundings_accuracy", compute, plot)

if __name__ == "__main__":
    main(STUDY)
