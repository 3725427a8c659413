"""A study to copy: how many antennas do these users need at −8 dB?

Copy this file within studies/, rename the study in its last lines, and change `compute` and `plot`.
"""

from collections.abc import Iterator

from matplotlib.figure import Figure

from studies.study import Row, Run, draw, main
from ura_design import Scenario, predict
from ura_design.report import new_figure
from ura_validate import validate

EBN0_DB = -8.0


def compute(run: Run) -> Iterator[Row]:
    """Yield one row for each point. `run.pick` shrinks the sweep for `--quick`."""
    for users in run.pick((100, 200, 300), (100,)):
        for stages in (1, 3):
            result = predict(Scenario(users=users), sic_stages=stages, ebn0_db=EBN0_DB, solve_for="antennas")
            check = validate(result, **run.simulator(precision_db=0.15))
            row = {
                "series": f"{stages} stage{'s' * (stages > 1)}",
                "users": users,
                "antennas": result.scenario.antennas,
            }
            yield row | check.model_dump(
                include={"verdict", "gap_db", "error", "frames", "sent", "missed", "false_alarms"}
            )


def plot(rows: list[Row]) -> Figure:
    """Draw the rows as they were read back from the CSV file."""
    figure, (axes,) = new_figure(("Users", f"Antennas needed at {EBN0_DB:g} dB"))
    draw(axes, rows, "users", "antennas")
    return figure


STUDY = ("template", compute, plot)

if __name__ == "__main__":
    main(STUDY)
