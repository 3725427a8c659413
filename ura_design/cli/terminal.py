"""Results as text. Nothing is read as markup, since names come from users."""

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ura_design.options.printable import printable
from ura_design.results import Answer, Result, Simulation, summary
from ura_design.results.checks import CodeCurveResult, Validation
from ura_design.results.summary import Facts, Listing

_PIPED_WIDTH = 200
_VERDICT_STYLES = {"agrees": "bold green", "optimistic": "bold red"}


def show(result: Result) -> None:
    """Print a result on standard output."""
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    blocks: list[str | Listing | Facts]
    if isinstance(result, Answer):
        blocks = [summary.headline(result), summary.level_listing(result)]
        if len(result.stages) > 1 and result.plan.fractions != result.sic_fractions:
            blocks.append(summary.stage_listing(result))
        blocks.append(summary.answer_facts(result) + summary.input_facts(result))
        blocks.append(summary.verdict_facts(result.validation) if result.validation else [])
    elif isinstance(result, Simulation):
        blocks = [summary.headline(result), summary.simulation_facts(result) + summary.input_facts(result)]
    elif isinstance(result, Validation):
        causes = [("By cause", summary.describe_causes(result.error_by_cause))]
        blocks = [f"Predicted: {summary.headline(result.claim)}", summary.verdict_facts(result) + causes]
    else:
        assert isinstance(result, CodeCurveResult)
        blocks = _code_curve(result)

    with console.capture() as capture:
        for block in blocks:
            if isinstance(block, str):
                console.print(Text(printable(block), "bold"), soft_wrap=True)
            elif table := _table(block):
                console.print()
                console.print(table)
        if result.warnings:
            console.print()
        for warning in result.warnings:
            console.print(Text.assemble(("warning: ", "yellow"), printable(warning)), soft_wrap=True)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def _table(block: Listing | Facts) -> Table | None:
    table = Table(box=None, pad_edge=False, show_header=isinstance(block, Listing))
    if isinstance(block, Listing):
        for heading in block.headings:
            table.add_column(Text(heading), justify="right")
        for row in block.rows:
            table.add_row(*map(Text, row))
    else:
        table.add_column(style="cyan", no_wrap=True)
        table.add_column(overflow="fold")
        for name, value in block:
            table.add_row(name, Text(printable(value), _VERDICT_STYLES.get(value, "")))
    return table if table.row_count else None


def _code_curve(result: CodeCurveResult) -> list[str | Listing | Facts]:
    scenario = result.scenario
    title = (
        f"Polar code: {scenario.payload_bits} payload and {scenario.crc_bits} CRC bits in {scenario.data_length} "
        f"QPSK symbols, list {scenario.list_size}, construction {result.options.construction}"
    )
    rows: list[tuple[str, ...]] = [
        (
            f"{point.ebn0_db:g}",
            str(point.frames),
            str(point.errors),
            f"{point.error:.4g}",
            "{:.3g} to {:.3g}".format(*point.error_interval),
            point.stop_reason,
        )
        for point in result.points
    ]
    return [title, Listing(("Eb/N0 (dB)", "Frames", "Errors", "FER", "95 % interval", "Stopped because it"), rows)]
