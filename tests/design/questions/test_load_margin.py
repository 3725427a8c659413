"""A design keeps a margin in load, says what it costs, and stays under a ceiling on power."""

import pytest

from ura_design import InputError, load_result, optimize, predict
from ura_design.results.summary import answer_facts

CELL = {"antennas": 8, "message_bits": 48, "pilot_length": 160, "data_length": 240, "pilot_bits": 14}
ROUNDS = CELL | {"receiver": "iterative", "levels": 1}


@pytest.fixture(scope="module")
def design():
    return optimize(**ROUNDS, users=90)


def test_a_design_with_rounds_meets_its_target_with_a_tenth_more_users(design):
    assert design.load_margin == 0.1 and design.model_checked
    assert design.error < 0.035
    assert predict(design=design, users=99).error == pytest.approx(0.05, rel=0.01)


def test_the_cost_is_the_power_above_a_design_without_the_margin(design, tmp_path):
    bare = optimize(**ROUNDS, users=90, load_margin=0)
    assert design.load_margin_cost_db == pytest.approx(design.ebn0_db - bare.ebn0_db, abs=0.01)
    assert design.load_margin_cost_db > 0.5 and "wrong by 10 % of the load" in bare.model_doubt
    assert f"10 % more users, which costs {design.load_margin_cost_db:.2f} dB" in str(answer_facts(design))
    design.save(tmp_path / "design.json")
    assert load_result(tmp_path / "design.json").load_margin_cost_db == design.load_margin_cost_db


@pytest.mark.parametrize("ask", [predict, optimize])
@pytest.mark.parametrize("load", [{"users": 400}, {"devices": 1_500_000, "report_period_s": 60}])
def test_a_margin_is_the_answer_for_so_many_more(ask, load):
    more = {name: round(1.25 * value) if name != "report_period_s" else value for name, value in load.items()}
    assert ask(**load, load_margin="25%").ebn0_db == pytest.approx(ask(**more).ebn0_db, abs=0.005)


def test_the_papers_receiver_and_a_prediction_keep_none_unless_asked():
    assert optimize(users=400).load_margin == 0
    assert predict(**CELL, receiver="iterative", users=40).error == pytest.approx(0.05, rel=1e-3)
    with pytest.raises(InputError, match="--load-margin has no effect with --ebn0-db"):
        predict(ebn0_db=-9, load_margin=0.1)


def test_a_capacity_keeps_the_margin_and_a_bounded_power():
    fullest = optimize(**ROUNDS, solve_for="users")
    users = fullest.scenario.users
    assert fullest.model_checked and predict(design=fullest, users=int(1.1 * users)).meets_target
    assert fullest.ebn0_db < optimize(**ROUNDS, users=1).ebn0_db + 30
    limit = optimize(**ROUNDS, users=round(1.05 * users)).limit
    assert "keeps a --load-margin of 10 %" in limit.message


def test_levels_for_rounds_stay_in_the_checked_range():
    levels_db = optimize(**ROUNDS | {"levels": 2}, users=115).levels_db
    assert 3 < levels_db[0] - levels_db[-1] <= 15.01
