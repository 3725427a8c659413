"""The command line under closed pipes, full disks, interrupts and other people's settings."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

from ura_design import InputError, Scenario, load_result, predict


class Failing(io.StringIO):
    def __init__(self, number):
        super().__init__()
        self.number = number

    def write(self, text):
        raise OSError(self.number, os.strerror(self.number))


def test_a_closed_pipe_keeps_the_exit_code_and_the_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = ["predict", "--model", "published", "--users", "5000", "--output", tmp_path / "r.json"]
    code = subprocess.call([sys.executable, "-m", "ura_design", *words], stdout=writer, stderr=writer)
    os.close(writer)
    assert (code, load_result(tmp_path / "r.json").status) == (3, "infeasible")


def test_progress_into_a_closed_pipe_does_not_stop_a_run(cli, small_flags, monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, Failing(errno.EPIPE))
    assert cli("predict --validate --frames 1 --workers 1 --output r.json", small_flags).code == 4
    assert load_result("r.json").validation.verdict == "inconclusive"


@pytest.mark.parametrize("command", ["predict --model published --json", "predict --model published", "--help"])
def test_a_full_disk_behind_standard_output_is_named(cli, monkeypatch, command):
    monkeypatch.setattr(sys, "stdout", Failing(errno.ENOSPC))
    assert cli(command) == (2, "", f"error: cannot write to standard output: {os.strerror(errno.ENOSPC)}\n")


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("optimize", ""),
        ("simulate", "; with --store FILE, a run can resume"),
        ("predict --validate --store a.db", "; the same command resumes from a.db"),
    ],
)
def test_an_interrupt_speaks_of_a_store_only_where_that_helps(cli, monkeypatch, command, advice):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("ura_design.cli.run._compute", interrupt)
    assert cli(command) == (130, "", f"interrupted{advice}\n")


@pytest.mark.parametrize(("option", "name"), [("--report", "x.pdf"), ("--output", "x.CSV"), ("--output", "x.html")])
def test_a_name_that_promises_another_format_is_refused(cli, option, name):
    outcome = cli("predict", [option, name])
    assert (outcome.code, Path(name).exists()) == (2, False)
    assert f"{option} {name}: this file would hold" in outcome.err


def test_a_report_needs_no_latex(cli):
    with matplotlib.rc_context({"text.usetex": True}):
        assert cli("predict --model published --report r.html").code == 0
    assert Path("r.html").read_text("utf-8").count("<img") == 4


def test_pilots_that_do_not_exist_or_cannot_be_searched(cli):
    assert "exceeds the 65536 rows" in cli("predict --pilot-length 70000").err
    assert predict(pilot_length=70000, pilots="gaussian", model="published").status == "ok"
    assert "--pilot-bits 40: the detector scores all" in predict(pilot_bits=40, model="published").warnings[0]


def test_faults_are_told_in_our_own_words():
    table = Scenario(path_loss_db=[100]).path_loss_table.model_dump()
    for change, words in (
        ({"counts": [0]}, r"path_loss_table\.counts\.0 must be at least 1$"),
        ({"values_db": []}, "must have at least 1 value$"),
        ({"was_gain": "perhaps"}, "must be true or false$"),
        ({"counts": [1, 1]}, "is inconsistent: it needs rising values"),
    ):
        with pytest.raises(InputError, match=words):
            Scenario(path_loss_table=table | change)
