"""A frame step by step, with users who persist, and its counts against those of release 0.3.0."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ura_design import InputError, Scenario
from ura_design.requests.policy import PolicyOptions
from ura_design.system.receivers import RECEIVER_KINDS
from ura_design.units import to_db
from ura_validate.channel import Users
from ura_validate.link import Link, Outcome, outcomes
from ura_validate.link.plug_ins import PlugIns
from ura_validate.link.scoring import score
from ura_validate.numerics.randomness import frame_generator
from ura_validate.options import LinkOptions
from ura_validate.receivers import MrcReceiver, Receiver, Reception
from ura_validate.receivers.base import as_messages
from ura_validate.retired.link import draw_oscillators

AIR = {"subcarriers": 12, "track_offsets": True, "timing_error_us": 1, "delay_spread_ns": 363, "doppler_hz": 20}
LEVELS = {"policy": "levels", "levels_db": [0, 3], "power_error_db": 1, "max_power_dbm": -9}

# The misses and decoder calls of mrc, iterative and soft, over four frames of the seed 3.
PINNED = [
    ({"crc_bits": 8, "users": 60, "ebn0_db": -4}, [(36, 244), (1, 765), (1, 848)]),
    ({"frequency_offset_hz": 150}, [(42, 96), (33, 272), (24, 573)]),
    ({"frequency_offset_hz": 100, "subcarriers": 12}, [(32, 96), (22, 242), (14, 472)]),
    ({"frequency_offset_hz": 400, "bandwidth_hz": 180e3, "track_offsets": True}, [(5, 96), (0, 198), (0, 320)]),
    ({"frequency_offset_hz": 300, "ebn0_db": -3} | AIR, [(1, 96), (0, 198), (0, 315)]),
    ({"traffic": "poisson"}, [(4, 99), (0, 205), (0, 337)]),
    ({"angular_spread_deg": 10, "ebn0_db": -3}, [(8, 96), (2, 199), (1, 328)]),
    (LEVELS, [(28, 96), (24, 263), (22, 565)]),
]


@pytest.fixture
def link_with(small):
    def build(**values):
        policy = PolicyOptions(**PolicyOptions.pick({"ebn0_db": -4.5} | values))
        return Link(small.replace(**Scenario.pick(values)), policy.plan, policy.ebn0_db, LinkOptions(), 3)

    return build


@pytest.mark.parametrize(("values", "pinned"), PINNED)
def test_counts_change_only_with_a_revision(link_with, values, pinned):
    runs = [[link_with(**values, receiver=name).run(i) for i in range(4)] for name in ("mrc", "iterative", "soft")]
    assert [tuple(sum(each[key] for each in run) for key in ("missed", "decoder_calls")) for run in runs] == pinned


@pytest.mark.parametrize("values", [{}, LEVELS, AIR])
def test_the_steps_give_the_counts_of_a_whole_frame(link_with, values):
    link = link_with(**values, receiver="iterative")
    receiver = link.receiver()
    for index in range(2):
        generator = frame_generator(link.seed, index)
        users = link.users(index, generator)
        counts = link.counts(users, link.receive(receiver, *link.transmit(users, receiver, generator)))
        assert counts == {key: value for key, value in link.run(index).items() if key != "seconds"}


@given(st.lists(st.tuples(st.integers(0, 5), st.booleans()), max_size=8), st.sets(st.integers(0, 5)))
def test_each_user_gets_the_first_outcome_that_applies(drawn, tried):
    pilots, count = [pilot for pilot, _ in drawn], len(drawn)
    users = Users(np.array(pilots, int), np.eye(8, dtype=np.uint8)[:count], np.ones(count), np.ones((count, 1)))
    messages = as_messages(users.pilot_indices, users.payloads)
    reception = Reception({message for message, (_, heard) in zip(messages, drawn, strict=True) if heard}, tried)
    for outcome, (pilot, heard) in zip(outcomes(users, reception), drawn, strict=True):
        assert outcome == [heard, pilot not in tried, pilots.count(pilot) > 1, True].index(True)
    assert score(users, reception)["missed"] == sum(not heard for _, heard in drawn)


def test_users_who_try_again_with_more_power_are_all_delivered(link_with, generator):
    link, waiting, sent, delivered, backlog = link_with(ebn0_db=-9), None, set(), set(), []
    for index, arrivals in enumerate([12, 12, 0, 0, 0]):
        users = link.users(index, generator, count=arrivals + sum(backlog[-1:]))
        if waiting is not None:
            users = users.with_returning(waiting.ramped(3))
        receiver = link.receiver(users=max(len(users.powers), 1))
        outcome = outcomes(users, link.receive(receiver, *link.transmit(users, receiver, generator)))
        done, waiting = users.select(outcome == Outcome.DELIVERED), users.select(outcome != Outcome.DELIVERED)
        sent.update(as_messages(users.pilot_indices, users.payloads))
        delivered.update(as_messages(done.pilot_indices, done.payloads))
        backlog.append(len(waiting.powers))
    assert backlog[0] >= 4 and backlog[-1] == 0
    assert delivered == sent and len(sent) == 24


@pytest.mark.parametrize("keep_fading", [False, True])
def test_a_returning_user_is_the_same_device(link_with, keep_fading, generator):
    link = link_with(**LEVELS, **AIR, frequency_offset_hz=100)
    earlier, drawn, rows = link.users(0, generator), link.users(1, generator, count=5), np.array([7, 2])
    users = drawn.with_returning(earlier.select(rows), keep_fading)

    def lasting(of):
        return of.pilot_indices, of.payloads, of.powers, of.levels, of.ceilings, of.air.offsets_hz, of.air.delays_s

    def fading(of):
        return of.fading, of.air.paths, of.air.dopplers_hz

    for arrays, is_kept in ((lasting, True), (fading, keep_fading)):
        for now, old, new in zip(arrays(users), arrays(earlier), arrays(drawn), strict=True):
            np.testing.assert_array_equal(now, np.concatenate([old[rows], new[2:]]) if is_kept else new)
    assert drawn.with_returning(link.users(2, generator, count=0), keep_fading) is drawn


@pytest.mark.parametrize("rule", [None, lambda generator, loss_db: 0 * loss_db])
def test_a_ramp_gives_the_powers_of_a_higher_target_and_stops_at_the_limit(link_with, rule):
    link = replace(link_with(max_power_dbm=-5, users=200), plug_ins=PlugIns.take_from({"policy": rule}))
    users, louder = (replace(link, ebn0_db=ebn0_db).users(0, np.random.default_rng(0)) for ebn0_db in (-4, 1))
    assert to_db(users.ramped(5).powers) == pytest.approx(to_db(louder.powers))
    assert 0 < users.ramped(0).limited == users.limited < users.ramped(5).limited == louder.limited < 200


def test_impossible_loads_are_refused(link_with, generator):
    link = link_with()
    with pytest.raises(InputError, match="from 0 users"):
        link.users(0, generator, count=-1)
    with pytest.raises(InputError, match="at least 1 user"):
        link.receiver(users=0)
    with pytest.raises(InputError, match="24 users return to a frame of 3"):
        link.users(0, generator, count=3).with_returning(link.users(1, generator))


def test_an_offset_on_one_carrier_gives_the_signal_of_the_released_oscillators(link_with):
    link = link_with(frequency_offset_hz=900)
    users, generator = link.users(0, np.random.default_rng(0)), np.random.default_rng(0)
    still = link_with().users(0, generator)
    released = replace(still, oscillators=draw_oscillators(link.scenario, 24, generator))
    now, then, without = (
        np.vstack(link.transmit(each, link.receiver(), np.random.default_rng(1))) for each in (users, released, still)
    )
    np.testing.assert_allclose(now, then, atol=1e-5)
    assert np.abs(now - without).max() > 0.5


class Deaf(Receiver):
    store_revision = 7

    def receive(self, pilot_signal, data_signal):
        return Reception()


def test_a_record_names_the_class_and_a_plug_in_keeps_its_revision_out_of_the_key(link_with, monkeypatch):
    monkeypatch.setitem(RECEIVER_KINDS, "deaf", replace(RECEIVER_KINDS["mrc"], simulator=f"{__name__}:Deaf"))
    link = link_with()
    deaf = replace(link, plan=replace(link.plan, receiver="deaf"))
    assert (deaf.run(0)["missed"], deaf.description()["receiver_revision"]) == (24, 7)
    assert type(link.receiver()) is MrcReceiver
    assert "receiver_revision" not in replace(link, plug_ins=PlugIns.take_from({"receiver": Deaf})).description()
    assert [link_with(receiver=name).description()["receiver_revision"] for name in ("iterative", "soft")] == [4, 3]
