"""Figures for a paper, and tables for a terminal."""

from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from ura_design import InputError, load_result, predict, sinr_profile, sweep
from ura_design.report import plot_sinr, plot_sweep, plot_transmit_power, save_figure
from ura_design.system.transmit import Transmission
from ura_validate import simulate, validate


def labels(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_published_curves_appear_only_on_their_own_frame():
    def drawn(**options):
        return " ".join(labels(plot_sweep(sweep(predict, vary={"users": [100, 400]}, workers=1, **options))))

    assert "FASURA" in drawn() and "Bound" in drawn()
    assert "FASURA" not in drawn(antennas=40) + drawn(message_bits=80) + drawn(target_error=0.1)


def test_a_simulated_point_without_errors_shows_its_upper_limit(small):
    table = sweep(simulate, small, vary={"ebn0_db": [-14, 20]}, users=4, frames=8, workers=1)
    figure = plot_sweep(table)
    (limit,) = (line for line in figure.axes[0].lines if line.get_marker() == "v")
    assert table.rows[1]["error"] == 0
    assert limit.get_xydata().tolist() == [[20, table.results[1].error_interval[1]]]
    assert {"Simulated, 95 %", "No errors: upper limit"} <= set(labels(figure))


def test_a_figure_is_a_column_wide_and_embeds_truetype(cli):
    figure = plot_transmit_power(predict(model="published"))
    save_figure(figure, "figure.png")
    assert imread("figure.png").shape[1] == 3.5 * 300 and figure.get_figwidth() > 7
    assert cli("predict --model published --plot figure.pdf").code == 0
    pdf = Path("figure.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert "must end in .pdf, .svg or .png" in cli("predict --plot figure.jpg").err


def test_corner_labels_do_not_overprint():
    figure = plot_transmit_power(
        predict(users=50, policy="levels", levels_db=[3, 2, 1, 0], fractions=[0.49, 0.01, 0.3, 0.2])
    )
    figure.draw_without_rendering()
    first, second = (text.get_window_extent() for text in figure.axes[0].texts)
    assert not first.overlaps(second)


def test_a_sweeps_table_has_units_and_fits_a_terminal(cli):
    table = cli("sweep predict --vary users=100,5000 --vary max_power_dbm=14,23 --workers 1").out.split("\n\n")[1]
    assert max(map(len, table.splitlines())) <= 80
    assert "(dBm)" in table and "_" not in table


def test_policies_are_compared_by_what_they_transmit(small):
    cases = {"Inversion": {"sic_stages": 3}, "Levels": {"policy": "levels", "levels_db": [0, 1, 2.5]}}
    table = sweep(predict, small, cases=cases, vary={"users": [10, 20]}, workers=1)
    (axes,) = plot_sweep(table).axes
    assert axes.get_ylabel() == "Transmit Eb/N0 (dB)"
    assert list(axes.lines[1].get_ydata()) == [row["transmit_ebn0_db"] for row in table.rows[1::2]]
    errors = sweep(predict, small, cases=cases, vary={"ebn0_db": [-5, -3]}, workers=1)
    (axes,) = plot_sweep(errors).axes
    assert axes.get_xlabel() == "Transmit Eb/N0 (dB)"
    assert axes.lines[1].get_xydata().tolist() == [[row["transmit_ebn0_db"], row["error"]] for row in errors.rows[1::2]]
    with pytest.raises(InputError, match="no row"):
        plot_sweep(table, "policy")


@pytest.mark.parametrize("question", [simulate, predict])
def test_transmit_intervals_are_those_of_devices_under_their_limit(small, question):
    run = {"frames": 40, "workers": 1}
    options = run if question is simulate else {"validate": partial(validate, **run)}
    table = sweep(question, small, vary={"users": [16]}, max_power_dbm=0, **options)
    (result,) = table.results
    ends_db = (
        result.ebn0_interval_db
        if question is simulate
        else result.ebn0_db + np.array(result.validation.gap_interval_db)
    )
    sent = [Transmission(result.scenario, result.plan, end_db).figures() for end_db in ends_db]
    assert sent[1]["power_limited_share"] > 0.001
    for column in ("transmit_ebn0_db", "energy_per_message_j"):
        (bar,) = plot_sweep(table, column).axes[0].collections[0].get_segments()
        assert bar[:, 1] == pytest.approx([figures[column] for figures in sent])


def test_the_column_and_the_references_can_be_chosen(cli):
    command = "sweep predict --vary users=100,400 --vary antennas=50,100 --workers 1 --output t.json --plot f.svg"
    assert cli(command, "--plot-y mean-transmit-power-dbm --plot-references fasura").code == 0
    table = load_result("t.json")
    assert plot_sweep(table).axes[0].get_ylabel() == "Mean transmit power (dBm)"
    figure = plot_sweep(table, "ebn0_db")
    assert labels(figure) == ["50 antennas", "100 antennas", *(f"FASURA, ideal cell, {m} antennas" for m in (50, 100))]
    ours_50, ours_100, theirs_50, theirs_100 = figure.axes[0].lines
    assert (theirs_50.get_color(), theirs_100.get_color()) == (ours_50.get_color(), ours_100.get_color())
    assert theirs_50.get_fillstyle() != theirs_100.get_fillstyle()
    assert labels(plot_sweep(table, "ebn0_db", [])) == ["50 antennas", "100 antennas"]


def test_a_legend_explains_each_value_once_and_in_words():
    vary = {"users": [10, 20, 30, 40], "max_power_dbm": [None, 14, 23], "sic_stages": [1, 2]}
    figure = plot_sweep(sweep(predict, vary=vary, model="published", workers=1), references=[])
    assert labels(figure) == ["No max power", "Max power 14 dBm", "Max power 23 dBm", "1 SIC stage", "2 SIC stages"]
    looks = {(line.get_marker(), line.get_linestyle()) for line in figure.axes[0].lines if len(line.get_xdata())}
    assert len(looks) == 6


def scaled(generator, users, antennas, gain=1):
    return gain * generator.normal(0, 0.5**0.5, (users, 2 * antennas)).view(complex)


def test_a_users_functions_go_by_their_names_and_keep_their_own_curves(small):
    fadings = [partial(scaled, gain=-1), lambda *sizes: scaled(*sizes), lambda *sizes: 1j * scaled(*sizes)]
    table = sweep(simulate, small, vary={"ebn0_db": [-9, -8, -7], "fading": fadings}, frames=1, workers=1)
    assert labels(plot_sweep(table))[:3] == ["Scaled(gain=-1) fading", "Lambda 2 fading", "Lambda 3 fading"]
    assert "0x" not in table.to_json()


def test_counts_get_whole_ticks_and_long_names_do_not_overlap():
    (axes,) = plot_sweep(sweep(predict, vary={"sic_stages": [1, 2, 3]}, model="published", workers=1)).axes
    assert all(tick == round(tick) for tick in axes.get_xticks())
    for count in (3, 9):
        cases = {f"A rather long name for the case with {size} users": {"users": size} for size in range(1, count + 1)}
        figure = plot_sweep(sweep(predict, cases=cases, model="published", workers=1))
        figure.draw_without_rendering()
        boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
        assert len(boxes) == count and not any(left.overlaps(right) for left, right in pairwise(boxes))


def test_the_sinr_plot_leaves_out_users_too_rare_to_see(small):
    result = predict(small, sic_stages=3, power_error_db=2, ebn0_db=0)
    profile, drawn_db = sinr_profile(result), plot_sinr(result).axes[0].lines[0].get_ydata()
    sinr_db = 10 * np.log10(profile.sinr)
    for stage in range(3):
        shares, values_db = profile.shares[profile.stages == stage], sinr_db[profile.stages == stage]
        drawn = values_db[np.isin(values_db, drawn_db)]
        for beyond in (values_db >= drawn.max(), values_db <= drawn.min()):
            assert 0.01 <= shares[beyond].sum() / shares.sum() < 0.1
