"""How the user's files were read, in words."""

from ura_design.results.base import Result
from ura_design.results.blocks import Facts


def input_facts(result: Result) -> Facts:
    """What was read from a path-loss file."""
    scenario = result.scenario
    table = scenario.path_loss_table
    if table is None:
        return []
    reading = ", ".join(filter(None, [table.reading, "one user a row" * (table.shares is None)]))
    text = (
        f"{scenario.path_loss_source}, column '{table.column}'{' (gains)' * table.was_gain}: {table.rows_used} rows "
        f"used, {table.rows_skipped} skipped, {table.values_db[0]:g} to {table.values_db[-1]:g} dB; {reading}"
    )
    return [("Path losses", text)]
