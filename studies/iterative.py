"""Required Eb/N0 over users for both receivers, beside the published curves, and what each receiver costs."""

from collections.abc import Iterator
from typing import Literal

from matplotlib.figure import Figure

from studies.common import Row, Run, Study, draw, main, published, searched, where
from ura_design import Scenario, predict
from ura_design.report import new_figure
from ura_validate import simulate

LOADS: dict[tuple[int, Literal["mrc", "iterative"]], tuple[int, ...]] = {
    (50, "iterative"): (100, 400, 600, 800, 1000, 1200),
    (100, "iterative"): (100, 400, 800),
    (50, "mrc"): (100, 200, 400, 600, 800),
    (100, "mrc"): (100, 400, 800),
}
MESSAGES = 200_000
CLIFF_FRAMES = 24
SIMULATED = ("iterative, simulated", "mrc, simulated")
SERIES = (*SIMULATED, "iterative, model", "mrc, model", "Paper's simulation", "FASURA", "Tensor modulation (error 0.1)")
WORK = {"decoder_calls_per_frame", "rounds_per_frame", "collision_pairs", "pairs_recovered"}


def compute(run: Run) -> Iterator[Row]:
    for (antennas, receiver), loads in LOADS.items():
        for users in run.pick(loads, (40,)):
            scenario = Scenario(users=users, antennas=antennas)
            # On the cliff a few frames already place the Eb/N0 well, and on an error floor many would not.
            most_frames = CLIFF_FRAMES if receiver == "iterative" and users >= 600 else MESSAGES // users
            result = simulate(scenario, receiver=receiver, **run.simulator(precision_db=0.15, max_frames=most_frames))
            row = {"series": f"{receiver}, simulated", "antennas": antennas, "users": users, **searched(result)}
            row |= result.model_dump(include=WORK) | {"seconds_per_frame": sum(result.seconds_per_frame.values())}
            yield row | {"predicted_db": predict(scenario, receiver=receiver).ebn0_db}
        for users in run.pick(range(100, loads[-1] + 1, 25), range(40, 41)):
            ebn0_db = predict(Scenario(users=users, antennas=antennas), receiver=receiver).ebn0_db
            yield {"series": f"{receiver}, model", "antennas": antennas, "users": users, "ebn0_db": ebn0_db}


def plot(rows: list[Row]) -> Figure:
    rows = rows + [
        row
        for curve in zip(("pilot-mrc", "fasura", "tensor-modulation"), SERIES[4:], strict=True)
        for row in published(*curve)
    ]
    required = ("Users", "Required Eb/N0 (dB)")
    figure, (few, many, cost) = new_figure(required, required, ("Users", "Decoder calls per user"), height_inches=4.6)
    for axes, antennas in ((few, 50), (many, 100)):
        axes.set_title(f"{antennas} antennas")
        draw(axes, where(rows, antennas=antennas), "users", "ebn0_db", SERIES)
    calls = [
        {"series": series, "users": row["users"], "calls": row["decoder_calls_per_frame"] / row["users"]}
        for series in SIMULATED
        for row in where(rows, antennas=50, series=series)
    ]
    draw(cost, calls, "users", "calls", SERIES)
    cost.set(title="50 antennas, at the required Eb/N0", ylim=(0, None))
    return figure


STUDY = Study("iterative", compute, plot)

if __name__ == "__main__":
    main(STUDY)
