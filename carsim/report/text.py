"""A report's main tables as text, for a terminal or a Python prompt."""

import io
from collections.abc import Iterator
from pathlib import Path

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from carsim.report.blocks import Cell, Report, Table
from matchkit.console import printable

GAP = 2
MAX_HEADING = 25
PLAIN_WIDTH = 100
TONES = {"": "", "good": "bold blue", "bad": "bold red", "aside": "italic"}


def print_report(console: Console, report: Report, page: Path | None) -> None:
    """Print the report's main tables, its assumptions, its finding, and where the page is."""
    console.print(_text(report.headline, "bold"), end="\n\n")
    for table in report.tables:
        console.print(_text(table.title, "bold"))
        console.print(*_fitted(table, console.width))
        console.print(_text(table.note, "dim"), end="\n\n" if table.note else "\n")
    if report.assumptions:
        console.print(_text("What was assumed", "bold"))
        console.print(*map(_text, report.assumptions), sep="\n", end="\n\n", soft_wrap=True)
    place = [f"Report: {page}"] if page else []
    for line in (report.finding, *report.service, *report.caveats, *place):
        console.print(_text(line), soft_wrap=True)


def as_text(report: Report, page: Path | None) -> str:
    """Return what `print_report` prints, as plain text."""
    stream = io.StringIO()
    console = Console(file=stream, width=PLAIN_WIDTH, color_system=None, force_jupyter=False)
    print_report(console, report, page)
    return stream.getvalue().rstrip()


def _text(text: str, style: str = "") -> Text:
    """Plain text, in which Rich sees no markup."""
    return Text(printable(text), style)


def _fitted(table: Table, width: int) -> Iterator[rich.table.Table]:
    """Fit the table into this width without breaking a number.

    First the details move below their values. If it is still too wide, it is split into several.
    """
    columns = list(range(1, len(table.header)))

    def fits(chosen: list[int], joint: str, heading: int = 0) -> bool:
        widths = (_width(table, column, joint, heading) + GAP for column in [0, *chosen])
        return sum(widths) <= width + GAP

    joint = " " if table.prose or fits(columns, " ") else "\n"
    while columns:
        shown = len(columns)
        while shown > 1 and not table.prose and not fits(columns[:shown], joint):
            shown -= 1
        heading = max((n for n in range(MAX_HEADING) if fits(columns[:shown], joint, n)), default=0)
        yield _rich_table(table, [0, *columns[:shown]], joint, heading)
        columns = columns[shown:]


def _width(table: Table, column: int, joint: str, heading: int) -> int:
    """The width of a column whose heading wraps if it has more than `heading` characters."""
    lines = [line for row in table.rows for line in _cell(row[column], joint).plain.splitlines()]
    return max(map(len, [*lines, *table.header[column].split(), table.header[column][:heading]]))


def _rich_table(table: Table, columns: list[int], joint: str, heading: int) -> rich.table.Table:
    drawn = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for column in columns:
        label = _text(table.header[column])
        if table.prose:
            drawn.add_column(label, overflow="fold")
        else:
            width = _width(table, column, joint, heading)
            drawn.add_column(label, justify="right" if column else "left", width=width)
    for row in table.rows:
        drawn.add_row(*(_cell(row[column], joint) for column in columns))
    return drawn


def _cell(cell: Cell, joint: str) -> Text:
    parts = [_text(cell.text, TONES[cell.tone]), _text(cell.detail, "dim")]
    return Text(joint).join(part for part in parts if part)
