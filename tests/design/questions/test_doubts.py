"""`model_checked`, and the one sentence that says why not."""

import pytest

from ura_design import Scenario, predict

SMALL = {"users": 40, "antennas": 8, "message_bits": 48, "pilot_length": 160, "data_length": 240, "pilot_bits": 14}
TRACKED = SMALL | {"users": 10, "subcarriers": 12, "track_offsets": True}


@pytest.mark.parametrize(
    "options",
    [
        {"sic_stages": 3},
        {"sic_stages": 3, "margin_db": 3},
        SMALL | {"receiver": "soft"},
        TRACKED | {"frequency_offset_hz": 300, "timing_error_us": 1, "delay_spread_ns": 363, "doppler_hz": 2},
        SMALL | {"users": 4, "antennas": 2, "receiver": "iterative", "traffic": "poisson"},
    ],
)
def test_a_checked_answer_has_no_warning(options):
    result = predict(**options)
    assert (result.model_checked, result.model_doubt, result.warnings) == (True, None, ())


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"model": "published"}, "published model"),
        ({"antennas": 500}, "--antennas 128, not at 500"),
        ({"users": 20, "target_error": 0.001}, "errors of 0.002 to 0.2, not at 0.001"),
        (SMALL | {"users": 10, "receiver": "iterative", "target_error": 0.005}, "not at 0.005"),
        (TRACKED | {"frequency_offset_hz": 4340}, "--frequency-offset-hz 300"),
        (TRACKED | {"timing_error_us": 10}, "--timing-error-us 1"),
        (TRACKED | {"subcarriers": 96, "frequency_offset_hz": 140}, "--subcarriers 48"),
        (TRACKED | {"track_offsets": False, "timing_error_us": 0.3}, "only with both"),
        ({"users": 100, "crc_bits": 8, "target_error": 0.15}, "false CRC"),
        ({"users": 50, "power_error_db": 6, "sic_stages": "full"}, "as far as --power-error-db 5"),
        ({"users": 4, "pilot_length": 48}, "--pilot-length 64"),
        ({"users": 2, "pilot_length": 64, "pilot_bits": 6}, "--pilot-bits 12"),
        (SMALL | {"receiver": "iterative", "policy": "levels", "levels_db": [0, 20]}, "15 dB apart"),
        (SMALL | {"receiver": "iterative", "frequency_offset_hz": 2}, "closed form"),
    ],
)
def test_an_unchecked_answer_gives_one_reason(options, reason):
    result = predict(**options)
    assert result.model_checked is False
    assert reason in result.model_doubt and result.model_doubt in result.warnings


def test_the_reason_stands_near_the_top_and_only_once(cli):
    out = cli("predict --antennas 500").out
    assert "Unchecked" in "".join(out.splitlines()[:4])
    assert " ".join(out.split()).count("use --trim") == 1


@pytest.mark.parametrize(("users", "doubted"), [(560, False), (740, True)])
def test_a_doubt_comes_before_the_load_at_which_detection_stalls(users, doubted):
    # At 768 users the model still misses 0.0002 of the pilots, and the simulator 0.3.
    scenario = Scenario(users=users, pilot_length=768, antennas=8, data_length=16384)
    result = predict(scenario, sic_stages="full", ebn0_db=scenario.ebn0_db_at(0.25))
    assert result.error_by_cause.detection < 0.001
    assert ("about to stall" in (result.model_doubt or "")) == doubted


def test_a_collapsed_cell_is_not_told_to_trim():
    doubt = predict(users=3000, ebn0_db=-7).model_doubt
    assert "--trim" not in doubt and "--validate" in doubt


def test_a_nearly_full_cell_is_doubted_on_a_line_array():
    sizes = {"users": 160, "antennas": 32, "pilot_length": 200, "data_length": 200, "pilot_bits": 12}
    cell = {"angular_spread_deg": 10, "rician_db": 9, "power_error_db": 5}
    result = predict(**sizes, **cell, receiver="iterative", policy="levels", levels_db=[2.3, -2.2, -8.1])
    assert "wrong by 10 % of the load" in result.model_doubt
