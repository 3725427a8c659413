"""The steps of docs/new_effect.md work, on a copy of the source."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

BLOCKAGE_ACTS = """
import numpy as np
from ura_design import Scenario, predict
from ura_design.system.policy import Plan
from ura_validate.channel.users import draw_users

clear, blocked = (Scenario(users=20, blocked_share=share) for share in (0, 1))
assert blocked.effects == ["blocked_share"] and blocked.ideal() == clear
assert ("Devices", "100% blocked") in blocked.conditions()
assert blocked.store_key("sci") == clear.store_key("sci") | {"blocked_share": 1}
print(predict(blocked).ebn0_db - predict(clear).ebn0_db)
print(draw_users(blocked, Plan(), 1.0, np.random.default_rng(0)).powers.mean())
"""


def test_the_toy_effect_works_as_its_page_says(tmp_path):
    page = (ROOT / "docs/new_effect.md").read_text("utf-8")
    record, draw, formula = re.findall(r"^```py\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    for package in (ROOT / "ura_design", ROOT / "validate" / "ura_validate"):
        shutil.copytree(package, tmp_path / package.name)
    (tmp_path / "ura_design/system/effects/blockage.py").write_text(record, "utf-8")
    imported = "from ura_design.system.effects.blockage import Blockage"
    for path, old, new in [
        ("ura_design/system/scenario.py", r"^(class Scenario\(\s+Composition,)", rf"{imported}\n\1 Blockage,"),
        ("ura_validate/channel/users.py", r"^(?=    return Users\()", textwrap.indent(draw, "    ")),
        ("ura_design/models/effects/power_control.py", r"^def arrivals\(", f"{formula}\ndef _unblocked("),
    ]:
        edited, count = re.subn(old, new, (tmp_path / path).read_text("utf-8"), flags=re.MULTILINE)
        assert count == 1, path
        (tmp_path / path).write_text(edited, "utf-8")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", BLOCKAGE_ACTS], cwd=tmp_path, env=environment)
    assert list(map(float, printed.split())) == pytest.approx([3.01, 0.5], abs=0.01)
