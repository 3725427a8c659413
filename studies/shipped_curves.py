"""Measure the code curves that ship with the package, and rewrite ura_design/curves/polar.json.

python -m studies.shipped_curves
"""

import json
from pathlib import Path
from typing import Any

from ura_design import Scenario
from ura_validate import code_curve

TARGET = Path(__file__).parents[1] / "ura_design" / "curves" / "polar.json"
STORE = Path(__file__).parent / "frames.sqlite"

# (payload bits, data length, list size), all with 16 CRC bits. The first group is measured deeper.
COMMON = [(84, 2048, 32), (84, 1024, 32), (84, 2048, 8), (48, 1024, 32), (184, 2048, 32)]
SPREAD = [
    *[(84, length, 32) for length in (128, 256, 512, 1500, 4096)],
    *[(84, 2048, paths) for paths in (1, 2, 4, 16, 128)],
    *[(payload, 2048, 32) for payload in (16, 48, 128, 384)],
    (16, 128, 1),
    (16, 256, 8),
    (48, 64, 8),
    (48, 256, 2),
    (184, 256, 8),
    (184, 512, 32),
    (384, 512, 1),
    (384, 4096, 4),
    (1008, 1024, 8),
    (1008, 4096, 1),
]


def main() -> None:
    curves = []
    for payload_bits, data_length, list_size in COMMON + SPREAD:
        shape = {"message_bits": payload_bits + 16, "data_length": data_length, "list_size": list_size}
        depth: dict[str, Any] = {"min_error": 0.002, "precision": 0.1, "max_frames": 30_000}
        if (payload_bits, data_length, list_size) in COMMON:
            depth = {"min_error": 0.0003, "precision": 0.05, "max_frames": 150_000}
        result = code_curve(Scenario(**shape), store=STORE, progress=True, **depth)
        flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in (shape | depth).items())
        curve = result.scenario.code_shape.model_dump() | {"command": f"ura-design code-curve {flags}"}
        for name in ("ebn0_db", "frames", "errors"):
            curve[name] = [getattr(point, name) for point in result.points]
        curves.append(json.dumps(curve))
    TARGET.write_text("[\n" + ",\n".join(curves) + "\n]\n")


if __name__ == "__main__":
    main()
