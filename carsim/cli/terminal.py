"""Show a study. Progress goes to standard error, and results to standard output."""

import time
from pathlib import Path
from typing import Self

import rich.progress
from rich.console import Console

from carsim.report.blocks import Report
from carsim.report.text import print_report
from matchkit.console import say

LEAST_SECONDS_BETWEEN_LINES, MOST_SECONDS_BETWEEN_LINES = 5, 30


class Progress:
    """A study's progress bar, or a line now and then if standard error is a file."""

    def __init__(self) -> None:
        self._bar = rich.progress.Progress(
            rich.progress.TextColumn("Trials"),
            rich.progress.BarColumn(),
            rich.progress.MofNCompleteColumn(),
            rich.progress.TimeElapsedColumn(),
            rich.progress.TimeRemainingColumn(),
            rich.progress.TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
        )
        self._task: rich.progress.TaskID | None = None
        self._started, self._next_line, self._counts = time.monotonic(), 0.0, (0, 0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._task is not None:
            self._bar.stop()

    def progress(self, finished: int, planned: int) -> None:
        self._counts = finished, planned
        self.news("")

    def news(self, words: str) -> None:
        """Show how far one of the running trials has got."""
        (finished, planned), now = self._counts, time.monotonic()
        if self._bar.console.is_interactive:
            if self._task is None:
                self._task = self._bar.add_task("")
                self._bar.start()
            self._bar.update(self._task, description=words, completed=finished, total=planned)
        elif now >= self._next_line:
            pause = max(LEAST_SECONDS_BETWEEN_LINES, (now - self._started) / 4)
            self._next_line = now + min(pause, MOST_SECONDS_BETWEEN_LINES)
            say(f"Trials: {finished} of {planned}" + (f"; {words}" if words else ""))


def show(report: Report, page: Path | None) -> None:
    """Print a report's main tables, its assumptions, its finding, and where the page is."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 120)
    print_report(console, report, page)
