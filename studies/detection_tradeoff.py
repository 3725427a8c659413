"""Missed against falsely detected pilots as Δ varies. P is read as in pilot_phase.py."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from studies.pilot_phase import detect
from studies.study import Row, Run, draw, main, where
from ura_design.report import new_figure

SETTINGS = {"imperfect-sci": (15, -10.0), "npc": (20, 18.0)}
DETECTORS = {
    "ml": {},
    "pme, 2 levels": {"detector": "pme", "pme_levels": 2},
    "pme, 10 levels": {"detector": "pme", "pme_levels": 10},
}
EXTRA_PILOTS = (300, 150, 75, 30, 15, 6, 0, -3, -6, -12, -18)  # the first has the fewest misses, and sets the frames


def compute(run: Run) -> Iterator[Row]:
    for policy, (antennas, power_db) in SETTINGS.items():
        for series, detector in DETECTORS.items():
            result = detect(run, policy, antennas, power_db, 600, extra_pilots=EXTRA_PILOTS, **detector)
            for point in result.points:
                counts = point.model_dump(exclude={"miss_interval"}) | {"sent": result.sent, "frames": result.frames}
                yield {"policy": policy, "series": series, **counts} | dict(
                    zip(("low", "high"), point.miss_interval, strict=True)
                )


def plot(rows: list[Row]) -> Figure:
    figure, panels = new_figure(*[("Share of unused pilots detected", "Share of pilots missed")] * 2, height_inches=4)
    for axes, (policy, (antennas, power_db)) in zip(panels, SETTINGS.items(), strict=True):
        axes.set(xscale="log", yscale="log", title=f"{policy}: {antennas} antennas, P = {power_db:g} dB")
        draw(axes, [row for row in where(rows, policy=policy) if row["false_rate"] > 0], "false_rate", "miss_rate")
    return figure


STUDY = ("detection_tradeoff", compute, plot)

if __name__ == "__main__":
    main(STUDY)
