"""Grow a matching under a threshold, with search trees from all the free rows at once.

The trees share no column, so one pass can augment along a path in each. A row claims only a few
columns in a turn, which keeps the first trees from starving the others.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.candidates.shortlists import Shortlists, refill
from matchkit.backends.native.candidates.sources import Source, collect
from matchkit.backends.native.support.state import FREE, Array, Market, flip_path, signed
from matchkit.compiled import inner, uncounted_kernel

_CLAIMS_PER_TURN = 4


class Forest(NamedTuple):
    """The market's price marks a column: zero, or infinite once a tree has claimed it."""

    queue: Array
    """A ring of the rows that wait for a turn."""
    ends: Array
    """The numbers of rows ever taken from the ring and ever put in."""
    root_of_row: Array
    parent_row: Array
    parent_cost: Array
    next_costs: Array
    """By row: the least cost above the threshold that it saw to an unclaimed column."""


def new_forest(shape: tuple[int, int]) -> Forest:
    rows, cols = shape
    return Forest(
        np.empty(1 << rows.bit_length(), np.int32),
        np.zeros(2, np.int64),
        np.empty(rows, np.int32),
        np.empty(cols, np.int32),
        np.empty(cols),
        np.empty(rows),
    )


def plant(forest: Forest, market: Market, roots: Array) -> None:
    """Start a pass."""
    market.prices[:] = 0
    forest.queue[: len(roots)] = roots
    forest.ends[:] = 0, len(roots)
    forest.root_of_row[:] = FREE
    forest.root_of_row[roots] = roots


@uncounted_kernel
def fill_lists(
    source: Source, lists: Shortlists, prices: Array, first: int, work_limit: int
) -> int:
    """Fill the rows' lists from `first` on. Returns the row it got to."""
    for row in range(first, len(lists.sizes)):
        if lists.selection.work[0] > work_limit:
            return row
        refill(lists, source, row, prices)
    return len(lists.sizes)


@uncounted_kernel
def grow(
    source: Source,
    lists: Shortlists,
    market: Market,
    forest: Forest,
    threshold: float,
    beyond_lists: bool,
    work_limit: int,
) -> bool:
    """Continue a pass over lists that are sorted by cost. Returns whether the pass is over."""
    selection = lists.selection
    while forest.ends[0] < forest.ends[1]:
        if selection.work[0] > work_limit:
            return False
        row = signed(forest.queue[forest.ends[0] & (len(forest.queue) - 1)])
        forest.ends[0] += 1
        if market.col_of_row[forest.root_of_row[row]] != FREE:
            continue
        size, next_cost = _listed_claims(lists, market, row, threshold)
        if size == 0 and beyond_lists and next_cost <= threshold:
            size, _ = collect(
                source, row, market.prices, selection, signed(_CLAIMS_PER_TURN), np.inf
            )
            next_cost = selection.costs[0] if size else np.inf
            while size and selection.costs[size - 1] > threshold:
                size -= 1
        forest.next_costs[row] = next_cost
        for slot in range(size):
            if _claim(market, forest, row, selection.cols[slot], selection.costs[slot]):
                break
        if size == _CLAIMS_PER_TURN or (size and beyond_lists):
            _enqueue(forest, row)
    return True


@inner
def _listed_claims(
    lists: Shortlists, market: Market, row: int, threshold: float
) -> tuple[int, float]:
    """Pick a free column from the row's list, or else a few unclaimed ones.

    Returns:
        Their number, and a cost that the row's unclaimed columns beyond them are not below.
    """
    selection = lists.selection
    selection.work[0] += 10 + lists.sizes[row]
    size = 0
    for slot in range(lists.sizes[row]):
        col, cost = lists.cols[row, slot], lists.costs[row, slot]
        if market.prices[col]:
            continue
        if cost > threshold:
            return size, cost
        if market.row_of_col[col] == FREE:
            selection.cols[0], selection.costs[0] = col, cost
            return 1, cost
        if size < _CLAIMS_PER_TURN:
            selection.cols[size], selection.costs[size] = col, cost
            size += 1
    return size, lists.bounds[row]


@inner
def _claim(market: Market, forest: Forest, row: int, col: int, cost: float) -> bool:
    """Add a column to the row's tree. Returns whether it was free, which matches the root."""
    market.prices[col] = np.inf
    forest.parent_row[col], forest.parent_cost[col] = row, cost
    owner = signed(market.row_of_col[col])
    if owner == FREE:
        flip_path(
            signed(col),
            forest.parent_row,
            market.row_of_col,
            market.col_of_row,
            forest.parent_cost,
            market.cost_of_row,
        )
        return True
    forest.root_of_row[owner] = forest.root_of_row[row]
    _enqueue(forest, owner)
    return False


@inner
def _enqueue(forest: Forest, row: int) -> None:
    forest.queue[forest.ends[1] & (len(forest.queue) - 1)] = row
    forest.ends[1] += 1
