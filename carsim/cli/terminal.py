"""What the terminal shows: progress on standard error, results on standard output."""

import time
from pathlib import Path
from typing import Self

import rich.box
import rich.progress
import rich.table
from rich.console import Console
from rich.text import Text

from carsim.report.blocks import Cell, Report, Table
from matchkit.console import printable, say

LOG_EVERY_SECONDS = 15
TONES = {"": "", "good": "bold blue", "bad": "bold red"}


class Progress:
    """A progress bar, or a line now and then where standard error is a file."""

    def __init__(self) -> None:
        self._bar = rich.progress.Progress(
            rich.progress.TextColumn("Trials"),
            rich.progress.BarColumn(),
            rich.progress.MofNCompleteColumn(),
            rich.progress.TimeElapsedColumn(),
            rich.progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
        )
        self._task: rich.progress.TaskID | None = None
        self._next_line = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._task is not None:
            self._bar.stop()

    def notice(self, message: str) -> None:
        say(message)

    def progress(self, finished: int, planned: int) -> None:
        if self._bar.console.is_interactive:
            if self._task is None:
                self._task = self._bar.add_task("")
                self._bar.start()
            self._bar.update(self._task, completed=finished, total=planned)
        elif time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + LOG_EVERY_SECONDS
            say(f"Trials: {finished} of {planned}")


def show(report: Report, page: Path) -> None:
    """Print the report's main tables, its finding, and where the page is."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 120)
    console.print(_text(f"{report.name}: {', '.join(report.facts)}", "bold"), end="\n\n")
    for table in report.tables:
        console.print(_text(table.title, "bold"))
        console.print(_rich_table(table))
        console.print(_text(table.note, "dim"), end="\n\n" if table.note else "\n")
    for line in (report.finding, *report.caveats, f"Report: {page}"):
        console.print(_text(line), soft_wrap=True)


def _text(text: str, style: str = "") -> Text:
    """Plain text, in which Rich sees no markup."""
    return Text(printable(text), style)


def _rich_table(table: Table) -> rich.table.Table:
    drawn = rich.table.Table(
        box=rich.box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    for index, name in enumerate(table.header):
        numeric = index > 0 and not table.prose
        drawn.add_column(
            _text(name),
            justify="right" if numeric else "left",
            no_wrap=index == 0 and not table.prose,
            overflow="fold",
        )
    for row in table.rows:
        drawn.add_row(*map(_cell, row))
    return drawn


def _cell(cell: Cell) -> Text:
    detail = f" {cell.detail}" if cell.detail else ""
    return Text.assemble(_text(cell.text, TONES[cell.tone]), _text(detail, "dim"))
