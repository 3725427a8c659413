"""Both models against the simulator, at operating points drawn with a fixed seed. Every point is kept.

Users and the kind of plan go round in turn, and the rest is drawn. A draw that the refined model calls infeasible has
no operating point to simulate, and is drawn again. To bound the running time, 800 or more users get only the two higher
targets.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from studies.study import Row, Run, main
from ura_design import Design, Prediction, Scenario, optimize, predict
from ura_design.report import new_figure, series_style
from ura_validate import validate

SEED = 3
POINTS = 40
ERRORS = 400  # expected at a point's frame limit
KINDS = ("sci", "imperfect-sci", "npc", "levels", "equal", "grid", "joint")
USERS = (50, 100, 200, 300, 500, 800, 1200, 150)
ANTENNAS = (8, 12, 16, 24, 32, 50, 64, 96, 128)
PILOT_LENGTHS = (256, 384, 512, 768, 1152)
TARGETS = (0.01, 0.02, 0.05, 0.1)
STAGES = (1, 2, 3, 4, 6, 8, "full")
# (payload bits, data length, list size). The last has no measured curve, so it tests the estimate.
CODES = ((84, 2048, 32), (84, 1024, 32), (48, 1024, 32), (184, 2048, 32), (84, 2048, 8), (112, 1280, 16))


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
            antennas=one_of(ANTENNAS),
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
    published_gap_db = None if None in (published_db, check.gap_db) else check.ebn0_db + check.gap_db - published_db  # type: ignore[operator]
    sizes = ("users", "antennas", "pilot_length", "payload_bits", "data_length", "list_size", "target_error")
    return {
        "plan": result.options.method if isinstance(result, Design) else plan.policy,
        **{name: getattr(scenario, name) for name in sizes},
        "stages": len(plan.sic_fractions) if plan.sic_fractions else "full",
        **check.model_dump(include={"ebn0_db", "predicted_error", "error", "frames", "sent", "missed", "false_alarms"}),
        "gap_db": check.gap_db,
        "low": check.gap_interval_db[0],
        "high": check.gap_interval_db[1],
        "published_gap_db": published_gap_db,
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
    gap = "Extra power that the simulator needs (dB)"
    figure, (both, refined) = new_figure(("Simulated Eb/N0 (dB)", gap), ("Simulated Eb/N0 (dB)", gap), height_inches=4)
    columns = ("ebn0_db", "gap_db", "low", "high", "published_gap_db", "warnings")
    ebn0, gaps, low, high, published, warned = np.array([[row[name] for name in columns] for row in rows]).T
    both.plot(ebn0 + gaps, gaps, label="Refined model", **series_style(0, line=False))
    both.plot(ebn0 + gaps, published, label="Published model", **series_style(1, line=False))
    for index, (label, chosen) in enumerate(
        (("Refined, no warning", warned == 0), ("Refined, with a warning", warned > 0))
    ):
        bars = np.abs([gaps - low, high - gaps])[:, chosen]
        style = series_style(2 * index, line=False)
        refined.errorbar((ebn0 + gaps)[chosen], gaps[chosen], bars, elinewidth=0.8, label=label, **style)
    for axes in (both, refined):
        axes.axhspan(-0.3, 0.3, color="#999999", alpha=0.25, linewidth=0, label="±0.3 dB")
        axes.legend(frameon=False, fontsize="small")
    return figure


STUDY = ("accuracy", compute, plot)

if __name__ == "__main__":
    main(STUDY)
