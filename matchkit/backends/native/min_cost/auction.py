"""Bertsekas's auction (1988), used only to bring prices near their final values.

Nothing here has to be exact: the shortest paths that follow are right from any prices.
"""

import numpy as np

from matchkit.backends.native.candidates.shortlists import Shortlists, best_two, refill
from matchkit.backends.native.candidates.sources import Source
from matchkit.backends.native.support.state import FREE, INFEASIBLE, Array, Market
from matchkit.compiled import uncounted_kernel

STALE_STEPS = 4
"""A row keeps bidding from its old shortlist until a column outside it could be better by this many
steps, because reading the row again is slow."""


@uncounted_kernel
def bid(
    source: Source,
    lists: Shortlists,
    market: Market,
    bidders: Array,
    step: float,
    largest_bid: float,
    few_enough: int,
    bid_limit: int,
    work_limit: int,
) -> int:
    """Let free rows outbid others, by `step` at least, until few are left or a limit is reached.

    A row with no close second choice could bid any amount, and huge prices would cost precision,
    so `largest_bid` caps it.

    Returns:
        The number of bids, or `INFEASIBLE` if a row has no column at all.
    """
    prices = market.prices
    waiting, turn, displaced = len(bidders), 0, 0
    # This round's bidders are those from `turn` to `waiting`; the next round's gather in front.
    bids = 0
    while bids < bid_limit and lists.selection.work[0] <= work_limit:
        if turn == waiting:
            waiting, turn, displaced = displaced, 0, 0
        if waiting - turn + displaced <= few_enough:
            break
        bids += 1
        row = bidders[turn]
        turn += 1
        slot, best, second = best_two(lists, row, prices)
        if best > lists.bounds[row] + STALE_STEPS * step:
            refill(lists, source, row, prices)
            slot, best, second = best_two(lists, row, prices)
        if best == np.inf:
            return INFEASIBLE
        col = lists.cols[row, slot]
        margin = min(second, lists.bounds[row]) - best
        prices[col] += min(max(margin, step), largest_bid)
        loser = market.row_of_col[col]
        if loser != FREE:
            market.col_of_row[loser] = FREE
            bidders[displaced] = loser
            displaced += 1
        market.row_of_col[col], market.col_of_row[row] = row, col
        market.cost_of_row[row] = lists.costs[row, slot]
    return bids


@uncounted_kernel
def release_envious(
    source: Source, lists: Shortlists, market: Market, slack: float, first_row: int, work_limit: int
) -> int:
    """Free each row that would gain more than `slack` elsewhere. Returns the row it got to."""
    for row in range(first_row, len(market.col_of_row)):
        if lists.selection.work[0] > work_limit:
            return row
        col = market.col_of_row[row]
        if col == FREE:
            continue
        own = market.cost_of_row[row] + market.prices[col]
        enough = own - slack
        _, best, _ = best_two(lists, row, market.prices)
        if best >= enough > lists.bounds[row]:
            refill(lists, source, row, market.prices)
            _, best, _ = best_two(lists, row, market.prices)
        if best < enough:
            market.row_of_col[col] = market.col_of_row[row] = FREE
    return len(market.col_of_row)
