"""Shortest augmenting paths straight on a matrix: the quickest way while searches are short.

This is the method of Jonker and Volgenant (1987) in the rectangular form of Crouse (2016), with no
preprocessing. The loops take the columns a vector at a time, without branches. With a path as long
as its longest edge, the same search solves the bottleneck problem.

A new user waits for this to compile, so it uses pointers and avoids `min`, `max` and `np.empty`,
which Numba would compile as further functions.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from matchkit.backends.native.support.state import FREE, Array, flip_path, signed
from matchkit.backends.native.support.vectors import (
    WIDTH,
    Pointer,
    bits,
    counting_from,
    least,
    load,
    load_or,
    maximum,
    minimum,
    pointer,
    repeated,
    store,
    where,
)
from matchkit.compiled import inner
from matchkit.problem.base import NO_LIMIT

INT32_FAR = 2**29
"""Out of reach, for a search in int32. Three times this, plus a path, does not overflow."""
OCCUPIED = np.int32(2**30)
"""Added to the preference of a column that can take no further row."""
_NO_PREFERENCE = np.int32(2**31 - 1)
LINES = 9
"""A `Search` takes so many floats for each column, padded to whole vectors."""


class Rules(NamedTuple):
    """A pair costs `sign` times its cell, and is forbidden above `limit`.

    The numbers are all of the type in which the search computes.
    """

    far: Any
    """The distance of a column that is out of reach."""
    sign: Any
    limit: Any
    unmatched_cost: Any
    bottleneck: bool


class Search(NamedTuple):
    """The state of the search on one matrix, which may be one of many."""

    first_cell: int
    col_count: int
    prices: Pointer
    distances: Pointer
    preference: Pointer
    """The column's number, plus `OCCUPIED` if it is: the least wins a tie."""
    row_of_col: Pointer
    col_of_row: Pointer
    parent_row: Pointer
    settled_cols: Pointer
    settled_prices: Pointer
    settled_distances: Pointer


@functools.lru_cache(maxsize=64)
def int32_rules(sign: int, limit: float, bottleneck: bool) -> Rules:
    """The rules of a search in int32, whose limit must be a whole number.

    The result is cached, because making NumPy's scalars takes as long as an easy solve.
    """
    far = np.int32(INT32_FAR)
    narrow_limit = np.int32(min(max(limit, -INT32_FAR), INT32_FAR))
    return Rules(far, np.int32(sign), narrow_limit, far, bottleneck)


def new_memory(col_count: int) -> Array:
    """Room for a `Search` on a matrix with no more rows than columns."""
    return np.empty((LINES, (col_count + WIDTH - 1) & -WIDTH))


@inner
def search_in(memory: Pointer, first_cell: int, col_count: int, far: Any, is_new: bool) -> Search:
    """Lay a search out in `memory`: a new one, or the one that an earlier call left there."""
    line, index = (col_count + WIDTH - 1) & -WIDTH, OCCUPIED
    search = Search(
        first_cell,
        col_count,
        pointer(memory, 0, far),
        pointer(memory, line, far),
        pointer(memory, 2 * line, index),
        pointer(memory, 3 * line, index),
        pointer(memory, 4 * line, index),
        pointer(memory, 5 * line, index),
        pointer(memory, 6 * line, index),
        pointer(memory, 7 * line, far),
        pointer(memory, 8 * line, far),
    )
    start = 0 if is_new else line
    while start < line:
        cols = counting_from(start)
        # The padding is out of reach, so a scan may run on into the next row.
        store(search.prices, start, where(cols < col_count, 0, repeated(far) + far))
        store(search.preference, start, cols)
        store(search.row_of_col, start, FREE)
        store(search.col_of_row, start, FREE)
        start += WIDTH
    return search


@inner
def match_row(cells: Array, root: int, level: Any, rules: Rules, search: Search) -> tuple[Any, int]:
    """Add a row: settle columns by distance, up to a free one or to a row that gives its own up.

    Before and after, each matched row has a column of least cost plus price, and free columns have
    no price. For the bottleneck, prices stay zero and no distance is below `level`.

    Returns:
        The length of the path, and the number of columns settled.
    """
    number = type(rules.far)
    row = leaver = root
    offset, leaving_level = number(0), rules.unmatched_cost
    settled = signed(0)
    while True:
        first = search.first_cell + row * search.col_count
        level = scan(cells, first, row, row == root, offset, level, rules, search)
        if level >= leaving_level:
            level, col = leaving_level, signed(search.col_of_row[leaver])
            search.col_of_row[leaver] = FREE
            break
        col = nearest_column(level, search)
        row = search.row_of_col[col]
        if row == FREE:
            search.preference[col] += OCCUPIED
            break
        if not rules.bottleneck:
            first = search.first_cell + row * search.col_count
            cell = pointer(cells, first, cells.dtype.type(0))[col]
            offset = number(level - rules.sign * cell - search.prices[col])
        if offset + rules.unmatched_cost < leaving_level:
            leaver, leaving_level = row, number(offset + rules.unmatched_cost)
        settle(col, level, settled, rules, search)
        settled += 1
    reprice(level, settled, rules, search)
    flip_path(col, search.parent_row, search.row_of_col, search.col_of_row, None, None)
    return level, settled


@inner
def settle(col: int, level: Any, index: int, rules: Rules, search: Search) -> None:
    """Note the column's distance, and price it out of the rest of the search."""
    search.settled_cols[index] = col
    search.settled_prices[index], search.prices[col] = search.prices[col], 2 * rules.far
    search.settled_distances[index], search.distances[col] = level, rules.far


@inner
def reprice(length: Any, settled: int, rules: Rules, search: Search) -> None:
    """Give the settled columns their prices back, raised to make a path of this length tight."""
    for index in range(settled):
        rise = 0 if rules.bottleneck else length - search.settled_distances[index]
        search.prices[search.settled_cols[index]] = search.settled_prices[index] + rise


@inner
def scan(
    cells: Array,
    first: int,
    row: int,
    is_root: bool,
    offset: Any,
    level: Any,
    rules: Rules,
    search: Search,
) -> Any:
    """Shorten the distances through the row at cell `first`. Returns the least not settled."""
    has_options = (rules.sign < 0) | ((rules.limit < rules.far) & (rules.limit < NO_LIMIT))
    nearest = repeated(rules.far)
    start = 0
    while start < search.col_count:
        costs = load_or(cells, first + start, type(rules.far)(0))
        if has_options:
            # Applying the options is a third of the work, so it is skipped if there are none.
            costs = costs * rules.sign
            costs = where(costs <= rules.limit, costs, rules.far)
        distances = maximum(costs + load(search.prices, start) + offset, level)
        parents = repeated(np.int32(row))
        if not is_root:
            known = load(search.distances, start)
            parents = where(distances < known, parents, load(search.parent_row, start))
            distances = minimum(distances, known)
        store(search.parent_row, start, parents)
        store(search.distances, start, distances)
        nearest = minimum(nearest, distances)
        start += WIDTH
    return least(nearest)


@inner
def nearest_column(level: Any, search: Search) -> int:
    """A column at this distance: a free one if there is any, since that ends the search."""
    best = repeated(_NO_PREFERENCE)
    start = 0
    while start < search.col_count:
        is_at_level = load(search.distances, start) == level
        if bits(is_at_level):
            best = where(is_at_level, minimum(best, load(search.preference, start)), best)
            if bits(best < OCCUPIED):
                break
        start += WIDTH
    return signed(least(best) & (OCCUPIED - 1))
