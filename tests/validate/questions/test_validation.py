from math import inf

import pytest

from ura_design import InputError, Scenario, load_result, predict
from ura_design.results import SimulatedPoint
from ura_validate import validate
from ura_validate.campaigns.search import Crossing
from ura_validate.questions.validation import judge


@pytest.mark.parametrize(
    ("error", "interval", "gap", "verdict"),
    [
        (0.08, (0.07, 0.09), (0.2, 0.15, 0.25), "agrees"),
        (0.055, (0.05, 0.06), (2.0, 0.0, inf), "agrees"),
        (0.08, (0.07, 0.09), (0.28, 0.2, 0.36), "agrees"),
        (0.08, (0.07, 0.09), (0.6, 0.4, 0.8), "optimistic"),
        (0.5, (0.4, 0.6), (inf, inf, inf), "optimistic"),
        (0.02, (0.01, 0.03), (-0.8, -1.0, -0.6), "pessimistic"),
        (0.06, (0.02, 0.12), (0.1, -0.6, 0.9), "inconclusive"),
    ],
)
def test_verdicts(error, interval, gap, verdict):
    point = SimulatedPoint(ebn0_db=0, error=error, error_interval=interval, frames=9, sent=9, missed=1, false_alarms=0)
    assert judge(point, 0.05, Crossing(*gap)) == verdict


def test_the_published_design_is_optimistic_by_4_db(cli):
    outcome = cli("optimize --model published --validate --frames 4 --workers 1 --json")
    validation = outcome.json["validation"]
    assert (outcome.code, validation["verdict"]) == (4, "optimistic")
    assert validation["error"] == pytest.approx(0.77, abs=0.08)
    assert validation["gap_db"] == pytest.approx(4, abs=0.5)


def test_an_iterative_prediction_holds():
    prediction = predict(Scenario(users=100, antennas=16, pilot_length=512, data_length=1024), receiver="iterative")
    assert validate(prediction, frames=20, workers=1).verdict == "agrees"


def test_an_error_too_rare_to_see_is_inconclusive(small):
    result = validate(predict(small.replace(users=1), ebn0_db=10), frames=20, workers=1)
    assert (result.verdict, result.gap_db) == ("inconclusive", None)


def test_an_infeasible_result_has_nothing_to_validate():
    with pytest.raises(InputError, match="infeasible"):
        validate(predict(Scenario(users=5000)))


@pytest.mark.parametrize(
    ("shift_db", "met", "words"), [(3, True, "yes"), (0, None, "too close to tell"), (-2, False, "no")]
)
def test_a_verdict_says_whether_the_target_is_met(small, cli, shift_db, met, words):
    predict(small, ebn0_db=predict(small).ebn0_db + shift_db).save("claim.json")
    printed = cli("validate claim.json --frames 8 --workers 1 --output check.json").out
    assert load_result("check.json").meets_target is met
    assert f"Target met {words} " in " ".join(printed.split())
