"""What every study shares: its options, its CSV file, and its figure."""

import argparse
import csv
import io
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ura_design import InputError, Simulation, SolverError, write_atomically
from ura_design.report import series_style

FOLDER = Path(__file__).parent

Row = dict[str, Any]
Choice = TypeVar("Choice")


@dataclass(frozen=True)
class Run:
    """How a study is run."""

    quick: bool = False
    workers: int | None = None
    scheduler: str | None = None
    folder: Path = FOLDER

    def pick(self, full: Choice, quick: Choice) -> Choice:
        """One value for a full run and another for a quick one."""
        return quick if self.quick else full

    def simulator(self, **precision: Any) -> dict[str, Any]:
        """Keywords for the simulator. The store makes every study resume, and share its frames with the others."""
        where = {"workers": self.workers, "scheduler": self.scheduler, "store": self.folder / "frames.sqlite"}
        return where | {"progress": True} | self.pick(precision, {"frames": 2})


Compute = Callable[[Run], Iterable[Row]]
Plot = Callable[[list[Row]], Figure]


def main(*studies: tuple[str, Compute, Plot]) -> None:
    """Run studies from the command line. Each is its name, its computation and its plot."""
    parser = argparse.ArgumentParser(description=f"Studies: {', '.join(name for name, _, _ in studies)}")
    parser.add_argument("--quick", action="store_true", help="a tiny run into studies/quick/, to test the scripts")
    parser.add_argument("--plot-only", action="store_true", help="redraw the figures from the CSV files")
    parser.add_argument("--folder", type=Path, help="where results, figures and frames go (default: studies/)")
    parser.add_argument("--workers", type=int, help="local processes (default: all cores)")
    parser.add_argument("--scheduler", help="address of a Dask scheduler (default: local processes)")
    arguments = parser.parse_args()
    folder = arguments.folder or (FOLDER / "quick" if arguments.quick else FOLDER)
    run = Run(arguments.quick, arguments.workers, arguments.scheduler, folder)
    try:
        for name, compute, plot in studies:
            _run_one(run, name, None if arguments.plot_only else compute, plot)
    except (InputError, SolverError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("interrupted; the same command resumes")


def _run_one(run: Run, name: str, compute: Compute | None, plot: Plot) -> None:
    table = run.folder / "results" / f"{name}.csv"
    for subfolder in ("results", "figures"):
        (run.folder / subfolder).mkdir(parents=True, exist_ok=True)
    if compute is not None:
        start, rows = time.monotonic(), []
        for row in compute(run):
            rows.append(row)
            print(f"{name}: row {len(rows)}: {', '.join(map(_cell, row.values()))}", file=sys.stderr)
        write_rows(table, rows)
        print(f"{name}: computed in {time.monotonic() - start:.0f} s", file=sys.stderr)
    figure = plot(read_rows(table))
    for kind in ("png", "pdf"):
        image = io.BytesIO()
        figure.savefig(image, format=kind, dpi=110)
        write_atomically(run.folder / "figures" / f"{name}.{kind}", image.getvalue())


def write_rows(path: Path, rows: list[Row]) -> None:
    """Write rows as CSV, with every column that any of them has."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    write_atomically(path, text.getvalue())


def read_rows(path: Path) -> list[Row]:
    """Rows from CSV, with numbers as floats and empty cells as NaN."""
    with path.open(encoding="utf-8", newline="") as stream:
        return [{name: _value(cell) for name, cell in row.items()} for row in csv.DictReader(stream)]


def where(rows: list[Row], **wanted: Any) -> list[Row]:
    """The rows that have these values."""
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def published(scheme: str, series: str) -> list[Row]:
    """A published curve of the required Eb/N0, as rows of this series. The file names its source."""
    return [row | {"series": series} for row in where(read_rows(FOLDER / "published_ebn0.csv"), scheme=scheme)]


def searched(result: Simulation, offset_db: float = 0.0) -> Row:
    """The columns of a simulated search: the required Eb/N0 plus an offset, its interval, and the counts there."""
    values = (result.ebn0_db, *(result.ebn0_interval_db or ()))
    found = [value + offset_db if value is not None and result.status == "ok" else None for value in values]
    counts = result.model_dump(include={"error", "frames", "sent", "missed", "false_alarms"})
    return dict(zip(("ebn0_db", "low", "high"), found, strict=True)) | counts


def draw(axes: Axes, rows: list[Row], x: str, y: str, series: Sequence[str] | None = None, by: str = "series") -> None:
    """One curve for each series. Rows with `low` and `high` get intervals; a rate of 0 is drawn as its upper bound."""
    for index, name in enumerate(series or list(dict.fromkeys(row[by] for row in rows))):
        chosen = where(rows, **{by: name})
        xs, ys, low, high = (np.array([row.get(key, np.nan) for row in chosen], float) for key in (x, y, "low", "high"))
        if not np.isfinite(ys).any():
            continue
        style = series_style(index, marker=len(xs) < 20)
        if axes.get_yscale() == "log":
            axes.plot(xs[ys == 0], high[ys == 0], "v", color=style["color"], fillstyle="none")
            ys = np.where(ys > 0, ys, np.nan)
        bars = np.abs([ys - low, high - ys]) if np.isfinite(low).any() else None
        axes.errorbar(xs, ys, bars, capsize=2, elinewidth=0.8, label=name, **style)
    axes.legend(frameon=False, fontsize="small")


def _cell(value: Any) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _value(cell: str) -> float | str:
    try:
        return float(cell or "nan")
    except ValueError:
        return cell
