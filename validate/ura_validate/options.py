"""The simulator's options. `ura_design` declares them, since saved results hold them."""

from ura_design.requests.simulator import (
    MAX_FRAMES,
    CodeCurveOptions,
    CodeOptions,
    DetectionOptions,
    DetectorOptions,
    LinkOptions,
    RunOptions,
    SearchOptions,
    SimulateOptions,
    ValidateOptions,
)

__all__ = [
    "MAX_FRAMES",
    "CodeCurveOptions",
    "CodeOptions",
    "DetectionOptions",
    "DetectorOptions",
    "LinkOptions",
    "RunOptions",
    "SearchOptions",
    "SimulateOptions",
    "ValidateOptions",
]
