"""The section that times this version against a checkout of another, taking turns."""

import argparse
import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

from studies.benchmark.measuring import COMMAND, PYTHON, one_core, paired, row
from studies.common.rows import FOLDER, Row

# It uses only what every release has.
SERVER = """
import json, sys, time
from ura_validate import simulate
from ura_design import Scenario
for line in sys.stdin:
    users, options = json.loads(line)
    start = time.perf_counter()
    result = simulate(Scenario(users=users), workers=1, **options)
    print(json.dumps([(time.perf_counter() - start) / result.frames, result.error]), flush=True)
"""
ITERATIVE = {"receiver": "iterative", "ebn0_db": -11.2, "frames": 2}
STAGES, FEW = {"sic_stages": 3, "ebn0_db": -7, "frames": 4}, {"ebn0_db": -12, "frames": 40}
# The users, and the options of this version and of the other.
FRAMES: dict[str, tuple[int, dict[str, Any], dict[str, Any]]] = {
    "iterative, 800 users, -11.2 dB": (800, ITERATIVE, ITERATIVE),
    "mrc, 3 stages, 800 users": (800, STAGES, STAGES),
    "mrc, 20 users": (20, FEW, FEW),
    "soft, 800 users, -11.7 dB": (800, ITERATIVE | {"receiver": "soft", "ebn0_db": -11.7}, ITERATIVE),
}
TURNS = 6


def release(peers: argparse.Namespace) -> Iterator[Row]:
    if not peers.release:
        return
    roots = FOLDER.parent, Path(peers.release).resolve()
    for arguments in ("--help", "optimize"):
        yield row(
            arguments,
            *paired(*(_within(root, f"{COMMAND} {arguments}") for root in roots), peer="other version", turns=9),
        )
    with tempfile.TemporaryDirectory() as cache:
        first_run = (
            f"NUMBA_CACHE_DIR=$(mktemp -d -p {cache}) {COMMAND} simulate --users 20 --ebn0-db -12 --frames 4 --quiet"
        )
        yield row(
            "first run, with compiling",
            *paired(*(_within(root, first_run) for root in roots), peer="other version", turns=3),
        )
    with one_core(), _server(roots[0]) as ours, _server(roots[1]) as theirs:
        for name, (users, *options) in FRAMES.items():
            both = list(zip((ours, theirs), options, strict=True))
            for server, own in both:
                _ask(server, 2, own)
            turns = [[_ask(server, users, own | {"seed": seed}) for server, own in both] for seed in range(TURNS)]
            peer = "other version" + ", iterative at -11.2 dB" * (options[0] != options[1])
            peer_s = median(turn[1][0] for turn in turns)
            yield row(f"frame: {name}", peer_s * median(new[0] / old[0] for new, old in turns), peer, peer_s)
            errors = [sum(turn[side][1] for turn in turns) / TURNS for side in (0, 1)]
            yield row(f"error: {name}", errors[0], peer, errors[1], "of the messages")


def _within(root: Path, command: str) -> str:
    return f"cd {root} && PYTHONPATH={root}:{root}/validate {command}"


def _server(root: Path) -> subprocess.Popen[str]:
    paths = os.environ | {"PYTHONPATH": f"{root}:{root}/validate"}
    return subprocess.Popen(
        [PYTHON, "-c", SERVER], stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=root, env=paths, text=True
    )


def _ask(server: subprocess.Popen[str], users: int, options: dict[str, Any]) -> list[float]:
    assert server.stdin and server.stdout
    print(json.dumps([users, options]), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())
