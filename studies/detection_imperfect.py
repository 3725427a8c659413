"""Missed pilots under imperfect channel inversion: `ml` against `pme`, over antennas and over power."""

from collections.abc import Iterator

from studies.common import Row, Run, Study, main
from studies.common.pilot_phase import compare_detectors, plot_detectors

SWEEPS = {
    "antennas": [(antennas, -15.0) for antennas in (5, 10, 20, 30, 40, 50, 60)],
    "power_db": [(10, power_db) for power_db in (-20.0, -15.0, -10.0, -5.0, 0.0)],
}


def compute(run: Run) -> Iterator[Row]:
    return compare_detectors(run, "imperfect-sci", SWEEPS, bins=(1, 2, 5, 10))


STUDY = Study("detection_imperfect", compute, plot_detectors)

if __name__ == "__main__":
    main(STUDY)
