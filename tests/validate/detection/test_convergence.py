"""AMP converges, more power never hurts it, and rounds go on while they gain."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ura_design import Scenario
from ura_design.system.policy import Plan
from ura_validate import simulate
from ura_validate.detection.convergence import Convergence, Memory
from ura_validate.detection.denoisers import subspace_log_ratios
from ura_validate.link import Link
from ura_validate.options import LinkOptions
from ura_validate.waveform.resources import resources_of

SHORT = {"data_length": 256, "message_bits": 44, "pilot_bits": 10, "workers": 1}


@given(st.lists(st.floats(0, 5), min_size=1, max_size=40))
def test_the_step_shrinks_only_when_the_level_rises(levels):
    convergence, last = Convergence(), np.inf
    for level in levels:
        before = convergence.step
        convergence.note(level)
        assert 0.15 <= convergence.step <= 1 and (convergence.step >= before or level > last)
        last = level


def test_a_falling_level_goes_on_and_a_swinging_one_ends():
    falling, swinging = Convergence(), Convergence()
    for iteration in range(60):
        falling.note(4 - 0.01 * iteration)
        swinging.note(2 + 0.3 * (iteration % 2))
        assert not (falling.has_settled or falling.has_stalled)
    assert falling.step == 1 and swinging.has_stalled and swinging.step < 0.2


def test_a_memory_forgets_the_rows_of_decoded_pilots():
    memory = Memory()
    memory.keep(np.array([3, 5 + (7 << 32), 9]), np.arange(3.0)[:, None], 3.0, 0.2)
    memory.forget(np.array([5]))
    assert (memory.indices.tolist(), memory.estimate.ravel().tolist(), memory.onsager) == ([3, 9], [0, 2], 2.0)


def test_an_unused_pilot_never_passes_for_one_in_the_subspace(generator):
    assert np.isinf(subspace_log_ratios(32 * generator.beta(8, 24, 10**6), 8, 32)).all()
    assert subspace_log_ratios(np.array([0.9 * 32]), 8, 32) > 30


@pytest.mark.parametrize(
    "cell",
    [
        {"users": 5, "antennas": 16, "pilot_length": 64, "traffic": "poisson"},
        {"users": 8, "antennas": 64, "pilot_length": 32},
        {"users": 5, "antennas": 32, "pilot_length": 64, "traffic": "poisson", "angular_spread_deg": 10},
    ],
)
@pytest.mark.parametrize("ebn0_db", [5, 20, 50])
def test_a_few_strong_users_are_all_detected(cell, ebn0_db):
    assert simulate(**cell, **SHORT, ebn0_db=ebn0_db, frames=16).missed_in_detection == 0


def test_a_frame_on_which_plain_amp_swings_is_decoded():
    scenario = Scenario(users=46, antennas=8, pilot_length=80, data_length=320, traffic="poisson")
    plan = Plan.of_levels(np.array([-2.98, -4.91, -6.91, -9.39, -9.96]), np.full(5, 0.2), "iterative")
    # Undamped, each of these frames lost 48 or 49 users.
    assert max(Link(scenario, plan, -0.01, LinkOptions()).run(index)["missed"] for index in (1, 22, 48)) < 12


def test_given_limits_are_kept(small):
    link = Link(small.replace(users=70), Plan(receiver="iterative"), 0, LinkOptions(max_rounds=2, amp_iterations=3))
    assert link.run(0)["rounds"] == 2
    generator = np.random.default_rng(0)
    signal, _ = link.transmit(link.users(0, generator), link.receiver(), generator)
    assert link.detector().detect(signal, 70).iterations == 3


def test_a_single_tone_is_tracked_without_aliasing():
    tone = {"subcarriers": 1, "subcarrier_spacing_hz": 3750, "track_offsets": True, "frequency_offset_hz": 140}
    scenario = Scenario(users=10, antennas=16, pilot_length=128, data_length=896, pilot_bits=10, **tone)
    symbols = resources_of(scenario).symbols
    assert sorted(symbols) == list(range(1024)) and sorted(symbols[:128] // 8) == list(range(128))
    assert abs(np.exp(2j * np.pi * symbols[:128] / 8).mean()) < 0.25  # evenly spaced pilots give 1
    assert simulate(scenario, ebn0_db=0, frames=10, workers=1).missed <= 1  # they lost one user in eight
    slow = resources_of(scenario.replace(frequency_offset_hz=20)).symbols
    assert set(slow[:128] % 8) == {4}
