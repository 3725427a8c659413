"""Transmit power saved over the number of levels, for both formulations and both models."""

from collections.abc import Iterator

from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from studies.study import Row, Run, draw, main, where
from ura_design import optimize
from ura_design.report import new_figure

MODELS = ("published", "refined")


def compute(run: Run) -> Iterator[Row]:
    for model in MODELS:
        counts, steps_db = run.pick(((1, 2, 3, 5, 10), (2, 1, 0.5, 0.1)), ((2,), (2,)))
        designs = [optimize(model=model, method=method, levels=n) for method in ("equal", "joint") for n in counts]
        designs += [optimize(model=model, method="grid", grid_step_db=step_db) for step_db in steps_db]
        for design in designs:
            row = {"model": model, "series": design.options.method, "levels": len(design.levels_db)}
            row |= design.model_dump(include={"gain_db", "level_gain_db", "transmit_ebn0_db"})
            yield row | {"grid_step_db": design.settings()["grid_step_db"]}


def plot(rows: list[Row]) -> Figure:
    figure, panels = new_figure(*[("Levels", "Gain against channel inversion without SIC (dB)")] * 2, height_inches=4)
    for axes, model in zip(panels, MODELS, strict=True):
        axes.set(xscale="log", title=f"{model.capitalize()} model", xticks=[1, 2, 3, 5, 10, 20, 40])
        axes.xaxis.set_major_formatter(ScalarFormatter())
        draw(axes, where(rows, model=model), "levels", "gain_db")
        for row in where(rows, model=model, series="grid"):
            place = (row["levels"], row["gain_db"])
            axes.annotate(f"{row['grid_step_db']:g} dB", place, (0, -14), textcoords="offset points", size="small")
    return figure


STUDY = ("level_gains", compute, plot)

if __name__ == "__main__":
    main(STUDY)
