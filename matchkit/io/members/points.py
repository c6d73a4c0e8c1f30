"""A table with a row for each member, and its coordinates in columns."""

from typing import Any

import numpy as np

from matchkit.errors import InputError
from matchkit.io.costs.grid import Grid, checked_labels, kind_of, read_grid
from matchkit.io.costs.headings import says_total
from matchkit.io.costs.values import Place
from matchkit.io.numbers import Cells, are_values, matches
from matchkit.io.table import Table
from matchkit.problem import Costs, Points, Problem
from matchkit.problem.headings import COST_NAMES, columns_named, words_of
from matchkit.problem.points import points_problem

_DEGREES = [{"lat", "latitude"}, {"lon", "lng", "long", "longitude"}]
_AXES = [{"x", "easting"}, {"y", "northing"}, {"z"}]
_QUALIFIERS = {"coord", "coordinate", "pos", "position", "m", "km", "deg", "degrees", "home"}
_LABEL_WORDS = {"id", "name", "label", "index", "node", "no", "nr"}


def detect(table: Table, columns: str | None) -> bool:
    """Whether the headings name coordinates, and are not the labels of a matrix."""
    header = table.header if columns is None else columns.split(",")
    firsts = {row[0] for row in table._sample() if row}
    named = _named(header, _DEGREES) or _named(header, _AXES)
    if not named or firsts & {header[at] for at in named}:
        return False
    if len(header) == 3 and columns_named(header, COST_NAMES):
        raise InputError(
            f"{table.name} is ambiguous: its rows may be points, or pairs with their cost; "
            "give --format points or --format edges"
        )
    return True


def read(
    table: Table, labels: str | None, columns: str | None, metric: str | None
) -> tuple[Problem, str]:
    """The distances between the points, and how the table was understood."""
    grid = read_grid(table, maximize=False)
    has_header = grid.has_named_columns or (
        labels in ("columns", "both") if labels else kind_of(grid.top[1:] or grid.top) != "numbers"
    )
    cells, lines = grid.body(has_header or columns is not None)
    header = grid.top if has_header or columns is not None else [""] * len(grid.top)
    name_column = _name_column(grid, header, cells, labels, has_header)
    if columns is not None:
        axes = grid.named(columns, "the columns of the coordinates")
    else:
        axes = (
            _named(header, _DEGREES)
            or _named(header, _AXES)
            or [
                at
                for at in range(len(cells))
                if at != name_column and kind_of(cells[at]) != "words"
            ]
        )
    if not axes:
        raise InputError(f"{table.name} has no column of numbers to be the coordinates")
    degrees = _named([header[at] for at in axes], _DEGREES)
    if len(degrees) == len(axes):
        axes, metric = [axes[at] for at in degrees], metric or "haversine"

    def coordinates(column: int) -> Any:
        return _coordinates(grid, cells[column], lambda at: grid.place(lines[at], column))

    chosen: Any = metric or "euclidean"
    try:
        rows = np.column_stack([coordinates(at) for at in axes])
        points = Points(rows if rows.dtype.kind != "O" else rows.astype(np.float64), metric=chosen)
    except (InputError, OverflowError) as error:
        place = "" if str(error).startswith(table.name) else f"{table.name}: "
        raise InputError(f"{place}{error}") from None
    how = [f"table of {len(lines):,} points at {chosen} distances"]
    how.append("by " + ", ".join(grid.called(at, any(header)) for at in axes))
    names = None
    if name_column is not None and name_column not in axes:
        column = name_column
        names = checked_labels(cells[column], lambda at: grid.place(lines[at], column)).to_pylist()
        if says_total(names[-1]):
            raise InputError(
                f"{table.place(lines[-1])}: {names[-1]!r} is no member; delete that row"
            )
        how.append(f"named by {grid.called(column, any(header))}")
        how += ["some names repeated"] * (len(set(names)) < len(names))
    if unused := [at for at in range(len(cells)) if at not in (*axes, name_column)]:
        how.append("without " + ", ".join(grid.called(at, any(header)) for at in unused[:10]))
    problem = points_problem(points.rows, points.rows, chosen)
    return problem.changed(
        row_labels=names, col_labels=names
    ), f"{', '.join(how)} ({table.description})"


def _coordinates(grid: Grid, cells: Cells, place: Place) -> Costs:
    for at in np.flatnonzero(~(are_values(cells) & matches(cells, "[0-9]")))[:1].tolist():
        cell = cells[at].as_py()
        fault = f"{cell!r:.60} is not a coordinate" if cell else "the coordinate is missing"
        raise InputError(f"{place(at)}: {fault}")
    return grid.values(cells, place).costs


def _named(header: list[str], kinds: list[set[str]]) -> list[int]:
    """The column of each kind of coordinate, if there is just one each of the first two."""
    said = [set(words_of(heading.partition("(")[0])) - _QUALIFIERS for heading in header]
    found = [[at for at, words in enumerate(said) if words and words <= kind] for kind in kinds]
    return [each[0] for each in found if each] if len(found[0]) == len(found[1]) == 1 else []


def _name_column(
    grid: Grid, header: list[str], cells: list[Cells], labels: str | None, has_header: bool
) -> int | None:
    if labels is not None or grid.index_width:
        return 0 if labels in ("rows", "both", None) else None
    headed = [at for at, heading in enumerate(header) if _LABEL_WORDS & set(words_of(heading)[-1:])]
    worded = [at for at in range(len(cells)) if kind_of(cells[at], True) == "words"]
    # A first column of numbers with no heading is an index, as pandas saves one.
    counts = len(cells) > 1 and _counts_up(cells[0])
    unheaded = [0] if counts or (has_header and not header[0]) else []
    return next(iter([at for at in headed if at in worded] + headed + worded + unheaded), None)


def _counts_up(cells: Cells) -> bool:
    texts = cells.to_pylist()
    return len(texts) > 2 and any(
        texts == list(map(str, range(first, first + len(texts)))) for first in (0, 1)
    )
