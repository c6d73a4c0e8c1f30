"""Files that describe one group for `pair_up`: its costs, or where its members are."""

from typing import NamedTuple

import numpy as np

from matchkit.errors import InputError, check_choice
from matchkit.io.costs import _detect_format, _read_table, choices, matrix, standard
from matchkit.io.costs.grid import plain_spelling
from matchkit.io.costs.npy import read_npy
from matchkit.io.costs.words import read_words
from matchkit.io.members import literature, points
from matchkit.io.reading import is_binary_table, open_table
from matchkit.io.source import FileLike, Source
from matchkit.problem import DenseProblem, Problem
from matchkit.problem.sparse import as_sparse

_READERS = standard.READERS | literature.READERS
FORMATS = ("matrix", "edges", "points", *_READERS, "npy")


class MemberFile(NamedTuple):
    """Costs for `pair_up`, and how the file was read, in one line."""

    costs: Problem
    description: str


def read_member_file(
    file: FileLike,
    *,
    format: str | None = None,
    metric: str | None = None,
    labels: str | None = None,
    columns: str | None = None,
    maximize: bool = False,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> MemberFile:
    """Read a matrix, an edge list, a table of points, or a TSPLIB or DIMACS file.

    The arguments are those of `read_costs`. A table of points also takes a `metric`, and its
    `columns` are the coordinates.

    Raises:
        InputError: The file is missing, damaged, too large or ambiguous.
    """
    if format is not None:
        check_choice("format", format, FORMATS)
    if labels is not None:
        check_choice("labels", labels, matrix.LABELS)
    if metric is not None and format not in (None, "points"):
        raise InputError(f"--metric is for a table of points, not for --format {format}")
    if columns is not None and format not in (None, "edges", "points"):
        raise InputError(f"--columns is for an edge list or points, not for --format {format}")
    source = Source(file)
    if format is None and not (labels or columns or separator or sheet or metric):
        format = _detect_format(source, encoding)
        if format is None and not is_binary_table(source):
            format = literature.detect(source, encoding)
    if format == "npy":
        problem, how = read_npy(source, maximize)
    elif format in _READERS:
        problem, how = _READERS[format](read_words(source, encoding, maximize))
    else:
        table = open_table(source, encoding, separator, decimal, sheet)
        if format == "points" or metric or (format is None and points.detect(table, columns)):
            problem, how = points.read(table, labels, columns, metric)
        else:
            # Headings such as "player 1" and "player 2" would pass for ranked choices.
            format = format or ("edges" if choices.detect(table) else None)
            problem, how, format = _read_table(table, format, labels, columns, maximize)
    if format == "edges" and "kept apart" not in how:
        how += _lookalikes(problem)
    if format in ("matrix", "npy", "mtx"):
        problem, how = _as_square(source.name, problem, how)
    article = "an" if how.startswith("edge") else "a"
    return MemberFile(problem, f"Read {source.name} as {article} {how}.")


def _lookalikes(problem: Problem) -> str:
    """A note on a name that the two columns of an edge list type in two ways."""
    first_of = {plain_spelling(str(label)): label for label in problem.row_labels or ()}
    for label in problem.col_labels or ():
        if (first := first_of.get(plain_spelling(str(label)), label)) != label:
            return f", where {first!r:.40} and {label!r:.40} are kept apart"
    return ""


def _as_square(name: str, problem: Problem, how: str) -> tuple[Problem, str]:
    """Refuse a matrix that is not square, and take one with an empty triangle as a list."""
    rows, cols = problem.shape
    if rows != cols:
        raise InputError(
            f"{name} has {rows:,} × {cols:,} numbers, so it is no square matrix of costs; "
            "give --format points if each row is a member, or --format edges if it is a pair"
        )
    if isinstance(problem, DenseProblem):
        is_cost = np.isfinite(problem.matrix)
        members = problem.row_labels or problem.col_labels
        is_in_order = (problem.col_labels or members) == members
        if is_in_order and np.triu(is_cost, 1).any() != np.tril(is_cost, -1).any():
            listed = as_sparse(problem).changed(row_labels=members, col_labels=members)
            return listed, f"{how}, of which one triangle is filled in"
    return problem, how
