"""The paper's setting for pilot detection: 300 distinct pilots of length 300 out of 4096.

Under imperfect inversion, P is the received SNR in the middle of its ±3 dB. Without power control the paper gives no
reference, and P is read as the median received SNR at the cell's inner radius.
"""

from collections.abc import Iterator
from math import log, log10, sinh
from typing import Any

from matplotlib.figure import Figure

from studies.study import Row, Run, draw, where
from ura_design import Scenario
from ura_design.report import new_figure
from ura_validate import DetectionResult, simulate_detection

BASE = Scenario(users=300, pilot_length=300, pilot_bits=12)


def detect(
    run: Run, policy: str, antennas: int, power_db: float, frames: int | None, **options: Any
) -> DetectionResult:
    """Simulate detection at the paper's P. Without a limit on `frames`, a few fresh ones run here, to be timed."""
    if policy == "npc":
        inner_loss_db = BASE.path_loss_1km_db + BASE.path_loss_slope_db * log10(BASE.inner_radius_km)
        mean_over_p = BASE.cell.mean_gain * 10 ** (inner_loss_db / 10)
    else:
        mean_over_p = sinh(0.3 * log(10)) / (0.3 * log(10))
    ebn0_db = round(power_db + BASE.ebn0_db_at(mean_over_p), 4)
    precision = run.simulator(precision=0.18, max_frames=frames) if frames else {"frames": run.pick(5, 1), "workers": 1}
    return simulate_detection(BASE.replace(antennas=antennas), policy=policy, ebn0_db=ebn0_db, **options, **precision)


def compare_detectors(
    run: Run, policy: str, sweeps: dict[str, list[tuple[int, float]]], bins: tuple[int, ...]
) -> Iterator[Row]:
    """`ml` against `pme` with these numbers of levels, at each sweep's pairs of antennas and P."""
    detectors: dict[str, Row] = {"ml": {}}
    detectors |= {f"pme, {n} level{'s' * (n > 1)}": {"detector": "pme", "pme_levels": n} for n in bins}
    for sweep, points in sweeps.items():
        for series, detector in detectors.items():
            for antennas, power_db in run.pick(points, points[:1]):
                result = detect(run, policy, antennas, power_db, 350, **detector)
                timed = detect(run, policy, antennas, power_db, None, **detector) if sweep == "antennas" else None
                (point,) = result.points
                yield {"sweep": sweep, "series": series, "antennas": antennas, "power_db": power_db} | {
                    "miss_rate": point.miss_rate,
                    "low": point.miss_interval[0],
                    "high": point.miss_interval[1],
                    "missed": point.missed,
                    "sent": result.sent,
                    "frames": result.frames,
                    "ms_per_frame": 1e3 * timed.seconds_per_frame if timed else None,
                    "iterations": result.iterations_per_frame,
                }


def plot_detectors(rows: list[Row]) -> Figure:
    """Misses over antennas and over P, and the time per frame."""
    missed = "Share of pilots missed"
    figure, panels = new_figure(
        ("Antennas", missed), ("P (dB)", missed), ("Antennas", "Median processor time per frame (ms)"), height_inches=4
    )
    for axes, sweep, fixed in zip(
        panels, ("antennas", "power_db"), ("P = {power_db:g} dB", "{antennas:g} antennas"), strict=False
    ):
        axes.set(yscale="log", title=fixed.format(**where(rows, sweep=sweep)[0]))
        draw(axes, where(rows, sweep=sweep), sweep, "miss_rate")
    times = [
        {name: row[name] for name in ("series", "antennas", "ms_per_frame")} for row in where(rows, sweep="antennas")
    ]
    draw(panels[2], times, "antennas", "ms_per_frame")
    panels[2].set_ylim(bottom=0)
    return figure
