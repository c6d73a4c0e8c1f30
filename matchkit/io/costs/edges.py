"""A table with a row for each allowed pair."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from matchkit.errors import InputError
from matchkit.io.costs.grid import PADDED_CODE, Grid, checked_labels, kind_of, whole_numbers
from matchkit.io.costs.values import Place, sparse_problem
from matchkit.io.numbers import Cells, is_value, matches
from matchkit.problem import Indices, Problem

ROW_NAMES = {
    *("row", "i", "u", "from", "source", "src", "left", "origin", "tail"),
    *("worker", "agent", "person", "employee", "student", "driver"),
}
_COL_NAMES = {
    *("col", "column", "j", "v", "to", "target", "dst", "right", "destination", "head"),
    *("task", "job", "item", "project", "rider"),
}
_COST_NAMES = {
    *("cost", "costs", "weight", "value", "score", "price", "profit", "benefit", "utility"),
    *("distance", "dist", "km", "miles", "time", "duration", "hours", "minutes", "seconds"),
}
_QUALIFIERS = {"id", "name", "index", "node", "edge", "total", "travel", "in", "eur", "usd"}
_WIDEST = 30


class Roles(NamedTuple):
    """The positions of the three columns of an edge list."""

    row: int
    col: int
    cost: int


def detect_roles(grid: Grid) -> Roles | None:
    """The roles of the columns if the table is an edge list, and None if it is a matrix."""
    width = len(grid.top)
    if not 3 <= width <= _WIDEST:
        return None
    rows, cols, costs = (_named(grid, names) for names in (ROW_NAMES, _COL_NAMES, _COST_NAMES))
    worded = _worded(grid)
    if rows and cols and (costs or width == 3):
        return find_roles(grid, None)
    if any(at > 0 for at in worded):
        is_edge_list = width == 3 or (len(costs) == 1 and len(worded) > 1)
        if is_edge_list and len(worded) < width and (grid.top[0] or width > 3):
            return find_roles(grid, None)
        return None
    if width > 3 or not all(grid.top[:2]):
        return None
    ids = [whole_numbers(_data(grid, at)) for at in range(3) if at not in (costs or [2])]
    if len(costs) == 1 and ids[-1] and (ids[0] or worded):
        return find_roles(grid, None)
    firsts = _data(grid, 0).to_pylist()
    if not (len(ids) == 2 and ids[1] and (ids[0] or worded)):
        return None
    only_last_has_fractions = len(firsts) > 1 and matches(_data(grid, 2), "[.,]").all()
    if only_last_has_fractions or _look_like_pairs(firsts, ids[1]):
        raise grid.ambiguous(
            "its three columns may be a matrix or an edge list (row, column, cost)",
            "--format matrix or --format edges",
        )
    return None


def find_roles(grid: Grid, given: str | None) -> Roles:
    """The roles of the columns of an edge list."""
    listing = ", ".join(grid.top[:_WIDEST])
    if given is not None:
        header = [name.casefold() for name in grid.top]
        names = [name.strip().casefold() for name in given.split(",")]
        if len(names) != 3 or len(set(names) & set(header)) != 3:
            raise InputError(
                f"--columns takes three columns as ROW,COLUMN,COST; {grid.table.name} has {listing}"
            )
        return Roles(*map(header.index, names))
    if len(grid.top) < 3:
        raise InputError(f"{grid.table.name} is not an edge list: that needs three columns")
    positions = range(min(len(grid.top), _WIDEST))
    worded = _worded(grid)
    rows, cols = _named(grid, ROW_NAMES), _named(grid, _COL_NAMES)
    costs = _named(grid, _COST_NAMES)
    if not costs:
        costs = [at for at in positions if at not in worded + rows + cols]
        costs = costs[-1:] if len(grid.top) == 3 else costs
    others = [at for at in positions if at not in costs]
    if len(others) > 2:
        others = rows + cols if len(rows) == len(cols) == 1 else worded
    if len(costs) != 1 or len(others) != 2 or costs[0] in others:
        raise grid.ambiguous(
            f"it is not clear which of {listing} are the row, the column and the cost",
            "--columns ROW,COLUMN,COST",
        )
    row, col = sorted(others, key=lambda at: (at in cols) - (at in rows))
    return Roles(row, col, costs[0])


def read(grid: Grid, roles: Roles, labels: str | None) -> tuple[Problem, str]:
    """The problem, and how the table was understood."""
    has_header = labels in ("columns", "both") if labels else _has_header(grid, roles)
    columns, lines = grid.body(has_header)

    def place_in(column: int) -> Place:
        return lambda at: f"{grid.table.place(lines[at])}, column {grid.margin + column + 1}"

    rows, row_labels = _numbered(checked_labels(columns[roles.row], place_in(roles.row)))
    cols, col_labels = _numbered(checked_labels(columns[roles.col], place_in(roles.col)))
    values = grid.values(columns[roles.cost], place_in(roles.cost))
    problem = sparse_problem(
        rows, cols, values, (row_labels, col_labels), lambda at: grid.table.place(lines[at])
    )
    names = "the columns " + ", ".join(grid.top[at] for at in roles) if has_header else "no header"
    how = f"edge list of {len(lines):,} pairs with {names}"
    if any(len(set(map(str.casefold, side))) < len(side) for side in (row_labels, col_labels)):
        how += ", where labels that differ only in case are kept apart"
    return problem, how


def _named(grid: Grid, names: set[str]) -> list[int]:
    """The columns whose names say one of these things and nothing else."""
    found = []
    for at, name in enumerate(grid.top):
        spaced = re.sub(r"\(.*|(?<=[a-z])(?=[A-Z])", " ", name).lower()
        words = set(re.findall(r"[^\W_]+", spaced)) - _QUALIFIERS
        if words and words <= names:
            found.append(at)
    return found


def _worded(grid: Grid) -> list[int]:
    """The columns of words. 007 is one, unless the last column pads its numbers too."""
    codes = not matches(_data(grid, -1), PADDED_CODE).any()
    positions = range(min(len(grid.top), _WIDEST))
    return [at for at in positions if kind_of(_data(grid, at), codes) == "words"]


def _data(grid: Grid, column: int) -> Cells:
    """A column below the first row, or that row's cell if there is no other."""
    return grid.columns[column][:1000] if len(grid.lines) else grid.body(False)[0][column]


def _look_like_pairs(firsts: list[str], seconds: list[int]) -> bool:
    """Whether two columns repeat themselves or count up as ids do, and costs seldom do."""
    count = len(firsts)
    if count < 2 or len(set(zip(firsts, seconds, strict=True))) < count * 0.9:
        return False
    if not whole_numbers(firsts):
        return len(set(firsts)) < count
    ids = [sorted(set(map(int, firsts))), sorted(set(seconds))]
    count_up = all(side[0] <= 2 and side[-1] - side[0] <= len(side) for side in ids)
    if count == 2:  # With the first row that is a square of costs, unless it is plainly not.
        return count_up and ids[0][-1] <= 1 and firsts == sorted(firsts)
    is_sorted = count > 3 and list(map(int, firsts)) == sorted(map(int, firsts))
    return count_up or is_sorted or all(len(side) <= count * 0.75 for side in ids)


def _has_header(grid: Grid, roles: Roles) -> bool:
    if grid.has_named_columns:
        return True
    if is_value(grid.top[roles.cost]) or kind_of([grid.top[roles.cost]]) != "words":
        return False
    # A slip in the first cost must not turn that pair into a header.
    return bool(_named(grid, _COST_NAMES)) or not any(
        grid.top[at].isdigit() or pc.any(pc.equal(grid.columns[at], grid.top[at])).as_py()
        for at in (roles.row, roles.col)
    )


def _numbered(cells: Cells) -> tuple[Indices, list[str]]:
    """The position of each cell among the distinct labels, and those in order of appearance."""
    encoded = pc.dictionary_encode(cells)
    if pc.all(pc.string_is_ascii(encoded.dictionary)).as_py():
        return np.asarray(encoded.indices, np.intp), encoded.dictionary.to_pylist()
    labels: list[str] = []
    # An accent may be stored in two ways that look alike, and so name the same thing.
    position_of: dict[str, int] = {}
    positions = []
    for label in encoded.dictionary.to_pylist():
        positions.append(position_of.setdefault(unicodedata.normalize("NFC", label), len(labels)))
        if positions[-1] == len(labels):
            labels.append(label)
    return np.array(positions, np.intp)[np.asarray(encoded.indices)], labels
