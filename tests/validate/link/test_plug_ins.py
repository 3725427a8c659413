import json
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest

from ura_design import InputError, PlugInError, load_result, predict
from ura_validate import simulate, validate
from ura_validate.detection import Detection, Detector
from ura_validate.link.fingerprint import Fingerprint
from ura_validate.receivers import IterativeReceiver, MrcReceiver, Receiver, Reception

RUN = {"ebn0_db": -4, "frames": 6, "workers": 1}


class Deaf(Receiver):
    def receive(self, pilot_signal, data_signal):
        return Reception()


class HalfBlind(Detector):
    def detect(self, signal, users, least_candidates=0):
        return super().detect(signal, users, least_candidates).strongest(users // 2)


def one_direction(generator, users, antennas, gain=1):
    return gain * np.exp(2j * np.pi * generator.random((users, 1))) * np.ones(antennas)


def test_one_store_keeps_each_plug_in_apart(small, tmp_path):
    run = partial(simulate, small, users=10, store=tmp_path / "frames.db", **RUN)
    errors = [run(**own).error for own in ({}, {"detector": HalfBlind}, {"fading": one_direction}, {"receiver": Deaf})]
    assert errors[0] < 0.1 < min(errors[1:]) and errors[3] == 1 and len(set(errors)) == 4


def test_results_name_their_plug_ins(small, tmp_path, cli):
    result = simulate(small, receiver=Deaf, **RUN)
    assert (result.plug_ins["receiver"].name, result.to_row()["receiver"]) == ("Deaf", "Deaf")
    assert "the receiver Deaf" in result._repr_html_()
    result.save("deaf.json")
    assert load_result("deaf.json") == result
    assert "plug-in" in cli("simulate --scenario deaf.json").err
    check = validate(predict(small), receiver=Deaf, frames=4, workers=1)
    assert (check.verdict, check.plug_ins["receiver"].name) == ("optimistic", "Deaf")


@pytest.mark.parametrize(("base", "name"), [(MrcReceiver, "mrc"), (IterativeReceiver, "iterative")])
def test_an_unchanged_subclass_gives_the_built_in_counts(small, base, name):
    own, built_in = (
        simulate(small, receiver=kind, **RUN | {"ebn0_db": -6}) for kind in (type("Mine", (base,), {}), name)
    )
    assert own.missed == built_in.missed > 0


def test_fading_of_another_power_draws_a_warning(small):
    assert "mean power of 4" in simulate(small, fading=partial(one_direction, gain=2), **RUN).warnings[0]


def returning(base, method, value):
    return type("Mine", (base,), {method: lambda *arguments: value})


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        ({"receiver": returning(Receiver, "receive", None)}, "receiver Mine returned NoneType"),
        ({"receiver": returning(Receiver, "receive", Reception({(1, b"\1")}))}, "Mine .* 32 payload bits"),
        ({"receiver": returning(Receiver, "receive", Reception(np.zeros(3)))}, "Mine .* a set"),
        ({"receiver": Receiver}, "needs a method receive"),
        ({"receiver": one_direction}, "subclass of Receiver"),
        ({"detector": returning(Detector, "detect", [1])}, "detector Mine returned list"),
        ({"detector": returning(Detector, "detect", Detection([1], [1, 1], [1], 1))}, "Mine .* shapes"),
        ({"detector": returning(Detector, "detect", Detection([5000], [1], [1], 1))}, "Mine .* 0 to 4095"),
        ({"detector": returning(Detector, "detect", Detection([5], [0], [1], 1))}, "Mine .* above 0"),
        ({"fading": lambda generator, users, antennas: np.ones((antennas, users), complex)}, r"\(16, 24\)"),
        ({"fading": lambda generator, users, antennas: np.ones((users, antennas))}, "float64.* complex"),
        ({"fading": lambda generator, users, antennas: np.full((users, antennas), np.nan + 0j)}, "NaN"),
        ({"fading": np.ones(3)}, "your function"),
    ],
)
def test_a_wrong_plug_in_is_named(small, own, cause):
    with pytest.raises(InputError, match=cause):
        simulate(small, **own, **RUN)


SCRIPT = """
import json, sys
import helpers
from ura_design import PlugInError
from ura_validate import simulate
from ura_validate.receivers.base import Receiver

class Broken(Receiver):
    def receive(self, pilot_signal, data_signal):
        return 1 / 0

def fading(generator, users, antennas):
    return helpers.draw(generator, users, antennas)

run = dict(users=8, antennas=8, message_bits=44, pilot_bits=12, pilot_length=64, data_length=256, ebn0_db=0, frames=4)
run |= dict(workers=2, store="frames.db")
results = [simulate(fading=fading, **run)]
helpers.GAIN = 0.01
results.append(simulate(fading=fading, **run))
try:
    simulate(receiver=Broken, **run)
except PlugInError as error:
    print(json.dumps([[result.error for result in results], str(error)]))
"""
HELPERS = """
GAIN = 0.5**0.5
def draw(generator, users, antennas):
    return GAIN * generator.normal(size=(users, 2 * antennas)).view(complex)
"""


def test_a_scripts_blocks_reach_the_workers_as_they_are_now(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "helpers.py").write_text(HELPERS)
    (before, after), message = json.loads(subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path))
    assert before < 0.3 < 1 <= after
    assert "the receiver Broken raised" in message
    assert 'script.py", line 10, in receive' in message and message.endswith("ZeroDivisionError: division by zero")


CELL = """
import numpy as np
from functools import lru_cache
TABLE, NAMES = np.arange(3), {"a", "b", "c"}
@lru_cache
def helper(x, scale=2): return x * scale
def make(offset): return lambda: offset
shifted = make(5)
class Base:
    rounds = 7
    @property
    def size(self): return 11
class Mine(Base):
    def receive(self): return [helper(x) + shifted() for x in TABLE if x in NAMES], np.sqrt(13)
"""


def digest(source):
    exec(source, names := {"__name__": "__main__"})
    return Fingerprint(names["Mine"]).digest


@pytest.mark.parametrize(
    "edit",
    [
        "arange(3)>arange(4)",
        '"c">"d"',
        "scale=2>scale=3",
        "x * s>x + s",
        "(5)>(6)",
        "= 7>= 8",
        "11>12",
        "13>14",
        "sqrt>exp",
    ],
)
def test_every_edit_changes_the_fingerprint(edit):
    assert digest(CELL.replace(*edit.split(">"))) != digest(CELL)


def test_the_fingerprint_ignores_comments_and_is_the_same_in_another_process():
    script = (
        f"from ura_validate.link.fingerprint import Fingerprint\n# a remark\n{CELL}\nprint(Fingerprint(Mine).digest)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == digest(CELL)


def test_a_block_with_hidden_state_runs_here_but_is_neither_stored_nor_sent(small, tmp_path):
    lock = threading.Lock()

    def locked(generator, users, antennas):
        with lock:
            return one_direction(generator, users, antennas)

    assert simulate(small, fading=locked, **RUN).error > 0.5
    with pytest.raises(PlugInError, match=r"locked .* no store"):
        simulate(small, fading=locked, store=tmp_path / "frames.db", **RUN)
    with pytest.raises(PlugInError, match=r"locked .* workers=1"):
        simulate(small, fading=locked, **RUN | {"workers": 2})
