import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ura_design import Scenario
from ura_design.system.cell import measured_cell
from ura_design.system.policy import Plan
from ura_design.units import to_db


def test_mean_loss_of_the_default_cell():
    assert to_db(Scenario().cell.mean_loss) == pytest.approx(124.314, abs=0.001)


@given(st.floats(0, 0.99), st.floats(5, 60), st.floats(0, 14))
def test_mean_loss_matches_the_closed_form(inner_km, slope_db, shadowing_db):
    exponent = slope_db / 10 + 2
    distance = 2 * (1 - inner_km**exponent) / exponent / (1 - inner_km**2)
    expected_db = 128.1 + to_db(distance) + shadowing_db**2 * np.log(10) / 20
    cell = Scenario(inner_radius_km=inner_km, path_loss_slope_db=slope_db, shadowing_db=shadowing_db).cell
    assert to_db(cell.mean_loss) == pytest.approx(expected_db, abs=0.002)


def test_corners_of_a_full_disc_without_shadowing():
    corners, _ = Scenario(inner_radius_km=0, shadowing_db=0).cell.corners_db(np.array([0.25, 0.25, 0.5]))
    assert corners == pytest.approx(128.1 + 36.7 * np.log10(np.sqrt([0.25, 0.5])), abs=0.001)


def test_a_floor_gathers_the_users_below_it():
    cell = Scenario(inner_radius_km=0, shadowing_db=0, min_path_loss_db=128.1 + 36.7 * np.log10(0.5)).cell
    assert cell.shares[0] == pytest.approx(0.25, abs=0.001)
    assert cell.corners_db(np.array([0.2, 0.8]))[1] == pytest.approx([0.25, 0.75], abs=0.001)


@given(st.lists(st.integers(100, 110), min_size=1, max_size=60), st.integers(2, 5))
def test_corners_of_tied_values_give_the_shares_that_are_stated(values, groups):
    distinct, counts = np.unique(values, return_counts=True)
    cell = measured_cell(tuple(distinct.astype(float)), tuple(counts))
    corners, shares = cell.corners_db(np.full(groups, 1 / groups))
    assert np.bincount(np.searchsorted(corners, values), minlength=groups) / len(values) == pytest.approx(shares)


@pytest.mark.parametrize(
    "plan", [Plan(), Plan("imperfect-sci", 4.0), Plan("npc"), Plan("levels", 0.0, (3.0, 0.0), (0.3, 0.7))]
)
def test_transmit_power_matches_drawn_users(plan):
    generator, cell = np.random.default_rng(1), Scenario().cell
    count = 400_000
    losses_db = 128.1 + 18.35 * np.log10(generator.uniform(0.0625, 1, count)) + 2 * generator.normal(size=count)
    received_db = {
        "sci": 0 * losses_db,
        "imperfect-sci": generator.uniform(-4, 4, count),
        "npc": -losses_db,
        "levels": 3.0 * (losses_db < np.quantile(losses_db, 0.3)),
    }[plan.policy]
    transmit_db = received_db - to_db(np.mean(10 ** (received_db / 10))) + losses_db
    assert plan.transmit_over_received_db(cell) == pytest.approx(to_db(np.mean(10 ** (transmit_db / 10))), abs=0.04)
    assert plan.transmit_quantile_db(cell, 0.99) == pytest.approx(np.quantile(transmit_db, 0.99), abs=0.08)
