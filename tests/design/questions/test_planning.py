"""Devices, joules, the bound, capacity and the choice of frame."""

import html
import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammaln, logsumexp

from ura_design import InputError, Scenario, load_result, optimize, predict
from ura_design.models.sizing import Size
from ura_design.system.converse import bound_ebn0_db, bound_error
from ura_validate import simulate

METERS = {"report_period_s": 600, "antennas": 24}


def test_devices_are_poisson_traffic_with_a_mean_that_need_not_be_whole():
    whole, more = (predict(devices=count, **METERS) for count in (3_750_000, 3_765_000))
    assert whole.ebn0_db == predict(users=100, traffic="poisson", antennas=24).ebn0_db
    assert more.to_dict()["scenario"]["users"] == pytest.approx(100.4)
    assert whole.ebn0_db < more.ebn0_db < predict(users=101, traffic="poisson", antennas=24).ebn0_db


def test_a_sparse_fleet_is_predicted_simulated_and_repeated(small, cli):
    scenario = small.replace(devices=100, report_period_s=0.64)
    assert scenario.mean_users == pytest.approx(0.3)
    assert simulate(scenario, ebn0_db=0, frames=100, workers=1).sent == pytest.approx(30, abs=3)
    predict(scenario).save("fleet.json")
    assert load_result("fleet.json") == predict(scenario)
    assert cli("predict --scenario fleet.json --json").json["ebn0_db"] == predict(scenario).ebn0_db
    assert cli("predict --scenario fleet.json --devices 2e2 --json").json["scenario"]["users"] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("predict --devices 100", "needs --report-period-s"),
        ("predict --report-period-s 60", "without --devices"),
        ("simulate --report-period-s 60", "without --devices"),
        ("predict --devices 100 --report-period-s 60 --users 5", "--users has no effect"),
        ("predict --devices 100 --report-period-s 60 --traffic fixed", "drop --traffic fixed"),
        ("predict --devices 100 --report-period-s 0.001", "at least a frame's duration"),
        ("optimize --solve-for devices", "needs --report-period-s"),
        ("optimize --solve-for users --devices 100 --report-period-s 60", "use --solve-for devices"),
        ("optimize --frame-length 2000", "without --choose-frame"),
        ("optimize --choose-frame --frame-length 1000 --pilot-length 1000", "too short for --pilot-length 1000"),
        ("predict --choose-frame --frame-length 4000 --pilot-length 512 --data-length 1024", "is longer than"),
        ("predict --choose-frame --frame-length 30", "too short for pilots and 100 message bits"),
    ],
)
def test_contradictions_are_refused(cli, flags, words):
    outcome = cli(flags)
    assert outcome.code == 2 and words in outcome.err


def test_energy_is_power_times_the_frames_duration():
    result = predict(bandwidth_hz=1e6, noise_figure_db=9, ebn0_db=0)
    assert result.frame_duration_s == 0.0032
    noise_density_j = 10 ** ((-174 + 9 - 30) / 10)
    assert result.energy_per_message_j == pytest.approx(100 * noise_density_j * 10 ** (result.transmit_ebn0_db / 10))
    assert result.p99_energy_per_message_j == pytest.approx(10 ** (result.p99_transmit_power_dbm / 10) * 3.2e-6)


def test_the_bound_has_its_known_values_and_only_for_rayleigh_fading():
    assert [predict(users=count).bound_ebn0_db for count in (100, 400, 800)] == pytest.approx(
        [-14.64, -14.70, -14.73], abs=0.006
    )
    assert bound_error(Scenario(), np.array(predict().bound_ebn0_db)) == pytest.approx(0.05)
    assert predict(users=100, rician_db=3).bound_ebn0_db is None


def test_the_bound_holds_for_messages_whose_number_underflows():
    scenario = Scenario(message_bits=5000, antennas=4, users=1, target_error=0.5)
    threshold = (10 ** (bound_ebn0_db(scenario) / 10) * 5000 + 1) * 3.672061  # the median of Gamma(4)
    log_tail = logsumexp(np.arange(4) * np.log(threshold) - gammaln(np.arange(4) + 1)) - threshold
    assert log_tail == pytest.approx(-5000 * np.log(2), abs=0.01)


@given(st.sampled_from(["users", "antennas"]), st.integers(0, 1100), st.integers(1, 2000))
def test_the_search_for_a_size_finds_the_edge(option, edge, start):
    found = Size(option, start, 1000).extreme(lambda count: count <= edge if option == "users" else count >= edge)
    assert found == ((min(edge, 1000) or None) if option == "users" else (max(edge, 1) if edge <= 1000 else None))


@pytest.mark.parametrize(
    ("goal", "options", "cause"),
    [
        ("devices", {**METERS, "max_power_dbm": -8, "levels": 1}, "power"),
        ("users", {"antennas": 24, "method": "joint", "levels": 2}, "interference"),
        ("users", {"antennas": 64, "pilot_bits": 11, "receiver": "mrc"}, "collisions"),
        ("users", {"model": "published", "method": "grid"}, "interference"),
        ("devices", {**METERS, "model": "published"}, "interference"),
    ],
)
def test_a_capacity_is_tight_and_names_its_limit(goal, options, cause):
    design = optimize(solve_for=goal, **options)
    count = getattr(design.scenario, goal)
    assert (design.capacity.limited_by, design.meets_target) == (cause, True)
    assert optimize(**options, **{goal: count}).levels_db == design.levels_db
    assert [optimize(**options, **{goal: round(count * share)}).status for share in (0.97, 1.03)] == [
        "ok",
        "infeasible",
    ]


def test_the_fewest_antennas_are_the_fewest():
    antennas = optimize(users=300, solve_for="antennas").scenario.antennas
    assert optimize(users=300, antennas=antennas - 1).status == "infeasible"


def test_a_cell_that_serves_nobody_is_infeasible(cli):
    outcome = cli("optimize --solve-for devices --report-period-s 60 --max-power-dbm -40 --levels 1 --json")
    assert outcome.code == 3 and "power limit" in outcome.json["limit"]["message"]


def test_a_prediction_solves_for_devices():
    count = predict(ebn0_db=-7, solve_for="devices", **METERS).scenario.devices
    errors = [predict(ebn0_db=-7, devices=round(count * share), **METERS).error for share in (1, 1.002)]
    assert errors[0] <= 0.05 < errors[1]


def test_the_chosen_frame_beats_a_scan_and_states_its_gain_and_cost():
    chosen, given = (predict(users=400, sic_stages=3, choose_frame=choose) for choose in (True, False))
    scan = [
        predict(users=400, sic_stages=3, pilot_length=length, data_length=3200 - length, pilot_bits=bits, crc_bits=crc)
        for length, bits, crc in product((900, 1152, 1400), (18, 20), (9, 11, 14))
    ]
    assert chosen.ebn0_db < min(result.ebn0_db for result in scan) + 0.01
    assert (chosen.scenario.frame_length, chosen.scenario.pilot_bits) == (3200, 20)
    choice = chosen.frame_choice
    assert choice.gain_db == pytest.approx(given.ebn0_db - chosen.ebn0_db) and 0.2 < choice.gain_db < 0.7
    assert choice.time_ratio > 1 and choice.memory_mb > choice.given_memory_mb


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        ("--crc-bits 16 --max-pilot-bits 18", {"crc_bits": 16, "pilot_bits": 18}),
        ("--pilot-bits 16 --pilot-length 700", {"pilot_bits": 16, "pilot_length": 700, "data_length": 2048}),
        ("--data-length 1024 --frame-length 1600", {"data_length": 1024, "pilot_length": 576}),
        ("--pilots gaussian", {"pilot_bits": 16}),
        ("--model published --pilot-bits 14", {"crc_bits": 16, "pilot_bits": 14}),
    ],
)
def test_what_was_given_stays_and_the_reports_command_repeats_the_choice(cli, flags, kept):
    first = cli("optimize --users 200 --levels 1 --choose-frame --json --report page.html", flags).json
    assert {name: first["scenario"][name] for name in kept} == kept
    again = cli(
        html.unescape(re.search("<pre>ura-design (.*)</pre>", Path("page.html").read_text("utf-8"))[1]), "--json"
    )
    assert again.json == first


def test_a_frame_can_make_a_load_feasible_and_raise_the_capacity():
    assert predict(users=1000).status == "infeasible"
    rescued = predict(users=1000, choose_frame=True)
    assert (rescued.status, rescued.frame_choice.gain_db) == ("ok", None)
    largest = optimize(levels=1, solve_for="users", choose_frame=True)
    assert largest.scenario.users > 1000 > largest.frame_choice.given_size


def test_a_code_file_leaves_no_frame_to_choose():
    with pytest.raises(InputError, match="one size"):
        predict(choose_frame=True, code=Path(__file__).parents[2] / "formats" / "v1" / "code_curve.json")


def test_the_command_line_may_give_the_load_and_the_goal_in_another_way_than_the_file(cli):
    Path("fleet.toml").write_text("devices = 100000\nreport_period_s = 60\n")
    assert (
        cli("predict --scenario fleet.toml --users 30 --output p.json --json").json["scenario"]["traffic"] == "poisson"
    )
    cli("predict --users 30 --output p.json")
    assert (
        cli("predict --scenario p.json --devices 1000 --report-period-s 1 --ebn0-db -9 --json").json["scenario"][
            "users"
        ]
        == 16
    )
    Path("period.toml").write_text("report_period_s = 60\n")
    assert "report_period_s has no effect" in cli("predict --scenario period.toml").out


def test_a_margin_that_the_power_limit_eats_draws_a_warning(small):
    design = optimize(small, users=58, levels=2, margin_db=6, max_power_dbm=0)
    assert not design.meets_target and "drown" in design.warnings[-1]
