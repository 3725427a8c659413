"""Each stage of a round can be replaced alone, and the others go on from what it returns."""

import numpy as np
import pytest

from ura_validate import simulate
from ura_validate.receivers import IterativeReceiver


class NoCancelling(IterativeReceiver):
    def cancel(self, frame, channels):
        return frame.data_signal


class NoDecodedChannels(IterativeReceiver):
    def estimate(self, frame):
        channels = super().estimate(frame)
        channels.decoded[:] = 0
        return channels

    def cancel(self, frame, channels):
        residual = super().cancel(frame, channels)
        np.testing.assert_array_equal(residual, frame.data_signal)
        return residual


class NoWhitening(IterativeReceiver):
    def combine(self, frame, channels, residual):
        gain = 1 / residual.std()
        views = zip(super().combine(frame, channels, residual), (channels.waiting, channels.decoded), strict=True)
        return [view._replace(channels=gain * estimates, residual=gain * residual) for view, estimates in views]


class TrustsNothing(IterativeReceiver):
    def verify(self, frame, decoded):
        return np.zeros(len(decoded.indices), bool)


class TwoRounds(IterativeReceiver):
    def is_finished(self, frame, has_changed):
        return frame.reception.rounds == 2


@pytest.fixture
def run(small):
    cell = small.replace(users=90, data_length=128)
    return lambda receiver, **more: simulate(cell, receiver=receiver, ebn0_db=0, frames=2, workers=1, **more)


@pytest.mark.parametrize("receiver", [NoCancelling, NoDecodedChannels, TrustsNothing])
def test_a_worse_stage_loses_users(run, receiver):
    assert run(receiver).missed > run("iterative").missed + 10


def test_plain_mrc_decodes_fewer_users_in_a_round(run):
    assert run(NoWhitening, max_rounds=1).missed > run("iterative", max_rounds=1).missed


def test_a_subclass_decides_when_to_stop(run):
    own, limited = run(TwoRounds), run("iterative", max_rounds=2)
    assert (own.rounds_per_frame, own.missed) == (2, limited.missed)
    assert run("iterative").rounds_per_frame > 2
