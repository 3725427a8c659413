"""A sweep's curves: one for each combination of the options that are not on the axis."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ura_design.questions.sweep_points import label_of
from ura_design.report.evidence import draw_published, draw_simulated
from ura_design.report.style import GUIDE, key_style, new_figure, series_style, with_legend
from ura_design.results import Sweep
from ura_design.results.table import Row, heading, value_text, varied_in
from ura_design.schema.printable import printable

MOST_CURVES = 28

LABELS = {
    "ebn0_db": "Received Eb/N0 (dB)",
    "energy_per_message_j": "Energy per message (J)",
    "error": "Error (missed + false alarms)",
    "users": "Users",
    "devices": "Devices",
    "antennas": "Antennas",
    "twice_energy_load": "Load at twice the energy",
    "outer_radius_km": "Outer radius (km)",
}
_LOGARITHMIC = ("error", "energy_per_message_j")
_MOST_MARKERS = 30
_LOG_AXIS_RATIO = 50


def figures_of(table: Sweep) -> list[str]:
    """The columns that answer the sweep's question."""
    at_given_power = "ebn0_db" in table.vary or table.scenario.get("ebn0_db") is not None
    if at_given_power:
        return table.solved or ["error"]
    planned = ["twice_energy_load"] if any(row.get("twice_energy_load") for row in table.rows) else []
    return [*table.solved, *planned, "ebn0_db", "energy_per_message_j"]


def curves_of(table: Sweep) -> tuple[str, dict[str, list[Row]]]:
    """The option on the axis, which is the numeric one with the most values, and the rows of each curve."""
    along = max(table.vary, key=lambda name: (_is_numeric(table.vary[name]), len(table.vary[name])))
    curves: dict[str, list[Row]] = {}
    for row in table.rows:
        label = label_of({name: varied_in(row, name) for name in table.vary if name != along})
        curves.setdefault(label, []).append(row)
    return along, curves


def plot_sweep(table: Sweep, column: str | None = None) -> Figure:
    """A column over the varied options, with what was simulated, the bound, and published curves where they apply.

    Crosses above the curves mark the infeasible points.
    """
    column, (along, curves) = column or figures_of(table)[0], curves_of(table)
    values, shown = table.vary[along], list(curves.items())[:MOST_CURVES]
    is_numeric, names = _is_numeric(values), [value_text(value) for value in values]
    labels = LABELS.get(along) or heading(along), LABELS.get(column) or heading(column)
    figure, (axes,) = new_figure(labels, height_inches=3.9 + len(shown) / 12)
    if not is_numeric:
        axes.set_xticks(range(len(names)), [_plain(name) for name in names])
    elif 0 < _LOG_AXIS_RATIO * min(values) < max(values) and np.ptp(np.diff(np.sort(values))) > min(values):
        axes.set_xscale("log")
    if column in _LOGARITHMIC:
        axes.set_yscale("log")

    ended, keys = 0, set()
    for index, (label, rows) in enumerate(shown):
        given = [varied_in(row, along) for row in rows]
        places = np.array(given if is_numeric else [names.index(value_text(value)) for value in given], float)
        order = np.argsort(places, kind="stable")
        rows, places = [rows[place] for place in order], places[order]
        style = series_style(index, line=is_numeric, marker=len(rows) <= _MOST_MARKERS or not is_numeric)
        style |= {"marker": series_style(index + index // 7)["marker"]} if style["marker"] != "none" else {}
        name = _plain(label) or ("Model" if table.question != "simulate" else None)
        axes.plot(places, _column(rows, column), label=name, **style)
        keys |= draw_simulated(axes, places, rows, column, style["color"])
        if column == "ebn0_db" and np.isfinite(bounds := _column(rows, "bound_ebn0_db", feasible_only=False)).any():
            axes.plot(places, bounds, **key_style("bound", style["color"]))
            keys.add("bound")
        if (lost := places[[row["status"] == "infeasible" for row in rows]]).size:
            height = np.full(len(lost), 1 - 0.03 * (ended % 7))
            axes.plot(lost, height, transform=axes.get_xaxis_transform(), **key_style("infeasible", style["color"]))
            keys.add("infeasible")
            axes.update_datalim(np.column_stack([lost, lost]), updatey=False)
            ended += 1
    if (along, column) == ("users", "ebn0_db"):
        draw_published(axes, list(table.rows))
    if column == "error" and "target_error" in table.scenario:
        axes.axhline(table.scenario["target_error"], label="Target", **GUIDE)
    axes.margins(y=0.06 + 0.04 * min(ended, 7))
    return with_legend(figure, keys)


def _column(rows: list[Row], name: str, feasible_only: bool = True) -> Any:
    values = np.array([row.get(name) if row["status"] == "ok" or not feasible_only else None for row in rows], float)
    return np.where(values > 0, values, np.nan) if name in _LOGARITHMIC else values


def _is_numeric(values: list[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def _plain(text: str) -> str:
    """Users' text, which must not be read as a formula."""
    return printable(text if len(text) < 70 else f"{text[:25]}…{text[-40:]}").replace("$", r"\$")
