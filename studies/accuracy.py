"""Both models against the simulator, at operating points drawn with a fixed seed. Every point is kept.

Users and the kind of plan go round in turn, and the rest is drawn. A draw that the refined model calls infeasible has
no operating point to simulate, and is drawn again. To bound the running time, 800 or more users get only the two higher
targets.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from studies.common import COUNTS, Row, Run, Study, bounds, draw, main
from ura_design import Design, Prediction, Scenario, optimize, predict
from ura_design.report import new_figure
from ura_validate import validate

SEED = 4
POINTS = 43
FREE_POINTS = 40  # the rest get the fewest antennas, where most draws are infeasible and so are rare
ERRORS = 400  # expected at a point's frame limit
KINDS: tuple[Any, ...] = ("sci", "imperfect-sci", "npc", "levels", "equal", "grid", "joint")
USERS = (50, 100, 200, 300, 500, 800, 1200, 150)
ANTENNAS = (8, 12, 16, 24, 32, 50, 64, 96, 128)
PILOT_LENGTHS = (256, 384, 512, 768, 1152)
TARGETS = (0.01, 0.02, 0.05, 0.1)
STAGES = (1, 2, 3, 4, 6, 8, "full")
# (payload bits, data length, list size). The last has no measured curve, so it tests the estimate.
CODES = ((84, 2048, 32), (84, 1024, 32), (48, 1024, 32), (184, 2048, 32), (84, 2048, 8), (112, 1280, 16))
TOLERANCE_BAND: dict[str, Any] = {"color": "#999999", "alpha": 0.25, "linewidth": 0, "label": "±0.3 dB"}


def draw_point(index: int) -> Design | Prediction:
    """Operating point number `index`."""
    generator, kind = np.random.default_rng([SEED, index]), KINDS[index % len(KINDS)]
    users = USERS[index % len(USERS)]

    def one_of(choices: tuple[Any, ...]) -> Any:
        return choices[generator.integers(len(choices))]

    while True:
        payload_bits, data_length, list_size = one_of(CODES)
        scenario = Scenario(
            users=users,
            antennas=one_of(ANTENNAS if index < FREE_POINTS else ANTENNAS[:1]),
            pilot_length=one_of(PILOT_LENGTHS),
            target_error=one_of(TARGETS if users < 800 else TARGETS[2:]),
            message_bits=payload_bits + 16,
            data_length=data_length,
            list_size=list_size,
        )
        result: Design | Prediction
        if kind == "grid":
            result = optimize(scenario, method=kind, grid_step_db=one_of((1, 2)), grid_offsets=2)
        elif kind in ("equal", "joint"):
            result = optimize(scenario, method=kind, levels=one_of((2, 3, 5, 8)))
        else:
            levels_db = one_of(((0, 3), (0, 1, 2.5), (0, 2, 4, 6))) if kind == "levels" else None
            result = predict(scenario, policy=kind, levels_db=levels_db, sic_stages=one_of(STAGES))
        if result.status == "ok":
            return result


def compared(result: Design | Prediction, run: Run, most_frames: int) -> Row:
    """The columns that set a prediction beside the simulator."""
    scenario, plan = result.scenario, result.plan
    check = validate(result, **run.simulator(max_frames=most_frames, precision_db=0.2))
    published_db = result.published.ebn0_db if result.published else None
    simulated_db = None if check.gap_db is None else check.ebn0_db + check.gap_db
    sizes = ("users", "antennas", "pilot_length", "payload_bits", "data_length", "list_size", "target_error")
    return {
        "plan": result.options.method if isinstance(result, Design) else plan.policy,
        **{name: getattr(scenario, name) for name in sizes},
        "stages": len(plan.sic_fractions) if plan.sic_fractions else "full",
        **check.model_dump(include=COUNTS | {"ebn0_db", "predicted_error"}),
        "gap_db": check.gap_db,
        **bounds(check.gap_interval_db),
        "published_gap_db": None if simulated_db is None or published_db is None else simulated_db - published_db,
        "verdict": check.verdict,
        "warnings": len(result.warnings),
    }


def compute(run: Run) -> Iterator[Row]:
    for index in range(run.pick(POINTS, 1)):
        result = draw_point(index)
        yield compared(
            result, run, most_frames=max(int(ERRORS / result.scenario.target_error / result.scenario.users), 8)
        )


def plot(rows: list[Row]) -> Figure:
    labels = ("Simulated Eb/N0 (dB)", "Extra power that the simulator needs (dB)")
    figure, (both, refined) = new_figure(labels, labels, height_inches=4.2)
    series = ("Refined model", "Published model", "Refined model, with a warning")
    rows = [row | {"series": series[2 if row["warnings"] else 0]} for row in rows]
    rows = [row | {"at_db": row["ebn0_db"] + row["gap_db"]} for row in rows]
    theirs = [{"series": series[1], "at_db": row["at_db"], "gap_db": row["published_gap_db"]} for row in rows]
    draw(both, [row | bounds((None, None)) for row in rows] + theirs, "at_db", "gap_db", series, line=False)
    draw(refined, rows, "at_db", "gap_db", series, line=False)
    for axes, title in ((both, "Both models"), (refined, "The refined model, with intervals")):
        axes.axhspan(-0.3, 0.3, **TOLERANCE_BAND)
        axes.set_title(title)
    return figure


STUDY = Study("accuracy", compute, plot)

if __name__ == "__main__":
    main(STUDY)
