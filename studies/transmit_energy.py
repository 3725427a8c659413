"""Transmit energy per bit over users: channel inversion, no power control with four stages, and three levels.

The paper's four stages are divided at −12, −20 and −26 dB, which are read as in common/readings.py.
"""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

from studies.common import Row, Run, Study, draw, main, searched
from studies.common.readings import group_shares
from ura_design import Scenario, predict
from ura_design.report import new_figure
from ura_validate import simulate

PLANS: dict[str, tuple[dict[str, Any], tuple[int, ...]]] = {
    "sci, no SIC": ({}, (100, 200, 300, 400, 500, 600, 700, 800)),
    "npc, 4 stages": (
        {"policy": "npc", "sic_fractions": group_shares(Scenario(), (-12, -20, -26))},
        (100, 200, 400, 600, 800, 1000),
    ),
    "Levels 0, 1, 2.5 dB": ({"policy": "levels", "levels_db": (0, 1, 2.5)}, (100, 200, 400, 600, 800, 1000, 1100)),
}


def compute(run: Run) -> Iterator[Row]:
    for name, (plan, loads) in PLANS.items():
        for users in run.pick(loads, (60,)):
            result = simulate(
                Scenario(users=users),
                **plan,
                **run.simulator(precision_db=0.15, max_frames=200_000 // users),
            )
            yield {
                "series": f"{name}: simulated",
                "users": users,
                **searched(result, result.transmit_ebn0_db - result.ebn0_db),
            }
    for name, (plan, _) in PLANS.items():
        for users in run.pick(range(100, 1301, 50), range(60, 61)):
            yield {
                "series": f"{name}: refined model",
                "users": users,
                "ebn0_db": predict(Scenario(users=users), **plan).transmit_ebn0_db,
            }


def plot(rows: list[Row]) -> Figure:
    figure, (axes,) = new_figure(("Users", "Transmit Eb/N0 (dB)"), height_inches=4.8)
    draw(axes, rows, "users", "ebn0_db", [f"{name}: refined model" for name in PLANS])
    draw(axes, rows, "users", "ebn0_db", [f"{name}: simulated" for name in PLANS], line=False)
    axes.set_ylim(top=132)
    return figure


STUDY = Study("transmit_energy", compute, plot)

if __name__ == "__main__":
    main(STUDY)
