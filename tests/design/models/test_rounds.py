"""The models of the receivers with rounds, where a frame is far from the average one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ura_design import Scenario, predict
from ura_design.models.receivers.stall import AmpMap
from ura_design.models.sampled.model import crossing_on_lattice
from ura_design.models.sampled.rounds import upper_estimate
from ura_design.search import Axis

FEW = {"users": 6, "antennas": 4, "message_bits": 256, "pilot_length": 144, "data_length": 256, "pilot_bits": 14}


def test_a_sampled_answer_says_so_and_repeats(cli):
    result = predict(**FEW, receiver="iterative", target_error=0.1)
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in FEW.items())
    assert result.sampled_frames > 100
    assert (
        f"sampled on {result.sampled_frames} frames"
        in cli(f"predict {flags} --receiver iterative --target-error 0.1").out
    )
    assert predict(**FEW, receiver="iterative", target_error=0.1, ebn0_db=result.ebn0_db).error == pytest.approx(
        0.1, rel=1e-3
    )
    assert predict(sic_stages=3).sampled_frames == 0


def test_users_with_a_direct_ray_at_like_bearings_stop_a_cascade():
    cell = FEW | {"users": 19, "antennas": 16, "pilot_length": 200, "data_length": 200, "pilot_bits": 16}
    ebn0_db = predict(**cell, receiver="iterative").ebn0_db
    assert predict(**cell, receiver="iterative", angular_spread_deg=26, rician_db=9, ebn0_db=ebn0_db + 1).error > 0.2


def test_a_user_on_the_pilot_of_a_decoded_one_is_hard_to_find():
    cell = Scenario(users=1031, antennas=32, pilot_bits=12, pilot_length=576, data_length=1024, power_error_db=1)
    result = predict(cell, receiver="soft", policy="levels", levels_db=[0, 10], ebn0_db=17)
    assert [level.error > 0.5 for level in result.levels] == [False, True]  # simulated: 0 and 0.95


@pytest.mark.parametrize(("users", "stalls"), [(100, False), (400, True)])
def test_amp_stops_at_its_worst_fixed_point(users, stalls):
    power, length = 100.0, 500
    energies = np.array([length * power])
    amp = AmpMap.of(2, length, np.log(users / 2**16), energies, None, 1 + 2 * users * power)
    (noise,) = amp.settled(amp.binned(energies[None], np.array([[users]])) @ amp.errors, np.ones(1))
    # An estimator that knew the pilots in use would reach 1/(1 − K/n_p), which is 5 at most.
    assert noise > 1000 if stalls else noise < 5


@given(st.floats(-40, 40), st.integers(-30, 30), st.floats(0.06, 3))
def test_the_search_on_the_lattice_finds_a_straight_lines_root(root, start, slope):
    found = crossing_on_lattice(lambda place: slope * (root - place), Axis(100, -100), start, 1)
    assert found == pytest.approx(root, abs=1e-6)


def test_losses_that_come_in_whole_frames_are_estimated_with_more_care():
    sent = np.full(20, 100.0)
    assert upper_estimate(np.full(20, 5.0), sent) == pytest.approx(0.05)
    assert upper_estimate(100.0 * (np.arange(20) == 0), sent) == pytest.approx(0.1, rel=0.01)
    assert upper_estimate(np.tile([3.0, 5, 7, 5], 5), sent) == pytest.approx(0.05)  # no more than binomial scatter


@pytest.mark.parametrize("shift_db", [-9.342524615364574, 0.1234567891, 31.41592653589])
def test_only_the_steps_between_levels_decide_the_sample(shift_db):
    sizes = {"users": 18, "antennas": 4, "pilot_length": 320, "data_length": 1280, "power_error_db": 5}
    plan = {"receiver": "iterative", "policy": "levels", "ebn0_db": 8}
    shifted, plain = (predict(**sizes, **plan, levels_db=[first, first - 8]).error for first in (shift_db, 0))
    assert shifted == pytest.approx(plain, rel=1e-9)


@pytest.mark.parametrize("antennas", [2, 8])
def test_drawn_channels_give_amp_the_same_error_as_their_mean_does(antennas, generator):
    energies, odds = 100 * generator.gamma(antennas, size=(1, 50_000)) / antennas, np.log(78 / 2**16)
    drawn = AmpMap.of(antennas, 160, odds, energies, 50, 200, are_drawn=True)
    mean = AmpMap.of(antennas, 160, odds, np.array([100.0]), 50, 200)
    of_drawn = drawn.binned(energies, np.ones_like(energies)) @ drawn.errors / energies.size
    assert of_drawn == pytest.approx(mean.binned(np.array([[100.0]]), np.ones((1, 1))) @ mean.errors, rel=0.04)
