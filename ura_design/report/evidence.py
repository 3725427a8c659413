"""What a sweep's curves are set against: simulated points with their intervals, and published curves."""

from collections.abc import Collection, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ura_design.files.shipped import shipped_published_ebn0
from ura_design.report.style import key_style
from ura_design.results.simulated import TRANSMIT_GAPS
from ura_design.results.table import Row
from ura_design.units import FloatArray, from_db

_SCHEMES = {"fengler": ("pilot-mrc", "Fengler et al.", "*"), "fasura": ("fasura", "FASURA", ">")}
_TRANSMITTED = ("transmit_ebn0_db", "mean_transmit_power_dbm", "energy_per_message_j")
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
    """The simulator's value of a column, and the ends of its interval."""
    is_simulation = row.get("command") == "simulate"
    if row["status"] != "ok" or column not in ("error", "ebn0_db", *_TRANSMITTED):
        return [None] * 3
    if column == "error":
        return [row.get(name) for name in ("error" if is_simulation else "simulated_error", "error_low", "error_high")]
    if column == "ebn0_db" and is_simulation:
        return [row["ebn0_db"], row.get("ebn0_low_db"), row.get("ebn0_high_db")]
    names = ("gap_db", "gap_low_db", "gap_high_db") if column == "ebn0_db" else TRANSMIT_GAPS
    gaps_db = np.array([row.get(name) for name in names], float)
    return list(row[column] * from_db(gaps_db) if column.endswith("_j") else row[column] + gaps_db)


def draw_published(
    axes: Axes,
    rows: list[Row],
    references: Collection[str] = tuple(_SCHEMES),
    colours: Mapping[Any, str] | None = None,
    is_ideal: bool = False,
) -> None:
    """The published Eb/N0 over these rows' users, where a row has its frame, antennas and target.

    Curves for several arrays differ in their fill, and take the `colours` of our curves with as many antennas.
    """
    feasible, users = [row for row in rows if row["status"] == "ok"], [row["users"] for row in rows]
    cells = {(row["antennas"], row["target_error"]) for row in feasible if _frame(row) == _PUBLISHED_FRAME}
    for scheme, name, marker in (_SCHEMES[key] for key in _SCHEMES if key in references):
        curves: dict[int, list[tuple[int, float]]] = {}
        for point in shipped_published_ebn0():
            antennas, load = int(point["antennas"]), int(point["users"])
            is_alike = point["scheme"] == scheme and (antennas, float(point["target_error"])) in cells
            if is_alike and min(users) <= load <= max(users):
                curves.setdefault(antennas, []).append((load, float(point["ebn0_db"])))
        for (antennas, points), fill in zip(curves.items(), cycle(("full", "none"))):
            style: dict[str, Any] = {"color": _GREY, "label": f"{name}, ideal cell"}
            if len(cells) > 1:
                label = f"{name if is_ideal else style['label']}, {antennas} antennas"
                style = {"color": (colours or {}).get(antennas, _GREY), "label": label}
            axes.plot(*np.transpose(points), marker=marker, fillstyle=fill, linewidth=0.6, markersize=7, **style)


def _frame(row: Row) -> tuple[int, int]:
    return row["pilot_length"] + row["data_length"], row["message_bits"]
