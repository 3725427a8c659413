"""Required Eb/N0 over users, with channel inversion and no SIC: theory, our simulation, and published points."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

from studies.common import Row, Run, Study, draw, main, published, searched, where
from ura_design import Scenario, predict
from ura_design.report import new_figure
from ura_validate import simulate

ANTENNAS = (50, 100)
THEORIES: dict[str, tuple[str, dict[str, Any]]] = {
    "Refined model": ("dft", {}),
    "Paper's theory: polar code, DFT pilots": ("dft", {"model": "published", "code": "polar", "estimation": "exact"}),
    "Paper's theory: ideal code, Gaussian pilots": ("gaussian", {"model": "published", "estimation": "exact"}),
}
PAPER, TENSOR = "Paper's simulation", "Tensor modulation (error 0.1)"


def compute(run: Run) -> Iterator[Row]:
    for antennas in ANTENNAS:
        for users in run.pick(range(100, 801, 100), range(100, 101)):
            scenario, point = Scenario(users=users, antennas=antennas), {"antennas": antennas, "users": users}
            for series, (pilots, options) in THEORIES.items():
                yield {
                    "series": series,
                    **point,
                    "ebn0_db": predict(scenario.replace(pilots=pilots), **options).ebn0_db,
                }
            yield {
                "series": "Our simulation",
                **point,
                **searched(simulate(scenario, **run.simulator(precision_db=0.15, max_frames=200_000 // users))),
            }


def plot(rows: list[Row]) -> Figure:
    rows = rows + published("pilot-mrc", PAPER) + published("tensor-modulation", TENSOR)
    figure, panels = new_figure(*[("Users", "Required Eb/N0 (dB)")] * 2, height_inches=4.4)
    for axes, antennas in zip(panels, ANTENNAS, strict=True):
        axes.set_title(f"{antennas} antennas")
        draw(axes, where(rows, antennas=antennas), "users", "ebn0_db", ["Our simulation", *THEORIES, PAPER, TENSOR])
    return figure


STUDY = Study("required_ebn0", compute, plot)

if __name__ == "__main__":
    main(STUDY)
