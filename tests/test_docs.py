"""The manual's commands and Python examples run, and its reference is complete."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from studies.__main__ import NAMES
from ura_design import Design, Simulation
from ura_design.cli.commands import COMMANDS
from ura_design.options import flag
from ura_validate import Validation

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    found = (re.search(r"(?:^ura-design|python -m ura_design) (.*)", line) for line in lines)
    return [shlex.split(match[1], comments=True) for match in found if match]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) or blocks(page, "python")], ids=lambda p: p.name
)
def test_examples_run(page, cli):
    shutil.copytree(ROOT / "examples", "examples")
    for words in commands(page):
        outcome = cli(words)
        assert outcome.code == 0, (words, outcome)
    for script in blocks(page, "python"):
        exec(script, {})


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.name)
def test_example_scenarios_give_a_design(example, cli):
    assert cli("optimize --json --scenario", [example]).json["status"] == "ok"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_names_every_option_and_key():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    options = {flag(name) for command in COMMANDS.values() for name in command.option_names if "_table" not in name}
    keys = {f"`{name}`" for kind in (Design, Simulation, Validation) for name in kind.model_fields}
    assert [name for name in options | keys - {"`options`", "`claim`"} if name not in text] == []


def test_every_study_runs_quickly_and_leaves_the_full_results_alone(tmp_path):
    results = ROOT / "studies" / "results"
    before = {path.name: path.read_bytes() for path in results.iterdir()}
    command = [sys.executable, "-m", "studies", "--quick", "--workers", "1", "--folder", tmp_path]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-2000:]
    assert {path.stem for path in (tmp_path / "figures").glob("*.pdf")} == set(NAMES)
    assert {path.name: path.read_bytes() for path in results.iterdir()} == before
