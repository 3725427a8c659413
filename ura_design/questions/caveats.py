"""Warnings for answers that lie outside what has been measured or checked."""

from dataclasses import replace
from math import ceil

import numpy as np

from ura_design.models.base import Evaluation, Model
from ura_design.models.codes import TabulatedCurve
from ura_design.models.published import PublishedModel
from ura_design.options import flag
from ura_design.system.policy import Plan
from ura_design.units import from_db, to_db

# What studies/accuracy.py and studies/iterative_accuracy.py cover, and the CRCs whose false alarms hardly matter.
CHECKED = {"antennas": (8, 128), "users": (50, 1200), "pilot_length": (256, 1152), "crc_bits": (11, 32)}
CHECKED_ERRORS = (0.005, 0.2)

_LARGE_PART = 0.25
_CROWDED_USERS_PER_SYMBOL = 0.7  # below it, AMP does not stall with the checked numbers of antennas
_STALL_MARGIN = 0.15


def caveats(model: Model, plan: Plan, ebn0_db: float, evaluation: Evaluation) -> list[str]:
    """What to tell the user about this prediction."""
    warnings = _beyond_curve(model, evaluation)
    if isinstance(model, PublishedModel):
        unused = ["pilots"] * (model.estimation == "orthogonal")
        unused += ["crc_bits", "list_size"] * (not isinstance(model.curve, TabulatedCurve))
        warnings += [
            f"{flag(name)} has no effect on this model's answer, only on its validation"
            for name in unused
            if name in model.scenario.chosen()
        ]
        return [*warnings, "the published model can be optimistic by several dB; --model refined holds in simulation"]
    scenario = model.scenario
    outside = [
        f"{flag(name)} {getattr(scenario, name)} (checked: {low} to {high})"
        for name, (low, high) in CHECKED.items()
        if not low <= getattr(scenario, name) <= high
    ]
    if not CHECKED_ERRORS[0] <= evaluation.error <= CHECKED_ERRORS[1]:
        outside.append(f"an error of {evaluation.error:.2g} (checked: {CHECKED_ERRORS[0]} to {CHECKED_ERRORS[1]})")
    if outside:
        warnings.append(f"outside the range checked by simulation: {', '.join(outside)}; confirm with --validate")
    elif model.at(plan, ebn0_db + 1).error > (1 - _LARGE_PART) * evaluation.error:
        warnings.append(
            "near an error floor: 1 dB more lowers the error by less than a quarter, so the Eb/N0 for this error is "
            "uncertain by about 1 dB or more; confirm with --validate"
        )
    return warnings + _weak_detection(model, plan, ebn0_db, evaluation)


def _weak_detection(model: Model, plan: Plan, ebn0_db: float, evaluation: Evaluation) -> list[str]:
    """Warn if the answer rests on the model of pilot detection. At finite sizes, AMP stalls before its model does."""
    scenario, error = model.scenario, max(evaluation.error, CHECKED_ERRORS[0])
    if scenario.users >= _CROWDED_USERS_PER_SYMBOL * scenario.pilot_length:
        crowded = scenario.model_copy(update={"users": ceil(scenario.users * (1 + _STALL_MARGIN))})
        if replace(model, scenario=crowded).at(plan, ebn0_db).detection > 2 * error:
            return [
                f"with {_STALL_MARGIN * 100:g} % more users, missed pilots alone would double the error, and a real "
                "receiver meets that edge before the model does; lengthen the pilots, or confirm with --validate"
            ]
    if evaluation.error > CHECKED_ERRORS[0] and evaluation.detection > _LARGE_PART * error:
        return [
            "missed pilots cause much of the error, and their model is good to only about 0.5 dB, or less with more "
            "users than pilot symbols; confirm with --validate"
        ]
    return []


def _beyond_curve(model: Model, evaluation: Evaluation) -> list[str]:
    """Warn if much of the decoding error comes from SINRs at which the code's curve is only extrapolated."""
    curve, profile = model.curve, evaluation.profile
    if not isinstance(curve, TabulatedCurve):
        return []
    low_db, high_db = curve.range_db
    first, last = curve.error(from_db(np.array(curve.range_db)))
    sinr_db = to_db(np.maximum(profile.sinr, 1e-30))
    # Below a point at which nearly every word is lost, there is little left to get wrong.
    outside = (sinr_db > high_db) | ((sinr_db < low_db) & (first < 0.85))
    losses = profile.shares * curve.error(profile.sinr)
    if losses[outside].sum() <= _LARGE_PART * evaluation.error and evaluation.error >= last:
        return []
    return [f"the answer lies outside the code curve's measured range, error rates {first:.2g} to {last:.2g}"]
