"""What a sweep's curves are set against: simulated points with their intervals, and published curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ura_design.files.shipped import shipped_published_ebn0
from ura_design.report.style import key_style
from ura_design.results.table import Row
from ura_design.units import FloatArray

_SCHEMES = {"pilot-mrc": ("Fengler et al.", "+"), "fasura": ("FASURA", "1")}
_PUBLISHED_FRAME = 3200, 100  # channel uses and message bits
_GREY = "#555555"


def draw_simulated(axes: Axes, places: FloatArray, rows: list[Row], column: str, colour: str) -> set[str]:
    """The 95 % intervals of a simulation or a validation. Returns what was drawn: `points`, and upper `limits`."""
    values, low, high = np.array([_simulated(row, column) for row in rows], float).T
    return draw_intervals(axes, places, values, low, high, colour, is_rate=column == "error")


def draw_intervals(
    axes: Axes, places: FloatArray, values: FloatArray, low: FloatArray, high: FloatArray, colour: str, is_rate: bool
) -> set[str]:
    """Simulated values with their intervals. A rate of zero has no place on a log axis, and shows its upper limit."""
    is_limit = (values == 0) & is_rate
    is_point = np.isfinite(values) & ~is_limit
    if is_point.any():
        bars = np.nan_to_num(np.abs([values - low, high - values]))[:, is_point]
        axes.errorbar(places[is_point], values[is_point], bars, capsize=2, linewidth=1, **key_style("points", colour))
    if is_limit.any():
        axes.plot(places[is_limit], high[is_limit], **key_style("limits", colour))
    return {kind for kind, drawn in (("points", is_point), ("limits", is_limit)) if drawn.any()}


def _simulated(row: Row, column: str) -> list[Any]:
    if row["status"] != "ok" or column not in ("error", "ebn0_db"):
        return [None] * 3
    if column == "error":
        value = row["error"] if row["command"] == "simulate" else row.get("simulated_error")
        return [value, row.get("error_low"), row.get("error_high")]
    if row["command"] == "simulate":
        return [row["ebn0_db"], row.get("ebn0_low_db"), row.get("ebn0_high_db")]
    gaps_db = (row.get(name) for name in ("gap_db", "gap_low_db", "gap_high_db"))
    return [None if gap_db is None else row["ebn0_db"] + gap_db for gap_db in gaps_db]


def draw_published(axes: Axes, rows: list[Row]) -> None:
    """The published Eb/N0 over these rows' users, where a row has its frame, antennas and target."""
    feasible, users = [row for row in rows if row["status"] == "ok"], [row["users"] for row in rows]
    cells = sorted({(row["antennas"], row["target_error"]) for row in feasible if _frame(row) == _PUBLISHED_FRAME})
    for scheme, (name, marker) in _SCHEMES.items():
        for cell in cells:
            points = [
                (int(point["users"]), float(point["ebn0_db"]))
                for point in shipped_published_ebn0()
                if (point["scheme"], int(point["antennas"]), float(point["target_error"])) == (scheme, *cell)
                and min(users) <= int(point["users"]) <= max(users)
            ]
            if points:
                label = f"{name}, ideal cell, {cell[0]} antennas" if len(cells) > 1 else f"{name}, ideal cell"
                axes.plot(*np.transpose(points), color=_GREY, marker=marker, linewidth=0.7, label=label)


def _frame(row: Row) -> tuple[int, int]:
    return row["pilot_length"] + row["data_length"], row["message_bits"]
