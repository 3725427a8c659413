from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ura_design.results import SimulatedPoint
from ura_validate import simulate
from ura_validate.campaigns.search import Search
from ura_validate.campaigns.statistics import (
    FRAME_LIMIT,
    FRAMES_ASKED,
    PRECISE,
    interval_of_pooled,
    interval_over_frames,
    with_unseen_tail,
)


@pytest.mark.parametrize("spread", [0, 0.4])
def test_intervals_cover_the_mean_when_frames_differ(spread):
    generator = np.random.default_rng(0)
    rates = generator.binomial(500, 0.05 * generator.lognormal(-(spread**2) / 2, spread, (600, 20))) / 500
    covered = np.mean([low <= 0.05 <= high for low, high in (interval_over_frames(row, 500) for row in rates)])
    assert 0.92 < covered < 0.99


@given(st.lists(st.integers(0, 20), min_size=1, max_size=30))
def test_an_interval_holds_its_mean_and_is_never_empty(counts):
    rates = np.array(counts) / 10
    low, high = interval_over_frames(rates, 10)
    assert 0 <= low <= rates.mean() <= high <= 2
    assert low < high


@given(st.lists(st.sampled_from([0, 0.9, 1, 1, 1]), min_size=1, max_size=8), st.booleans())
def test_the_interval_of_a_share_ends_at_1(shares, by_load):
    rates = np.array(shares)
    pooled = interval_of_pooled(rates.mean(), rates - rates.mean(), 10 * len(rates), by_load)
    for low, high in (interval_over_frames(rates, 10), pooled, with_unseen_tail(rates.mean(), pooled, 0.5)):
        assert 0 <= low <= rates.mean() <= high <= 1


@pytest.mark.parametrize("traffic", ["fixed", "poisson"])
def test_losing_every_message_gives_a_lower_bound(small, traffic):
    result = simulate(small, traffic=traffic, policy="levels", levels_db=[0, -9], ebn0_db=-30, frames=3, workers=1)
    for counted in (result, *result.levels):
        assert counted.error_interval == pytest.approx((0.025 ** (1 / counted.sent), 1))


def test_no_errors_give_an_upper_bound():
    assert interval_over_frames(np.zeros(10), 100) == pytest.approx((0, 0.0037), abs=1e-4)


def crossing_of(error_at):
    def measure(ebn0_db, frames):
        error = error_at(ebn0_db)
        counts = {"frames": frames, "sent": 10**6, "missed": 0, "false_alarms": 0}
        return SimulatedPoint(ebn0_db=ebn0_db, error=error, error_interval=(error / 1.1, error * 1.1), **counts)

    return Search(measure, 0.05, 0.0, 10.0).crossing(8)


@given(st.floats(-9, 9))
def test_the_search_finds_the_crossing_and_its_interval(true_db):
    found = crossing_of(lambda ebn0_db: 0.05 * np.exp(true_db - ebn0_db))
    assert (found.ebn0_db, found.half_width_db) == pytest.approx((true_db, np.log(1.1)), abs=1e-9)


def test_an_error_floor_leaves_the_interval_open():
    assert crossing_of(lambda ebn0_db: 0.048 + 0.05 * np.exp(-ebn0_db)).interval_db()[1] is None
    assert crossing_of(lambda _: 0.2).ebn0_db == inf


def test_each_point_says_why_it_stopped(small):
    reasons = [
        simulate(small, ebn0_db=-5, workers=1, **options).stop_reason
        for options in ({"frames": 3}, {"precision": 0.3}, {"precision": 0.01, "max_frames": 10})
    ]
    assert reasons == [FRAMES_ASKED, PRECISE, FRAME_LIMIT]


def test_a_search_under_a_floor_is_infeasible(small):
    result = simulate(small.replace(antennas=2), frames=4, workers=1)
    assert result.status == "infeasible"
    assert result.limit.lowest_error > 0.5
