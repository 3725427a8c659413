"""Designs for random traffic, imperfect devices and correlated channels, and what is said when there is none."""

import numpy as np
import pytest

from ura_design import Scenario, load_result, optimize, predict
from ura_design.questions.fragility import fragility

CELL = Scenario(users=300, antennas=32)


@pytest.mark.parametrize("receiver", ["mrc", "iterative"])
@pytest.mark.parametrize("method", ["equal", "joint", "grid"])
def test_every_optimizer_meets_the_target_with_every_effect(small, receiver, method, tmp_path):
    effects = {"traffic": "poisson", "power_error_db": 1, "max_power_dbm": 5, "frequency_offset_hz": 10}
    options = {"grid_offsets": 1, "grid_step_db": 2} if method == "grid" else {"levels": 2}
    design = optimize(small.replace(**effects), method=method, receiver=receiver, **options)
    assert design.meets_target and 0 < design.power_limited_share < 0.05
    assert design.transmit_ebn0_db > optimize(small, receiver=receiver, levels=2).transmit_ebn0_db + 0.2
    design.save(tmp_path / "design.json")
    assert load_result(tmp_path / "design.json") == design


def test_a_power_error_calls_for_other_levels_and_not_just_more_power():
    ideal, real = optimize(), optimize(power_error_db=2)
    raised = predict(power_error_db=2, policy="levels", levels_db=ideal.levels_db)
    assert real.transmit_ebn0_db < raised.transmit_ebn0_db - 0.02
    assert np.abs(np.diff(real.levels_db) - np.diff(ideal.levels_db)).max() > 0.5


def test_a_power_limit_that_is_too_low_names_the_power_and_the_users_that_would_do():
    def status(**changes):
        return predict(CELL, sic_stages=3, **{"max_power_dbm": -14} | changes).status

    limit = predict(CELL, sic_stages=3, max_power_dbm=-14).limit
    assert f"--max-power-dbm {limit.needed_power_dbm:g}" in limit.message
    assert [status(max_power_dbm=limit.needed_power_dbm - less) for less in (0, 0.2)] == ["ok", "infeasible"]
    assert [status(users=limit.max_users + more) for more in (0, 1)] == ["ok", "infeasible"]


def test_an_offset_that_sets_the_floor_names_the_offset_and_the_frame_that_would_do(cli):
    outcome = cli("predict --users 300 --sic-stages 3 --frequency-offset-hz 30 --json")
    limit, same = outcome.json["limit"], {"users": 300, "sic_stages": 3}
    assert outcome.code == 3 and "frequency offset" in outcome.err
    assert predict(frequency_offset_hz=limit["max_frequency_offset_hz"], **same).status == "ok"
    assert predict(frequency_offset_hz=1.15 * limit["max_frequency_offset_hz"], **same).status == "infeasible"
    assert predict(frequency_offset_hz=30, bandwidth_hz=3200 / limit["max_frame_duration_s"], **same).status == "ok"


def test_correlation_that_sets_the_limit_is_named():
    limit = predict(users=500, sic_stages=3, angular_spread_deg=5, sector_deg=20).limit
    assert "correlated channels" in limit.message and 0 < limit.max_users < 500


@pytest.mark.parametrize("receiver", ["mrc", "iterative"])
def test_a_fair_design_serves_every_level_and_says_what_that_costs(receiver):
    plain, fair = (optimize(CELL, receiver=receiver, target_per=per, load_margin=0) for per in ("mean", "level"))
    assert plain.levels[-1].error > 0.06
    assert max(level.error for level in fair.levels) + fair.error_by_cause.false_alarms == pytest.approx(
        0.05, rel=0.002
    )
    assert fair.fairness_cost_db == pytest.approx(fair.transmit_ebn0_db - plain.transmit_ebn0_db)
    assert fair.fairness_cost_db > 0


def test_the_published_model_warns_of_what_it_ignores():
    design = optimize(model="published", power_error_db=2, traffic="poisson")
    assert design.levels_db == optimize(model="published").levels_db
    assert any("ignores --traffic, --power-error-db" in warning for warning in design.warnings)


def test_only_the_ideal_cell_is_said_to_be_assumed(cli):
    (line,) = [line for line in cli("predict").out.splitlines() if "ideal cell" in line]
    assert "--traffic" in line and "--power-error-db" in line
    assert "ideal cell" not in cli("predict --users 300 --traffic poisson").out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--traffic poisson --load-spread -0.1", "at least 0 and at most 1"),
        ("--load-spread 0.1", "without --traffic poisson"),
        ("--power-error-db -1", "at least 0 and at most 12"),
        ("--max-power-dbm nan", "at least -100"),
        ("--frequency-offset-hz -3", "at least 0"),
        ("--angular-spread-deg 200", "at most 180"),
        ("--sector-deg 60", "without --angular-spread-deg"),
        ("--trim --ebn0-db -9", "drop --ebn0-db"),
    ],
)
def test_values_out_of_range_are_refused_with_the_range(cli, flags, words):
    outcome = cli("predict", flags)
    assert outcome.code == 2 and words in outcome.err


def test_fragility_passes_through_the_design_and_matches_an_independent_simulation():
    curves = fragility(design := optimize())
    for curve in curves.values():
        assert np.interp(curve.own_value, curve.values, curve.errors) == pytest.approx(0.05, rel=1e-3)
        assert (np.diff(curve.errors) > 0).all()
    assert np.interp(3, *curves["frequency_offset_hz"][:2]) == pytest.approx(0.077, rel=0.1)
    spread = predict(
        traffic="poisson", load_spread=0.25, policy="levels", levels_db=design.levels_db, ebn0_db=design.ebn0_db
    )
    assert curves["load_spread"].errors[-1] == pytest.approx(spread.error)
