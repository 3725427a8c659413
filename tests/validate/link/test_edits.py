"""Counts belong to the code that ran, whatever a store or a worker has kept."""

import importlib
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erf, erfc

from ura_validate import simulate
from ura_validate.link import Link
from ura_validate.link.fingerprint import Fingerprint
from ura_validate.receivers import MrcReceiver, Reception


@pytest.fixture
def run(small, tmp_path, monkeypatch):
    """Simulates in a folder whose modules can be imported, and are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield partial(simulate, small, users=8, ebn0_db=0, frames=4, workers=1, store="frames.db")
    forget()


def forget():
    for name in [name for name in sys.modules if name.startswith("my_")]:
        del sys.modules[name]
    importlib.invalidate_caches()


def defined(source, name="block"):
    exec(source, names := {"__name__": "__main__"})
    return names[name]


def gaussian(generator, users, antennas):
    return generator.normal(0, 0.5**0.5, (users, 2 * antennas)).view(complex)


def test_a_class_attribute_that_changes_back_reaches_the_workers(run):
    class Mine(MrcReceiver):
        def receive(self, pilot_signal, data_signal):
            return Reception() if getattr(self, "deaf", False) else super().receive(pilot_signal, data_signal)

    errors = []
    for seed, deaf in enumerate((False, True, False, True, None)):
        delattr(Mine, "deaf") if deaf is None else setattr(Mine, "deaf", deaf)
        errors.append(round(run(receiver=Mine, workers=2, seed=seed).error))
    assert errors == [0, 1, 0, 1, 0]


FILES = {
    "my_inner.py": "import functools\nGAIN = 1.0\n@functools.cache\ndef cached(): return GAIN\ndef gain(): return GAIN",
    "my_outer.py": "import my_inner, threading\nLOCK = threading.Lock()\ndef gain(): return my_inner.gain()",
    "my_space/part.py": "import my_space\nGAIN = 1.0",
    "my_package/__init__.py": "def gain():\n    from . import leaf\n    return leaf.GAIN",
    "my_package/leaf.py": "GAIN = 1.0",
}
FADING = """
import functools, importlib, numpy as np
{}
def block(generator, users, antennas):
    return gain() * generator.normal(0, 0.5**0.5, (users, 2 * antennas)).view(complex)
"""
IN_MODULES = {
    "namespace package": "import my_space.part\ndef gain(): return my_space.part.GAIN",
    "indirect import": "def gain():\n    import my_outer\n    return my_outer.gain()",
    "relative import": "from my_package import gain",
    "late submodule": "def gain():\n    from my_space import part\n    return part.GAIN",
    "import_module": "def gain(): return importlib.import_module('my_inner').GAIN",
    "module as a value": "import my_inner\ndef gain(source=my_inner): return getattr(source, 'GAIN')",
    "cached function": "from my_inner import cached as gain",
}
BEHIND_WRAPPERS = {
    "own wrapper": """
class Scaled:
    def __init__(self, function): functools.update_wrapper(self, function)
    def __call__(self): return 1.0 * self.__wrapped__()
gain = Scaled(lambda: 1)""",
    "named partial": "def same(x): return x\ngain = functools.update_wrapper(functools.partial(same, 1.0), same)",
    "decorated method": """
class Gain:
    def __init__(self, value): self.value = value
    @functools.wraps(abs)
    def get(self): return self.value
gain = Gain(1.0).get""",
    "singledispatch": """
by = functools.singledispatch(lambda x: 0)
by.register(int, lambda x: 1.0)
gain = lambda: by(1)""",
    "frompyfunc": "each = np.frompyfunc(lambda x: 1.0, 1, 1)\ngain = lambda: each(0)",
    "vectorize": "each = np.vectorize(lambda x: 1.0, otypes=[float])\ngain = lambda: each(0)",
    "kernel in a kernel": """
import numba
inner = numba.njit(lambda: 1.0)
gain = numba.njit(lambda: inner())""",
    "kernel's option": "import numba\ngain = numba.njit(lambda: 1, fastmath=1.0 > 0.5)",
    "library's kernel": "from ura_validate.numerics.kernels import _CACHED\ngain = lambda kernel=_CACHED[0]: 1.0",
    "cached property": """
class Gain:
    @functools.cached_property
    def value(self): return 1.0
gain = lambda: Gain().value""",
    "dataclass": """
import dataclasses, enum, typing
Kind = enum.Enum("Kind", "A B")
@dataclasses.dataclass
class Gain(typing.Generic[typing.TypeVar("T")]):
    value: float = 1.0
    kind: Kind = Kind.A
made = Gain()
gain = lambda: made.value""",
    "context manager": """
import contextlib
@contextlib.contextmanager
def given(): yield 1.0
def gain():
    with given() as value: return value""",
    "dictionary in itself": "TABLE = {'gain': 1.0}\nTABLE['all'] = TABLE\ngain = lambda: TABLE['all']['gain']",
    "ufunc in an object": """
class Gain: pass
made = Gain()
made._ufunc = np.cos if 1.0 > 0.5 else np.sin
gain = lambda: made._ufunc(0)""",
    "set of functions": "def one(): return 1.0\nSTEPS = {one, abs}\ngain = lambda: STEPS and 1",
    "array": "from numpy import sum\nTABLE = np.asfortranarray([[1.0, 0], [0, 0]])\ngain = lambda: sum(TABLE)",
}


def written(source, gain):
    """The fading, as a new process would have it with this gain in the files and in the source."""
    for name, text in FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text.replace("1.0", gain))
    forget()
    return defined(FADING.format(source.replace("1.0", gain)))


@pytest.mark.parametrize("kind", IN_MODULES | BEHIND_WRAPPERS)
def test_an_edit_changes_the_fingerprint_wherever_it_is(run, kind):
    source = (IN_MODULES | BEHIND_WRAPPERS)[kind]
    first, edited, again = (Fingerprint(written(source, gain)).digest for gain in ("1.0", "0.01", "1.0"))
    assert first == again != edited


def test_a_fingerprint_holds_in_another_process_and_after_the_block_has_run(run):
    sources = IN_MODULES | BEHIND_WRAPPERS
    digests = {}
    for kind, source in sources.items():
        block = written(source, "1.0")
        Fingerprint(block)
        if "kernel" not in kind:  # compiling would take seconds
            block(np.random.default_rng(0), 1, 1)
        digests[kind] = Fingerprint(block).digest
    script = f"""
import ura_validate.link.fingerprint as own
for source in {[FADING.format(source) for source in sources.values()]!r}:
    exec("# a remark\\n" + source, names := {{"__name__": "__main__"}})
    print(own.Fingerprint(names["block"]).digest)"""
    printed = subprocess.check_output([sys.executable, "-B", "-c", script], text=True)
    assert dict(zip(sources, printed.split(), strict=True)) == digests


@pytest.mark.parametrize("kind", IN_MODULES)
def test_an_edited_module_reaches_workers_that_ran_the_old_one(run, kind):
    errors = [run(fading=written(IN_MODULES[kind], gain), workers=2, store=None).error for gain in ("1.0", "0.01")]
    assert errors[0] < 0.3 < 1 <= errors[1]


def test_workers_forget_a_module_whose_name_is_computed(run, tmp_path):
    source = f"""
import sys
def gain():
    sys.path.insert(0, {str(tmp_path)!r})  # a worker may still have an earlier test's folder
    return importlib.import_module("".join(["my_", "inner"])).GAIN"""
    results = [run(fading=written(source, gain), workers=2) for gain in ("1.0", "0.01")]
    assert results[0].plug_ins == results[1].plug_ins
    assert results[0].error < 0.3 < 1 <= results[1].error


@pytest.mark.parametrize("gain", ["inner", "numba.njit(lambda: inner())"])
def test_workers_compile_a_kernel_again_when_its_constant_changes(run, gain):
    block = defined(FADING.format(f"import numba\nGAIN = 1.0\ninner = numba.njit(lambda: GAIN)\ngain = {gain}"))
    first = run(fading=block, workers=2, store=None)
    block.__globals__["GAIN"] = 0.01
    assert first.error < 0.3 < 1 <= run(fading=block, workers=2, store=None).error


def test_a_modules_kernel_reaches_the_workers(run):
    Path("my_kernels.py").write_text("import numba\n@numba.njit\ndef gain(): return 0.01")
    block = defined(FADING.format("import my_kernels\ngain = lambda: my_kernels.gain()"))
    Path("my_kernels.py").unlink()
    assert run(fading=block, workers=2, store=None).error >= 1


def test_a_changed_data_file_is_noticed_and_the_old_frames_are_kept(run, monkeypatch):
    def fading(generator, users, antennas):
        return gaussian(generator, users, antennas) * np.load("gains.npy")

    frames_run, real_run = [], Link.run
    monkeypatch.setattr(Link, "run", lambda link, index: frames_run.append(index) or real_run(link, index))

    def outcome(gain):
        np.save("gains.npy", gain)
        frames_run.clear()
        result = run(fading=fading, frames=6)
        return round(result.error), len(frames_run), any("not reused" in warning for warning in result.warnings)

    assert outcome(1) == (0, 6, False)
    assert outcome(1) == (0, 1, False)
    assert outcome(0.01) == (1, 1 + 6, True)
    assert outcome(0.01) == (1, 2, False)
    assert outcome(1) == (0, 1, False)
    assert outcome(1j) == (0, 2 + 6, True)  # neither the power nor the counts show this one


def test_a_stated_version_parts_runs_and_stands_for_hidden_state(run):
    lock = threading.Lock()

    def fading(generator, users, antennas):
        with lock:
            return gaussian(generator, users, antennas)

    infos = []
    for fading.store_version in (1, 2, 1):
        infos.append(run(fading=fading).plug_ins["fading"])
    assert infos[0] == infos[2] and infos[0].fingerprint != infos[1].fingerprint and infos[1].version == "2"


def test_a_stated_version_does_not_hide_an_edit():
    source = "import threading\nLOCK = threading.Lock()\ndef block(): return LOCK, {}"
    assert len({Fingerprint(defined(source.format(gain)), "1").digest for gain in (1, 2, 1)}) == 2


def test_a_block_with_a_ufunc_gets_a_store(run):
    def using(function):
        return lambda generator, users, antennas: function(0) * gaussian(generator, users, antennas)

    assert run(fading=using(erfc), workers=2).error < 0.3
    assert Fingerprint(using(erf)).digest != Fingerprint(using(erfc)).digest
