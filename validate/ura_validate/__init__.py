"""A link simulator that checks the answers of `ura_design` against the full pipeline."""

from typing import TYPE_CHECKING

from ura_design.lazy import lazy_exports

if TYPE_CHECKING:
    from ura_validate.code_rates import code_curve
    from ura_validate.detection_rates import simulate_detection
    from ura_validate.results import CodeCurveResult, DetectionResult, Validation
    from ura_validate.simulation import simulate
    from ura_validate.validation import validate

__all__ = [
    "CodeCurveResult",
    "DetectionResult",
    "Validation",
    "code_curve",
    "simulate",
    "simulate_detection",
    "validate",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "code_rates": ["code_curve"],
        "detection_rates": ["simulate_detection"],
        "results": ["CodeCurveResult", "DetectionResult", "Validation"],
        "simulation": ["simulate"],
        "validation": ["validate"],
    },
)
