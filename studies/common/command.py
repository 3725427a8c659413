"""The studies' command line: compute the rows, write them, and draw the figure from the file."""

import argparse
import io
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from studies.common.curves import add_legend
from studies.common.rows import FOLDER, Row, cell, read_rows, write_rows
from studies.common.run import Run
from ura_design import InputError, SolverError, write_atomically


class Study(NamedTuple):
    """A study's files take its name. `plot` gets the rows of `compute` as they were read back."""

    name: str
    compute: Callable[[Run], Iterable[Row]]
    plot: Callable[[list[Row]], Figure]


def main(*studies: Study) -> None:
    """Run these studies with the options on the command line."""
    parser = argparse.ArgumentParser(description=f"Studies: {', '.join(study.name for study in studies)}")
    parser.add_argument("--quick", action="store_true", help="a tiny run into studies/quick/, to test the scripts")
    parser.add_argument("--plot-only", action="store_true", help="redraw the figures from the CSV files")
    parser.add_argument("--folder", type=Path, help="where results, figures and frames go (default: studies/)")
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--workers", type=int, help="local processes for the simulator (default: all cores)")
    place.add_argument("--scheduler", help="address of a Dask scheduler (default: local processes)")
    arguments = parser.parse_args()
    folder = arguments.folder or (FOLDER / "quick" if arguments.quick else FOLDER)
    if arguments.quick and folder.resolve() == FOLDER.resolve():
        parser.error("--quick would overwrite the full results in this --folder")
    try:
        for study in studies:
            table = folder / "results" / f"{study.name}.csv"
            if not arguments.plot_only:
                _compute(study, Run(study.name, folder, arguments.quick, arguments.workers, arguments.scheduler), table)
            elif not table.exists():
                raise InputError(f"{table} does not exist; run the study without --plot-only first")
            _plot(study, table, folder / "figures")
    except (InputError, SolverError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("interrupted; the same command resumes")


def _compute(study: Study, run: Run, table: Path) -> None:
    table.parent.mkdir(parents=True, exist_ok=True)
    start, rows = time.monotonic(), []
    for row in study.compute(run):
        rows.append(row)
        print(f"{study.name}: row {len(rows)}: {', '.join(map(cell, row.values()))}", file=sys.stderr)
    write_rows(table, rows)
    run.finish()
    print(f"{study.name}: computed in {time.monotonic() - start:.0f} s: {table}", file=sys.stderr)


def _plot(study: Study, table: Path, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    figure = study.plot(read_rows(table))
    add_legend(figure)
    for kind in ("png", "pdf"):
        image = io.BytesIO()
        figure.savefig(image, format=kind, dpi=110)
        write_atomically(folder / f"{study.name}.{kind}", image.getvalue())
