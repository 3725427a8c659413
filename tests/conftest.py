import json
import os
from typing import NamedTuple

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from ura_design import Scenario
from ura_design.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

SMALL = {"users": 24, "antennas": 16, "message_bits": 44, "pilot_bits": 12, "pilot_length": 128, "data_length": 256}


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in a temporary folder. Text is split at spaces, and lists are taken as they are."""
    monkeypatch.chdir(tmp_path)

    def run(*parts):
        code = main([word for part in parts for word in (part.split() if isinstance(part, str) else map(str, part))])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def small():
    """A scenario whose frames take a few milliseconds."""
    return Scenario(**SMALL)


@pytest.fixture
def small_flags():
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in SMALL.items())


@pytest.fixture
def generator():
    return np.random.default_rng(0)
