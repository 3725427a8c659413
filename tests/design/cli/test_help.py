"""The brief help and the complete one."""

import re
import shlex

import pytest

from ura_design.cli.commands import COMMANDS, SWEPT
from ura_design.cli.parser import parse
from ura_design.schema import flag

ALL = [*COMMANDS, *(f"sweep {name}" for name in SWEPT)]


@pytest.fixture
def help_of(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def show(words):
        with pytest.raises(SystemExit, match="0"):
            parse(words.split())
        return capsys.readouterr().out

    return show


def flags_in(text):
    return re.findall(r"^  (--[\w-]+)", text, re.MULTILINE)


@pytest.mark.parametrize("words", ALL)
def test_the_brief_help_fits_a_screen_and_its_examples_parse(help_of, words):
    text = help_of(f"{words} -h")
    assert len(text.splitlines()) <= 50 and max(map(len, text.splitlines())) <= 80
    examples = re.findall(r"^  ura-design (.*)", text, re.MULTILINE)
    assert [parse(shlex.split(example))[0].name for example in examples] == [words.split()[-1]] * 2


@pytest.mark.parametrize("words", ALL)
def test_the_complete_help_starts_with_the_main_options_and_has_all_once(help_of, words):
    command = COMMANDS[words.split()[-1]]
    main, complete = flags_in(help_of(f"{words} -h")), flags_in(help_of(f"{words} --help"))
    effective = {*command.scenario_options, *command.options.model_fields} - {"progress"}
    assert complete[: len(main)] == main and len(set(complete)) == len(complete)
    assert {flag(name) for name in effective if not name.endswith("_table")} <= set(complete)
