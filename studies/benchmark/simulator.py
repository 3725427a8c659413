"""The sections on the link simulator."""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from studies.benchmark.measuring import COMMAND, frame_seconds, one_core, process, row, seconds
from studies.common.rows import Row
from ura_design import Scenario, predict
from ura_validate.polar import PolarCode


def aff3ct(peers: argparse.Namespace) -> Iterator[Row]:
    if peers.aff3ct:
        code = PolarCode(84, 4096)
        llrs = np.random.default_rng(0).normal(0.0466**0.5, 1, (2000, 4096)).astype(np.float32)
        with one_core():
            decoding = seconds(lambda: code.decode(llrs)) / len(llrs)
            frame = frame_seconds(Scenario(), 12, ebn0_db=-7, sic_stages=3)
            peer = median(float(subprocess.check_output(peers.aff3ct, shell=True).split()[0]) for _ in range(3)) / 1e6
        yield row("decode (4096, 100), list 32", decoding, "AFF3CT", peer)
        yield row("frame of 800 users, 3 stages", frame, "AFF3CT on 820 codewords", 820 * peer)


def link(_: argparse.Namespace) -> Iterator[Row]:
    default, stages = Scenario(), {"ebn0_db": -7, "sic_stages": 3}
    with one_core():
        frame = frame_seconds(default, 12, **stages)
        for users in (100, 800):
            chosen = predict(users=users, sic_stages=3, choose_frame=True)
            given = frame_seconds(Scenario(users=users), 8, sic_stages=3, ebn0_db=chosen.ebn0_db)
            ratio = frame_seconds(chosen.scenario, 8, sic_stages=3, ebn0_db=chosen.ebn0_db) / given
            estimate = chosen.frame_choice.time_ratio if chosen.frame_choice else 1
            yield row(f"chosen over default frame, {users} users", ratio, "its estimate", estimate, "times")
        iterative = frame_seconds(default, 6, ebn0_db=-10.4, receiver="iterative")
        yield row("iterative frame at -10.4 dB", iterative, "mrc frame, 3 stages, -7 dB", frame)
        yield row(
            "iterative frame at -10.4 dB",
            iterative,
            "mrc frame, no SIC, -10.4 dB",
            frame_seconds(default, 8, ebn0_db=-10.4),
        )
    yield row(
        "frame with one worker",
        frame_seconds(default, 24, **stages),
        "with two",
        frame_seconds(default, 48, 2, **stages),
    )
    few, many = (
        process(f"{COMMAND} simulate --users 100 --ebn0-db -12 --workers 1 --quiet --frames {n}")[1] for n in (10, 200)
    )
    yield row("memory, 200 frames of 100 users", many, "10 frames", few, "MB")
    for options in ("--sic-stages 3 --ebn0-db -7", "--receiver iterative --ebn0-db -10.4"):
        yield row(
            f"memory, {options}",
            process(f"{COMMAND} simulate --workers 1 --quiet --frames 2 {options}")[1],
            "limit",
            1000,
            "MB",
        )


def fasura(peers: argparse.Namespace) -> Iterator[Row]:
    if peers.fasura:
        with one_core():
            ours = frame_seconds(Scenario(users=100), 40, ebn0_db=-12.05)
        yield row("FASURA frame of 100 users, on all cores", process(peers.fasura)[0], "our frame, on one", ours)


def growth(_: argparse.Namespace) -> Iterator[Row]:
    def measured(options: str) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder) / "result.json"
            _, megabytes = process(f"{COMMAND} simulate --workers 1 --quiet --sic-stages 3 --output {output} {options}")
            return sum(json.loads(output.read_text())["seconds_per_frame"].values()), megabytes

    base = measured("--ebn0-db -7 --frames 12")
    larger = {
        "ten times the antennas": "--antennas 500 --ebn0-db -17 --frames 3",
        "ten times the users": "--users 8000 --pilot-length 11520 --data-length 20480 --pilot-bits 19 "
        "--message-bits 103 --ebn0-db -7 --frames 1",
    }
    for name, options in larger.items():
        for value, base_value, unit in zip(measured(options), base, ("s", "MB"), strict=True):
            yield row(f"frame with {name}", value, "default frame", base_value, unit)
