"""Drawing rows in the project's one style."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from studies.common.rows import Row, columns, where
from ura_design.report import series_style

_MOST_MARKERS = 16
_LEGEND_CHARACTERS_PER_INCH = 14


def draw(axes: Axes, rows: list[Row], x: str, y: str, series: Sequence[str] | None = None, line: bool = True) -> None:
    """One curve for each `series` of the rows, styled by its place in that list.

    Rows with `low` and `high` get error bars. An open triangle marks an interval without an upper end, or the upper
    bound of a rate of 0.
    """
    for index, name in enumerate(series or list(dict.fromkeys(row["series"] for row in rows))):
        xs, ys, low, high = columns(where(rows, series=name), x, y, "low", "high")
        if not np.isfinite(ys).any():
            continue
        style = series_style(index, line=line, marker=not line or len(xs) <= _MOST_MARKERS)
        hollow: dict[str, Any] = {"color": style["color"], "fillstyle": "none"}
        if axes.get_yscale() == "log":
            axes.plot(xs[ys == 0], high[ys == 0], "v", **hollow)
            ys = np.where(ys > 0, ys, np.nan)
        open_ended = np.isfinite(low) & np.isnan(high)
        axes.plot(xs[open_ended], ys[open_ended], "^", markersize=11, **hollow)
        bars = np.nan_to_num(np.abs([ys - low, high - ys])) if np.isfinite(low).any() else None
        axes.errorbar(xs, ys, bars, capsize=2, elinewidth=0.8, label=name, **style)


def draw_intervals(axes: Axes, rows: list[Row], x: str, label: str) -> None:
    """One line for each row, from the top: its value `x` with error bars, named by the format string `label`."""
    values, low, high = columns(rows, x, "low", "high")
    places = np.arange(len(rows))
    axes.errorbar(values, places, xerr=np.abs([values - low, high - values]), capsize=2, **series_style(0, line=False))
    axes.set_yticks(places, [label.format(**row) for row in rows], size="small")
    axes.set_ylim(len(rows) - 0.3, -0.7)


def add_legend(figure: Figure) -> None:
    """One legend for all panels, below them, where it hides nothing."""
    handles: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    if handles:
        fitting = int(figure.get_figwidth() * _LEGEND_CHARACTERS_PER_INCH / (max(map(len, handles)) + 8))
        lines = -(-len(handles) // max(fitting, 1))
        layout: dict[str, Any] = {"loc": "outside lower center", "ncols": -(-len(handles) // lines), "handlelength": 3}
        figure.legend(handles.values(), handles.keys(), frameon=False, fontsize="small", **layout)
