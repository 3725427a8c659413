"""The paper's polar code, with both constructions, against the normal approximation."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

from studies.common import Row, Run, Study, bounds, draw, main
from ura_design import Scenario, code_error
from ura_design.report import new_figure
from ura_validate import code_curve

CONSTRUCTIONS: dict[Any, str] = {"ga": "Polar, Gaussian approximation", "bhattacharyya": "Polar, Bhattacharyya"}


def compute(run: Run) -> Iterator[Row]:
    for construction, series in CONSTRUCTIONS.items():
        ebn0_db: list[float] = run.pick([-1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2], [0])
        curve = code_curve(
            ebn0_db=ebn0_db, construction=construction, **run.simulator(precision=0.15, max_frames=100_000)
        )
        for point in curve.points:
            counts = point.model_dump(include={"ebn0_db", "frames", "errors", "error"})
            yield {"series": series, **counts, **bounds(point.error_interval)}
    grid_db = [tenths / 10 for tenths in range(-15, 15)]
    for value_db, error in zip(grid_db, code_error(Scenario(), grid_db, "normal"), strict=True):
        yield {"series": "Normal approximation", "ebn0_db": value_db, "error": error}


def plot(rows: list[Row]) -> Figure:
    figure, (axes,) = new_figure(("Eb/N0 per payload bit (dB)", "Frame error rate"), height_inches=4.2)
    axes.set_yscale("log")
    draw(axes, rows, "ebn0_db", "error")
    return figure


STUDY = Study("polar_code", compute, plot)

if __name__ == "__main__":
    main(STUDY)
