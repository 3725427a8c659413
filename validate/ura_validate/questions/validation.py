"""`validate`: does a prediction hold in the simulator?"""

from math import inf
from os import PathLike
from typing import Any, Literal, Unpack

from ura_design.errors import InputError, NoEffectError
from ura_design.results import Answer, LevelCount, SimulatedPoint
from ura_design.results.checks import Validation
from ura_design.results.saved import load_answer
from ura_design.results.simulated import TIME_LIMIT
from ura_design.schema import flag
from ura_design.schema.signatures import takes_options
from ura_validate.campaigns.campaign import Campaign
from ura_validate.campaigns.clock import Clock
from ura_validate.campaigns.search import Crossing, finite_or_none
from ura_validate.campaigns.statistics import relative_half_width
from ura_validate.campaigns.sweep import Sweep
from ura_validate.link import Link
from ura_validate.link.plug_ins import DESCRIPTIONS, PlugIns
from ura_validate.options import ValidateOptions
from ura_validate.questions.keywords import ValidateKeywords

GAP_TOLERANCE_DB = 0.3
ERROR_TOLERANCE = 0.25
GAP_REACH_DB = 10.0
LEVEL_TOLERANCE, LEVEL_SLACK = 0.15, 0.003

VerdictName = Literal["agrees", "optimistic", "pessimistic", "inconclusive"]

_RESOLVABLE_ERRORS = 4  # with fewer expected, not even a run without errors could confirm the prediction
_OWN_BLOCKS = {role: words for role, words in DESCRIPTIONS.items() if role != "policy"} | {
    "receiver": "your subclass of Receiver, in place of the result's",
    "pilots": "your function (generator, count, length) -> count × length, or your subclass of Pilots",
}


@takes_options(ValidateOptions, **_OWN_BLOCKS)
def validate(result: Answer | str | PathLike[str], **options: Unpack[ValidateKeywords]) -> Validation:
    """Simulate a result of `optimize` or `predict`, or a saved one. The keywords are the command's options."""
    claim = load_answer(result) if isinstance(result, str | PathLike) else result
    keywords: dict[str, Any] = dict(options)
    plug_ins = PlugIns.take_from(keywords)
    for role in filter(keywords.get, ("receiver", "pilots")):
        raise InputError(f"a result names its built-in {role}, so {role}= takes only your own class here", role)
    if plug_ins.policy is not None:
        raise InputError("a result's levels are what is validated; try your policy with simulate", "policy")
    request = ValidateOptions(**keywords)
    link, predicted = link_of(claim, request, plug_ins)
    ebn0_db = link.ebn0_db

    with timed_campaign(request, link, predicted) as campaign:
        sweep = Sweep(campaign, link, request)
        search = sweep.search(predicted, ebn0_db, GAP_REACH_DB) if predicted > 0 else None
        gap = Crossing(inf, -inf, inf)

        def shortfall(frames: int) -> float:
            nonlocal gap
            point = sweep.point(ebn0_db, frames)
            error_width = relative_half_width(point.error, point.error_interval)
            if search is not None and predicted * point.sent >= _RESOLVABLE_ERRORS:
                found = search.crossing_unless_on_floor(frames, ERROR_TOLERANCE)
                gap = Crossing(found.ebn0_db - ebn0_db, found.low_db - ebn0_db, found.high_db - ebn0_db)
            certain = certain_verdict(point, predicted, gap)
            if certain in ("optimistic", "pessimistic"):  # a large gap needs less absolute precision
                return min(gap.half_width_db, 1e3) / max(request.precision_db, abs(gap.ebn0_db) / 10)
            ratio = min(gap.half_width_db / request.precision_db, error_width / request.precision)
            return ratio if certain else 2 * ratio

        frames, reason = sweep.budget.spend(shortfall, campaign.clock)
        if reason == TIME_LIMIT:  # the claim's own power ran first, and may be ahead of the search
            frames = len(sweep.tally_in_time(ebn0_db, sweep.budget.most).counts)
        point = sweep.point(ebn0_db, frames)
        if reason == TIME_LIMIT and not certain_verdict(point, predicted, gap):
            bounds = _gap_bounds(sweep.points, predicted, ebn0_db)
            gap = bounds if certain_verdict(point, predicted, bounds) else gap
        verdict = judge(point, predicted, gap)
        unsure = [f"the frames cannot tell; {allow_more(campaign)}"] if verdict == "inconclusive" else []
        tally = sweep.tally(ebn0_db, frames)
        low, high = tally.judged(claim.options.target_per == "level").error_interval
        target = claim.scenario.target_error
        levels = tuple(
            counted.model_copy(update={"predicted_error": level.error})
            for counted, level in zip(tally.levels(), claim.levels, strict=False)
        )
        return Validation(
            scenario=claim.scenario,
            options=request,
            claim=claim,
            warnings=(*unsure, *tally.warnings(), *campaign.warnings, *_level_warnings(levels)),
            levels=levels,
            plug_ins=plug_ins.infos(),
            chosen_options=request.chosen(),
            verdict=verdict,
            meets_target=None if low <= target < high else high <= target,
            predicted_error=predicted,
            gap_db=finite_or_none(gap.ebn0_db),
            gap_interval_db=gap.interval_db(),
            stop_reason=reason,
            points=sweep.points,
            **dict(point) | sweep.losses(ebn0_db, frames),
        )


def timed_campaign(request: ValidateOptions, link: Link, error: float) -> Campaign:
    """A campaign under the request's time limit, that forecasts a search for this error."""
    clock = Clock(None if request.frames else request.max_minutes, request.progress)
    campaign = Campaign(request, link, clock)
    budget = Sweep(campaign, link, request).budget
    clock.expected_frames = budget.expected(error * link.scenario.users, request.precision)
    return campaign


def allow_more(campaign: Campaign) -> str:
    """How to get the frames that a run lacked."""
    if campaign.clock.has_run_out:
        return "the time ran out, so allow more with --max-minutes"
    return "allow more with --frames or --max-frames"


def _gap_bounds(points: tuple[SimulatedPoint, ...], predicted: float, ebn0_db: float) -> Crossing:
    """What an unfinished search shows: the gap lies between the powers that surely miss and surely reach the error."""
    high = min((point.ebn0_db for point in points if point.error_interval[1] < predicted), default=inf)
    missing = [point.ebn0_db for point in points if point.error_interval[0] > predicted and point.ebn0_db < high]
    return Crossing(inf, max(missing, default=-inf) - ebn0_db, high - ebn0_db)


def certain_verdict(point: SimulatedPoint, predicted: float, gap: Crossing) -> VerdictName | None:
    """The verdict if it is the same everywhere within the intervals of the error and of the gap."""
    low, high = point.error_interval
    lowest, highest = (1 - ERROR_TOLERANCE) * predicted, (1 + ERROR_TOLERANCE) * predicted
    if lowest <= low <= high <= highest or -GAP_TOLERANCE_DB <= gap.low_db <= gap.high_db <= GAP_TOLERANCE_DB:
        return "agrees"
    if low > highest and gap.low_db > GAP_TOLERANCE_DB:
        return "optimistic"
    if high < lowest and gap.high_db < -GAP_TOLERANCE_DB:
        return "pessimistic"
    return None


def judge(point: SimulatedPoint, predicted: float, gap: Crossing) -> VerdictName:
    """The certain verdict, or else that of the estimates once an interval is narrow against its tolerance."""
    if certain := certain_verdict(point, predicted, gap):
        return certain
    gap_is_known = gap.half_width_db <= GAP_TOLERANCE_DB * 2 / 3
    error_is_known = relative_half_width(point.error, point.error_interval) <= ERROR_TOLERANCE * 2 / 3
    if not gap_is_known and not error_is_known:
        return "inconclusive"
    if abs(gap.ebn0_db) <= GAP_TOLERANCE_DB or _is_near(point.error, predicted):
        return "agrees"
    if gap.low_db == -inf and gap.high_db == inf:
        return "inconclusive"
    return "optimistic" if point.error > predicted else "pessimistic"


def _level_warnings(levels: tuple[LevelCount, ...]) -> list[str]:
    """The verdict is about the mean error, so a level that surely loses more than predicted is pointed out."""
    worse = [
        f"level {number} loses {level.error:.2g} (predicted {predicted:.2g})"
        for number, level in enumerate(levels, 1)
        if (predicted := level.predicted_error) is not None
        and level.error_interval[0] > predicted + max(LEVEL_TOLERANCE * predicted, LEVEL_SLACK)
    ]
    return [", and ".join(worse[:5])] if worse and len(levels) > 1 else []


def _is_near(error: float, predicted: float) -> bool:
    return abs(error - predicted) <= ERROR_TOLERANCE * predicted


def link_of(claim: Answer, request: ValidateOptions, plug_ins: PlugIns) -> tuple[Link, float]:
    """The link that a result describes, and the error that it promises."""
    if not isinstance(claim, Answer):
        raise InputError(f"validate needs a result of optimize or predict, or its file; got {type(claim).__name__}")
    if claim.status != "ok" or claim.ebn0_db is None or claim.error is None:
        raise InputError("the result is infeasible, so it has no operating point to validate")
    if not claim.code.can_simulate and plug_ins.code is None:
        raise InputError(
            f"no verdict: this result rests on the code curve in {claim.options.code}, "
            "and the simulator runs only its own polar code, or one that Python plugs in with code="
        )
    plan, table = claim.plan, claim.options.code_table
    for name, reason in request.unused_under(plan.policy, plan.receiver).items():
        if name in request.model_fields_set:
            raise NoEffectError(f"{flag(name)} has no effect {reason}", name)
    if table is not None and "construction" not in request.model_fields_set:
        request = request.replace(construction=table.construction)
    link = Link(claim.scenario, plan, claim.ebn0_db, request, request.seed, plug_ins=plug_ins)
    link.check()
    return link, claim.error
