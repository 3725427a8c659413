"""By how many users the model of rounds is wrong near the capacity. The default load margin comes from this.

Each cell gets a design without a margin, for 0.85 of the capacity without one. The simulator then finds the most users
with whom that design meets its target, at its own power. The cells are those of the accuracy study, from another seed.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count, islice
from math import ceil
from typing import Any

from matplotlib.figure import Figure

from studies.common import Row, Run, Study, draw, main
from studies.common.cells import drawn, timed_design
from studies.design_accuracy import QUICK, simulated
from ura_design.report import new_figure
from ura_design.search import Axis, find_threshold, growing

SEED, CELLS, MARGIN = 11, 24, 0.1
LOAD, FEWEST_USERS = 0.85, 20  # with fewer, one user is more than a step
STEP, REACH = 0.05, 6  # of the design's users, and the most steps either way
FRAMES, EXPECTED_ERRORS = 10, 30


def point(run: Run, index: int, options: dict[str, Any]) -> Row:
    """One cell. `carried` is the most users in the simulator, over those of the design."""
    fullest, _ = timed_design(options | {"solve_for": "users", "load_margin": 0})
    users = round(LOAD * fullest.scenario.users)
    row: Row = {"point": index, **options, "users": users}
    if users < run.pick(FEWEST_USERS, 1):
        return row
    design, _ = timed_design(options | {"users": users, "load_margin": 0})
    target = design.scenario.target_error
    frames = max(FRAMES, ceil(EXPECTED_ERRORS / target / users))

    def meets(steps: int) -> bool:
        return simulated(run, design, frames, users=round(users * (1 + STEP * steps))).error <= target

    steps = find_threshold(meets, Axis(-REACH, REACH), 0, growing(1)).met if design.status == "ok" else None
    return row | {"frames": frames, "carried": None if steps is None else 1 + STEP * steps}


def cells() -> Iterator[tuple[int, dict[str, Any]]]:
    """The drawn cells whose receiver has rounds, with their numbers."""
    every = ((index, drawn(SEED, index)[0]) for index in count())
    return islice((cell for cell in every if cell[1]["receiver"] != "mrc"), CELLS)


def compute(run: Run) -> Iterator[Row]:
    """A quick run takes one small cell."""
    for index, options in run.pick(list(cells()), [(0, QUICK)]):
        yield run.kept_row(index, partial(point, run, index, options))


def plot(rows: list[Row]) -> Figure:
    figure, (axes,) = new_figure(("Users of the design", "Users carried, over those"))
    points: list[Row] = [row | {"series": row["receiver"]} for row in rows if row.get("carried")]
    draw(axes, points, "users", "carried", ("iterative", "soft"), line=False)
    axes.axhline(1 / (1 + MARGIN), color="#555555", linewidth=1)
    axes.set(xscale="log", title="Above the line, the default margin is enough")
    return figure


STUDY = Study("load_error", compute, plot)

if __name__ == "__main__":
    main(STUDY)
