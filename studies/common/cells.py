"""The draw of cells on which designs are judged, and their designs."""

import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from ura_design import Design, optimize


def drawn(seed: int, index: int) -> tuple[dict[str, Any], float]:
    """The options of one cell, and its load as a share of its capacity. All choices are independent."""
    generator = np.random.default_rng([seed, index])

    def one_of(*choices: Any) -> Any:
        return choices[generator.integers(len(choices))]

    length = one_of(400, 800)
    pilot_length = round(length * one_of(0.2, 0.36, 0.5))
    options = {
        "receiver": one_of("mrc", "iterative", "iterative", "soft", "soft"),
        "antennas": one_of(2, 4, 8, 16, 32, 64),
        "pilot_length": pilot_length,
        "data_length": length - pilot_length,
        "message_bits": one_of(48, 100, 256),
        "pilot_bits": one_of(12, 14),
        "levels": one_of(1, 2, 3, 5),
        "target_error": one_of(0.01, 0.02, 0.05, 0.1),
    }
    array = {"angular_spread_deg": one_of(10, 26)} | one_of({}, {"rician_db": one_of(3, 9)})
    air = {
        "track_offsets": True,
        "frequency_offset_hz": one_of(50, 140, 300),
        "timing_error_us": one_of(0.3, 1),
        "delay_spread_ns": one_of(93, 363, 1148),
        "doppler_hz": one_of(0, 2, 10),
        "subcarriers": one_of(3, 12, 48),
    }
    for effect in ({"traffic": "poisson"}, {"power_error_db": one_of(1, 3, 5)}, array, air):
        options |= one_of(effect, {}, {})
    options |= one_of({"other_cell_ratio": one_of(0.1, 0.5)}, {}, {}, {}, {})
    return options, one_of(0.1, 0.3, 0.6, 0.85, 1.0)


def timed_design(options: dict[str, Any]) -> tuple[Design, float]:
    """The answer of `optimize`, and its seconds of CPU time in a process that has remembered nothing."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(_timed, options).result()


def _timed(options: dict[str, Any]) -> tuple[Design, float]:
    start = time.process_time()
    return optimize(**options), time.process_time() - start
