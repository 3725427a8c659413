from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from ura_design import InputError, Scenario, load_result, optimize, predict
from ura_design.report import render_report
from ura_validate import simulate

SIZES = {"users": 20, "message_bits": 44, "pilot_bits": 12, "pilot_length": 128, "data_length": 256}
STRENGTHS = np.repeat([1.8, 0.2], 8)  # 16² / (8·1.8² + 8·0.2²) = 9.76 effective antennas


@pytest.fixture
def channels(generator, tmp_path, monkeypatch):
    """300 users × 8 snapshots × 16 antennas, with their path losses."""
    monkeypatch.chdir(tmp_path)
    fading = generator.normal(size=(300, 8, 32)).view(complex) * np.sqrt(STRENGTHS)
    values = (np.fft.fft(fading) * 10 ** generator.normal(-6, 0.5, (300, 1, 1))).astype(np.complex64)
    np.save("h.npy", values)
    return values


def test_every_format_gives_the_same_channels(channels):
    np.savez_compressed("h.npz", distance=np.arange(300), H=channels)
    savemat("h.mat", {"H": channels.astype(complex), "carrier": 2e9})
    np.save("columns.npy", np.asfortranarray(channels).astype(">c8"))
    first, *others = (Scenario(channel_file=name, **SIZES) for name in ("h.npy", "h.npz", "h.mat", "columns.npy"))
    assert (first.antennas, first.effective_antennas) == pytest.approx((16, 9.76), rel=0.02)
    assert [other.effective_antennas for other in others] == pytest.approx([first.effective_antennas] * 3, rel=1e-4)


def with_user(values, value):
    values[6] = value
    return values


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (np.abs, "real values"),
        (lambda values: with_user(values, np.nan), "user 7 .* NaN"),
        (lambda values: with_user(values, 0), "user 7 .* silent"),
        (lambda values: values[:15], "a frame can hold 20 users"),
        (lambda values: values.transpose(2, 1, 0), "swapped"),
        (lambda values: values.transpose(1, 0, 2), "swapped"),
        (lambda values: values.ravel(), "shape"),
        (lambda values: np.ones((30, 1, 2000), complex), "limit of 1024 antennas"),
        (lambda values: np.array([values, None], object), "objects"),
    ],
)
def test_faults_are_refused_with_their_cause(channels, spoil, cause):
    np.save("bad.npy", spoil(channels))
    with pytest.raises(InputError, match=f"bad.npy.*{cause}"):
        Scenario(channel_file="bad.npy", **SIZES)


def test_the_file_sets_the_antennas_and_bounds_a_crowded_frame(channels):
    with pytest.raises(InputError, match="--antennas 50 differs"):
        Scenario(channel_file="h.npy", antennas=50, **SIZES)
    with pytest.raises(InputError, match="a frame can hold 3"):
        Scenario(channel_file="h.npy", users=280, traffic="poisson")


@pytest.mark.parametrize("with_path_loss", [True, False])
def test_one_snapshot_keeps_a_fading_and_says_so(channels, with_path_loss):
    scale = 1 if with_path_loss else np.linalg.norm(channels, axis=(1, 2))[:, None]
    np.save("one.npy", channels[:, 0] / scale)
    one, many = (predict(channel_file=name, **SIZES) for name in ("one.npy", "h.npy"))
    assert any("one snapshot" in warning for warning in one.warnings)
    assert -0.1 < one.ebn0_db - many.ebn0_db < 0.8  # it errs on the safe side


def test_a_result_outlives_the_file_but_its_simulation_does_not(channels, cli):
    result = predict(channel_file="h.npy", **SIZES)
    result.save("result.json")
    np.save("h.npy", channels[::-1])
    outcome = cli("validate result.json --frames 2 --workers 1")
    assert outcome.code == 2 and "has changed" in outcome.err
    Path("h.npy").unlink()
    assert load_result("result.json") == result
    assert render_report(load_result("result.json")).count("<img") == 5
    outcome = cli("validate result.json --frames 2 --workers 1")
    assert outcome.code == 2 and "h.npy" in outcome.err


def test_a_store_follows_the_content_and_not_the_name(channels, monkeypatch):
    def missed(name):
        return simulate(channel_file=name, ebn0_db=-6, frames=8, workers=1, store="frames.db", **SIZES).missed

    first = missed("h.npy")
    Path("h.npy").rename("moved.npy")
    np.save("h.npy", channels[:, :, :1] * np.ones(16))
    assert missed("h.npy") > 2 * first
    monkeypatch.delattr("ura_validate.link.Link.run")
    assert missed("moved.npy") == first


def test_workers_need_not_see_the_file(channels, monkeypatch):
    from ura_validate.campaigns.workers import LocalProcesses

    submit, run = LocalProcesses._submit, {"channel_file": "h.npy", "ebn0_db": -6, "frames": 4, **SIZES}

    def submit_with_the_file_hidden(self, task, index):
        Path("h.npy").rename("hidden")
        future = submit(self, task, index)
        future.result()
        Path("hidden").rename("h.npy")
        return future

    monkeypatch.setattr(LocalProcesses, "_submit", submit_with_the_file_hidden)
    assert simulate(workers=2, **run).points == simulate(workers=1, **run).points


def test_a_search_for_the_load_stays_within_the_file(channels):
    np.save("few.npy", channels[:40])
    design = optimize(channel_file="few.npy", solve_for="users", levels=1)
    assert (design.scenario.users, design.capacity.limited_by) == (40, "range")
    with pytest.raises(InputError, match="a frame can hold 800 users"):
        optimize(channel_file="few.npy")
