"""A report's tables and sentences in the terminal."""

import sys

from rich import box
from rich import table as rich_table
from rich.console import Console
from rich.text import Text

from routerace.harness.report.document import Block, Entry, Heading, Paragraph, Table

_MOST_ROWS = 60


def printable(text: str) -> Text:
    return Text("".join(char if char.isprintable() else " " for char in text))


def show(blocks: list[Block]) -> None:
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 400)
    for block in blocks:
        if isinstance(block, Table) and len(block.rows) <= _MOST_ROWS:
            console.print(_table(block, console))
        elif isinstance(block, Heading | Paragraph):
            console.print(
                printable(block.text), style="bold" if getattr(block, "lead", True) else "", soft_wrap=True
            )


def _table(table: Table, console: Console) -> rich_table.Table:
    """Figures are never cut short: a table that is too wide loses columns, the least needed first."""
    for dropped in ((), ("Best", "Time s"), ("Best", "Time s", "Mean", "Size", "Mean rank")):
        kept = [at for at, name in enumerate(table.columns) if name not in dropped]
        owners = [name for name, span in table.groups for _ in range(span)]
        drawn = rich_table.Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for previous, at in zip([None, *kept], kept, strict=False):
            first = owners and (previous is None or owners[previous] != owners[at])
            title = printable(table.columns[at])
            if owners:
                title = Text("\n").join([printable(owners[at] if first else ""), title])
            drawn.add_column(title, justify="right" if table.numeric[at] else "left", overflow="fold")
        for row in table.rows + table.footer:
            drawn.add_row(*(_entry(row[at]) for at in kept))
        if console.measure(drawn, options=console.options.update_width(10_000)).maximum <= console.width:
            break
    return drawn


def _entry(entry: Entry) -> Text:
    text = printable(entry.text)
    text.stylize("bold" if entry.bold else "")
    return text
