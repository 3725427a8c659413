import numpy as np
import pytest

from ura_design import Scenario, predict
from ura_design.models.receivers.feedback import Feedback
from ura_validate import simulate
from ura_validate.polar import PolarCode
from ura_validate.receivers import SoftReceiver
from ura_validate.receivers.soft import mean_signs, without_echo
from ura_validate.waveform.modem import Modem


def test_feedback_carries_100_users_where_the_iterative_receiver_fails():
    soft, iterative = (
        simulate(users=100, receiver=name, ebn0_db=-13, frames=16, workers=1) for name in ("soft", "iterative")
    )
    assert soft.error < 0.05 < 0.085 < iterative.error
    assert predict(users=100, receiver="soft", target_error=soft.error).ebn0_db == pytest.approx(-13, abs=0.25)


def test_the_guess_is_the_mean_of_the_failed_paths(generator):
    modem = Modem(PolarCode(20, 200, crc_bits=16))
    llrs = generator.normal(size=(5, 200)).astype(np.float32)
    llrs[2] += 9
    paths = modem.code.paths(llrs, most_failed=11)
    rows, means = mean_signs(modem, paths)
    assert rows.tolist() == [0, 1, 3, 4]
    assert means[2] == pytest.approx(
        (1.0 - 2.0 * modem.code.encode_words(paths.words[paths.rows == 3])).mean(axis=0), abs=1e-6
    )


def test_only_the_echo_of_the_input_is_taken_from_a_guess():
    inputs, news = np.array([[[1, 1j, 0]], [[0, 0, 1 - 1j]]], np.complex64)
    assert without_echo(inputs + news, 50 * inputs) == pytest.approx(0.3 * inputs + news)


def test_the_model_of_feedback_lies_between_the_pilot_and_the_whole_frame():
    pilot, data = np.array([0.1, 2, 50]), np.array([0.3, 4, 100])
    assert Feedback(0, 0).pilot_snr(pilot, data) == pytest.approx(pilot)
    assert Feedback(1, 0).pilot_snr(pilot, data) == pytest.approx(pilot + data)


@pytest.mark.parametrize("receiver", ["iterative", "soft"])
def test_an_audit_keeps_false_words_out_under_a_short_crc(receiver):
    scenario = Scenario(users=190, antennas=20, message_bits=100, pilot_length=256, data_length=512, crc_bits=11)
    claim = predict(scenario, receiver=receiver)
    result = simulate(scenario, receiver=receiver, ebn0_db=claim.ebn0_db + 1, frames=5, workers=1)
    assert result.false_alarms <= 3 and result.error < 0.02


def test_a_subclass_is_a_plug_in_with_the_same_counts(small):
    own, built_in = (
        simulate(small, receiver=kind, ebn0_db=-7, frames=6, workers=1)
        for kind in (type("Mine", (SoftReceiver,), {}), "soft")
    )
    assert own.missed == built_in.missed > 0 and own.options.receiver == "soft"
