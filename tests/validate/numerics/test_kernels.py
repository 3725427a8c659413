"""A cached kernel is compiled again once anything that it compiles in has changed, and only then."""

import sys
from importlib import import_module
from pathlib import Path

import pytest

from ura_validate.numerics import kernels

FILES = {
    "__init__": "",
    "constants": "GAIN = 2",
    "offsets": "OFFSET = 5",
    "unrelated": "OTHER = 7",
    "helpers": """
from toy.constants import GAIN
from ura_validate.numerics.kernels import inlined
@inlined
def scaled(x): return GAIN * x + 0
""",
    "main": """
from toy import (
    offsets,
)
from toy.helpers import scaled
from ura_validate.numerics.kernels import kernel
@kernel
def compute(x): return scaled(x) + offsets.OFFSET
""",
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports the toy package as a new process would. Gives its kernel's answer, and whether the cache had it."""
    (tmp_path / "toy").mkdir()
    for name, source in FILES.items():
        (tmp_path / f"toy/{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernels, "_CACHED", [])

    def run():
        kernels._source_stamp.cache_clear()
        import_module("toy.unrelated")
        compute = import_module("toy.main").compute
        answer = compute(10)
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        return answer, bool(compute.stats.cache_hits)

    return run


@pytest.mark.parametrize(
    ("module", "old", "new", "expected"),
    [
        ("helpers", "+ 0", "+ 1", (26, False)),
        ("constants", "2", "3", (35, False)),
        ("offsets", "5", "9", (29, False)),
        ("unrelated", "7", "8", (25, True)),
    ],
)
def test_an_edit_compiles_the_kernels_that_it_reaches(start, tmp_path, module, old, new, expected):
    assert [start(), start()] == [(25, False), (25, True)]
    (tmp_path / f"toy/{module}.py").write_text(FILES[module].replace(old, new))
    assert start() == expected


@pytest.mark.parametrize("module", ["numerics.vectors", "numerics.kernels", "polar.lanes", "polar.schedule"])
def test_the_decoders_stamp_covers_its_helpers(module, tmp_path, monkeypatch):
    decoder, stamp = import_module("ura_validate.polar.decoder").__name__, kernels._source_stamp.__wrapped__
    before, helper = stamp(decoder), sys.modules[f"ura_validate.{module}"]
    (tmp_path / "edited.py").write_bytes(Path(helper.__file__).read_bytes() + b"EDITED = True\n")
    monkeypatch.setattr(helper, "__file__", str(tmp_path / "edited.py"))
    assert stamp(decoder) != before
