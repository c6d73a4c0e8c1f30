"""The `carsim` command."""

from collections.abc import Sequence
from typing import NoReturn

from carsim.cli.commands import app
from matchkit.console import run

__all__ = ["main"]


def main(args: Sequence[str] | None = None) -> NoReturn:
    """Run the command with these arguments, or with the process's own, and exit."""
    run(app, args)
