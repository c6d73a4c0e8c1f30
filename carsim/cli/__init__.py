"""The `carsim` command."""

import logging
from collections.abc import Sequence
from typing import NoReturn

from carsim.cli.commands import app
from matchkit.console import run, say

__all__ = ["main"]


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def main(args: Sequence[str] | None = None) -> NoReturn:
    """Run the command with these arguments, or with the process's own, and exit."""
    log, notices = logging.getLogger("carsim"), _Notices()
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    try:
        run(app, args)
    finally:
        log.removeHandler(notices)
        log.setLevel(logging.NOTSET)
