"""How the user's files were read, in words."""

from ura_design.results.base import Result
from ura_design.results.blocks import Facts


def input_facts(result: Result) -> Facts:
    """What was read from a path-loss file."""
    scenario = result.scenario
    if (table := scenario.path_loss_table) is None:
        return []
    unit = "cell" if scenario.path_loss_rows == "map" else "row"
    source = scenario.path_loss_source if unit == "cell" else f"{scenario.path_loss_source}, column '{table.column}'"
    gains = " (gains)" if table.was_gain else ""
    used = f"{table.rows_used} {unit}s used, {table.rows_skipped} skipped"
    span = f"{table.values_db[0]:g} to {table.values_db[-1]:g} dB"
    reading = ", ".join(filter(None, [table.reading, f"one user a {unit}" if table.shares is None else ""]))
    return [("Path losses", f"{source}{gains}: {used}, {span}; {reading}")]
