"""`matchkit pair`: pair up the members of one group."""

import sys
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import matchkit as mk
from matchkit.cli import output, reading
from matchkit.cli.answer import Answer
from matchkit.cli.numbers import SIDE_OF, number, per_item_options
from matchkit.cli.solve import (
    _BACKEND,
    _LIMIT,
    _backend_names,
    _goal,
    _refuse_overlap,
    _result,
    _rule,
)
from matchkit.console import say
from matchkit.errors import InputError, MatchkitError
from matchkit.general.inputs import read_members
from matchkit.problem import Problem


class Objective(StrEnum):
    TOTAL = "total"
    BOTTLENECK = "bottleneck"


Format = Annotated[
    str | None, reading._option("NAME", "One of matrix, edges, points, tsplib, dimacs, mtx or npy.")
]
Metric = Annotated[
    str | None,
    reading._option("NAME", "For points: euclidean, sqeuclidean, manhattan or haversine."),
]
Columns = Annotated[
    str | None,
    reading._option("NAMES", "An edge list's two members and cost, or the coordinates of points."),
]


def pair(
    context: typer.Context,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="The members. By default, or with -, they come from standard input.",
            show_default=False,
        ),
    ] = "-",
    objective: Annotated[
        Objective,
        _goal(
            "Minimise the total, or the largest cost (bottleneck).",
            metavar="NAME",
            case_sensitive=False,
        ),
    ] = Objective.TOTAL,
    maximize: Annotated[bool, _goal("The numbers are gains, not costs.", "--maximize")] = False,
    backend: Annotated[
        str, _goal(_BACKEND, metavar="NAME", autocompletion=_backend_names)
    ] = "auto",
    limit: Annotated[str | None, _rule(_LIMIT, metavar="X")] = None,
    require_full: Annotated[
        bool, _rule("Fail unless everyone is paired.", "--require-full")
    ] = False,
    unmatched_cost: Annotated[
        str | None,
        _rule(
            "Let a member stay alone at this cost: a number, a list, or a file by label.",
            metavar="X",
        ),
    ] = None,
    verify: Annotated[bool, _result("Prove the result optimal.", "--verify")] = False,
    as_json: Annotated[bool, _result("Print one JSON object.", "--json")] = False,
    out: Annotated[
        Path | None, _result("Write the pairs as .csv, .tsv, .xlsx or .json.", metavar="FILE")
    ] = None,
    format: Format = None,
    metric: Metric = None,
    labels: reading.Labels = None,
    columns: Columns = None,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    decimal: reading.Decimal = None,
    sheet: reading.Sheet = None,
) -> None:
    """Pair up the members of one group, anyone with anyone.

    FILE is a symmetric matrix, an edge list or a table of points (CSV, xlsx, Parquet), or a TSPLIB,
    DIMACS, Matrix Market or .npy file. An empty cell, inf, - or x forbids a pair.

    Examples:
        matchkit pair towns.csv
        matchkit pair towns.csv --objective bottleneck --out pairs.csv
    """
    from matchkit.io import atomic_write

    pairs_to_stdout = out == Path("-")
    path = None if pairs_to_stdout else out
    _refuse_overlap([Path(name) for name in (file, unmatched_cost) if name], [path] if path else [])
    with ExitStack() as files:
        if path:  # The file opens before the work, so that a bad name is refused at once.
            write, stream = output.writer_for(path), files.enter_context(atomic_write(path))
        problem, pairing = _solved(file, context.params)
        certificate = mk.verify(problem, pairing) if verify else None
        if certificate is not None and not certificate:
            raise MatchkitError(f"the result is not optimal: {certificate.reason}")
        answer = Answer(problem, "pair", [pairing._matching], certificate=certificate)
        if path:
            write(answer, stream)
    if as_json:
        typer.echo(output.as_json(answer))
    elif pairs_to_stdout:
        output.write_csv(answer, sys.stdout.buffer)
    else:
        typer.echo(output.as_text(answer))


def _solved(file: str, options: dict[str, Any]) -> tuple[Problem, mk.Pairing]:
    from matchkit.io.members import read_member_file

    if file == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("give a FILE of members, or pipe one to standard input")
    names = (*reading._NAMES, "metric", "maximize")
    found = read_member_file(file, **{name: options[name] for name in names})
    say(found.description)
    # Reading the members here puts them in the order that a file of unmatched costs must fit.
    problem = read_members(found.costs, False, None, "weight")
    _, per_member = per_item_options(problem, dict.fromkeys(SIDE_OF) | options, open_columns=False)
    objective: Any = str(options["objective"])
    return problem, mk.pair_up(
        problem,
        objective=objective,
        limit=None if options["limit"] is None else number(options["limit"], "--limit"),
        **{name: options[name] for name in ("maximize", "require_full", "backend")},
        **per_member,
    )
