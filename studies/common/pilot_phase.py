"""The paper's setting for pilot detection: 300 distinct pilots of length 300 out of 4096.

Under imperfect inversion, P is the received SNR in the middle of its ±3 dB. Without power control the paper gives no
reference, and P is read as the median received SNR at the cell's inner radius.
"""

from collections.abc import Iterator
from math import log, log10, sinh
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import stdtrit

from studies.common import Row, Run, bounds, draw, where
from ura_design import Scenario
from ura_design.report import new_figure
from ura_validate import DetectionResult, simulate_detection

BASE = Scenario(users=300, pilot_length=300, pilot_bits=12)
MOST_FRAMES = 600  # enough for ±20 % at a rate of 0.001
TIMED_ROUNDS = 10


def detectors(bins: tuple[int, ...]) -> dict[str, Row]:
    """The options of `ml`, and of `pme` with these numbers of levels, by name."""
    return {"ml": {}} | {f"pme, {n} level{'s' * (n > 1)}": {"detector": "pme", "pme_levels": n} for n in bins}


def detect(policy: str, antennas: int, power_db: float, **options: Any) -> DetectionResult:
    """Simulate detection at the paper's P."""
    if policy == "npc":
        inner_loss_db = BASE.path_loss_1km_db + BASE.path_loss_slope_db * log10(BASE.inner_radius_km)
        mean_over_p = BASE.cell.mean_gain * 10 ** (inner_loss_db / 10)
    else:
        mean_over_p = sinh(0.3 * log(10)) / (0.3 * log(10))
    ebn0_db = round(power_db + BASE.ebn0_db_at(mean_over_p), 4)
    return simulate_detection(BASE.replace(antennas=antennas), policy=policy, ebn0_db=ebn0_db, **options)


def counted(run: Run, policy: str, antennas: int, power_db: float, **options: Any) -> Iterator[Row]:
    """The counts for each Δ in the options."""
    result = detect(policy, antennas, power_db, **options, **run.simulator(precision=0.18, max_frames=MOST_FRAMES))
    for point in result.points:
        row = {"antennas": antennas, "power_db": power_db, **point.model_dump(exclude={"miss_interval"})}
        yield row | bounds(point.miss_interval) | result.model_dump(include={"sent", "frames", "iterations_per_frame"})


def timed(run: Run, policy: str, antennas: int, power_db: float, choices: dict[str, Row]) -> Iterator[Row]:
    """Each detector's time, in this process. They take turns on the same frames, so a busy machine slows all alike."""
    rounds, frames = run.pick((TIMED_ROUNDS, 3), (2, 1))
    times_ms = 1e3 * np.array(
        [
            [
                detect(policy, antennas, power_db, seed=seed, frames=frames, workers=1, **options).seconds_per_frame
                for options in choices.values()
            ]
            for seed in range(rounds)
        ]
    )
    margins = stdtrit(rounds - 1, 0.975) * times_ms.std(axis=0, ddof=1) / rounds**0.5
    for series, mean, margin in zip(choices, times_ms.mean(axis=0), margins, strict=True):
        row = {"series": series, "antennas": antennas, "power_db": power_db, "frames": rounds * frames}
        yield row | {"ms_per_frame": mean} | bounds((mean - margin, mean + margin))


def compare_detectors(
    run: Run, policy: str, sweeps: dict[str, list[tuple[int, float]]], bins: tuple[int, ...]
) -> Iterator[Row]:
    """`ml` against `pme` with these numbers of levels, at each sweep's pairs of antennas and P."""
    for sweep, points in sweeps.items():
        for series, options in detectors(bins).items():
            for point in run.pick(points, points[:1]):
                yield from ({"sweep": sweep, "series": series} | row for row in counted(run, policy, *point, **options))
    for point in run.pick(sweeps["antennas"], sweeps["antennas"][:1]):
        yield from ({"sweep": "time"} | row for row in timed(run, policy, *point, detectors(bins)))


def plot_detectors(rows: list[Row]) -> Figure:
    """Misses over antennas and over P, and the time per frame."""
    missed = "Share of pilots missed"
    figure, (by_antennas, by_power, time) = new_figure(
        ("Antennas", missed), ("P (dB)", missed), ("Antennas", "Processor time per frame (ms)"), height_inches=4.2
    )
    for axes, sweep, title in (
        (by_antennas, "antennas", "P = {power_db:g} dB"),
        (by_power, "power_db", "{antennas:g} antennas"),
    ):
        axes.set(yscale="log", title=title.format(**where(rows, sweep=sweep)[0]))
        draw(axes, where(rows, sweep=sweep), sweep, "miss_rate")
    draw(time, where(rows, sweep="time"), "antennas", "ms_per_frame")
    time.set(ylim=(0, None), title=by_antennas.get_title())
    return figure
