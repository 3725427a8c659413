"""Speed and memory, as ratios to peers in the same run. Run it on an otherwise idle Linux machine.

    python -m studies.benchmark [SECTION ...] [--aff3ct COMMAND] [--fasura COMMAND]

The peers are not part of this project. `--aff3ct` must list-decode the (4096, 100) code with 32 paths and print its
microseconds per codeword first. `--fasura` must simulate one frame of 100 users. Each section replaces its rows in
results/benchmark.csv.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.optimize import linprog

from studies.common.rows import FOLDER, Row, read_rows, write_rows
from ura_design import Scenario, optimize, predict
from ura_validate import simulate
from ura_validate.polar import PolarCode

RESULTS = FOLDER / "results" / "benchmark.csv"
PYTHON = sys.executable
COMMAND = f"{PYTHON} -m ura_design"
SCIPY_IMPORT = f"{PYTHON} -c 'import scipy.optimize, scipy.stats'"
# A fresh, small process starts each command, since a child's peak memory counts that of its parent at the fork.
LAUNCHER = (
    "import resource, subprocess, sys, time; start = time.perf_counter();"
    "subprocess.run(sys.argv[1], shell=True, check=True, stdout=subprocess.DEVNULL);"
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
)


def process(command: str) -> tuple[float, float]:
    """A whole process's seconds and peak megabytes."""
    wall, megabytes = subprocess.check_output([PYTHON, "-c", LAUNCHER, command], text=True).split()
    return float(wall), float(megabytes)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time of some work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def frame_seconds(scenario: Scenario, frames: int, workers: int = 1, **options: Any) -> float:
    """The time of a whole frame, after a warm-up."""
    simulate(scenario, frames=workers, workers=workers, **options)
    return seconds(lambda: simulate(scenario, frames=frames, workers=workers, **options), 1) / frames


@contextmanager
def one_core() -> Iterator[None]:
    """Pin this process and its children to one core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def row(work: str, value: float, peer: str, peer_value: float, unit: str = "s") -> Row:
    """One comparison."""
    return {
        "work": work,
        "value": value,
        "peer": peer,
        "peer_value": peer_value,
        "unit": unit,
        "ratio": value / peer_value,
    }


def dense_grid(scenario: Scenario, sinr: float, offset_db: float) -> float:
    """The least received power, from one dense linear program for each weakest level."""
    levels = 10 ** (-(offset_db + 0.1 * np.arange(301)) / 10)
    error, failed = 1 / (1 + scenario.pilot_length * levels), scenario.target_error
    matrix = scenario.users * levels * np.where(np.tri(301, k=-1), (1 - failed) * error + failed, 1)
    limits = scenario.antennas * (1 - error) * levels / sinr - 1
    solved = [linprog(levels[:n], matrix[:n, :n], limits[:n], np.ones((1, n)), [1]) for n in range(1, 302)]
    return min(result.fun for result in solved if result.status == 0)


def commands(_: argparse.Namespace) -> Iterator[Row]:
    for arguments in ("--help", "optimize --help", "optimize", "optimize --model published"):
        pairs = np.array([[process(f"{COMMAND} {arguments}")[0], process(SCIPY_IMPORT)[0]] for _ in range(5)])
        yield row(arguments, np.median(pairs[:, 0]), "import of SciPy", np.median(pairs[:, 1]))
    fine = process(f"{COMMAND} optimize --model published --method grid --grid-step-db 0.1")
    scenario = Scenario()
    sinr = (
        10 ** ((predict(model="published").code.required_ebn0_db or 0) / 10)
        * scenario.payload_bits
        / scenario.data_length
    )
    dense = seconds(lambda: [dense_grid(scenario, sinr, 0.02 * offset) for offset in range(5)], 1)
    yield row("0.1 dB grid, whole process", fine[0], "every linear program, densely", dense)
    yield row("0.1 dB grid, memory", fine[1], "limit", 500, "MB")
    yield row("optimize, memory", process(f"{COMMAND} optimize")[1], "limit", 500, "MB")


def models(_: argparse.Namespace) -> Iterator[Row]:
    with one_core():
        frame = frame_seconds(Scenario(), 10, ebn0_db=-7, sic_stages=3)
        yield row(
            "predict the error", seconds(lambda: predict(sic_stages=3, ebn0_db=-7), 21), "frame of 800 users", frame
        )
        yield row("predict the Eb/N0", seconds(lambda: predict(sic_stages=3), 21), "frame of 800 users", frame)
        yield row("optimize 10 levels", seconds(lambda: optimize(levels=10)), "3 levels", seconds(optimize))


def link(peers: argparse.Namespace) -> Iterator[Row]:
    default, stages = Scenario(), {"ebn0_db": -7, "sic_stages": 3}
    with one_core():
        code = PolarCode(84, 4096)
        llrs = np.random.default_rng(0).normal(0.0466**0.5, 1, (2000, 4096)).astype(np.float32)
        decoding, frame = seconds(lambda: code.decode(llrs)) / len(llrs), frame_seconds(default, 12, **stages)
        if peers.aff3ct:
            peer = median(float(subprocess.check_output(peers.aff3ct, shell=True).split()[0]) for _ in range(3)) / 1e6
            yield row("decode (4096, 100), list 32", decoding, "AFF3CT", peer)
            yield row("frame of 800 users, 3 stages", frame, "AFF3CT on 820 codewords", 820 * peer)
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


def files(_: argparse.Namespace) -> Iterator[Row]:
    block = "".join(
        f"d{index},{value:.3f}\n" for index, value in enumerate(np.random.default_rng(0).normal(120, 6, 100_000))
    )
    with tempfile.TemporaryDirectory() as folder:
        path, costs = Path(folder) / "losses.csv", []
        for blocks in (1, 25, 100):
            path.write_text("device,path_loss_db\n" + block * blocks)
            costs.append(process(f"{PYTHON} -c 'import ura_design; ura_design.Scenario(path_loss_file=\"{path}\")'"))
    small, medium, large = np.array(costs)
    for column, unit in enumerate(("s", "MB")):
        yield row(
            "10 million rows, above 0.1 million",
            (large - small)[column],
            "2.5 million rows, likewise",
            (medium - small)[column],
            unit,
        )


SECTIONS = {section.__name__: section for section in (commands, models, link, fasura, growth, files)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--aff3ct", metavar="COMMAND", help="shell command of the decoding peer")
    parser.add_argument("--fasura", metavar="COMMAND", help="shell command of the simulating peer")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section {min(unknown)}")
    for name in arguments.sections or SECTIONS:
        rows: list[Row] = [{"section": name} | measured for measured in SECTIONS[name](arguments)]
        for measured in rows:
            print(
                "{work}: {value:.4g} {unit}; {peer}: {peer_value:.4g} {unit}; ratio {ratio:.3g}".format(**measured),
                flush=True,
            )
        if rows:
            others = [old for old in read_rows(RESULTS) if old["section"] != name] if RESULTS.exists() else []
            write_rows(RESULTS, others + rows)


if __name__ == "__main__":
    main()
