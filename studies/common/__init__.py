"""What the studies share. A new study needs only the names exported here."""

from studies.common.command import Study, main
from studies.common.curves import draw, draw_intervals
from studies.common.rows import COUNTS, Row, bounds, columns, published, searched, where
from studies.common.run import Run

__all__ = [
    "COUNTS",
    "Row",
    "Run",
    "Study",
    "bounds",
    "columns",
    "draw",
    "draw_intervals",
    "main",
    "published",
    "searched",
    "where",
]
