"""Exact shortest augmenting paths over shortlists, by Dijkstra's algorithm.

Before and after each search, every matched row has a column of least value.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.candidates.selection import ALL
from matchkit.backends.native.candidates.shortlists import Shortlists, refill
from matchkit.backends.native.candidates.sources import Source, collect
from matchkit.backends.native.support.frontier import (
    Frontier,
    new_frontier,
    reach,
    reset,
    settle_nearest,
    shift_duals,
)
from matchkit.backends.native.support.heap import least_key, push
from matchkit.backends.native.support.state import (
    FREE,
    INFEASIBLE,
    Array,
    Market,
    flip_path,
    signed,
)
from matchkit.compiled import inner, uncounted_kernel

SPARE = FREE
"""As a root: a stand-in row that takes any column at no cost, and so leaves it unmatched."""


class Search(NamedTuple):
    """The heap holds matched columns, and after them one item for each row's unlisted columns."""

    frontier: Frontier
    parent_row: Array
    parent_cost: Array
    offsets: Array
    """By row: a column's distance through the row is its value plus this."""
    is_refilled: Array


class Front(NamedTuple):
    """How a search stands."""

    level: float
    """The distance that is being settled."""
    settled_count: int
    end_col: int
    """The nearest free column so far."""
    end_distance: float
    spare_price: float
    """Free columns at this price or less do not end the search."""


def new_search(shape: tuple[int, int]) -> Search:
    rows, cols = shape
    return Search(
        new_frontier(cols, rows),
        np.empty(cols, np.int32),
        np.empty(cols),
        np.empty(rows),
        np.empty(rows, np.bool_),
    )


@uncounted_kernel
def augment(
    source: Source, lists: Shortlists, market: Market, search: Search, roots: Array, work_limit: int
) -> int:
    """Match the roots in turn until the work is spent. Returns how many, or `INFEASIBLE`."""
    for index in range(len(roots)):
        if lists.selection.work[0] > work_limit:
            return index
        root = roots[index]
        front = _start_spare(lists, market, search) if root == SPARE else _start(search, root)
        if front.end_distance == front.spare_price:
            return len(roots)
        front = _search(source, lists, market, search, root, front)
        if front.end_col == FREE:
            return INFEASIBLE
        shift_duals(search.frontier, market.prices, 1.0, front.end_distance, front.settled_count)
        reset(search.frontier, front.settled_count)
        freed = flip_path(
            front.end_col,
            search.parent_row,
            market.row_of_col,
            market.col_of_row,
            search.parent_cost,
            market.cost_of_row,
        )
        if root == SPARE:
            _raise_spare_price(market, freed, front.end_distance)
    return len(roots)


@inner
def _start(search: Search, root: int) -> Front:
    search.offsets[root] = 0.0
    return Front(-np.inf, signed(0), signed(FREE), np.inf, -np.inf)


@inner
def _start_spare(lists: Shortlists, market: Market, search: Search) -> Front:
    """Start a search that frees a cheap column, and fills one that is too dear to stay free."""
    prices = market.prices
    lists.selection.work[0] += len(prices)
    spare_price = np.inf
    for price in prices:
        spare_price = min(spare_price, price)
    end_col, end_distance = FREE, np.inf
    for col in range(len(prices)):
        if market.row_of_col[col] == FREE and spare_price < prices[col] < end_distance:
            end_col, end_distance = col, prices[col]
    if end_col == FREE:
        return Front(-np.inf, signed(0), end_col, spare_price, spare_price)
    search.parent_row[end_col] = FREE
    for col in market.col_of_row:
        if prices[col] < end_distance:
            search.frontier.distances[col], search.parent_row[col] = prices[col], FREE
            push(search.frontier.heap, signed(col), prices[col])
    return Front(-np.inf, signed(0), end_col, end_distance, spare_price)


@inner
def _raise_spare_price(market: Market, freed: int, price: float) -> None:
    market.prices[freed] = price
    for col in range(len(market.prices)):
        market.prices[col] = max(market.prices[col], price)


@inner
def _search(
    source: Source, lists: Shortlists, market: Market, search: Search, row: int, front: Front
) -> Front:
    """Settle columns in order of distance, until none is nearer than the nearest free one."""
    col_count = len(market.prices)
    scanned = 0
    if row != SPARE:
        search.is_refilled[row] = False
    while True:
        if row != FREE:
            front = _relax_list(lists, market, search, row, front)
            row = FREE
        if front.level >= front.end_distance:
            return front
        if scanned < front.settled_count:
            col = search.frontier.settled[scanned]
            scanned += 1
            row = signed(market.row_of_col[col])
            search.offsets[row] = front.level - (market.cost_of_row[row] + market.prices[col])
            search.is_refilled[row] = False
            continue
        level = least_key(search.frontier.heap)
        if level >= front.end_distance:
            return front
        item, count = settle_nearest(search.frontier, level, front.settled_count)
        front = Front(level, count, front.end_col, front.end_distance, front.spare_price)
        if item < col_count:
            continue
        if search.is_refilled[item - col_count]:
            front = _relax_unlisted(source, lists, market, search, item - col_count, front)
        else:
            row = item - col_count
            refill(lists, source, row, market.prices)
            search.is_refilled[row] = True


@inner
def _relax_list(lists: Shortlists, market: Market, search: Search, row: int, front: Front) -> Front:
    offset = search.offsets[row]
    lists.selection.work[0] += 20 + lists.sizes[row]
    for slot in range(lists.sizes[row]):
        col, cost = lists.cols[row, slot], lists.costs[row, slot]
        distance = max(cost + market.prices[col] + offset, front.level)
        if distance < min(search.frontier.distances[col], front.end_distance):
            front = _reach(market, search, row, signed(col), cost, distance, front)
    _defer(search, row, lists.bounds[row] + offset, front)
    return front


@inner
def _relax_unlisted(
    source: Source, lists: Shortlists, market: Market, search: Search, row: int, front: Front
) -> Front:
    """Look beyond a row's fresh list, three times as far as the search has come from the row."""
    selection, offset = lists.selection, search.offsets[row]
    best = lists.costs[row, 0] + market.prices[lists.cols[row, 0]] + offset
    horizon = min(front.level + 2 * max(front.level - best, 0.0), front.end_distance)
    # The margin outweighs rounding, so that what is left out lies beyond the current level.
    cutoff = horizon - offset + 1e-15 * (abs(horizon) + abs(offset)) + 1e-320
    size, rest = collect(source, row, market.prices, selection, signed(ALL), cutoff)
    selection.work[0] += size
    for slot in range(size):
        col = signed(selection.cols[slot])
        distance = max(selection.values[slot] + offset, front.level)
        if distance < min(search.frontier.distances[col], front.end_distance):
            front = _reach(market, search, row, col, selection.costs[slot], distance, front)
    _defer(search, row, rest + offset, front)
    return front


@inner
def _defer(search: Search, row: int, distance: float, front: Front) -> None:
    """Come back to the row's remaining columns if the search gets this far."""
    if distance < front.end_distance:
        push(search.frontier.heap, len(search.frontier.distances) + row, max(distance, front.level))


@inner
def _reach(
    market: Market, search: Search, row: int, col: int, cost: float, distance: float, front: Front
) -> Front:
    """Note a shorter way to a column."""
    is_free = market.row_of_col[col] == FREE
    if is_free and market.prices[col] <= front.spare_price:
        return front
    search.parent_row[col], search.parent_cost[col] = row, cost
    if is_free:
        return Front(front.level, front.settled_count, col, distance, front.spare_price)
    count = reach(search.frontier, col, distance, front.level, front.settled_count)
    return Front(front.level, count, front.end_col, front.end_distance, front.spare_price)
