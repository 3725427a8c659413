"""Every module of a release keeps importing, with its names. The files formats/v1/modules*.json list them."""

import json
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name

import pytest

from ura_design.moved import MOVED, MOVED_NAMES

RELEASED = {}
for listing in (Path(__file__).parent / "formats" / "v1").glob("modules*.json"):
    for module, names in json.loads(listing.read_text()).items():
        RELEASED.setdefault(module, []).extend(names)


def test_released_modules_keep_their_names():
    lost = [
        f"{path}.{name}" for path, names in RELEASED.items() for name in names if not hasattr(import_module(path), name)
    ]
    assert lost == []


def test_an_old_path_is_the_new_module():
    assert MOVED.keys() <= RELEASED.keys()
    assert [new for new in MOVED.values() if find_spec(new) is None] == []
    present = {old: new for old, new in MOVED.items() if ".ipopt_" not in old}  # a platform may lack one binding
    assert [old for old, new in present.items() if import_module(old) is not import_module(new)] == []
    with pytest.raises(ModuleNotFoundError):
        import_module("ura_design.never_released")


def test_an_old_name_is_the_new_object():
    assert [old for old, new in MOVED_NAMES.items() if resolve_name(old) is not resolve_name(new)] == []
    with pytest.raises(AttributeError, match="never_released"):
        resolve_name("ura_design.system.devices:never_released")


def test_old_paths_work_as_a_first_import_and_as_attributes():
    script = (
        "from ura_validate.modem import Modem; import ura_design; from ura_design import summary;"
        "import ura_design.models.refined; ura_design.models.codes.CodeCurve;"
        "print(ura_design.scenario.Scenario().users, summary.headline.__name__)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["800", "headline"]
