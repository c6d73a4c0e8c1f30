"""Cost files of every format, as labelled problems."""

from dataclasses import dataclass

from matchkit.errors import InputError, check_choice
from matchkit.io.costs import choices, edges, margins, matrix, standard
from matchkit.io.costs.grid import read_grid
from matchkit.io.costs.npy import read_npy
from matchkit.io.costs.words import read_words
from matchkit.io.reading import is_binary_table, open_table
from matchkit.io.source import FileLike, Source
from matchkit.io.table import Table
from matchkit.problem import Problem

FORMATS = ("matrix", "edges", "choices", *standard.READERS, "npy")


@dataclass(frozen=True)
class CostFile:
    """What `read_costs` found.

    Attributes:
        costs: The costs with their labels, for any objective.
        description: How the file was read, in one line.
        format: Its format, as `read_costs` names them.
    """

    costs: Problem
    description: str
    format: str = "matrix"


def read_costs(
    file: FileLike,
    *,
    format: str | None = None,
    labels: str | None = None,
    columns: str | None = None,
    maximize: bool = False,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> CostFile:
    """Read the costs in a table, or in an OR-Library, Matrix Market, DIMACS or npy file.

    A table is a matrix, an edge list, or a list of ranked choices for each row, as a form exports
    them. An empty cell, ``inf``, ``-`` or ``x`` is a forbidden pair. Whole numbers stay exact
    at any size, and lists stay sparse. Whatever is not given is told from the content.

    Args:
        file: A path, ``"-"`` for standard input, or a binary stream. It may be compressed.
        format: "matrix", "edges", "choices", "orlib", "orlib-sparse", "mtx", "dimacs" or "npy".
        labels: What a table has labels for: "none", "rows", "columns" or "both".
        columns: The names of an edge list's row, column and cost, as ``"driver,rider,km"``. For
            choices, the column of names, which those of the choices may follow, best first.
        maximize: Whether the costs will be maximised, so that ``-inf`` forbids a pair too.
        encoding: As for `read_table`, like the next three.
        separator: What stands between the cells of a CSV file.
        decimal: The decimal mark.
        sheet: The sheet of a workbook.

    Returns:
        A `CostFile`, whose `costs` go to any objective and whose `description` says how the file
        was read.

    Raises:
        InputError: The file is missing, damaged, too large or ambiguous, or a cell is not a cost.

    Examples:
        >>> import io, matchkit
        >>> found = read_costs(io.BytesIO(b";wash;dry\\nAnn;2,5;x\\nBob;1;4"))
        >>> matchkit.min_cost(found.costs).pairs
        [('Ann', 'wash'), ('Bob', 'dry')]
    """
    if format is not None:
        check_choice("format", format, FORMATS)
    if labels is not None:
        check_choice("labels", labels, matrix.LABELS)
    if columns is not None and format not in (None, "edges", "choices"):
        raise InputError(f"--columns is for an edge list or choices, not for --format {format}")
    source = Source(file)
    if format is None and not (labels or columns or separator or sheet):
        format = _detect_format(source, encoding)
    if format == "npy":
        problem, how = read_npy(source, maximize)
    elif format in standard.READERS:
        problem, how = standard.READERS[format](read_words(source, encoding, maximize))
    else:
        table = open_table(source, encoding, separator, decimal, sheet)
        problem, how, format = _read_table(table, format, labels, columns, maximize)
    size = f"{problem.shape[0]:,} × {problem.shape[1]:,}"
    return CostFile(problem, f"Read {source.name} as a {size} {how}.", format)


def _read_table(
    table: Table, format: str | None, labels: str | None, columns: str | None, maximize: bool
) -> tuple[Problem, str, str]:
    """The problem, how the table was understood, and its format."""
    names_edges = columns is not None and columns.count(",") == 2
    if format == "choices" or (format is None and not names_edges and choices.detect(table)):
        if maximize:
            raise InputError(f"{table.name} lists choices, where rank 1 is best; drop --maximize")
        problem, how = choices.read(table, labels, columns)
        return problem, f"{how} ({table.description})", "choices"
    margins.let_remarks_be_omitted(table)
    grid = read_grid(table, maximize)
    if columns is None:
        margins.drop_headed_remarks(grid)
        margins.drop_row_numbers(grid)
        if format != "edges" and labels in (None, "both"):
            margins.join_names(grid)
    roles = None
    if columns is not None or format == "edges":
        roles = edges.find_roles(grid, columns)
    elif format is None:
        roles = edges.detect_roles(grid)
    problem, how = edges.read(grid, roles, labels) if roles else matrix.read(grid, labels)
    how = f"{how} ({table.description})"
    if not (roles or format or labels or problem.row_labels) and problem.shape[1] == 3:
        how += "; if it is an edge list, give --format edges"
    return problem, how, "edges" if roles else "matrix"


def _detect_format(source: Source, encoding: str | None) -> str | None:
    if source.starts_with(b"\x93NUMPY"):
        return "npy"
    return None if is_binary_table(source) else standard.detect(source, encoding)
