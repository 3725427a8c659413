"""The time limit, on a clock by which every frame takes a second."""

from types import SimpleNamespace

import pytest

from ura_design import predict
from ura_design.results.simulated import TIME_LIMIT
from ura_validate import trim, validate
from ura_validate.link import Link


@pytest.fixture
def clock(monkeypatch):
    time, run = SimpleNamespace(seconds=0), Link.run

    def timed_run(link, index):
        time.seconds += 1
        return run(link, index)

    monkeypatch.setattr(Link, "run", timed_run)
    monkeypatch.setattr("ura_validate.campaigns.clock.monotonic", lambda: time.seconds)
    monkeypatch.setattr("ura_validate.campaigns.campaign.compile_kernels", lambda _: None)
    return time


@pytest.mark.parametrize(("minutes", "verdict"), [(0.05, "inconclusive"), (1.5, "optimistic")])
def test_a_validation_ends_in_time_with_the_verdict_so_far(small, clock, capsys, minutes, verdict):
    check = validate(predict(small, model="published"), max_minutes=minutes, workers=1, progress=True)
    assert 0 < clock.seconds <= 60 * minutes and (check.stop_reason, check.verdict) == (TIME_LIMIT, verdict)
    assert ("--max-minutes" in " ".join(check.warnings)) == (verdict == "inconclusive")
    assert "this simulation needs about" in capsys.readouterr().err


def test_a_limit_that_is_not_reached_changes_no_count(small, clock):
    claim, run = predict(small), {"max_frames": 8, "workers": 1}
    free = validate(claim, max_minutes=1000, **run)
    assert validate(claim, max_minutes=(clock.seconds + 1) / 0.97 / 60, **run).points == free.points


def test_fixed_frames_all_run(small, clock):
    check = validate(predict(small.replace(users=1), ebn0_db=10), frames=601, workers=1)
    assert check.frames == 601 and check.meets_target is True


@pytest.mark.parametrize(
    ("goal", "minutes", "words"),
    [
        ({}, 0.2, "not trimmed"),
        ({}, 6, "the trim is"),
        ({"solve_for": "users", "ebn0_db": -5}, 0.2, "not trimmed"),
        ({"solve_for": "users", "ebn0_db": -5}, 6, "the trim is"),
    ],
)
def test_a_trim_ends_in_time_and_says_so(small, clock, goal, minutes, words):
    result = trim(predict(small, **goal), max_minutes=minutes, precision_db=0.01, workers=1)
    assert clock.seconds <= 60 * minutes and result.status == "ok"
    assert result.warnings[-1].startswith(words) and "--max-minutes" in result.warnings[-1]
