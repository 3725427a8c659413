"""Missed against falsely detected pilots as Δ varies. P is read as in common/pilot_phase.py."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from studies.common import Row, Run, Study, draw, main, where
from studies.common.pilot_phase import counted, detectors
from ura_design.report import new_figure

SETTINGS = {"imperfect-sci": (15, -10.0), "npc": (20, 18.0)}
EXTRA_PILOTS = (300, 150, 75, 30, 15, 6, 0, -3, -6, -12, -18)  # the first has the fewest misses, and sets the frames


def compute(run: Run) -> Iterator[Row]:
    for policy, point in SETTINGS.items():
        for series, options in detectors(bins=(2, 5, 10)).items():
            for row in counted(run, policy, *point, extra_pilots=EXTRA_PILOTS, **options):
                yield {"policy": policy, "series": series} | row


def plot(rows: list[Row]) -> Figure:
    figure, panels = new_figure(*[("Share of unused pilots detected", "Share of pilots missed")] * 2, height_inches=4.2)
    for axes, (policy, (antennas, power_db)) in zip(panels, SETTINGS.items(), strict=True):
        axes.set(xscale="log", yscale="log", title=f"{policy}: {antennas} antennas, P = {power_db:g} dB")
        draw(axes, [row for row in where(rows, policy=policy) if row["false_rate"] > 0], "false_rate", "miss_rate")
    return figure


STUDY = Study("detection_tradeoff", compute, plot)

if __name__ == "__main__":
    main(STUDY)
