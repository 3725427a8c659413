import numpy as np
import pytest

from ura_design import Scenario
from ura_design.system.policy import Plan
from ura_design.units import to_db
from ura_validate.channel.power_control import arrive
from ura_validate.channel.traffic import load_rank, share_of_messages_above, users_at_rank
from ura_validate.retired.link import Oscillators


@pytest.mark.parametrize("spread", [0, 0.2])
def test_loads_have_the_defined_mean_and_variance(spread):
    scenario = Scenario(users=100, traffic="poisson", load_spread=spread)
    loads = np.array([users_at_rank(scenario, load_rank(3, index)) for index in range(1500)])
    assert (loads.mean(), loads.var()) == pytest.approx((100, 100 + (100 * spread) ** 2), rel=0.02)
    assert share_of_messages_above(scenario, 115) == pytest.approx(loads[loads > 115].sum() / loads.sum(), abs=0.003)


def test_a_device_takes_the_level_of_its_believed_loss_and_stops_at_its_limit(generator):
    scenario, ranks = Scenario(power_error_db=2, max_power_dbm=-12), generator.random(5000)
    plan, losses_db = Plan.of_levels(np.array([3.0, 0.0]), np.array([0.4, 0.6])), scenario.cell.quantile_db(ranks)
    drawn = arrive(scenario, plan, 0.005, ranks, np.random.default_rng(1))

    believed_db = losses_db + np.random.default_rng(1).normal(0, 2, 5000)
    levels_db = to_db(0.005 * np.array([10**0.3, 1]) / (0.4 * 10**0.3 + 0.6))
    level = (believed_db > scenario.believed_cell.corners_db(np.array([0.4, 0.6]))[0]).astype(int)
    sent_dbm = np.minimum(scenario.noise_dbm + levels_db[level] + believed_db, -12)
    assert to_db(drawn.powers) == pytest.approx(sent_dbm - losses_db - scenario.noise_dbm)
    assert level.mean() == pytest.approx(0.6, abs=0.02)
    assert drawn.limited.tolist() == (sent_dbm == -12).tolist()


def test_symbols_turn_with_their_time_in_the_frame():
    turns = np.array([0.002, -0.0007])
    turned = Oscillators(turns, 100).turn(np.ones((2, 150), np.complex64), 100)
    assert turned == pytest.approx(np.exp(1j * np.outer(turns, np.arange(100, 250))), abs=1e-5)
