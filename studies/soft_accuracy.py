"""The soft receiver's model against the simulator: six ideal cells with 16 to 100 antennas, and six real ones.

Every point is kept. A draw that the model calls infeasible is drawn again.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from studies.common import Row, Run, Study, main
from studies.real_cell_accuracy import checked, draw_effects, draw_plan, one_of, plot_gaps, solved
from ura_design import Design, Prediction, Scenario

SEED = 1
ANTENNAS = (16, 24, 32, 50, 72, 100)
KINDS = ("sci", "equal", "sci", "imperfect-sci")
REAL_CELLS: tuple[tuple[set[str], dict[str, Any]], ...] = (
    ({"traffic"}, {}),
    ({"power_error_db"}, {}),
    ({"frequency_offset_hz"}, {}),
    (set(), {"angular_spread_deg": 10, "sector_deg": 60}),
    (set(), {"angular_spread_deg": 20, "rician_db": 6}),
    ({"traffic", "power_error_db", "frequency_offset_hz"}, {"angular_spread_deg": 25, "max_power_dbm": -3}),
)


def draw_point(index: int) -> Design | Prediction:
    """Operating point number `index`."""
    generator, real = np.random.default_rng([SEED, index, 2]), index - len(ANTENNAS)
    while True:
        effects, given = REAL_CELLS[real] if real >= 0 else (set(), {})
        scenario = Scenario(
            users=one_of(generator, (100, 200, 300) if real < 0 else (80, 120, 200)),
            antennas=ANTENNAS[index] if real < 0 else one_of(generator, ANTENNAS[:4]),
            pilot_length=one_of(generator, (512, 768, 1152)),
            **draw_effects(generator, effects) | given,
        )
        if (result := solved(scenario, draw_plan(generator, KINDS[index % len(KINDS)], "soft"))).status == "ok":
            return result


def compute(run: Run) -> Iterator[Row]:
    for index in range(run.pick(len(ANTENNAS) + len(REAL_CELLS), 1)):
        yield checked(draw_point(index), run)


STUDY = Study("soft_accuracy", compute, lambda rows: plot_gaps(rows, "effective_antennas", "Effective antennas"))

if __name__ == "__main__":
    main(STUDY)
