"""What real oscillators, timing errors and urban dispersion cost each receiver, on one resource block."""

from collections.abc import Iterator
from math import log
from typing import Any

from matplotlib.figure import Figure

from studies.common import Row, Run, Study, draw, main
from ura_design import predict
from ura_design.report import new_figure
from ura_validate import simulate

REAL_DEVICES = {
    **{"subcarriers": 12, "track_offsets": True, "frequency_offset_hz": 140},
    **{"timing_error_us": 1, "delay_spread_ns": 363, "doppler_hz": 2},
}
# Each receiver's options, and its frames.
CASES: dict[str, tuple[dict[str, Any], int]] = {
    "mrc": ({"users": 300, "sic_stages": 3}, 40),
    "iterative": ({"users": 600}, 12),
    "soft": ({"users": 600}, 12),
}
APART_DB, SEED = 0.2, 7


def required(run: Run, options: dict[str, Any], frames: int) -> tuple[float, float]:
    """The model's Eb/N0, and the simulator's: on a line through the error's logarithm at two powers around it."""
    claim = predict(**options)
    low_db = round((claim.ebn0_db or 0) - APART_DB / 2, 2)
    runs = (
        simulate(**options, ebn0_db=low_db + more, seed=SEED, **run.simulator(frames=frames)) for more in (0, APART_DB)
    )
    low, high = (log(max(result.error, 1e-4) / claim.scenario.target_error) for result in runs)
    return claim.ebn0_db or 0, low_db + APART_DB * low / max(low - high, 0.1)


def compute(run: Run) -> Iterator[Row]:
    """A quick run takes a few users of one receiver."""
    for receiver, (options, frames) in run.pick(CASES, {"mrc": ({"users": 10}, 2)}).items():
        ideal, real = (required(run, {"receiver": receiver, **options, **air}, frames) for air in ({}, REAL_DEVICES))
        row = {"series": receiver, "users": options["users"], "frames": frames, "cost_db": real[1] - ideal[1]}
        yield row | dict(zip(("ideal_model_db", "ideal_db", "real_model_db", "real_db"), (*ideal, *real), strict=True))


def plot(rows: list[Row]) -> Figure:
    figure, (axes,) = new_figure(("Required Eb/N0 with ideal devices (dB)", "Cost of real devices (dB)"))
    draw(axes, rows, "ideal_db", "cost_db", tuple(CASES), line=False)
    axes.set(ylim=(0, None))
    return figure


STUDY = Study("real_devices", compute, plot)

if __name__ == "__main__":
    main(STUDY)
