"""Single operating points behind claims of the paper, and behind the simulator's known answers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from studies.study import Row, Run, main, published
from ura_design import Scenario
from ura_design.report import new_figure, series_style
from ura_validate import simulate

PAPER_LEVELS = {"policy": "levels", "levels_db": (0, 1, 2.5)}

# Label, users, antennas, Eb/N0 in dB, frames, and further options.
Point = tuple[str, int, int, float, int, dict[str, Any]]
POINTS: list[Point] = [
    *[
        (
            "At the paper's Eb/N0",
            int(row["users"]),
            int(row["antennas"]),
            row["ebn0_db"],
            24_000 // int(row["users"]),
            {},
        )
        for row in published("pilot-mrc", "")
        if row["users"] in (100, 400, 800)
    ],
    ("At the paper's Eb/N0, Bhattacharyya", 400, 50, -9.12, 30, {"construction": "bhattacharyya"}),
    ("At the paper's Eb/N0, Bhattacharyya", 800, 50, 1.29, 16, {"construction": "bhattacharyya"}),
    ("High power, no SIC", 1000, 50, 20, 12, {}),
    ("High power, three levels", 1000, 50, 20, 12, PAPER_LEVELS),
    *[(f"High power, npc, {n} stages", 800, 50, 20, 20, {"policy": "npc", "sic_stages": n}) for n in (1, 2, 3, 4)],
    ("npc, 4 stages", 100, 50, 0, 200, {"policy": "npc", "sic_stages": 4}),
    *[
        ("Iterative", users, antennas, ebn0_db, frames, {"receiver": "iterative"})
        for users, antennas, ebn0_db, frames in (
            (100, 50, -12.3, 80),
            (400, 50, -11.7, 24),
            (800, 50, -10.6, 16),
            (1200, 50, -7.5, 10),
            (800, 100, -13.2, 16),
        )
    ],
]
COUNTS = {"error", "frames", "sent", "missed", "false_alarms", "missed_in_detection", "worst_frame_error"}


def compute(run: Run) -> Iterator[Row]:
    for label, users, antennas, ebn0_db, frames, options in run.pick(POINTS, POINTS[:1]):
        result = simulate(
            Scenario(users=users, antennas=antennas), ebn0_db=ebn0_db, **options, **run.simulator(frames=frames)
        )
        row = {"label": label, "users": users, "antennas": antennas, "ebn0_db": ebn0_db}
        row |= result.model_dump(include=COUNTS | {"collision_pairs", "pairs_recovered"})
        yield row | {"low": result.error_interval[0], "high": result.error_interval[1]}


def plot(rows: list[Row]) -> Figure:
    figure, (axes,) = new_figure(("Error (missed + false alarms)", ""), height_inches=5.5)
    errors, low, high = np.array([[row[name] for name in ("error", "low", "high")] for row in rows]).T
    labels = ["{label}: K = {users:g}, M = {antennas:g}, {ebn0_db:g} dB".format(**row) for row in rows]
    axes.errorbar(errors, labels, xerr=np.abs([errors - low, high - errors]), capsize=2, **series_style(0, line=False))
    axes.axvline(0.05, **series_style(1, marker=False))
    axes.set_xscale("log")
    axes.invert_yaxis()
    axes.tick_params(axis="y", labelsize="small")
    return figure


STUDY = ("claims", compute, plot)

if __name__ == "__main__":
    main(STUDY)
