"""The iterative receiver's model against the simulator, away from the default antennas and from channel inversion."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

from studies.accuracy import TOLERANCE_BAND, compared
from studies.common import Row, Run, Study, draw_intervals, main
from ura_design import Scenario, optimize, predict
from ura_design.report import new_figure

POINTS: list[tuple[Scenario, dict[str, Any]]] = [
    (Scenario(users=60, antennas=8), {}),
    (Scenario(users=300, antennas=16), {}),
    (Scenario(users=400, antennas=32), {"method": "equal"}),
    (Scenario(users=200, antennas=128, target_error=0.02), {}),
    (Scenario(users=300), {"method": "joint"}),
    (Scenario(users=200), {"method": "grid"}),
    (Scenario(users=200, antennas=64, target_error=0.1), {"policy": "npc"}),
    (Scenario(users=300, antennas=24, data_length=1024), {"policy": "imperfect-sci"}),
    (Scenario(users=300, antennas=32, pilot_length=256), {}),
    (Scenario(users=400, pilot_length=512), {"policy": "levels", "levels_db": (0, 3)}),
]


def compute(run: Run) -> Iterator[Row]:
    for scenario, options in run.pick(POINTS, POINTS[:1]):
        result = (optimize if "method" in options else predict)(scenario, receiver="iterative", **options)
        yield compared(result, run, most_frames=max(4000 // scenario.users, 16))


def plot(rows: list[Row]) -> Figure:
    figure, (axes,) = new_figure(("Extra power that the simulator needs (dB)", ""))
    draw_intervals(axes, rows, "gap_db", "{plan}: {users:g} users, {antennas:g} antennas, pilots of {pilot_length:g}")
    axes.axvspan(-0.3, 0.3, **TOLERANCE_BAND)
    return figure


STUDY = Study("iterative_accuracy", compute, plot)

if __name__ == "__main__":
    main(STUDY)
