"""`matchkit solve`: its options, and the order of its work."""

import re
import sys
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import matchkit as mk
from matchkit.cli import output, reading
from matchkit.cli.answer import answer, chosen_task
from matchkit.cli.numbers import SIDE_OF, TABLES, is_file
from matchkit.errors import InputError, MatchkitError


class Objective(StrEnum):
    MIN_COST = "min-cost"
    BOTTLENECK = "bottleneck"
    GREEDY = "greedy"


class Then(StrEnum):
    SUM = "sum"
    SQUARES = "squares"
    LEXICOGRAPHIC = "lexicographic"
    NONE = "none"


class Order(StrEnum):
    CHEAPEST = "cheapest"
    ROWS = "rows"
    RANDOM = "random"


class Side(StrEnum):
    ROWS = "rows"
    COLS = "cols"


class Per(StrEnum):
    PAIR = "pair"
    ROW = "row"
    COL = "col"


def _goal(help: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="What to find", **settings)


def _rule(help: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Constraints", **settings)


def _result(help: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Results", **settings)


def _backend_names() -> list[str]:
    return ["auto", *mk.available_backends()]


_EACH = "Give one number, a list such as 2,1,3, a file of labels and numbers, or an attribute."
_ONCE = (
    "Each pair is used at most once. To send several units along a pair, as in a transport "
    "problem, repeat each row once for each of its units and give no --row-capacity."
)
_BACKEND = "The solver to use. `matchkit backends` lists them."
_LIMIT = "Forbid the pairs that are worse than this."
_QUOTA = (
    "Bound the pairs between groups, as in rows=each,cols=institution,at-most=1. A side is each, "
    "all or an attribute. A bound is N, GROUP:N, an attribute or a file. May be repeated."
)


def solve(
    context: typer.Context,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="The costs. By default, or with -, they come from standard input.",
            show_default=False,
        ),
    ] = "-",
    objective: Annotated[
        Objective | None,
        _goal(
            "The least total (min-cost, the default), the least largest cost (bottleneck), or "
            "pairs taken one at a time (greedy).",
            metavar="NAME",
            case_sensitive=False,
        ),
    ] = None,
    then: Annotated[
        Then | None,
        _goal(
            "How bottleneck breaks ties: by sum (the default), squares, lexicographic or none.",
            metavar="NAME",
            case_sensitive=False,
        ),
    ] = None,
    per: Annotated[
        Per | None,
        _goal(
            "What bottleneck helps: the worst pair (the default), or the row or col with the "
            "largest sum.",
            metavar="NAME",
            case_sensitive=False,
        ),
    ] = None,
    order: Annotated[
        Order | None,
        _goal("How greedy takes turns: cheapest (the default), rows or random.", metavar="NAME"),
    ] = None,
    seed: Annotated[
        int | None,
        _goal("Fix the shuffle of --order random, which otherwise varies.", metavar="N", min=0),
    ] = None,
    maximize: Annotated[bool, _goal("The numbers are gains, not costs.", "--maximize")] = False,
    k_best: Annotated[
        int | None, _goal("List the K cheapest matchings.", metavar="K", min=1)
    ] = None,
    tradeoff: Annotated[
        bool, _goal("List every best compromise of largest cost and total.", "--tradeoff")
    ] = False,
    backend: Annotated[
        str, _goal(_BACKEND, metavar="NAME", autocompletion=_backend_names)
    ] = "auto",
    limit: Annotated[str | None, _rule(_LIMIT, metavar="X")] = None,
    require_full: Annotated[
        bool, _rule("Fail unless every row or every column is matched.", "--require-full")
    ] = False,
    unmatched_cost: Annotated[
        str | None, _rule(f"Let a row go without a partner at this cost. {_EACH}", metavar="X")
    ] = None,
    row_capacity: Annotated[
        str | None, _rule(f"How many partners a row may have; by default 1. {_EACH}", metavar="N")
    ] = None,
    col_capacity: Annotated[
        str | None,
        _rule(f"How many partners a column may have; by default 1. {_ONCE}", metavar="N"),
    ] = None,
    row_minimum: Annotated[
        str | None, _rule("How many partners a row must get; by default 0.", metavar="N")
    ] = None,
    col_minimum: Annotated[
        str | None, _rule("How many partners a column must get; by default 0.", metavar="N")
    ] = None,
    balance: Annotated[
        Side | None,
        _rule(
            "Spread the pairs as evenly as possible over the rows or the cols.",
            metavar="SIDE",
            case_sensitive=False,
        ),
    ] = None,
    rows: Annotated[
        str | None, _rule("A table of the rows' labels and attributes.", metavar="FILE")
    ] = None,
    cols: Annotated[
        str | None, _rule("A table of the columns' labels and attributes.", metavar="FILE")
    ] = None,
    quota: Annotated[list[str] | None, _rule(_QUOTA, metavar="RULE")] = None,
    fixed: Annotated[
        list[str] | None, _rule("Pairs that must be chosen: a file, or ROW,COL.", metavar="FILE")
    ] = None,
    may_close: Annotated[
        bool, _rule("Let a column get no one in place of its --col-minimum.", "--may-close")
    ] = False,
    previous: Annotated[
        str | None, _rule("Stay as close as possible to this earlier answer.", metavar="FILE")
    ] = None,
    change_cost: Annotated[
        str | None, _rule("The cost of dropping an earlier pair; by default inf.", metavar="X")
    ] = None,
    time_limit: Annotated[
        float | None,
        _goal(
            "End an integer program with its best answer so far. By default it has no limit.",
            metavar="SECONDS",
            min=0,
        ),
    ] = None,
    why_not: Annotated[
        list[str] | None,
        _result("Say what this pair would cost, and who would move.", metavar="ROW,COL"),
    ] = None,
    payments: Annotated[bool, _result("Add each row's VCG payment.", "--payments")] = False,
    verify: Annotated[bool, _result("Prove the result optimal.", "--verify")] = False,
    as_json: Annotated[bool, _result("Print one JSON object.", "--json")] = False,
    out: Annotated[
        Path | None, _result("Write the pairs as .csv, .tsv, .xlsx or .json.", metavar="FILE")
    ] = None,
    plot: Annotated[
        Path | None, _result("Draw the result as .png, .svg or .pdf.", metavar="FILE")
    ] = None,
    format: reading.Format = None,
    labels: reading.Labels = None,
    columns: reading.Columns = None,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    decimal: reading.Decimal = None,
    sheet: reading.Sheet = None,
) -> None:
    """Match the rows of a cost file to its columns.

    FILE is a matrix, an edge list or ranked choices (CSV, xlsx, Parquet), or an OR-Library, Matrix
    Market, DIMACS or .npy file, compressed or not. An empty cell, inf, - or x forbids a pair.

    Examples:
        matchkit solve costs.csv
        matchkit solve costs.csv --objective bottleneck --verify
        matchkit solve choices.csv --col-capacity places.csv --out plan.xlsx
    """
    from matchkit.io import atomic_write

    task = chosen_task(context.params)
    pairs_to_stdout = out == Path("-")
    if pairs_to_stdout:
        out = None
    inputs = [
        file,
        previous,
        *(fixed or ()),
        *(context.params[name] for name in (*SIDE_OF, *TABLES)),
    ]
    inputs += [text for rule in quota or () for text in re.split("[=,]", rule) if is_file(text)]
    _refuse_overlap([Path(name) for name in inputs if name], [path for path in (out, plot) if path])
    # Both files open before the work and replace the old ones after it, or neither does.
    with ExitStack() as files:
        if out:
            write = output.writer_for(out)
            out_stream = files.enter_context(atomic_write(out))
        if plot:
            from matchkit.cli import plotting

            image_format = plotting.format_for(plot)
            plot_stream = files.enter_context(atomic_write(plot))
        found = answer(reading.read_file(file, context.params), task, context.params)
        if (verdict := found.certificate) is not None and task != "--objective greedy":
            is_beaten = verdict.better is not None and not found.matchings[0].gap
            if is_beaten or not verdict.feasible:
                raise MatchkitError(f"the result is not optimal: {verdict.reason}")
        if out:
            write(found, out_stream)
            out_stream.flush()
        if plot:
            plotting.draw(found, plot_stream, image_format)
    if as_json:
        typer.echo(output.as_json(found))
    elif pairs_to_stdout:
        output.write_csv(found, sys.stdout.buffer)
    else:
        typer.echo(output.as_text(found))


def _refuse_overlap(inputs: list[Path], outputs: list[Path]) -> None:
    taken = {path.resolve() for path in inputs}
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice and would be overwritten; choose another name")
        taken.add(path.resolve())
