"""The sections on commands, models and files."""

import argparse
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

from studies.benchmark.measuring import COMMAND, PYTHON, frame_seconds, one_core, paired, process, row, seconds
from studies.common.cells import drawn
from studies.common.channels import panel_channels
from studies.common.rows import FOLDER, Row, read_rows
from studies.design_accuracy import SEED
from ura_design import Scenario, optimize, predict
from ura_validate.link import Link
from ura_validate.options import LinkOptions

RECEIVERS = ("mrc", "iterative", "soft")
SCIPY_IMPORT = f"{PYTHON} -c 'import scipy.optimize, scipy.stats'"
EFFECTS = "--users 600 --traffic poisson --load-spread 0.1 --power-error-db 2 --max-power-dbm 0 --frequency-offset-hz 3"
PLANNING = {
    "optimize with all four effects": f"optimize {EFFECTS}",
    "the same, iterative": f"optimize {EFFECTS} --receiver iterative",
    "optimize on a channel file": "optimize --users 400 --channel-file {channels}",
    "the same file, iterative": "optimize --users 400 --channel-file {channels} --receiver iterative",
    "--choose-frame": "optimize --choose-frame",
    "--choose-frame with all four effects": f"optimize --choose-frame {EFFECTS}",
    "--solve-for devices": "optimize --solve-for devices --report-period-s 600",
    "the same with a power error and a limit": "optimize --solve-for devices --report-period-s 600 --power-error-db 2 "
    "--max-power-dbm 14",
    "devices, frame and iterative, in a real cell": "optimize --solve-for devices --report-period-s 600 --choose-frame "
    "--receiver iterative --power-error-db 2 --angular-spread-deg 20 --max-power-dbm 23 --antennas 32",
    "sweep of 100 predictions": "sweep predict --sic-stages 3 --vary users=10:1000:10",
}

AIR = (
    "--subcarriers 12 --track-offsets --frequency-offset-hz 140 --timing-error-us 1 --delay-spread-ns 363 "
    "--doppler-hz 2"
)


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
        yield row(arguments, *paired(f"{COMMAND} {arguments}", SCIPY_IMPORT, peer="import of SciPy"))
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


def real_cell(peers: argparse.Namespace) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        channels = np.load(peers.channel_file) if peers.channel_file else panel_channels(2000, 4, (4, 8, 2), 25)
        paths = [Path(folder) / f"{copies}.npy" for copies in (1, 10, 100)]
        for path in paths:
            np.save(path, np.tile(channels, (int(path.stem), 1, 1)))
        for name, arguments in PLANNING.items():
            command = f"{COMMAND} {arguments.format(channels=paths[0])} --quiet"
            yield row(name, *paired(command, SCIPY_IMPORT, peer="import of SciPy", turns=3))
        reading = [f"{PYTHON} -c 'import ura_design; ura_design.Scenario(channel_file=\"{path}\")'" for path in paths]
        yield row(
            f"reading {paths[2].stat().st_size / 1e6:.0f} MB of channels",
            *paired(reading[2], reading[1], peer="a tenth", turns=3),
        )
        with one_core():
            for name, cell in (
                ("a file", {"channel_file": paths[0]}),
                ("a line array", {"antennas": 64, "angular_spread_deg": 30}),
            ):
                scenario = Scenario(users=400, **cell)
                link, generator = Link(scenario, predict(scenario).plan, -6, LinkOptions()), np.random.default_rng(0)
                frame = frame_seconds(scenario, 6, ebn0_db=-6, sic_stages=3)
                yield row(
                    f"drawing users from {name}",
                    seconds(partial(link.users, 0, generator)),
                    "frame of 400 users",
                    frame,
                )


def questions(_: argparse.Namespace) -> Iterator[Row]:
    """Each question beside the plainer one that it builds on."""
    cell, plain = f"optimize --scenario {FOLDER.parent / 'examples' / 'm2412.toml'}", "optimize --users 600 --receiver"
    with tempfile.TemporaryDirectory() as folder:
        shipped = f"{cell} --output {folder}/shipped.json"
        process(f"{COMMAND} {shipped}")
        pairs = {f"{name} with the air interface": (f"{plain} {name} {AIR}", f"{plain} {name}") for name in RECEIVERS}
        pairs["neighbours and buildings"] = f"{plain} mrc --other-cell-ratio 0.1 --indoor-share 0.8", f"{plain} mrc"
        pairs["a shipped design"] = f"predict --design {folder}/shipped.json --devices 1.4M", shipped
        pairs["the radius"] = f"{cell} --solve-for radius", f"{cell} --solve-for devices"
        for name, both in pairs.items():
            turns = 1 if "--solve-for" in both[0] else 3
            yield row(name, *paired(*(f"{COMMAND} {each} --quiet" for each in both), peer="plainer", turns=turns))


def slowest(_: argparse.Namespace) -> Iterator[Row]:
    """The three designs and the three capacities that took longest in the study of designs, and an infeasible one."""
    points = read_rows(FOLDER / "results" / "design_accuracy.csv")
    for work in ("design", "capacity"):
        for point in sorted(points, key=lambda point: -(point[f"{work}_s"] or 0))[:3]:
            options, _load = drawn(SEED, int(point["point"]))
            options |= {"users": int(point["users"])} if work == "design" else {"solve_for": "users"}
            flags = " ".join(
                f"--{name.replace('_', '-')} {value}".removesuffix(" True") for name, value in options.items()
            )
            times = paired(f"{COMMAND} optimize {flags} --quiet", SCIPY_IMPORT, peer="import of SciPy", turns=1)
            yield row(f"{work} at point {int(point['point'])}", *times)
    tutorial = f"{COMMAND} optimize --scenario {FOLDER.parent / 'examples' / 'm2412.toml'} --target-error 0.001 --quiet"
    yield row(
        "an infeasible answer", *paired(f"{tutorial} || test $? = 3", SCIPY_IMPORT, peer="import of SciPy", turns=1)
    )


def models(_: argparse.Namespace) -> Iterator[Row]:
    with one_core():
        frame = frame_seconds(Scenario(), 10, ebn0_db=-7, sic_stages=3)
        yield row(
            "predict the error", seconds(lambda: predict(sic_stages=3, ebn0_db=-7), 21), "frame of 800 users", frame
        )
        yield row("predict the Eb/N0", seconds(lambda: predict(sic_stages=3), 21), "frame of 800 users", frame)
        yield row("optimize 10 levels", seconds(lambda: optimize(levels=10)), "3 levels", seconds(optimize))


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
