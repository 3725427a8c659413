"""Design pilot-based unsourced random access to a massive MIMO receiver."""

from typing import TYPE_CHECKING

from ura_design.lazy import lazy_exports

if TYPE_CHECKING:
    from ura_design.design import optimize
    from ura_design.errors import InputError, SolverError
    from ura_design.files.saved import load_result
    from ura_design.prediction import predict, sinr_profile
    from ura_design.results import Design, Prediction
    from ura_design.scenario import Scenario

__all__ = [
    "Design",
    "InputError",
    "Prediction",
    "Scenario",
    "SolverError",
    "load_result",
    "optimize",
    "predict",
    "sinr_profile",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "design": ["optimize"],
        "errors": ["InputError", "SolverError"],
        "files.saved": ["load_result"],
        "prediction": ["predict", "sinr_profile"],
        "results": ["Design", "Prediction"],
        "scenario": ["Scenario"],
    },
)
