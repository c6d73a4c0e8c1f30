"""The options that say how to read a cost file."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from matchkit.console import say
from matchkit.errors import InputError
from matchkit.problem import Problem

if TYPE_CHECKING:
    from matchkit.io import CostFile

_NAMES = ("format", "labels", "columns", "encoding", "separator", "decimal", "sheet")


def _option(metavar: str, help: str) -> Any:
    return typer.Option(
        metavar=metavar, help=help, rich_help_panel="Reading the file (detected unless given)"
    )


Format = Annotated[
    str | None,
    _option("NAME", "One of matrix, edges, choices, orlib, orlib-sparse, mtx, dimacs or npy."),
]
Labels = Annotated[str | None, _option("WHICH", "What has labels: none, rows, columns or both.")]
Columns = Annotated[
    str | None,
    _option(
        "ROW,COL,COST", "The three columns of an edge list, or the column of names beside choices."
    ),
]
Encoding = Annotated[str | None, _option("NAME", "The text's encoding, such as utf-8 or cp1252.")]
Separator = Annotated[
    str | None, _option("CHAR", "What stands between cells: one character, or tab or space.")
]
Decimal = Annotated[str | None, _option("MARK", "The decimal mark: a point or a comma.")]
Sheet = Annotated[str | None, _option("NAME", "The sheet of a workbook.")]


def read(file: str, options: Mapping[str, Any]) -> Problem:
    """Read the file as `read_file` does, and return its costs alone."""
    return read_file(file, options).costs


def read_file(file: str, options: Mapping[str, Any]) -> "CostFile":
    """Read the costs under a command's options, and say how they were read."""
    from matchkit.io import read_costs

    if file == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("give a FILE of costs, or pipe one to standard input")
    given = {name: options[name] for name in _NAMES}
    found = read_costs(file, maximize=options.get("maximize", False), **given)
    say(found.description)
    return found
