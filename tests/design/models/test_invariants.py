"""What holds for every policy, receiver and cell."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ura_design import predict, sinr_profile

policies = st.sampled_from(
    [
        {},
        {"policy": "npc"},
        {"policy": "imperfect-sci"},
        {"policy": "levels", "levels_db": [0, 2, 7], "fractions": [0.5, 0.4, 0.1]},
    ]
)
receivers = st.sampled_from(
    [{"sic_stages": 1}, {"sic_stages": 4}, {"sic_stages": "full"}, {"receiver": "iterative"}, {"receiver": "soft"}]
)
cells = st.fixed_dictionaries(
    {},
    optional={
        "traffic": st.just("poisson"),
        "power_error_db": st.sampled_from([0.01, 2, 12]),
        "max_power_dbm": st.sampled_from([-60, -10, 23]),
        "frequency_offset_hz": st.sampled_from([5, 1000]),
        "angular_spread_deg": st.sampled_from([0, 10]),
        "rician_db": st.just(9),
    },
)


def assert_consistent(result):
    causes, profile = dict(result.error_by_cause), sinr_profile(result)
    missed = result.error - causes["false_alarms"]
    shares = [*causes.values(), missed, result.power_limited_share, *profile.errors, *profile.shares]
    shares += [value for row in (*result.stages, *result.levels) for value in (row.fraction, row.error)]
    assert min(shares) >= 0 and max(shares) <= 1 + 1e-6
    assert sum(causes.values()) == pytest.approx(result.error)
    assert sum(stage.fraction for stage in result.stages) == pytest.approx(1, abs=1e-4)
    assert len(result.stages) <= len(result.sic_fractions or range(10))
    if result.levels:
        assert np.dot([level.error for level in result.levels], result.fractions) == pytest.approx(missed, abs=1e-6)


@settings(max_examples=50)
@given(st.sampled_from([1, 30, 300, 3000]), st.floats(-40, 40), policies, receivers, cells)
@example(300, -5, {"policy": "npc"}, {"sic_stages": "full"}, {})
def test_shares_and_probabilities_lie_in_their_range_and_add_up(users, ebn0_db, policy, receiver, cell):
    assert_consistent(predict(users=users, antennas=24, ebn0_db=ebn0_db, **policy, **receiver, **cell))


@settings(max_examples=10)
@given(st.sampled_from([1, 30, 200]), st.floats(-40, 40), policies, st.sampled_from([1, 4, "full"]))
def test_so_they_do_under_the_published_model(users, ebn0_db, policy, stages):
    assert_consistent(predict(model="published", users=users, ebn0_db=ebn0_db, sic_stages=stages, **policy))


@settings(max_examples=20)
@given(st.floats(-11, -6), policies, receivers)
def test_an_effect_that_vanishes_leaves_the_ideal_cell(ebn0_db, policy, receiver):
    faint = {"power_error_db": 1e-3, "max_power_dbm": 90, "frequency_offset_hz": 1e-3}
    ideal, real = (predict(users=300, ebn0_db=ebn0_db, **policy, **receiver, **cell).error for cell in ({}, faint))
    assert real == pytest.approx(ideal, rel=0.05, abs=1e-4)
