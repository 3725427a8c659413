"""Designs for cells drawn from the whole space of options, up to the capacity, against the simulator.

A design *holds* if, at its own power, it loses at most 1.35 times its target, over at least 40 frames and 60 expected
errors. It is *lean* if it misses its target with 1 dB less and 15 % more users. A cell that carries nobody has no
design to judge. It keeps its row, and the draw goes on until it has enough designs.
"""

from collections.abc import Callable, Iterator
from functools import partial
from math import ceil
from typing import Any

from matplotlib.figure import Figure

from studies.common import Row, Run, Study, draw, main
from studies.common.cells import drawn, timed_design
from ura_design import Design, Simulation
from ura_design.report import new_figure
from ura_validate import simulate

SEED, DESIGNS = 14, 80
HOLDS, FRAMES, EXPECTED_ERRORS = 1.35, 40, 60
LESS_DB, MORE_USERS = 1.0, 1.15
QUICK = {
    "target_error": 0.05,
    "receiver": "iterative",
    "antennas": 4,
    "pilot_length": 80,
    "data_length": 320,
    "message_bits": 100,
    "levels": 1,
}


def simulated(run: Run, design: Design, frames: int, **changes: Any) -> Simulation:
    """The design's own levels, on frames that no model has seen."""
    where: dict[str, Any] = run.simulator(frames=frames) | {"progress": False}
    return simulate(design=design, **changes, **where)


def judged(run: Run, design: Design) -> Row:
    """The columns that say whether this design holds, and is lean."""
    users, target, ebn0_db = design.scenario.users, design.scenario.target_error, design.ebn0_db or 0
    frames = max(FRAMES, ceil(EXPECTED_ERRORS / target / users))
    own = simulated(run, design, frames)
    # A harder cell mostly fails by far, which an eighth of the frames already shows.
    for share in (8, 4, 2, 1):
        harder = simulated(run, design, frames // share, users=round(MORE_USERS * users), ebn0_db=ebn0_db - LESS_DB)
        if harder.error_interval[0] > target:
            break
    return {
        **design.model_dump(include={"ebn0_db", "load_margin_cost_db", "sampled_frames", "model_doubt"}),
        "levels_db": " ".join(f"{level_db:.3f}" for level_db in design.levels_db),
        "model_checked": int(bool(design.model_checked)),
        "predicted_error": design.error,
        "error": own.error,
        "frames": own.frames,
        "harder_error": harder.error,
        "harder_frames": harder.frames,
        "holds": int(own.error <= HOLDS * target),
        "lean": int(harder.error > target),
    }


def point(run: Run, cell: Callable[[int], tuple[dict[str, Any], float]], index: int) -> Row:
    """One cell, from its capacity to its counts."""
    options, load = run.pick(cell(index), (QUICK, 0.3))
    fullest, capacity_s = timed_design(options | {"solve_for": "users"})
    row = {"point": index, **options, "load": load, "capacity": 0, "capacity_s": capacity_s, "status": fullest.status}
    if fullest.status != "ok":
        return row
    users = max(round(load * fullest.scenario.users), 1)
    design, design_s = timed_design(options | {"users": users})
    row |= {"capacity": fullest.scenario.users, "users": users, "design_s": design_s, "status": design.status}
    return row | judged(run, design) if design.status == "ok" else row


def until_designed(run: Run, designs: int, point: Callable[[int], Row]) -> Iterator[Row]:
    """The points from 0 on, until so many of their cells carry anyone. A quick run takes one."""
    index, missing = 0, run.pick(designs, 1)
    while missing:
        yield (row := run.kept_row(index, partial(point, index)))
        index, missing = index + 1, missing - (row["capacity"] > 0)


def compute(run: Run) -> Iterator[Row]:
    """A quick run takes one small cell."""
    return until_designed(run, DESIGNS, partial(point, run, partial(drawn, SEED)))


def plot(rows: list[Row]) -> Figure:
    ratio = "Simulated error over the target"
    figure, both = new_figure(("Users", ratio), ("Users", ratio), height_inches=4.2)
    series = ("Checked", "Unchecked")
    designs: list[Row] = [row | {"series": series[row["model_checked"] != 1]} for row in rows if row["status"] == "ok"]
    panels = {
        "error": (HOLDS, f"As designed: holds below {HOLDS:g}"),
        "harder_error": (1, "1 dB less, 15 % more users: lean above 1"),
    }
    for axes, (column, (bound, title)) in zip(both, panels.items(), strict=True):
        ratios = [row | {"ratio": max(row[column] / row["target_error"], 0.02)} for row in designs]
        draw(axes, ratios, "users", "ratio", series, line=False)
        axes.axhline(bound, color="#555555", linewidth=1)
        axes.set(xscale="log", yscale="log", title=title)
    return figure


STUDY = Study("design_accuracy", compute, plot)

if __name__ == "__main__":
    main(STUDY)
