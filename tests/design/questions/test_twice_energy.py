"""The load at which a message takes twice the energy."""

import csv
from pathlib import Path

import pytest

from ura_design import load_result, optimize

SMALL = {"antennas": 16, "message_bits": 44, "pilot_bits": 12, "pilot_length": 128, "data_length": 256, "levels": 1}


@pytest.mark.parametrize(
    ("goal", "options", "light_load"),
    [
        ("users", {"levels": 2, "other_cell_ratio": 0.2, "margin_db": 1}, 1),
        ("devices", {"report_period_s": 1.92}, 1000),
        ("users", {"receiver": "iterative", "target_error": 0.2}, 1),
    ],
)
def test_its_design_takes_twice_the_energy_of_the_light_load(goal, options, light_load):
    capacity = optimize(solve_for=goal, **SMALL | options).capacity
    light_j, twice_j = (
        optimize(**SMALL | options | {goal: load}).energy_per_message_j
        for load in (light_load, capacity.twice_energy_load)
    )
    assert capacity.light_load == light_load
    assert capacity.light_energy_per_message_j == pytest.approx(light_j, rel=0.02)
    assert twice_j / light_j == pytest.approx(2, rel=0.05)


def test_under_a_tight_power_limit_the_capacity_comes_first():
    fullest = optimize(solve_for="users", max_power_dbm=-4, **SMALL)
    assert fullest.capacity.twice_energy_load is None
    assert 1 < fullest.energy_per_message_j / fullest.capacity.light_energy_per_message_j < 2
    assert "the capacity comes first" in fullest._repr_html_()


def test_the_load_before_a_cliff_takes_at_most_twice_the_energy():
    cell = SMALL | {"receiver": "soft", "antennas": 32}
    capacity = optimize(solve_for="users", **cell).capacity
    ratios = [
        optimize(**cell, users=round(share * capacity.twice_energy_load)).energy_per_message_j
        / capacity.light_energy_per_message_j
        for share in (1, 1.05)
    ]
    assert ratios[0] < 2.02 < ratios[1]


def test_the_summary_the_file_the_report_and_a_sweep_give_it(cli):
    summary = cli("optimize --solve-for users --levels 1 --antennas 16 --output d.json --report d.html").out
    load = load_result("d.json").capacity.twice_energy_load
    assert f"up to {load} users" in summary and f"up to {load} users" in Path("d.html").read_text("utf-8")
    table = cli("sweep optimize --solve-for users --levels 1 --vary antennas=16,32 --output t.csv --report t.html").out
    loads = [int(row["twice_energy_load"]) for row in csv.DictReader(Path("t.csv").read_text("utf-8").splitlines())]
    assert loads[0] == load < loads[1] and f" {load} " in table
    assert max(map(len, table.splitlines())) <= 80
    assert "Load at twice the energy" in Path("t.html").read_text("utf-8")
