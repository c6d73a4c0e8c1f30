"""Shortest augmenting paths straight on a list of edges: the quickest way while they are short.

It begins with the column reduction and the augmenting row reduction of Jonker and Volgenant (1987),
which all but solve the matrices of simulations (Duff and Koster 2001). Between any two steps, every
matched row has a column of least cost plus price.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.candidates.edges import EdgeSource
from matchkit.backends.native.support.frontier import (
    Frontier,
    new_frontier,
    reach,
    reset,
    settle_nearest,
    shift_duals,
)
from matchkit.backends.native.support.heap import least_key
from matchkit.backends.native.support.state import (
    FREE,
    INFEASIBLE,
    WORK_SLICE,
    Array,
    Market,
    flip_path,
    free_rows,
    signed,
    unmatch,
    unsigned,
)
from matchkit.compiled import inner, uncounted_kernel

_ROUNDS = 6  # Later rounds of row reduction mostly pass the same columns to and fro.
_SAMPLE = 500
# A running median moves by this factor. A mean would be misled by a few long searches.
_MEDIAN_STEP = 1.05


class _Search(NamedTuple):
    frontier: Frontier
    parent_row: Array
    parent_cost: Array


def search_edges(source: EdgeSource, market: Market, work_limit: int) -> int:
    """Place free rows while the work looks enough for all. Returns how many wait, or INFEASIBLE."""
    count = source.col_count
    search = _Search(new_frontier(count), np.empty(count, np.int32), np.empty(count))
    return _place_rows(source, market, search, free_rows(market), min(work_limit, WORK_SLICE))


def search_core(source: EdgeSource, market: Market, share: float, work_limit: int) -> None:
    """Start on a square problem with only this share of its edges, the cheapest."""
    sample = slice(None, None, len(source.cols) // _SAMPLE + 1)
    values = np.sort(source.costs[sample] + market.prices[source.cols[sample]])
    cutoff = values[int(share * len(values))]
    starts, cols, costs = map(np.empty_like, source[:3])
    _keep_up_to(cutoff, source, market.prices, starts, cols, costs)
    starts.flags.writeable = cols.flags.writeable = costs.flags.writeable = False
    search_edges(source._replace(starts=starts, cols=cols, costs=costs), market, work_limit)
    # Prices only rise, so no edge that was left out can beat a value within the cutoff.
    own_values = market.cost_of_row + market.prices[market.col_of_row]
    unmatch(market, np.flatnonzero((own_values > cutoff) & (market.col_of_row != FREE)))


@uncounted_kernel
def _keep_up_to(
    cutoff: float, source: EdgeSource, prices: Array, starts: Array, cols: Array, costs: Array
) -> None:
    starts[0] = kept = 0
    for row in range(len(starts) - 1):
        for edge in range(unsigned(source.starts[row]), unsigned(source.starts[row + 1])):
            col, cost = source.cols[edge], source.costs[edge]
            cols[unsigned(kept)], costs[unsigned(kept)] = col, cost  # Overwritten unless it counts.
            kept += cost + prices[unsigned(col)] <= cutoff
        starts[row + 1] = kept


@uncounted_kernel
def reduce_columns(cols: Array, costs: Array, prices: Array) -> None:
    """Set prices, none negative, that make all the columns' least values the same."""
    prices[:] = np.inf
    for edge in range(len(cols)):
        col = unsigned(cols[edge])
        prices[col] = min(prices[col], costs[edge])
    highest = -np.inf
    for least in prices:
        highest = max(highest, least if least < np.inf else highest)
    for col in range(len(prices)):
        prices[col] = max(highest - prices[col], 0.0)


@uncounted_kernel
def _place_rows(
    source: EdgeSource, market: Market, search: _Search, waiting: Array, work_limit: int
) -> int:
    count = len(waiting)
    for _ in range(_ROUNDS):
        bidders, count = count, 0
        for turn in range(bidders):
            waiting[count] = _take_best(source, market, waiting[turn])
            count += waiting[count] != FREE
    usual_work = 1.0
    # A search lengthens as free columns grow rare, so the rest add up to a harmonic series.
    while count and usual_work * count * np.log(count + 2) < work_limit:
        count -= 1
        work = _augment(source, market, search, waiting[count])
        if work == INFEASIBLE:
            return INFEASIBLE
        work_limit -= work
        usual_work *= _MEDIAN_STEP if work > usual_work else 1 / _MEDIAN_STEP
    return count


@inner
def _unmatched_cost(source: EdgeSource, row: int) -> float:
    return float(source.unmatched_costs[row]) if len(source.unmatched_costs) else np.inf


@inner
def _take_best(source: EdgeSource, market: Market, row: int) -> int:
    """Give the row its best column, priced up to its second best. Returns the row left waiting."""
    best = second = _unmatched_cost(source, row)
    best_edge = second_edge = signed(FREE)
    for edge in range(source.starts[row], source.starts[row + 1]):
        col = unsigned(source.cols[unsigned(edge)])
        value = source.costs[unsigned(edge)] + market.prices[col]
        if value < best:
            best, best_edge, second, second_edge = value, edge, best, best_edge
        elif value < second or (value == best and market.row_of_col[col] == FREE):
            second, second_edge = value, edge
    if best_edge == FREE:
        return row if best == np.inf else FREE
    if best == second and market.row_of_col[source.cols[best_edge]] != FREE:
        best_edge = second_edge
    taken = source.cols[best_edge]
    if second < np.inf:
        market.prices[taken] += second - best
    loser = signed(market.row_of_col[taken])
    if loser != FREE:
        market.col_of_row[loser] = FREE
    market.row_of_col[taken], market.col_of_row[row] = row, taken
    market.cost_of_row[row] = source.costs[best_edge]
    return loser


@inner
def _augment(source: EdgeSource, market: Market, search: _Search, root: int) -> int:
    """Follow the shortest path to a free column, or to a row that gives its own up.

    Returns:
        The work that it took, or `INFEASIBLE`.
    """
    frontier, prices = search.frontier, market.prices
    row, offset, level = root, 0.0, -np.inf
    end_col, length = signed(FREE), _unmatched_cost(source, root)
    work = scanned = settled = signed(0)
    while True:
        work += 10 + source.starts[row + 1] - source.starts[row]
        for edge in range(unsigned(source.starts[row]), unsigned(source.starts[row + 1])):
            col, cost = unsigned(source.cols[edge]), source.costs[edge]
            distance = max(cost + prices[col] + offset, level)
            if distance < min(frontier.distances[col], length):
                search.parent_row[col], search.parent_cost[col] = row, cost
                if market.row_of_col[col] == FREE:
                    end_col, length = signed(col), distance
                else:
                    settled = reach(frontier, signed(col), distance, level, settled)
        while scanned == settled and level < length:
            level = least_key(frontier.heap)
            if level < length:
                _, settled = settle_nearest(frontier, level, settled)
        if level >= length:
            break
        held = signed(frontier.settled[scanned])
        row, scanned = signed(market.row_of_col[held]), scanned + 1
        offset = level - (market.cost_of_row[row] + prices[held])
        if offset + _unmatched_cost(source, row) < length:
            end_col, length = held, max(offset + _unmatched_cost(source, row), level)
    if length == np.inf:
        return INFEASIBLE
    shift_duals(frontier, prices, 1.0, length, settled)
    reset(frontier, settled)
    if end_col != FREE and market.row_of_col[end_col] != FREE:
        market.col_of_row[market.row_of_col[end_col]] = FREE
    flip_path(
        end_col,
        search.parent_row,
        market.row_of_col,
        market.col_of_row,
        search.parent_cost,
        market.cost_of_row,
    )
    return signed(work)
