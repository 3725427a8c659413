"""Trims of the size, of shipped designs, and those that fail."""

import numpy as np
import pytest

from ura_design import load_result, optimize, predict
from ura_validate import trim, validate

RUN = {"frames": 30, "workers": 1}


@pytest.mark.parametrize(("goal", "direction"), [("users", -1), ("antennas", 1)])
def test_the_simulator_finds_a_size_that_holds_at_the_given_power(small, goal, direction):
    claim = predict(small, model="published", ebn0_db=-5, solve_for=goal)
    sized = trim(claim, **RUN)
    assert (sized.ebn0_db, sized.model_size) == (-5, getattr(claim.scenario, goal))
    assert direction * (getattr(sized.scenario, goal) - sized.model_size) > 0
    assert 0.01 < validate(sized, frames=40, workers=1).error <= 0.05


def test_a_trimmed_radius_moves_the_corners_and_keeps_the_levels(small, tmp_path):
    claim = optimize(small, levels=2, max_power_dbm=10, solve_for="radius")
    trim(claim, **RUN).save(tmp_path / "sized.json")
    sized = load_result(tmp_path / "sized.json")
    assert sized.scenario.outer_radius_km != sized.model_size == claim.scenario.outer_radius_km
    assert sized.levels_db == pytest.approx(claim.levels_db)
    modelled = predict(sized.scenario, policy="levels", levels_db=sized.levels_db, ebn0_db=sized.ebn0_db)
    assert sized.corner_path_loss_db == pytest.approx(modelled.corner_path_loss_db)


@pytest.mark.parametrize(
    ("cell", "cause", "lever"),
    [
        ({"crc_bits": 2}, "false_alarms", "more --crc-bits"),
        ({"pilot_bits": 7, "message_bits": 39}, "collisions", "more --pilot-bits"),
        ({"max_power_dbm": -10}, "power", "more --max-power-dbm"),
        ({"frequency_offset_hz": 300}, "frequency_offset", "--track-offsets"),
    ],
)
def test_a_failed_trim_names_its_cause(small, cell, cause, lever):
    limit = trim(predict(small, model="published", **cell), frames=8, workers=1).limit
    assert limit.causes == (cause,) and lever in limit.message and "--users" not in limit.message


@pytest.mark.parametrize("move", ["--trim --frames 8 --workers 1", "--solve-for ebn0", "--margin-db 1"])
def test_a_shipped_design_says_how_far_its_levels_move(small, cli, move):
    (shipped := optimize(small, levels=2)).save("shipped.json")
    printed = cli("predict --design shipped.json --users 36 --output moved.json", move).out
    moved = load_result("moved.json")
    shift_db = moved.trim_db if "trim" in move else moved.design_shift_db
    assert shift_db > 0.4 and np.subtract(moved.levels_db, shipped.levels_db) == pytest.approx(shift_db)
    assert f"{shift_db:+.2f} dB" in printed and "on the shipped levels" in printed


def test_a_shipped_design_keeps_its_levels_while_the_simulator_counts_devices(small, cli):
    (shipped := optimize(small, levels=2)).save("shipped.json")
    sized = cli(
        "predict --design shipped.json --solve-for devices --report-period-s 1 --trim --json --frames 20 --workers 1"
    )
    assert sized.json["levels_db"] == pytest.approx(shipped.levels_db)
    assert sized.json["scenario"]["devices"] != sized.json["model_size"] and sized.json["error"] < 0.05
