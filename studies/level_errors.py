"""Each level's predicted error against the simulator's, at the design's own power."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from studies.common import Row, Run, Study, bounds, draw, main
from ura_design import optimize
from ura_design.report import new_figure
from ura_validate import simulate

CASES: dict[str, dict[str, Any]] = {
    "default": {},
    "fair": {"users": 400, "antennas": 32, "target_per": "level"},
    "power error": {"users": 400, "power_error_db": 2},
    "all four effects": {
        **{"users": 300, "traffic": "poisson", "power_error_db": 1},
        **{"max_power_dbm": -9, "frequency_offset_hz": 4},
    },
    "narrow sector": {"users": 200, "angular_spread_deg": 10, "sector_deg": 60},
    "iterative": {"users": 300, "antennas": 32, "receiver": "iterative", "power_error_db": 1},
}
MESSAGES = 72_000


def compute(run: Run) -> Iterator[Row]:
    for name, case in run.pick(CASES, {"20 users": {"users": 20}}).items():
        design = optimize(**case)
        plan: dict[str, Any] = {"policy": "levels", "levels_db": design.levels_db, "receiver": design.plan.receiver}
        frames = MESSAGES // design.scenario.users
        counts = simulate(design.scenario, ebn0_db=design.ebn0_db, **plan, **run.simulator(frames=frames)).levels
        for number, (level, counted) in enumerate(zip(design.levels, counts, strict=True), 1):
            row = {"series": name, "level": number, "predicted_error": level.error}
            yield row | counted.model_dump(include={"sent", "missed", "error"}) | bounds(counted.error_interval)


def plot(rows: list[Row]) -> Figure:
    figure, (axes,) = new_figure(("Predicted error of a level", "Simulated error"), height_inches=4.8)
    axes.set(xscale="log", yscale="log")
    draw(axes, rows, "predicted_error", "error", line=False)
    errors = np.geomspace(*axes.get_xlim())
    allowed = np.maximum(0.15 * errors, 0.003)
    band: dict[str, Any] = {"color": "#999999", "alpha": 0.25, "linewidth": 0, "label": "±15 % or ±0.003"}
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    axes.fill_between(errors, np.maximum(errors - allowed, 1e-6), errors + allowed, **band)
    return figure


STUDY = Study("level_errors", compute, plot)

if __name__ == "__main__":
    main(STUDY)
