"""Required Eb/N0 over users for the three receivers, beside the published curves and the bound, and their time."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

from studies.common import COUNTS, Row, Run, Study, bounds, columns, draw, main, published, where
from ura_design import Prediction, optimize, predict, sweep
from ura_design.report import new_figure, series_style
from ura_validate import simulate, validate

RECEIVERS: tuple[Any, ...] = ("soft", "iterative", "mrc")
LOADS: dict[tuple[int, Any], tuple[int, ...]] = {
    (50, "soft"): (100, 400, 800, 1200),
    (50, "iterative"): (100, 400, 800, 1200),
    (50, "mrc"): (100, 400, 600, 800),
    **dict.fromkeys(((100, "soft"), (100, "iterative"), (100, "mrc")), (100, 800)),
}
CHOSEN_LISTS = {100: 128, 400: 128, 800: 32, 1200: 32}  # long lists take too long near the cliff
CLIFF_FRAMES, MESSAGES = 6, 8000
FULL_USERS, CLIFF_ROUNDS = 1200, 50  # right at the cliff, such a frame would go on for minutes
HIGH_POWER_DB, HIGH_POWER_FRAMES = 10, 2
CHOSEN = "soft, chosen frame"
PUBLISHED = {"pilot-mrc": "Paper's simulation", "fasura": "FASURA"}
SERIES = (*RECEIVERS, CHOSEN, *PUBLISHED.values(), "Bound")
WORK = {"decoder_calls_per_frame", "rounds_per_frame", "collision_pairs", "pairs_recovered"}


def simulated(series: str, claim: Prediction, run: Run) -> Row:
    """The simulator's Eb/N0 for the target, and the work at the simulated point that meets it with the least power."""
    scenario = claim.scenario
    # On the cliff a few frames already place the Eb/N0 well.
    is_cliff = series != "mrc" and scenario.users >= 16 * scenario.antennas
    frames = CLIFF_FRAMES if is_cliff else max(MESSAGES // scenario.users, 8) * (2 if series == "mrc" else 1)
    limits = run.simulator(frames=frames)
    if scenario.users >= FULL_USERS:
        limits["max_rounds"] = CLIFF_ROUNDS
    check = validate(claim, **limits)
    met = [point for point in check.points if point.frames == check.frames and point.error <= scenario.target_error]
    at = simulate(
        scenario,
        receiver=claim.plan.receiver,
        ebn0_db=(met[0] if met else check).ebn0_db,
        **limits,
    )
    found = [None if gap is None else check.ebn0_db + gap for gap in (check.gap_db, *check.gap_interval_db)]
    row = {"series": series, **scenario.model_dump(include={"users", "antennas"}), "ebn0_db": found[0]}
    row |= bounds((found[1], found[2])) | {"predicted_db": claim.ebn0_db, "bound_ebn0_db": claim.bound_ebn0_db}
    row |= scenario.model_dump(include={"pilot_length", "pilot_bits", "crc_bits", "list_size"})
    row |= {"at_db": at.ebn0_db, "seconds_per_frame": sum(at.seconds_per_frame.values())}
    return row | at.model_dump(include=COUNTS | WORK)


def at_high_power(receiver: Any, run: Run) -> Iterator[Row]:
    """The error around the most users that the model gives this receiver."""
    most = optimize(receiver=receiver, levels=1, solve_for="users", load_margin=0).scenario.users
    for users in run.pick((most // 100 * 100, most // 100 * 100 + 100), (10,)):
        frames = HIGH_POWER_FRAMES * (8 if receiver == "mrc" else 1)
        at = simulate(users=users, receiver=receiver, ebn0_db=HIGH_POWER_DB, **run.simulator(frames=frames))
        row = {"series": f"{receiver}, high power", "users": users, "antennas": 50, "most_users": most}
        yield row | {"at_db": at.ebn0_db, **at.model_dump(include=COUNTS)}


def with_levels(receiver: Any, run: Run) -> Row:
    """The design with three levels at its capacity, which keeps the load margin."""
    quick: dict[str, Any] = run.pick({}, {"antennas": 4, "model": "published"})
    design = optimize(receiver=receiver, solve_for="users", **quick)
    at = simulate(design=design, **run.simulator(frames=HIGH_POWER_FRAMES * (8 if receiver == "mrc" else 1)))
    row = {"series": f"{receiver}, levels", "users": design.scenario.users, "antennas": 50, "at_db": at.ebn0_db}
    return row | at.model_dump(include=COUNTS)


def modelled(run: Run) -> Iterator[Row]:
    """The models' curves."""
    vary = {"antennas": (50, 100), "receiver": RECEIVERS, "users": run.pick("100:1600:100", "100:200:100")}
    for row in sweep(predict, vary=vary, workers=run.workers).rows:
        figures = {name: row[name] for name in ("users", "antennas", "ebn0_db", "bound_ebn0_db")}
        yield {"series": f"{row['receiver']}, model"} | figures


def compute(run: Run) -> Iterator[Row]:
    for (antennas, receiver), loads in list(LOADS.items())[: run.pick(None, 1)]:
        for users in run.pick(loads, (20,)):
            yield simulated(receiver, predict(users=users, antennas=antennas, receiver=receiver), run)
    for users, list_size in run.pick(CHOSEN_LISTS, {}).items():
        yield simulated(CHOSEN, predict(users=users, list_size=list_size, receiver="soft", choose_frame=True), run)
    for receiver in run.pick(RECEIVERS, RECEIVERS[2:]):
        yield from at_high_power(receiver, run)
        yield with_levels(receiver, run)
    yield from modelled(run)


def plot(rows: list[Row]) -> Figure:
    rows = rows + [row for scheme, series in PUBLISHED.items() for row in published(scheme, series)]
    required = ("Users", "Required Eb/N0 (dB)")
    figure, (few, many, cost) = new_figure(
        required, required, ("Users", "Seconds per frame, on one core"), height_inches=4.8
    )
    for axes, antennas, top_db in ((few, 50, 2), (many, 100, -6)):
        own = where(rows, antennas=antennas)
        draw(axes, [row for row in own if row["series"] in PUBLISHED.values()], "users", "ebn0_db", SERIES)
        draw(
            axes, [row for row in own if row["series"] in (*RECEIVERS, CHOSEN)], "users", "ebn0_db", SERIES, line=False
        )
        draw(
            axes,
            [row | {"series": "Bound"} for row in where(own, series="soft, model")],
            "users",
            "bound_ebn0_db",
            SERIES,
        )
        for index, receiver in enumerate(RECEIVERS):
            axes.plot(
                *columns(where(own, series=f"{receiver}, model"), "users", "ebn0_db"),
                **series_style(index, marker=False),
            )
        axes.set(
            title=f"{antennas} antennas: simulated points, and the models' lines",
            ylim=(axes.get_ylim()[0] + 0.5, top_db),
        )
    cost.set(title="50 antennas, just above the required Eb/N0", yscale="log")
    timed = [row | bounds((None, None)) for row in where(rows, antennas=50) if row["series"] in (*RECEIVERS, CHOSEN)]
    draw(cost, timed, "users", "seconds_per_frame", SERIES)
    return figure


STUDY = Study("receivers", compute, plot)

if __name__ == "__main__":
    main(STUDY)
