"""Figures as a paper needs them: at a column's width, with text that can be read and fonts that publishers accept."""

import io
from copy import deepcopy
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from ura_design.errors import InputError
from ura_design.files.atomic import write_atomically
from ura_design.files.endings import check_figure_ending
from ura_design.files.text import FilePath
from ura_design.report.style import place_legend

_TEXT_POINTS, _DOTS_PER_INCH = 7.5, 300
_LEAST_LINE_SCALE = 0.72
_FONTS: dict[Any, Any] = {"pdf.fonttype": 42, "svg.fonttype": "path"}  # TrueType, and outlines that need no font


def save_figure(figure: Figure, path: FilePath, width_inches: float = 3.5) -> None:
    """Save a copy as PDF, SVG or PNG, by the name's ending. The default width is one column of an IEEE paper."""
    check_figure_ending(path)
    if not 2 <= width_inches <= 20:
        raise InputError(f"width_inches must be from 2 to 20; got {width_inches}")
    figure = deepcopy(figure)
    height_inches = width_inches * max(figure.get_figheight() / figure.get_figwidth(), 2.4 / max(width_inches, 3.5))
    scale = min(max(width_inches / figure.get_figwidth(), _LEAST_LINE_SCALE), 1)
    for line in figure.findobj(Line2D):  # lines and marks that kept their size would hide each other
        line.set(linewidth=scale * line.get_linewidth(), markersize=scale * line.get_markersize())
    figure.set_figwidth(width_inches)
    for legend in list(figure.legends):
        entries = {text.get_text(): handle for text, handle in zip(legend.texts, legend.legend_handles, strict=True)}
        figure.legends.remove(legend)  # a copied legend's own `remove` acts on the original figure
        height_inches += place_legend(figure, entries, _TEXT_POINTS)
    figure.set_figheight(height_inches)
    for text in figure.findobj(Text):
        text.set_fontsize(_TEXT_POINTS)
    for axes in figure.axes:
        axes.tick_params(which="both", labelsize=_TEXT_POINTS)
    image = io.BytesIO()
    with rc_context(_FONTS):
        figure.savefig(image, format=Path(path).suffix.lower()[1:], dpi=_DOTS_PER_INCH)
    write_atomically(path, image.getvalue())
