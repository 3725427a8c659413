"""Single operating points behind claims of the paper, and behind the simulator's known answers."""

from collections.abc import Iterator
from itertools import islice

from matplotlib.figure import Figure

from studies.common import COUNTS, Row, Run, Study, bounds, draw_intervals, main, published
from ura_design import Scenario
from ura_design.report import new_figure, series_style
from ura_validate import simulate

MESSAGES = 100_000
ITERATIVE_POINTS = ((100, 50, -12.3), (400, 50, -11.7), (800, 50, -10.6), (1200, 50, -7.5), (800, 100, -13.2))
UNEQUAL_STAGES = ((0.3, 0.7), (0.25, 0.4, 0.35))  # near the refined model's best shares without power control
LOSSES = {"missed_in_detection", "worst_frame_error", "collision_pairs", "pairs_recovered"}


def cases() -> Iterator[tuple[str, Scenario, float, Row]]:
    """Each point's label, scenario, Eb/N0 in dB and options. Where rare events are counted, it names its frames."""
    for row in published("pilot-mrc", ""):
        scenario = Scenario(users=int(row["users"]), antennas=int(row["antennas"]))
        if scenario.users in (100, 400, 800):
            yield "At the paper's Eb/N0", scenario, row["ebn0_db"], {"frames": MESSAGES // scenario.users}
        if scenario.users in (400, 800) and scenario.antennas == 50:
            yield "The same, Bhattacharyya", scenario, row["ebn0_db"], {"construction": "bhattacharyya", "frames": 60}
    yield "No SIC", Scenario(users=1000), 20, {}
    yield "Three levels", Scenario(users=1000), 20, {"policy": "levels", "levels_db": (0, 1, 2.5)}
    for stages in (1, 2, 3, 4):
        yield f"npc, {stages} stage{'s' * (stages > 1)}", Scenario(), 20, {"policy": "npc", "sic_stages": stages}
    for shares in UNEQUAL_STAGES:
        yield f"npc, {len(shares)} unequal stages", Scenario(), 20, {"policy": "npc", "sic_fractions": shares}
    for ebn0_db in (-8.0, 0.0):
        yield "2048 pilots", Scenario(users=20, pilot_bits=11, message_bits=95), ebn0_db, {"frames": 2000}
    for users, antennas, ebn0_db in ITERATIVE_POINTS:
        yield "Iterative", Scenario(users=users, antennas=antennas), ebn0_db, {"receiver": "iterative"}


def compute(run: Run) -> Iterator[Row]:
    for label, scenario, ebn0_db, options in islice(cases(), run.pick(None, 1)):
        precision = {} if "frames" in options else {"precision": 0.18, "max_frames": 2 * MESSAGES // scenario.users}
        result = simulate(scenario, ebn0_db=ebn0_db, **options | run.simulator(**precision))
        row = {"label": label, "users": scenario.users, "antennas": scenario.antennas, "ebn0_db": ebn0_db}
        yield row | result.model_dump(include=COUNTS | LOSSES) | bounds(result.error_interval)


def plot(rows: list[Row]) -> Figure:
    figure, (axes,) = new_figure(("Error (missed + false alarms)", ""), height_inches=5.8)
    draw_intervals(axes, rows, "error", "{label}: K = {users:g}, M = {antennas:g}, {ebn0_db:g} dB")
    axes.axvline(Scenario().target_error, label="Target", **series_style(1, marker=False))
    axes.set_xscale("log")
    return figure


STUDY = Study("claims", compute, plot)

if __name__ == "__main__":
    main(STUDY)
