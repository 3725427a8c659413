"""The paper's receiver in small cells, and every receiver in overload."""

from math import exp

import numpy as np
import pytest

from ura_design import Scenario, predict
from ura_design.models.code.decoding import false_alarm_share
from ura_design.models.sampled.stages import sample_stages
from ura_design.questions.prediction import model_of
from ura_validate import simulate

FEW = {"users": 6, "antennas": 2, "message_bits": 64, "pilot_length": 200, "data_length": 600, "pilot_bits": 14}
LEVELS = {"policy": "levels", "levels_db": [0, 3, 6]}
OVERLOAD = {"users": 300, "antennas": 4, "message_bits": 44, "pilot_length": 64, "data_length": 128, "pilot_bits": 12}


def test_levels_on_two_antennas_lose_what_the_simulator_loses():
    result = predict(**FEW, **LEVELS, target_error=0.1)
    assert model_of(result).closed_form.at(result.plan, result.ebn0_db).error > 1.25 * result.error
    simulated = simulate(**FEW, **LEVELS, ebn0_db=result.ebn0_db, frames=300, workers=1)
    assert simulated.error == pytest.approx(result.error, rel=0.2)
    assert [stage.fraction for stage in result.stages] == pytest.approx([1 / 3] * 3, abs=0.005)  # collisions


@pytest.mark.parametrize(
    ("change", "is_sampled"),
    [
        ({}, True),
        ({"antennas": 32}, True),
        ({"target_error": 0.002}, True),
        ({"antennas": 32, "users": 60}, False),
        ({"target_error": 1e-4}, False),
        ({"frequency_offset_hz": 5}, False),
    ],
)
def test_only_small_cells_with_a_resolvable_target_are_sampled(change, is_sampled):
    assert (predict(**FEW | change, ebn0_db=5).sampled_frames > 0) == is_sampled


def test_the_model_of_a_receiver_with_rounds_does_not_sample_its_baseline():
    model, plan = model_of(predict(**FEW, receiver="iterative", ebn0_db=5)), predict(**FEW, ebn0_db=5).plan
    assert model.at(plan, 5).error == model.closed_form.at(plan, 5).error


@pytest.mark.parametrize(
    "cell",
    [
        {"users": 100, "antennas": 32, "sic_stages": 1},
        {"users": 100, "antennas": 32, "sic_stages": "full", "traffic": "poisson"},
        {"users": 4, "antennas": 32, "sic_stages": 1},  # no spare rows, and half of the error is detection's
    ],
)
def test_without_levels_a_sample_agrees_with_the_closed_form(cell):
    result = predict(**FEW | cell)
    model, power = model_of(result).closed_form, result.scenario.power_at(result.ebn0_db)
    sampled = sample_stages(model, result.plan, power, 8000 // cell["users"])
    assert sampled.error == pytest.approx(model.evaluate(result.plan, power).error, rel=0.2)


@pytest.mark.parametrize("receiver", ["mrc", "iterative"])
def test_in_overload_the_false_share_is_the_chance_of_any_false_word(receiver):
    causes = predict(**OVERLOAD, receiver=receiver, ebn0_db=-10).error_by_cause
    assert causes.false_alarms == pytest.approx(1 - exp(-307 * 32 / 2**16), rel=0.01)


@pytest.mark.parametrize("traffic", ["fixed", "poisson"])
@pytest.mark.parametrize("delivered", [0, 0.4, 30])
def test_the_false_share_is_that_of_counted_words(generator, traffic, delivered):
    share = false_alarm_share(Scenario(users=1600, traffic=traffic), 1640, delivered, whole_list=False)
    false = generator.binomial(round(1640 - delivered) * 32, 2.0**-16, 40_000)
    listed = false + generator.binomial(1600, delivered / 1600, len(false))
    counted = np.mean(false / np.maximum(listed, 1)) if traffic == "fixed" else false.sum() / listed.sum()
    assert share == pytest.approx(counted, rel=0.03)


def test_a_rounded_up_load_moves_the_stages_of_a_few_users():
    cell = {"users": 2, "antennas": 4, "pilot_length": 200, "data_length": 200, "pilot_bits": 12, "traffic": "poisson"}
    result = predict(**cell, sic_stages=3, ebn0_db=10.48, target_error=0.002)
    assert result.error == pytest.approx(0.0038, rel=0.2)  # simulated: 153 errors in 40,000 messages
