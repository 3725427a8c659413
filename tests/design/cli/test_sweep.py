import csv
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ura_design import InputError, Scenario, SolverError, load_result, optimize, predict, sweep
from ura_design.questions import sweeping
from ura_design.report import plot_sweep
from ura_design.requests.sweep import parse_vary
from ura_validate import simulate, validate


def rows_in(path):
    with Path(path).open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_each_row_is_the_single_commands_answer(cli):
    outcome = cli(
        "sweep optimize --vary users=200:1400:1200 --vary antennas=40,80 --levels 2 --output t.csv --report t.html"
    )
    rows = rows_in("t.csv")
    assert outcome.code == 0 and "1 infeasible" in outcome.out
    assert list(rows[0])[:4] == ["users", "antennas", "status", "ebn0_db"]
    assert [(row["users"], row["antennas"]) for row in rows] == [
        ("200", "40"),
        ("200", "80"),
        ("1400", "40"),
        ("1400", "80"),
    ]
    for row in rows:
        single = optimize(users=row["users"], antennas=row["antennas"], levels=2)
        assert (row["status"], row["transmit_ebn0_db"]) == (single.status, str(single.transmit_ebn0_db or ""))
    assert Path("t.html").read_text("utf-8").count("<img") == 2


@given(st.integers(-500, 500), st.integers(1, 40), st.integers(0, 30), st.sampled_from([1, -1]))
def test_a_range_includes_its_end_without_rounding_errors(first, step, steps, sign):
    last = first + sign * step * steps
    (values,) = parse_vary([f"x={first / 10}:{last / 10}:{sign * step / 10}"]).values()
    assert values == [(first + sign * step * index) / 10 for index in range(steps + 1)]


def test_names_lists_and_absent_options_vary_and_idle_options_are_left_out(cli):
    varied = ["--vary", "Receiver=mrc,soft", "--vary", "levels-db=0,1;−1,3", "--vary", "max_power_dbm=none,-5"]
    table = cli("sweep predict --users 100 --policy levels --sic-stages 4 --json", varied).json
    assert [row["sic_stages"] for row in table["rows"]] == [4] * 4 + [None] * 4
    assert (
        table["rows"][7]["ebn0_db"]
        == predict(users=100, policy="levels", levels_db=[-1, 3], receiver="soft", max_power_dbm=-5).ebn0_db
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "at least one --vary"),
        ("--vary users", "NAME=A,B,C"),
        ("--vary user=1,2", "did you mean 'users'"),
        ("--vary users=1:5", "FIRST:LAST:STEP"),
        ("--vary users=5:1:1", "never lead"),
        ("--vary users=1:5:0", "never lead"),
        ("--vary users=1,,2", "empty value"),
        ("--vary users=1:1e9:1", "past the limit of 10,000"),
        ("--vary users=1:200:1 --vary antennas=1:200:1", "40,000 points"),
        ("--vary users=1,2 --vary users=3", "given twice"),
        ("--vary users=1,2 --users 3", "both given and varied"),
        ("--vary users=100,0", "at users=0: --users must be"),
        ("--vary load_spread=0,0.1", "without --traffic poisson"),
        ("--vary data_length=256,10", "at data_length=10"),
        ("--vary levels_db=0,1", "semicolons"),
        ("--vary seed=1,2", "without --validate"),
        ("--vary users=1,2 --ebn0-db 0 --solve-for users", "contradicts"),
        ("--vary users=1,2 --output t.xlsx", "ends in .csv"),
        ("--case npc", "NAME: OPTION=VALUE"),
        ("--case a:policy", "NAME: OPTION=VALUE"),
        ("--case a: --case a:users=5", "given twice"),
        ("--case a:user=5", "--case: unknown option 'user'"),
        ("--case a:users=0", "at case=a: --users must be"),
        ("--case a:users=5 --vary users=1,2", "both given and varied"),
        ("--case a:spread_db=2", "no effect"),
        ("--vary case=1,2", "--case"),
        ("--vary users=1,2 --plot-y error", "no effect without --plot"),
        ("--vary users=1,2 --plot f.pdf --plot-y eror", "such as error"),
        ("--vary users=1,2 --plot f.pdf --plot-references paper", "bound,fengler,fasura"),
    ],
)
def test_mistakes_are_refused_before_any_work(cli, flags, words):
    outcome = cli("sweep predict", flags)
    assert (outcome.code, outcome.out) == (2, "") and words in outcome.err


def test_users_text_stays_text_and_numbers_stay_numbers(cli):
    names = ["=1+1$_$.csv", "@<b>.csv"]
    for name in names:
        Path(name).write_text("path_loss_db\n110\n120\nNA\n")
    cli("sweep predict --users 100 --output t.csv --report t.html --vary", ["path_loss_file=" + ",".join(names)])
    rows = rows_in("t.csv")
    assert [row["path_loss_file"] for row in rows] == ["'" + name for name in names]
    assert rows[0]["warnings"].startswith("'=") and float(rows[0]["ebn0_db"]) < 0
    assert "<b>" not in Path("t.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("stop", "code", "statuses"), [(KeyboardInterrupt, 130, ["ok"] * 2), (SolverError, 1, ["ok", "ok", "failed", "ok"])]
)
def test_finished_rows_survive_an_interrupt_or_a_failure(cli, monkeypatch, stop, code, statuses):
    def predict_(scenario, **options):
        if scenario.users == 300:
            raise stop
        return predict(scenario, **options)

    predict_.__name__ = "predict"
    monkeypatch.setattr("ura_design.predict", predict_, raising=False)
    assert cli("sweep predict --vary users=100:400:100 --workers 1 --output t.csv").code == code
    assert [row["status"] for row in rows_in("t.csv")] == statuses


def test_verdicts_come_through_the_store(cli, small_flags, monkeypatch):
    command = "sweep predict --vary receiver=mrc,iterative --max-rounds 20 --validate --frames 8 --workers 1"
    command += " --store s.db --json"
    first = cli(command, small_flags).json["rows"]
    monkeypatch.delattr("ura_validate.link.Link.run")
    assert cli(command, small_flags).json["rows"] == first
    assert all(row["verdict"] and row["simulated_error"] > 0 for row in first)


def test_python_sweeps_simulate_validate_and_save(small, tmp_path):
    table = sweep(simulate, small, vary={"ebn0_db": [-7, -5]}, frames=4, workers=1)
    assert table.rows[1]["missed"] == simulate(small, ebn0_db=-5, frames=4, workers=1).missed
    table.save(tmp_path / "t.json")
    assert load_result(tmp_path / "t.json") == table and "<table" in table._repr_html_() and len(repr(table)) < 100
    checked = sweep(
        "predict", small, vary={"users": [10, 9000]}, validate=lambda answer: validate(answer, frames=4, workers=1)
    )
    assert ["verdict" in row for row in checked.rows] == [True, False]
    with pytest.raises(InputError, match="takes predict, optimize or simulate"):
        sweep(print, vary={"users": [1]})


def test_workers_give_the_same_rows_and_a_file_is_read_once(tmp_path, monkeypatch):
    (path := tmp_path / "losses.csv").write_text("path_loss_db\n110\n120\n")
    run = sweeping.SweepRun(predict, None, {"users": [100, 200]}, {"path_loss_file": str(path)})
    assert run.points[0].scenario.path_loss_table is run.points[1].scenario.path_loss_table
    monkeypatch.setattr("ura_design.running.processes._WORTH_STARTING_S", 0)
    one, two = (
        sweep(predict, Scenario(path_loss_file=path), vary={"users": range(50, 500, 50)}, workers=n) for n in (1, 2)
    )
    assert one == two


def test_the_plot_has_a_curve_for_each_combination_and_marks_where_it_ends():
    table = sweep(predict, vary={"sic_stages": [1, 3], "users": [400, 800, 1000]})
    lines = plot_sweep(table).axes[0].lines
    assert [line.get_label() for line in lines if not line.get_label().startswith("_")] == [
        "1 SIC stage",
        "3 SIC stages",
        "Fengler et al., ideal cell",
        "FASURA, ideal cell",
    ]
    assert [line.get_xdata().tolist() for line in lines if line.get_marker() == "x"] == [[1000]]


def test_an_answer_is_not_overwritten_by_the_value_that_was_varied():
    solved, given = sweep(predict, vary={"ebn0_db": [None, -3]}, users=100).rows
    assert (solved["ebn0_db"], solved["given_ebn0_db"], given["ebn0_db"]) == (predict(users=100).ebn0_db, None, -3)


def test_listed_values_with_units_become_numbers(cli):
    varied = "--vary devices=600k,1.1M --vary max_power_dbm=−3dBm,none"
    table = cli(f"sweep predict --model published --report-period-s 15min {varied} --json").json
    assert table["vary"] == {"devices": [600_000, 1_100_000], "max_power_dbm": [-3, None]}


def test_each_case_is_the_single_commands_answer_and_overrides_the_common_options(cli):
    cases = {"Plain": {}, "No control, 4 stages": {"policy": "npc", "sic_stages": 4, "antennas": 64}}
    typed = ["--case", "Plain:", "--case", "No control, 4 stages: policy=npc --sic-stages=4 antennas=64"]
    assert cli("sweep predict --antennas 32 --vary users=100,200 --workers 1 --output t.json", typed).code == 0
    table = load_result("t.json")
    assert table.rows == sweep(predict, vary={"users": [100, 200]}, cases=cases, antennas=32, workers=1).rows
    assert dict(zip(table.vary["case"], table.cases, strict=True)) == cases and len(table.rows) == 4
    for row in table.rows:
        assert row["ebn0_db"] == predict(Scenario(users=row["users"], antennas=32), **cases[row["case"]]).ebn0_db
