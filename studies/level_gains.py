"""Transmit power saved over the number of levels, for both formulations and both models."""

from collections.abc import Iterator

from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from studies.common import Row, Run, Study, draw, main, where
from ura_design import optimize
from ura_design.report import new_figure

MODELS = ("published", "refined")
METHODS = {"equal": "Equal groups", "grid": "Shares on a grid (step in dB)", "joint": "Levels and shares together"}
LEVEL_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 15, 20)
GRID_STEPS_DB = (2, 1, 0.5, 0.1)


def compute(run: Run) -> Iterator[Row]:
    cases: list[Row] = [
        {"method": name, "levels": n} for name in ("equal", "joint") for n in run.pick(LEVEL_COUNTS, (2,))
    ]
    cases += [{"method": "grid", "grid_step_db": step_db} for step_db in run.pick(GRID_STEPS_DB, (2,))]
    for design in run.solve(optimize, [case | {"model": model} for model in MODELS for case in cases]):
        row = {"model": design.options.model, "series": METHODS[design.options.method], "levels": len(design.levels_db)}
        row |= design.model_dump(include={"gain_db", "level_gain_db", "transmit_ebn0_db"})
        yield row | {"grid_step_db": design.settings()["grid_step_db"]}


def plot(rows: list[Row]) -> Figure:
    figure, panels = new_figure(*[("Levels", "Gain over inversion without SIC (dB)")] * 2, height_inches=4.2)
    for axes, model in zip(panels, MODELS, strict=True):
        axes.set(xscale="log", title=f"{model.capitalize()} model", xticks=[1, 2, 3, 5, 10, 20, 40])
        axes.xaxis.set_major_formatter(ScalarFormatter())
        draw(axes, where(rows, model=model), "levels", "gain_db", list(METHODS.values()))
        for row in where(rows, model=model, series=METHODS["grid"]):
            place = (row["levels"], row["gain_db"])
            axes.annotate(f"{row['grid_step_db']:g}", place, (2, -13), textcoords="offset points", size="small")
    return figure


STUDY = Study("level_gains", compute, plot)

if __name__ == "__main__":
    main(STUDY)
