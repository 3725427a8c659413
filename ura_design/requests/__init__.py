"""What is asked: the options of each question, beyond the scenario."""

from ura_design.requests.models import MAX_DESIGN_LEVELS, ModelOptions, OptimizeOptions, PredictOptions

__all__ = ["MAX_DESIGN_LEVELS", "ModelOptions", "OptimizeOptions", "PredictOptions"]
