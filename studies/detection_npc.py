"""Missed pilots without power control: `ml` against `pme`. P is the median received SNR at the inner radius."""

from collections.abc import Iterator

from studies.common import Row, Run, Study, main
from studies.common.pilot_phase import compare_detectors, plot_detectors

SWEEPS = {
    "antennas": [(antennas, 18.0) for antennas in (5, 10, 15, 20, 30, 40)],
    "power_db": [(15, power_db) for power_db in (6.0, 12.0, 18.0, 24.0, 30.0)],
}


def compute(run: Run) -> Iterator[Row]:
    return compare_detectors(run, "npc", SWEEPS, bins=(2, 3, 5, 10))


STUDY = Study("detection_npc", compute, plot_detectors)

if __name__ == "__main__":
    main(STUDY)
