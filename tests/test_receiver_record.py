"""A fourth receiver, with its model, is added through its record alone."""

import re
import sys
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import pytest

from ura_design import InputError, optimize, predict
from ura_design.models.sizing import varied
from ura_design.models.stages import evaluate_stages
from ura_design.system.receivers import RECEIVER_KINDS, ReceiverKind
from ura_validate import simulate, validate
from ura_validate.receivers import MrcReceiver


class HalfArrayReceiver(MrcReceiver):
    """The paper's receiver with every other antenna switched off."""

    def receive(self, pilot_signal, data_signal):
        return super().receive(pilot_signal[:, ::2].copy(), data_signal[:, ::2].copy())


def evaluate_half_array(model, plan, mean_power):
    return evaluate_stages(varied(model, antennas=model.scenario.antennas // 2), plan, mean_power)


@pytest.fixture
def half(monkeypatch):
    toy = ModuleType("toy")
    toy.Receiver, toy.evaluate = HalfArrayReceiver, evaluate_half_array
    monkeypatch.setitem(sys.modules, "toy", toy)
    monkeypatch.setitem(RECEIVER_KINDS, "half", ReceiverKind("half the array", "toy:Receiver", "toy:evaluate"))


def test_a_new_receiver_is_designed_for_and_validated(half, small, monkeypatch):
    monkeypatch.setitem(RECEIVER_KINDS, "mrc", replace(RECEIVER_KINDS["mrc"], sampler=None))  # the toy has none
    design = optimize(small, receiver="half", levels=2)
    assert design.levels_db == pytest.approx(optimize(small, antennas=8, levels=2).levels_db)
    assert design.ebn0_db > optimize(small, levels=2).ebn0_db + 2
    assert design.published is None and "half" in design.to_json()
    assert validate(design, frames=150, workers=1).verdict == "agrees"
    whole, halved = (simulate(small, receiver=name, ebn0_db=-4, frames=10, workers=1) for name in ("mrc", "half"))
    assert halved.missed > 2 * whole.missed


def test_a_receivers_traits_decide_which_options_it_takes(half, small, monkeypatch):
    assert predict(small, receiver="half", sic_stages=2).status == "ok"
    with pytest.raises(InputError, match="the paper has no model of it"):
        predict(small, receiver="half", model="published")
    monkeypatch.setitem(RECEIVER_KINDS, "half", replace(RECEIVER_KINDS["half"], has_rounds=True))
    with pytest.raises(InputError, match="has no stages"):
        predict(small, receiver="half", sic_stages=2)


def test_a_name_without_a_record_is_refused():
    with pytest.raises(InputError, match="'mrc' or 'iterative' or 'soft'; got half"):
        predict(receiver="half")


def test_no_source_file_compares_a_receivers_name():
    root, name = Path(__file__).parents[1], '"(mrc|iterative|soft)"'
    sources = [*root.glob("ura_design/**/*.py"), *root.glob("validate/**/*.py")]
    comparison = re.compile(rf"receiver (==|!=|in|not in) \(?{name}")
    assert sources and [path.name for path in sources if comparison.search(path.read_text("utf-8"))] == []
