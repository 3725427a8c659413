"""The load to plan for: where a message takes twice the energy that it takes in a lightly loaded cell."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

from ura_design.models.base import Model
from ura_design.optimizers.designer import Designer
from ura_design.optimizers.problem import sent_under
from ura_design.questions.code_choice import choose_code
from ura_design.questions.operating_point import search_model
from ura_design.results import Design
from ura_design.results.conditions import describe_load
from ura_design.running.stages import announce
from ura_design.search import Axis, Threshold, find_threshold, growing

_LIGHT_SHARE = 0.1  # of a capacity so small that one user in a frame is no light load
_USUAL_SHARE = 0.42  # of the capacity; starting there only shortens the search
_TOLERANCE = 0.05  # of the energy: from a design this close, the rest is interpolated
_LOAD_PRECISION = 0.05


def with_twice_energy_load(fullest: Design) -> Design:
    """The design at a capacity in users or devices, with the light load and the load that takes twice its energy."""
    request, scenario, goal = fullest.options, fullest.scenario, fullest.options.size_goal
    if fullest.capacity is None or fullest.energy_per_message_j is None or goal not in ("users", "devices"):
        return fullest
    code, designer, most = choose_code(scenario, request), Designer(request, rough=True), getattr(scenario, goal)

    def model_at(load: int) -> Model:
        return search_model(scenario.model_copy(update={goal: load}), request, code)

    def energy_j(model: Model) -> float:
        announce(f"Looking for twice the energy: {describe_load(model.scenario)}")
        if (found := designer.solve(model, persist=False).solution) is None:
            return inf
        sent = sent_under(model.scenario, found, request.receiver)
        return replace(sent, aimed_ebn0_db=sent.aimed_ebn0_db + request.margin_db).figures()["energy_per_message_j"]

    light = max(round(most * min(1 / scenario.mean_users, _LIGHT_SHARE)), 1)
    if (light_j := energy_j(model_at(light))) == inf:
        return fullest
    ends, twice = {light: 1.0, most: fullest.energy_per_message_j / light_j}, None
    if light < most and ends[most] > 2:
        twice = _doubling_load(lambda load: energy_j(model_at(load).closed_form) / light_j, ends, _USUAL_SHARE * most)
        if model_at(twice).sampled_frames:  # a sample is costly, so the closed form has shown where to draw it
            twice = _doubling_load(lambda load: energy_j(model_at(load)) / light_j, ends, twice)
    figures = {"light_load": light, "light_energy_per_message_j": light_j, "twice_energy_load": twice}
    return fullest.model_copy(update={"capacity": fullest.capacity.model_copy(update=figures)})


def _doubling_load(ratio_at: Callable[[int], float], ends: dict[int, float], start: float) -> int:
    """The load at which a ratio of energies is 2, between two loads whose ratios lie on either side of that.

    It interpolates the ratio's inverse, which is nearly straight: against interference alone, with a capacity K_max,

        E(K) / E(0) = 1 / (1 − K / K_max)    (our own)

    If the ratio jumps past 2, the answer is the highest load that was seen to stay below.

    >>> _doubling_load(lambda load: 1 / (1 - load / 900), {0: 1.0, 899: 900.0}, start=100)
    450
    """

    def excess(load: int) -> float:
        return 1 - 2 / (ends.get(load) or ratio_at(load))

    def is_close(found: Threshold[int]) -> bool:
        return min(-found.met_excess, found.missed_excess) < _TOLERANCE

    axis = Axis(min(ends), max(ends))  # one stride leads to an end, whose ratio is known
    found = find_threshold(excess, axis, round(start), growing(max(ends)), _LOAD_PRECISION * start, is_close)
    return round(found.between()) if is_close(found) else found.met or axis.easiest
