"""What comes back: typed, immutable, and convertible to and from JSON."""

from ura_design.results.answers import (
    FORMAT,
    Answer,
    Causes,
    CodeInfo,
    Design,
    Level,
    Limit,
    Losses,
    Prediction,
    PublishedFigure,
    Result,
    SimulatedPoint,
    Simulation,
    Stage,
    Verdict,
)

__all__ = [
    "FORMAT",
    "Answer",
    "Causes",
    "CodeInfo",
    "Design",
    "Level",
    "Limit",
    "Losses",
    "Prediction",
    "PublishedFigure",
    "Result",
    "SimulatedPoint",
    "Simulation",
    "Stage",
    "Verdict",
]
