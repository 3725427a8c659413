"""`model_checked`: whether an answer lies where simulation has shown the model to hold. See docs/accuracy.md."""

from collections.abc import Iterator
from math import inf

import numpy as np

from ura_design.models.base import Evaluation, Model
from ura_design.models.code.curves import TabulatedCurve
from ura_design.models.effects.dispersion import steady_share
from ura_design.models.published import PublishedModel
from ura_design.models.sizing import varied
from ura_design.questions.code_choice import CodeChoice
from ura_design.schema import flag
from ura_design.system.policy import Plan
from ura_design.system.transmit import Transmission
from ura_design.units import from_db, to_db

# How far the model is taken to reach, from the accuracy studies.
CHECKED_ERRORS = (0.01, 0.2)
CHECKED = {"antennas": (2, 128), "pilot_length": (64, inf), "pilot_bits": (12, inf)}
CHECKED_EFFECTS = {
    "load_spread": (0, 0.2),
    "power_error_db": (0, 5),
    "angular_spread_deg": (5, inf),
    "rician_db": (-inf, 10),
    "other_cell_ratio": (0, 1),
}

_LARGE_PART = 0.25  # of the error
_STALL_MARGIN, _CLIFF_MARGIN = 0.15, 0.02  # of the load
_ROUGH_CLIFF_MARGIN = 0.08  # on a line array, or with a search over offsets
_LIMITED_SHARE = 0.15
_LEAST_STEADY_SHARE = 0.7


def model_doubt(
    model: Model, code: CodeChoice, plan: Plan, ebn0_db: float, evaluation: Evaluation, solved: bool
) -> str | None:
    """One sentence that says why this answer is unchecked, or `None` if it is checked.

    An answer that was `solved` for the target is judged there, since a margin only adds to its safety.
    """
    error = model.scenario.target_error if solved else model.judged(evaluation)
    reason = next(_reasons(model, plan, ebn0_db, evaluation, error), code.doubt)
    return reason and reason + "; use --trim to let the simulator set the power" * code.info.can_simulate


def _reasons(model: Model, plan: Plan, ebn0_db: float, evaluation: Evaluation, error: float) -> Iterator[str]:
    scenario = model.scenario
    if isinstance(model, PublishedModel):
        yield "the published model can be optimistic by several dB, which --model refined is not"
    if not plan.receiver_kind.has_rounds:
        yield from _about_one_pass(model, plan, ebn0_db, max(error, CHECKED_ERRORS[0]))
    if not CHECKED_ERRORS[0] <= float(f"{error:.2g}") <= CHECKED_ERRORS[1]:
        yield f"the model is checked at errors of {CHECKED_ERRORS[0]} to {CHECKED_ERRORS[1]}, not at {error:.2g}"
    if evaluation.false_alarms > _LARGE_PART * error:
        yield "false CRC matches cause much of the error, and they are modelled only roughly"
    for name, (low, high) in (CHECKED | CHECKED_EFFECTS).items():
        if (value := getattr(scenario, name)) is not None and not low <= value <= high:
            yield f"the model is checked as far as {flag(name)} {min(max(value, low), high):g}, not at {value:g}"
    if (steady := steady_share(scenario)) < _LEAST_STEADY_SHARE:
        yield (
            f"{100 * (1 - steady):.0f} % of a user's power varies over the frame in ways that the receiver does not "
            f"follow, and the model is checked up to {100 * (1 - _LEAST_STEADY_SHARE):.0f} %"
        )
    yield from _beyond_curve(model, evaluation, error)
    if plan.receiver_kind.has_rounds:
        yield from _about_rounds(model, plan, ebn0_db, error)


def _about_one_pass(model: Model, plan: Plan, ebn0_db: float, error: float) -> Iterator[str]:
    """At finite sizes, AMP stalls at a lower load than its state evolution."""
    scenario = model.scenario
    crowded = varied(model, users=round(scenario.users * (1 + _STALL_MARGIN)))
    if crowded.at(plan, ebn0_db).detection > 2 * error:
        yield (
            f"with {scenario.users / scenario.pilot_length:.2g} users per pilot symbol, pilot detection is about to "
            "stall, and a real receiver may meet that edge before the model does"
        )


def _about_rounds(model: Model, plan: Plan, ebn0_db: float, error: float) -> Iterator[str]:
    """A cascade ends in a cliff over the load. Sampling places it well, unless powers lie far apart."""
    scenario = model.scenario
    powers, _ = plan.received_powers(model.cell)
    spread_db, widest_db = to_db(powers.max() / powers.min()), plan.receiver_kind.widest_spread_db
    if spread_db > widest_db + 0.01 or Transmission(scenario, plan, ebn0_db).limited_share > _LIMITED_SHARE:
        yield (
            f"devices arrive more than {widest_db:g} dB apart or held back by their power limit, and what "
            "cancelling the strong ones leaves for the weak is not checked there"
        )
    if not model.sampled_frames:
        yield (
            "no frames are sampled with untracked offsets or Doppler shifts, a channel file or so large a cell, "
            "and the closed form of this receiver is not checked alone"
        )
    margin = _ROUGH_CLIFF_MARGIN if scenario.has_line_array or scenario.guesses > 1 else _CLIFF_MARGIN
    crowded = varied(model, users=round(scenario.users * (1 + margin)))
    if crowded.judged(crowded.at(plan, ebn0_db + 1)) > error:
        yield (
            "the cell is so full that 1 dB more power does not make up for "
            f"{100 * margin:g} % more interference, and the model is no more exact than that"
        )


def _beyond_curve(model: Model, evaluation: Evaluation, error: float) -> Iterator[str]:
    """Much of the decoding error may come from SINRs at which the code's curve is only extrapolated."""
    curve, profile = model.curve, evaluation.profile
    if not isinstance(curve, TabulatedCurve):
        return
    low_db, high_db = curve.range_db
    first, last = curve.error(from_db(np.array(curve.range_db)))
    sinr_db = to_db(np.maximum(profile.sinr, 1e-30))
    # Below a point at which nearly every word is lost, there is little left to get wrong.
    outside = (sinr_db > high_db) | ((sinr_db < low_db) & (first < 0.85))
    losses = profile.shares * curve.error(profile.sinr)
    if losses[outside].sum() > _LARGE_PART * error or error < last:
        yield f"the answer lies outside the code curve's measured range, error rates {first:.2g} to {last:.2g}"
