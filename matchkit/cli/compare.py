"""`matchkit compare`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from matchkit.cli import reading
from matchkit.cli.numbers import SIDE_OF, per_item_options
from matchkit.console import say
from matchkit.errors import InputError

_CAPACITIES = "row_capacity", "col_capacity"
_PIPED_WIDTH = 130  # No cell of the tables then wraps.


def compare(
    context: typer.Context,
    file: Annotated[
        str | None,
        typer.Argument(metavar="FILE", help="Your own costs, in place of the seeded families."),
    ] = None,
    row_capacity: Annotated[
        str | None,
        typer.Option(metavar="N", help="How many partners a row of FILE may have; by default 1."),
    ] = None,
    col_capacity: Annotated[
        str | None, typer.Option(metavar="N", help="How many a column may have; by default 1.")
    ] = None,
    peers: Annotated[
        bool, typer.Option("--peers", help="Also time lapx, fastlap, POT and rustworkx.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a CSV and charts to this folder.")
    ] = None,
    families: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="The kinds of seeded problem, such as uniform or points; by default all.",
        ),
    ] = None,
    sizes: Annotated[
        str | None,
        typer.Option(metavar="N,M", help="Their numbers of rows; by default 20,100,500."),
    ] = None,
    objectives: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Any of min-cost, bottleneck, bottleneck-sum and pair-up. By default the first "
            "two, and pair-up for general graphs.",
        ),
    ] = None,
    solvers: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Time only these solvers. An unknown name lists them."),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="How long a call may take; by default 1, or 10 for FILE."
        ),
    ] = None,
    repeats: Annotated[
        int | None, typer.Option(metavar="N", help="How often a call is timed; by default 3.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The seed of the problems; by default 0.")
    ] = None,
    cpu_time: Annotated[
        bool, typer.Option("--cpu-time", help="Count processor time, for a busy machine.")
    ] = False,
    format: reading.Format = None,
    labels: reading.Labels = None,
    columns: reading.Columns = None,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    decimal: reading.Decimal = None,
    sheet: reading.Sheet = None,
) -> None:
    """Time the backends, and other packages, on seeded problems or on your own.

    Examples:
        matchkit compare costs.csv --peers
        matchkit compare --families uniform,points --sizes 20,200 --out charts
    """
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    import matchkit.compare

    if sizes is not None and not all(size.isdecimal() for size in _items(sizes) or [""]):
        raise InputError(f"--sizes takes whole numbers such as 100,1000, not {sizes!r}")
    costs, capacities = None, {name: context.params[name] for name in _CAPACITIES}
    if file is not None and "pair-up" in _items(objectives):
        costs = _members(file, context.params)
    elif file is not None:
        found = reading.read_file(file, context.params)
        given = dict.fromkeys(SIDE_OF) | capacities
        is_choices = found.format == "choices"
        costs, capacities = per_item_options(found.costs, given, open_columns=is_choices)
    if out:
        out.mkdir(parents=True, exist_ok=True)  # A bad path should fail before the long part.
    numbers = {name: context.params[name] for name in ("time_limit", "repeats", "seed")}
    errors = Console(stderr=True)
    parts = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*parts, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("")
        comparison = matchkit.compare.compare(
            costs,
            **capacities,
            peers=peers,
            families=_items(families),
            sizes=[int(size) for size in _items(sizes)],
            objectives=_items(objectives),
            solvers=_items(solvers),
            cpu_time=cpu_time,
            progress=lambda done, total, label: bar.update(
                task, completed=done, total=total, description=label
            ),
            **{name: number for name, number in numbers.items() if number is not None},
        )
    Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH).print(comparison)
    if out:
        say(f"Wrote {len(comparison.write(out))} files to {out}.")


def _members(file: str, options: dict[str, Any]) -> Any:
    """The costs of one group, read as by `matchkit pair`."""
    from matchkit.io.members import read_member_file

    found = read_member_file(file, **{name: options[name] for name in reading._NAMES})
    say(found.description)
    return found.costs


def _items(listed: str | None) -> list[str]:
    return [item.strip() for item in (listed or "").split(",") if item.strip()]
