"""A refusal blames only what was typed. It may also ask for an option that is missing."""

import re
from typing import get_args

import pytest

from ura_design import Scenario, optimize
from ura_design.cli import run
from ura_design.cli.commands import COMMANDS
from ura_design.schema import flag

FLEET = {"devices": 9000, "report_period_s": 1}
ASKED_FOR = re.compile(r"(without|needs|needs more|add|use|or) --[\w-]+")


class AcceptedError(Exception):
    """The options have passed their checks."""


def accept(*arguments, **keywords):
    raise AcceptedError


def blamed(cli, line):
    try:
        outcome = cli(line)
    except AcceptedError:
        return set()
    named = re.findall(r"--[a-z][\w-]+", ASKED_FOR.sub("", outcome.err)) if outcome.code == 2 else []
    return {f"{line}: {outcome.err}" for name in named if name not in line.split()}


def typed_options(command):
    """Each option of a command, with a plain value."""
    fields = Scenario.model_fields | command.options.model_fields
    for name, field in fields.items():
        if field.description and name != "progress":
            kinds = [kind for part in get_args(field.annotation) for kind in (part, *get_args(part))]
            values = [kind for kind in kinds if isinstance(kind, str)] or [field.default or 1]
            yield from (flag(name) if field.annotation is bool else f"{flag(name)} {value}" for value in values)


@pytest.mark.parametrize(("command", "cell"), [("predict", {}), ("predict", FLEET), ("simulate", {})])
def test_no_option_beside_a_design_is_refused_for_the_designs_own(cli, small, monkeypatch, command, cell):
    optimize(small.replace(**cell), levels=2).save("d.json")
    monkeypatch.setattr("ura_design.questions.prediction.describe", accept)
    monkeypatch.setattr("ura_design.questions.prediction._solve_for_size", accept)
    monkeypatch.setattr("ura_design.questions.prediction.floor_limit", accept)
    monkeypatch.setattr("ura_validate.questions.simulation.Campaign", accept)
    monkeypatch.setattr(run, "simulated", accept)
    lines = [f"{command} --design d.json {option}" for option in typed_options(COMMANDS[command])]
    assert not set().union(*(blamed(cli, line) for line in lines))


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        ({}, "--solve-for devices --report-period-s 1"),
        ({}, "--solve-for antennas"),
        ({}, "--solve-for users --margin-db 0.5"),
        (FLEET, "--solve-for users"),
        (FLEET, "--solve-for devices"),
    ],
)
def test_a_designs_own_size_gives_way_to_the_search(cli, small, cell, options):
    optimize(small.replace(**cell), levels=2).save("d.json")
    answer = cli("predict --design d.json --json", options).json
    assert answer["meets_target"] and not any("that was given" in warning for warning in answer["warnings"])


def test_a_radius_is_found_beyond_the_default_outer_one(cli, small_flags):
    answer = cli(
        "optimize --levels 1 --solve-for radius --inner-radius-km 1500m --max-power-dbm 30 --json", small_flags
    )
    assert answer.json["scenario"]["outer_radius_km"] > 1.5 and "that was given" not in answer.out
