"""Design pilot-based unsourced random access to a massive MIMO receiver."""

from typing import TYPE_CHECKING

from ura_design.lazy import lazy_exports

if TYPE_CHECKING:
    from ura_design.code_choice import code_error
    from ura_design.design import optimize
    from ura_design.errors import InputError, SolverError
    from ura_design.files.atomic import write_atomically
    from ura_design.files.saved import load_result
    from ura_design.prediction import predict, sinr_profile
    from ura_design.results import Design, Prediction, Simulation
    from ura_design.scenario import Scenario

__all__ = [
    "Design",
    "InputError",
    "Prediction",
    "Scenario",
    "Simulation",
    "SolverError",
    "code_error",
    "load_result",
    "optimize",
    "predict",
    "sinr_profile",
    "write_atomically",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "code_choice": ["code_error"],
        "design": ["optimize"],
        "errors": ["InputError", "SolverError"],
        "files.atomic": ["write_atomically"],
        "files.saved": ["load_result"],
        "prediction": ["predict", "sinr_profile"],
        "results": ["Design", "Prediction", "Simulation"],
        "scenario": ["Scenario"],
    },
)
