"""The required Eb/N0 and the most users over the angular spread, for a wide and a narrow sector. Models only."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

from studies.common import Row, Run, Study, draw, main
from ura_design import optimize, predict, sweep
from ura_design.report import new_figure

USERS, ANTENNAS = 400, 64
EQUAL_POWERS: dict[str, Any] = {"solve_for": "users", "ebn0_db": 20, "sic_stages": 3}
VARY = {"receiver": ("mrc", "iterative"), "sector_deg": (120, 30), "angular_spread_deg": (2, 5, 10, 20, 30, 40)}


def compute(run: Run) -> Iterator[Row]:
    vary = run.pick(VARY, {name: values[:1] for name, values in VARY.items()})
    designs = sweep(optimize, vary=vary, users=USERS, antennas=ANTENNAS, workers=run.workers)
    capacities = sweep(predict, vary=vary, antennas=ANTENNAS, workers=run.workers, **EQUAL_POWERS)
    for design, capacity in zip(designs.rows, capacities.rows, strict=True):
        row = {"series": "{receiver}, {sector_deg}° sector".format(**design), "most_users": capacity["users"]}
        yield row | {name: design[name] for name in ("angular_spread_deg", "effective_antennas", "ebn0_db")}


def plot(rows: list[Row]) -> Figure:
    labels = {
        "ebn0_db": f"Required Eb/N0 for {USERS} users on 3 levels (dB)",
        "most_users": "Most users, with equal powers at 20 dB",
    }
    figure, panels = new_figure(*(("Angular spread (°)", label) for label in labels.values()), height_inches=4.2)
    for axes, column in zip(panels, labels, strict=True):
        draw(axes, rows, "angular_spread_deg", column)
    return figure


STUDY = Study("angular_spread", compute, plot)

if __name__ == "__main__":
    main(STUDY)
