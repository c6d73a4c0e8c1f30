"""The `matchkit` command."""

from collections.abc import Sequence
from typing import NoReturn

from matchkit.cli.backends import backends
from matchkit.cli.compare import compare
from matchkit.cli.pair import pair
from matchkit.cli.precompile import precompile
from matchkit.cli.solve import solve
from matchkit.console import new_app, run

__all__ = ["main"]

app = new_app("matchkit", "Exact min-cost and bottleneck matching.")
app.command()(solve)
app.command()(pair)
app.command()(compare)
app.command()(backends)
app.command()(precompile)


def main(args: Sequence[str] | None = None) -> NoReturn:
    """Run the command with these arguments, or with those of the process, and exit."""
    run(app, args)
