"""One look for every figure. Series differ in dash and marker as well as in colour, so they survive grey print."""

from collections.abc import Collection
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 1)))
_MARKERS = "os^Dv<P"
_MOST_COLUMNS = 5
LOOKS = len(_COLOURS)
_NO_TEX: dict[Any, Any] = {"text.usetex": False}

GUIDE: dict[str, Any] = {"color": "#666666", "linewidth": 0.9, "linestyle": (0, (2, 2))}
HOLLOW: dict[str, Any] = {"fillstyle": "none", "linestyle": "none", "markersize": 6, "color": "black"}
THIS_RESULT: dict[str, Any] = HOLLOW | {"marker": "*", "markersize": 13, "label": "This result", "zorder": 5}
# Marks that are drawn in the colour of their curve, and that a legend explains once.
KEYS: dict[str, dict[str, Any]] = {
    "points": HOLLOW | {"marker": "D", "label": "Simulated, 95 %"},
    "limits": HOLLOW | {"marker": "v", "label": "No errors: upper limit"},
    "bound": GUIDE | {"label": "Bound on any scheme"},
    "infeasible": HOLLOW | {"marker": "x", "label": "Infeasible", "clip_on": False},
}


class _PlainTextFigure(Figure):
    """Our labels are no TeX, so a user's `text.usetex` would fail on them even where LaTeX is installed."""

    def draw(self, renderer: RendererBase) -> None:
        for text in self.findobj(Text):
            text.set_usetex(False)
        with rc_context(_NO_TEX):  # ticks are made as they are drawn
            super().draw(renderer)


def series_style(index: int, line: bool = True, marker: bool = True) -> dict[str, Any]:
    """The keywords for `plot` or `errorbar` that give series number `index` its look."""
    index %= len(_COLOURS)
    return {
        "color": _COLOURS[index],
        "linestyle": _DASHES[index] if line else "none",
        "marker": _MARKERS[index] if marker else "none",
        "markersize": 4.5,
        "linewidth": 1.5,
    }


def new_figure(*panels: tuple[str, str], height_inches: float = 3.6, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure with one panel, row by row, for each pair of x and y labels. It needs no display."""
    width_inches = 7.2 if len(panels) == 1 or rows > 1 else 5.0 * len(panels)
    figure = _PlainTextFigure(figsize=(width_inches, height_inches), layout="constrained")
    with rc_context(_NO_TEX):
        all_axes = list(figure.subplots(rows, len(panels) // rows, squeeze=False).flat)
    for axes, (x_label, y_label) in zip(all_axes, panels, strict=True):
        axes.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
        axes.grid(color="#dddddd", linewidth=0.6)
        axes.ticklabel_format(useMathText=True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, all_axes


def key_style(key: str, colour: str) -> dict[str, Any]:
    """The keywords for `plot` that draw one of the `KEYS` for a curve of this colour."""
    return KEYS[key] | {"color": colour, "label": None}


def with_legend(figure: Figure, keys: Collection[str] = ()) -> Figure:
    """The figure, with a legend above it that has each label of its first panel once, and then these `KEYS`."""
    handles = [*figure.axes[0].get_legend_handles_labels()[0], *(Line2D([], [], **KEYS[k]) for k in KEYS if k in keys)]
    place_legend(figure, {str(handle.get_label()): handle for handle in handles}, 9)
    return figure


def place_legend(figure: Figure, entries: dict[str, Any], points: float) -> float:
    """Set a legend in as many columns as the figure's width allows. Returns its height in inches."""
    layout: dict[str, Any] = {"columnspacing": 1, "handletextpad": 0.4, "labelspacing": 0.25, "borderpad": 0}
    layout |= {"loc": "outside upper center", "frameon": False, "fontsize": points}
    for columns in range(min(len(entries), _MOST_COLUMNS), 0, -1):
        legend = figure.legend(entries.values(), entries.keys(), ncols=columns, **layout)
        for text in legend.texts:
            text.set_usetex(False)
        size = legend.get_window_extent()
        if size.width < 0.98 * figure.bbox.width or columns == 1:
            return size.height / figure.dpi
        legend.remove()
    return 0
