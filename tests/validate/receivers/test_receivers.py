from dataclasses import replace

import pytest

from ura_design import Scenario
from ura_design.system.policy import Plan
from ura_validate import simulate
from ura_validate.channel import draw_users, receive_data, receive_pilots
from ura_validate.link import Link
from ura_validate.link.scoring import score
from ura_validate.numerics.randomness import frame_generator
from ura_validate.options import LinkOptions


@pytest.mark.parametrize(
    ("users", "options", "known"),
    [
        (100, {"ebn0_db": -12.5, "frames": 20}, 0.108),
        (400, {"ebn0_db": -10, "frames": 5}, 0.094),
        (800, {"ebn0_db": -3, "frames": 3}, 0.076),
        (800, {"ebn0_db": -7, "frames": 3, "sic_stages": 3}, 0.062),
    ],
)
def test_known_errors_of_the_papers_receiver(users, options, known):
    assert simulate(Scenario(users=users), workers=1, **options).error == pytest.approx(known, rel=0.25)


def test_the_iterative_receiver_carries_800_users_at_low_power():
    result = simulate(receiver="iterative", ebn0_db=-10.6, frames=2, workers=1)
    assert result.error < 0.03
    assert result.error_by_cause.false_alarms < 0.005
    assert result.rounds_per_frame > 4


@pytest.mark.parametrize(
    "options",
    [
        {"detector": "pme"},
        {"selection": "threshold"},
        {"sic_stages": "full"},
        {"sic_fractions": [0.01, 0.99]},
        {"construction": "bhattacharyya"},
        {"policy": "levels", "levels_db": [0, 3], "level_estimates": True},
        {"policy": "levels", "levels_db": [0, 3], "level_estimates": True, "detector": "pme"},
        {"policy": "imperfect-sci", "detector": "pme", "pme_levels": 2},
        {"policy": "npc", "sic_stages": "full", "detector": "pme"},
        {"policy": "npc", "receiver": "iterative"},
        {"selection": "threshold", "receiver": "iterative"},
        {"policy": "npc", "receiver": "soft"},
    ],
)
@pytest.mark.parametrize("pilots", ["dft", "gaussian"])
def test_every_choice_delivers_at_high_power_and_fails_at_low_power(small, pilots, options):
    def error(ebn0_db):
        return simulate(small.replace(pilots=pilots), ebn0_db=ebn0_db, frames=4, workers=1, **options).error

    assert error(20) < 0.1
    assert error(-30) >= 1


@pytest.mark.parametrize("receiver", ["mrc", "iterative", "soft"])
@pytest.mark.parametrize("ebn0_db", [-80, 100])
@pytest.mark.parametrize(
    "sizes", [{"users": 1, "antennas": 1}, {"users": 60, "pilot_length": 8}, {"pilot_bits": 1, "pilot_length": 2}]
)
def test_extreme_frames_are_counted(small, receiver, ebn0_db, sizes):
    result = simulate(small.replace(**sizes), receiver=receiver, ebn0_db=ebn0_db, frames=2, workers=1)
    assert 0 <= result.missed <= result.sent == 2 * result.scenario.users


def test_zero_forcing_beats_mrc_when_interference_dominates(small):
    scenario = small.replace(antennas=30, data_length=32)
    mrc, zf = (simulate(scenario, combiner=name, ebn0_db=20, frames=10, workers=1).error for name in ("mrc", "zf"))
    assert zf < 0.05 < 0.5 < mrc


@pytest.mark.parametrize(("receiver", "ebn0_db", "least"), [("mrc", -8, 10), ("mrc", 0, 19), ("iterative", -8, 38)])
def test_two_users_on_one_pilot(receiver, ebn0_db, least):
    scenario, plan = Scenario(users=20), Plan(receiver=receiver)
    link, recovered = Link(scenario, plan, ebn0_db, LinkOptions()).receiver(), 0
    for index in range(40):
        generator = frame_generator(0, index)
        users = draw_users(scenario, plan, scenario.power_at(ebn0_db), generator)
        users = replace(users, pilot_indices=users.pilot_indices[[1, *range(1, 20)]])
        signals = receive_pilots(users, link.detector.pilots, generator), receive_data(users, link.modem, generator)
        recovered += score(users, link.receive(*signals))["pairs_recovered"]
    assert recovered >= least


def test_rounds_are_limited_and_counted(small):
    one, many = (
        simulate(small, receiver="iterative", max_rounds=rounds, ebn0_db=-5.5, frames=10, workers=1)
        for rounds in (1, 50)
    )
    assert (one.rounds_per_frame, one.decoder_calls_per_frame) == (1, 24)
    assert many.missed < one.missed


def test_vetting_keeps_false_words_out_under_a_weak_crc():
    scenario = Scenario(users=100, crc_bits=8, message_bits=108)
    mrc, iterative = (simulate(scenario, receiver=r, ebn0_db=-12, frames=8, workers=1) for r in ("mrc", "iterative"))
    assert iterative.error_by_cause.false_alarms < 0.005 < mrc.error_by_cause.false_alarms
