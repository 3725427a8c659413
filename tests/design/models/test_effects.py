"""Each effect's function, against its definition."""

import numpy as np
import pytest
from scipy.stats import nbinom, poisson

from ura_design import Scenario, optimize, predict
from ura_design.models.effects.frequency_offset import Offsets, left_by_offset, sinr_with_offset
from ura_design.models.effects.power_control import arrivals, merged
from ura_design.models.effects.spatial import space_of
from ura_design.models.effects.traffic import loads_of
from ura_design.models.receivers.cancellation import interference_variance
from ura_design.models.receivers.rounds import sampling_loss
from ura_design.questions.prediction import model_of
from ura_design.system.policy import Plan
from ura_design.system.transmit import Transmission
from ura_design.units import to_db
from ura_validate.channel import draw_users, receive_data, receive_pilots
from ura_validate.channel.power_control import arrive
from ura_validate.link import Link
from ura_validate.options import LinkOptions
from ura_validate.receivers import Reception

LEVELS = Plan.of_levels(np.array([4.0, 1.0, 0.0]), np.array([0.2, 0.3, 0.5]))


@pytest.mark.parametrize(
    ("cell", "known_db"),
    [
        ({}, -10.2),
        ({"power_error_db": 2}, -8.2),
        ({"angular_spread_deg": 8}, -8.75),
        ({"angular_spread_deg": 8, "rician_db": 6}, -9.5),
    ],
)
def test_the_required_power_matches_an_independent_simulation(cell, known_db):
    assert predict(users=300, antennas=40, sic_stages=3, **cell).ebn0_db == pytest.approx(known_db, abs=0.15)


def test_each_level_matches_an_independent_simulation():
    assert [level.error for level in optimize().levels] == pytest.approx([0.008, 0.045, 0.107], rel=0.1)


def test_the_error_has_no_ripple_as_a_level_moves():
    model, gaps_db = model_of(predict(sic_stages=3)), np.linspace(1, 1.3, 16)
    plans = [Plan.of_levels(np.array([3, gap_db, 0]), np.full(3, 1 / 3)) for gap_db in gaps_db]
    errors = np.log([model.at(plan, -6.5).error for plan in plans])
    assert np.abs(errors - np.polyval(np.polyfit(gaps_db, errors, 4), gaps_db)).max() < 2e-5


@pytest.mark.parametrize(
    "devices", [{"power_error_db": 2}, {"max_power_dbm": -14}, {"power_error_db": 3, "max_power_dbm": -13}]
)
@pytest.mark.parametrize("plan", [LEVELS, Plan(), Plan("imperfect-sci", 3.0)], ids=lambda plan: plan.policy)
def test_arrivals_and_transmit_powers_match_drawn_devices(devices, plan, generator):
    scenario = Scenario(**devices)
    power, sent = scenario.power_at(-8), Transmission(scenario, plan, -8)
    drawn, classes = (
        arrive(scenario, plan, power, generator.random(200_000), generator),
        arrivals(scenario, plan, power, 48),
    )
    assert sent.limited_share == pytest.approx(drawn.limited.mean(), abs=0.004)
    for level, shares in enumerate(classes.shares):
        own_db = to_db(drawn.powers[drawn.aims == level] if plan.is_discrete else drawn.powers)
        mean_db = shares @ to_db(classes.powers) / shares.sum()
        assert mean_db == pytest.approx(own_db.mean(), abs=0.06)
        assert shares @ (to_db(classes.powers) - mean_db) ** 2 / shares.sum() == pytest.approx(
            own_db.var(), rel=0.05, abs=0.1
        )


def test_merging_classes_keeps_the_shares_and_the_mean_power(generator):
    powers, shares = generator.lognormal(0, 0.7, 500), generator.dirichlet(np.ones(500), 2) / 2
    few = merged(powers, shares, 30)
    assert few.shares.sum(axis=1) == pytest.approx(0.5)
    assert few.shares @ few.powers == pytest.approx(shares @ powers, rel=1e-3)


@pytest.mark.parametrize(("mean", "spread"), [(0.4, 0), (37.5, 0), (800, 0), (300, 0.2)])
def test_a_message_meets_the_loads_in_proportion_to_their_users(mean, spread):
    law = nbinom(spread**-2, 1 / (1 + mean * spread**2)) if spread else poisson(mean)
    loads = loads_of(mean, spread)
    assert loads.weights @ loads.fine_users == pytest.approx(law.moment(2) / mean, rel=1e-4)


def test_offsets_match_turned_symbols(generator):
    offsets = Offsets(3e-4, 100 * 11, 2000)
    turned = np.exp(1j * np.outer(generator.normal(0, offsets.rad_per_symbol, 4000), np.arange(5, 3100, 10)))
    fitted = turned[:, :110].mean(axis=1, keepdims=True)
    relative, (alignments, shares) = turned[:, 110:] / fitted * np.abs(fitted), offsets.alignments()
    assert offsets.pilot_leak() == pytest.approx(1 - np.mean(np.abs(fitted) ** 2), rel=0.06)
    assert shares @ left_by_offset(alignments) == pytest.approx(np.mean(np.abs(relative - 1) ** 2), rel=0.06)
    assert sinr_with_offset(np.array([1e-6, 1e9]), np.array(0.8)) == pytest.approx([0.64e-6, 0.64 / 0.36])


def test_interference_varies_as_a_sum_over_random_directions(generator):
    powers = generator.choice([1.0, 3.0], (20_000, 40))
    total = (powers * generator.exponential(size=powers.shape)).sum(axis=1)
    assert interference_variance(40, np.array(2.0), np.array(5.0), np.array(2.0)) == pytest.approx(
        total.var(), rel=0.05
    )


def test_a_sample_covariance_costs_less_than_either_extreme():
    assert sampling_loss(np.array([0.001, 1000]), 0.03) == pytest.approx([0.001, 0.03], rel=0.04)


def test_users_on_independent_antennas_couple_alike_and_a_direct_ray_hardens():
    white = space_of(32, None)
    assert white.coupling(white.profiles) == pytest.approx(1)
    assert tuple(white.hardening(0.7)) == pytest.approx((32, 1, 1))
    assert space_of(32, Scenario(antennas=32, rician_db=10).channel_statistics).hardening(0.9).shape > 64


def test_the_mean_coupling_is_the_antennas_over_the_effective_ones():
    scenario = Scenario(antennas=32, angular_spread_deg=10, sector_deg=30)
    space = space_of(32, scenario.channel_statistics)
    coupling = space.shares @ space.coupling(space.profiles) @ space.shares
    assert coupling == pytest.approx(32 / scenario.effective_antennas, rel=0.05) and coupling > 2


def test_the_receivers_count_of_the_load_matches_its_model(generator):
    scenario = Scenario(users=150, antennas=32, pilot_length=384, power_error_db=2, traffic="poisson")
    link, model = Link(scenario, Plan(), -6.5, LinkOptions()), model_of(predict(scenario, ebn0_db=-6.5))
    receiver, counted = link.receiver(), []
    for _ in range(8):
        users = draw_users(scenario, Plan(), scenario.power_at(-6.5), generator, 151)
        signals = (
            receive_pilots(users, receiver.detector.pilots, generator),
            receive_data(users, receiver.modem, generator),
        )
        counted.append(receiver.detect_first(*signals, Reception()).users - 151)
    model = model.closed_form
    frame, users = model.frames[model.loads.typical], model.population(Plan(), scenario.power_at(-6.5), 48)
    noise = frame.settled_pilot_noise(users.powers, users.shares)
    assert frame.overcount(users, noise) == pytest.approx(np.mean(counted), rel=0.2)
