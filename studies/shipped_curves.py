"""Measure the code curves that ship with the package, and check the estimate on sizes that it has not seen.

python -m studies.shipped_curves

A curve that its file already holds under the same command is kept. Delete the file to measure all of it again.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ura_design import Scenario, code_error
from ura_validate import code_curve

TARGET = Path(__file__).parents[1] / "ura_design" / "curves" / "polar.json"
UNSEEN = Path(__file__).parent / "results" / "unseen_codes.json"
STORE = Path(__file__).parent / "frames.sqlite"

DEEP = {"min_error": 0.0003, "precision": 0.05, "max_frames": 150_000}
MEDIUM = {"min_error": 0.002, "precision": 0.1, "max_frames": 30_000}
SHALLOW = {"min_error": 0.01, "precision": 0.12, "max_frames": 6000}  # a list of 256 takes 2 ms a word
CHECK = {"min_error": 0.04, "precision": 0.12, "max_frames": 4000}


class Size(NamedTuple):
    payload_bits: int
    data_length: int
    list_size: int
    crc_bits: int = 16


COMMON = [Size(84, 2048, 32), Size(84, 1024, 32), Size(84, 2048, 8), Size(48, 1024, 32), Size(184, 2048, 32)]
SPREAD = [
    *[Size(84, length, 32) for length in (128, 256, 512, 1500, 4096)],
    *[Size(84, 2048, paths) for paths in (1, 2, 4, 16, 128)],
    *[Size(payload, 2048, 32) for payload in (16, 48, 128, 384)],
    Size(16, 128, 1),
    Size(16, 256, 8),
    Size(48, 64, 8),
    Size(48, 256, 2),
    Size(184, 256, 8),
    Size(184, 512, 32),
    Size(384, 512, 1),
    Size(384, 4096, 4),
    Size(1008, 1024, 8),
    Size(1008, 4096, 1),
]
CORNERS = [
    *[Size(84, 2048, paths) for paths in (64, 256)],
    *[Size(84, 2048, paths, 8) for paths in (32, 128, 256)],
    Size(84, 2048, 64, 12),
    Size(84, 128, 128, 8),
    Size(16, 512, 256, 8),
    Size(16, 64, 64, 6),
    Size(16, 1024, 1, 8),
    Size(16, 1024, 4, 8),
    Size(48, 512, 128, 8),
    Size(48, 2048, 1),
    Size(184, 1024, 128, 8),
    Size(184, 2048, 2),
    Size(384, 512, 64, 11),
    Size(1008, 2048, 16, 24),
    Size(84, 64, 1),
    Size(84, 64, 32),
    Size(184, 128, 4),
    Size(384, 256, 8),
    Size(84, 96, 8),
    Size(84, 160, 8),
    Size(84, 192, 2),
    Size(84, 384, 8),
    Size(84, 700, 4),
    Size(184, 300, 16),
    Size(384, 768, 4),
    Size(384, 1300, 8),
]


def unseen_sizes(count: int = 20) -> Iterator[Size]:
    """Random sizes: 20 to 600 payload bits, rates of 0.01 to 0.6, any list, and CRCs of 6 to 24 bits."""
    generator = np.random.default_rng(2109)
    for _ in range(count):
        payload_bits, rate = np.exp(generator.uniform(np.log([20, 0.01]), np.log([600, 0.6])))
        crc_bits, list_size = int(generator.choice([6, 8, 11, 16, 24])), 1 << int(generator.integers(9))
        yield Size(round(payload_bits), min(round((payload_bits + crc_bits) / rate / 2), 4096), list_size, crc_bits)


def scenario_options(size: Size) -> dict[str, Any]:
    options = {"message_bits": size.payload_bits + 16, "data_length": size.data_length, "list_size": size.list_size}
    return options | ({} if size.crc_bits == 16 else {"crc_bits": size.crc_bits})


def measure(path: Path, plan: list[tuple[Size, dict[str, Any]]]) -> list[dict[str, Any]]:
    """Bring a file of curves up to this plan."""
    known = {curve["command"]: curve for curve in json.loads(path.read_text())} if path.exists() else {}
    curves = []
    for size, depth in plan:
        options = scenario_options(size) | depth
        flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
        command = f"ura-design code-curve {flags}"
        if command not in known:
            result = code_curve(store=STORE, progress=True, **options)
            known[command] = result.scenario.code_shape.model_dump() | {"command": command}
            for name in ("ebn0_db", "frames", "errors"):
                known[command][name] = [getattr(point, name) for point in result.points]
        curves.append(known[command])
    path.write_text("[\n" + ",\n".join(map(json.dumps, curves)) + "\n]\n")
    return curves


def crossing_db(ebn0_db: Any, errors: Any, target: float = 0.05) -> float:
    """Where falling error rates cross the target, interpolated on a logarithmic scale."""
    return float(np.interp(-np.log(target), -np.log(np.maximum(errors, 1e-300)), ebn0_db))


def main() -> None:
    groups = ((COMMON, DEEP), (SPREAD, MEDIUM), (CORNERS, SHALLOW))
    measure(TARGET, [(size, depth) for sizes, depth in groups for size in sizes])
    sizes, grid_db = list(unseen_sizes()), np.linspace(-3, 12, 1501)
    for size, curve in zip(sizes, measure(UNSEEN, [(size, CHECK) for size in sizes]), strict=True):
        measured_db = crossing_db(curve["ebn0_db"], np.divide(curve["errors"], curve["frames"]))
        estimated_db = crossing_db(grid_db, code_error(Scenario(**scenario_options(size)), grid_db.tolist()))
        print(f"{size}: measured {measured_db:.2f} dB, estimate off by {estimated_db - measured_db:+.2f} dB")


if __name__ == "__main__":
    main()
