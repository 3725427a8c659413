import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ura_design import Scenario, optimize, predict


def test_the_default_design_matches_an_independent_implementation():
    design = optimize()
    assert design.levels_db == pytest.approx([-20.4, -22.2, -23.5], abs=0.5)  # the optimum is flat
    assert design.transmit_ebn0_db <= 116.6
    assert design.error == pytest.approx(0.05, rel=1e-4)
    assert optimize(levels=5).transmit_ebn0_db == pytest.approx(115.8, abs=0.2)


@settings(max_examples=5)
@given(st.integers(1, 900), st.integers(50, 128), st.integers(1, 5), st.sampled_from([0.0, 2.0, 8.0]))
def test_joint_beats_equal_which_beats_channel_inversion(users, antennas, levels, shadowing_db):
    scenario = Scenario(users=users, antennas=antennas, shadowing_db=shadowing_db, target_error=0.1)
    joint, equal = (optimize(scenario, method=method, levels=levels) for method in ("joint", "equal"))
    assert joint.transmit_ebn0_db <= equal.transmit_ebn0_db + 1e-5
    assert equal.transmit_ebn0_db <= predict(scenario, sic_stages=levels).transmit_ebn0_db + 1e-5
    assert max(joint.error, equal.error) <= 0.1


@pytest.mark.parametrize("receiver", ["mrc", "iterative"])
def test_no_nearby_levels_do_better(receiver):
    design = optimize(receiver=receiver)
    for step_db in 0.3 * np.vstack([np.eye(3), -np.eye(3)]):
        other = predict(
            policy="levels", levels_db=design.levels_db + step_db, receiver=receiver, load_margin=design.load_margin
        )
        assert other.transmit_ebn0_db > design.transmit_ebn0_db - 0.005


def test_levels_carry_a_load_that_channel_inversion_cannot():
    design = optimize(Scenario(users=1330))
    assert (design.status, design.gain_db, design.level_gain_db) == ("ok", None, None)


@pytest.mark.parametrize("options", [{}, {"max_levels": 2, "grid_step_db": 2}, {"objective": "transmit"}])
def test_grid_designs_lie_on_the_grid_and_meet_the_target(options):
    design = optimize(method="grid", grid_offsets=1, **options)
    assert design.levels_db == pytest.approx(np.round(design.levels_db))
    assert 0.03 < design.error <= 0.05
    assert len(design.levels_db) <= options.get("max_levels", 10)


@pytest.mark.parametrize("method", ["equal", "joint", "grid"])
def test_an_overloaded_cell_is_infeasible(method):
    limit = optimize(Scenario(users=5000), method=method).limit
    assert limit.lowest_error > 0.05
    assert 800 < limit.max_users < 5000
