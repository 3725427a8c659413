"""The sentences and tables in which the terminal, the report and a notebook show a result."""

from collections.abc import Iterable
from functools import singledispatch
from html import escape
from typing import NamedTuple

from ura_design.schema.printable import printable

Facts = list[tuple[str, str]]


class Listing(NamedTuple):
    """A small table of text."""

    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


Block = str | Listing | Facts


@singledispatch
def blocks(result: object) -> list[Block]:
    """A result as a headline and its tables. `summary` registers each kind of result."""
    return [repr(result)]


def counted(count: float, noun: str) -> str:
    """A number with its noun, in the singular or the plural."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def to_html(shown: Iterable[Block], warnings: Iterable[str] = ()) -> str:
    """The blocks as a fragment of a page."""
    return "\n".join([*map(block_html, shown), *(f"<p>Warning: {text_html(warning)}</p>" for warning in warnings)])


def block_html(block: Block) -> str:
    """One block, or nothing for a table without rows."""
    if isinstance(block, str):
        return f"<p><strong>{text_html(block)}</strong></p>"
    if isinstance(block, Listing):
        head = "".join(f"<th>{text_html(heading)}</th>" for heading in block.headings)
        rows = "".join("<tr>" + "".join(f"<td>{text_html(cell)}</td>" for cell in row) + "</tr>" for row in block.rows)
        return f'<table class="listing"><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>' if rows else ""
    left = 'style="text-align: left"'
    rows = "".join(
        f'<tr><th scope="row" {left}>{text_html(name)}</th><td {left}>{text_html(value)}</td></tr>'
        for name, value in block
    )
    return f'<table class="facts">{rows}</table>' if rows else ""


def text_html(text: str) -> str:
    """Users' text, which stays text."""
    return escape(printable(text))
