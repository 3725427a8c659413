"""A scenario is the sum of independent records, however it was made."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ura_design import Scenario
from ura_design.system.effects.base import Composition, Effect

RECORDS = Scenario.__bases__[1:]
CELLS = st.fixed_dictionaries(
    {"data_length": st.integers(64, 4096)},
    optional={
        "subcarriers": st.integers(1, 48),
        "devices": st.integers(1, 10**7),
        "frequency_offset_hz": st.floats(0, 100),
        "other_cell_ratio": st.floats(0, 1),
        "max_power_dbm": st.floats(0, 30),
    },
).map(lambda options: options | ({"report_period_s": 600} if "devices" in options else {}))


def test_no_effect_inherits_from_another_or_hides_its_names():
    assert Scenario.__bases__[0] is Composition
    assert {record.__bases__ for record in RECORDS} == {(Effect,)}
    shared = {*dir(Effect), *Effect.model_fields}
    names = Counter(name for record in RECORDS for name in {*vars(record), *record.model_fields} - shared)
    assert [name for name, count in names.items() if count > 1] == []


@settings(max_examples=40, deadline=None, derandomize=True)
@given(CELLS, st.integers(64, 4096))
def test_a_copy_a_replacement_and_a_saved_scenario_equal_a_new_one(options, length):
    scenario, expected = Scenario(**options), Scenario(**options | {"data_length": length})
    for other in (
        scenario.model_copy(update={"data_length": length}),
        scenario.replace(data_length=length),
        Scenario(**expected.resolved()),
    ):
        assert other == expected
        assert (other.store_key("sci"), other.conditions()) == (expected.store_key("sci"), expected.conditions())


def test_a_grid_sets_the_duration_which_sets_the_load_which_sets_the_neighbours():
    scenario = Scenario(devices=700_000, report_period_s=100, other_cell_ratio=0.5).replace(subcarriers=32)
    assert (scenario.bandwidth_hz, scenario.frame_duration_s) == pytest.approx((480e3, 100 / 14_000))
    assert (scenario.users, scenario.traffic, scenario.noise_rise(0.04)) == (50, "poisson", pytest.approx(2))
    for fewer in (scenario.replace(users=10), scenario.model_copy(update={"users": 10})):
        assert (fewer.devices, fewer.mean_users, fewer.traffic) == (None, 10, "poisson")
