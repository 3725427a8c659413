"""The one threshold search, on functions whose threshold is known."""

from math import exp, inf, log2

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ura_design.search import Axis, Threshold, find_threshold, growing


def counted(function):
    places = []

    def judge(place):
        places.append(place)
        return function(place)

    return judge, places


@given(st.integers(-5, 1005), st.integers(-50, 1100), st.booleans(), st.booleans())
def test_a_whole_axis_gives_the_two_neighbours_at_the_edge(edge, start, larger_is_harder, is_relative):
    axis = Axis(1, 1000, is_relative) if larger_is_harder else Axis(1000, 1, is_relative)
    judge, places = counted(lambda place: axis.direction * (place - edge) <= 0)
    found = find_threshold(judge, axis, start, growing(1))
    assert len(places) == len(set(places)) <= 2 * log2(1000) + 3
    assert all(type(place) is int and 1 <= place <= 1000 for place in places)
    met = [place for place in range(1, 1001) if judge(place)]
    missed = sorted(set(range(1, 1001)) - set(met))
    order = {"key": lambda place: axis.direction * place, "default": None}
    assert (found.met, found.missed) == (max(met, **order), min(missed, **order))


@given(st.floats(-70, 90), st.floats(-80, 100), st.floats(0.01, 1))
def test_a_continuous_axis_gives_the_root(root, start, slope):
    found = find_threshold(lambda db: exp(slope * (root - db)) - 1, Axis(100.0, -80.0), start, growing(0.1, 3), 1e-9)
    assert found.met == pytest.approx(root, abs=1e-7)


def test_an_excess_saves_evaluations_over_a_verdict():
    by_excess, few = counted(lambda place: (place - 612.4) / 100)
    by_verdict, many = counted(lambda place: place <= 612.4)
    first, second = (find_threshold(judge, Axis(0, 1000), 100, growing(50, 5)) for judge in (by_excess, by_verdict))
    assert first.met == second.met == 612 and first.between() == pytest.approx(612.4)
    assert len(few) <= 7 and len(many) >= 12


def test_a_cliff_does_not_slow_the_search_to_single_steps():
    judge, places = counted(lambda place: -1e-6 if place < 90_000 else 50.0)
    assert find_threshold(judge, Axis(0, 100_000), 0, growing(100_000)).met == 89_999
    assert len(places) < 60


def test_a_search_ends_early_when_told():
    assert find_threshold(lambda n: n < 100, Axis(1, 1000), 1, growing(1), tolerance=inf) == Threshold(64, 128)
    found = find_threshold(lambda n: n < 700, Axis(1, 10**6, is_relative=True), 1, growing(1), tolerance=0.05)
    assert 0.95 * 700 <= found.met < 700 <= found.missed <= 1.05 * 700
    assert find_threshold(lambda n: n < 100, Axis(1, 1000), 1, growing(1), is_close=lambda _: True).met == 64
