"""The paper's receiver at errors of 0.002 to 0.005, in small drawn cells.

Each cell is designed for its target and simulated at the design's power. Every point is kept, also an infeasible one.
"""

from collections.abc import Iterator
from math import ceil
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from studies.common import Row, Run, Study, draw, main
from ura_design import optimize
from ura_design.report import new_figure
from ura_validate import simulate

SEED, POINTS = 5, 12
EXPECTED_ERRORS, FACTOR = 80, 1.35


def drawn(seed: int, index: int) -> dict[str, Any]:
    """The options of one cell. Its load grows with the array and the code's redundancy, and is below the capacity."""
    generator = np.random.default_rng([seed, index])

    def one_of(*choices: Any) -> Any:
        return choices[generator.integers(len(choices))]

    antennas, pilot_length, message_bits = one_of(4, 8, 16, 32), one_of(144, 200), one_of(48, 100)
    options = {
        "users": round(one_of(0.1, 0.2) * antennas * (400 - pilot_length) / message_bits) + 1,
        "antennas": antennas,
        "pilot_length": pilot_length,
        "data_length": 400 - pilot_length,
        "message_bits": message_bits,
        "pilot_bits": one_of(12, 14),
        "levels": one_of(1, 2, 3),
        "target_error": one_of(0.002, 0.003, 0.005),
    }
    for effect in ({"traffic": "poisson"}, {"power_error_db": one_of(1, 3)}, {"angular_spread_deg": 26}):
        options |= one_of(effect, {}, {})
    return options


def point(run: Run, index: int) -> Row:
    """One cell, from its design to its counts."""
    options = drawn(SEED, index)
    (design,) = run.solve(optimize, [options])
    row = {"point": index, **options, "status": design.status}
    if design.error is None:
        return row
    plan: dict[str, Any] = {name: getattr(design, name) for name in ("levels_db", "fractions", "ebn0_db")}
    frames = ceil(EXPECTED_ERRORS / design.error / design.scenario.users)
    result = simulate(design.scenario, policy="levels", **plan, **run.simulator(frames=frames))
    counts = {name: getattr(result, name) for name in ("frames", "missed", "false_alarms", "error")}
    return row | {"ebn0_db": design.ebn0_db, **counts, "ratio": result.error / design.error}


def compute(run: Run) -> Iterator[Row]:
    """A quick run takes one cell."""
    return (point(run, index) for index in range(run.pick(POINTS, 1)))


def plot(rows: list[Row]) -> Figure:
    figure, (axes,) = new_figure(("Users", "Simulated error over the predicted one"))
    designs: list[Row] = [row | {"series": "Designs"} for row in rows if row["status"] == "ok"]
    draw(axes, designs, "users", "ratio", ("Designs",), line=False)
    for bound in (1 / FACTOR, FACTOR):
        axes.axhline(bound, color="#555555", linewidth=1)
    return figure


STUDY = Study("low_errors", compute, plot)

if __name__ == "__main__":
    main(STUDY)
