"""Largest matchings under a threshold, and the least threshold that matches every row."""

import math

import numpy as np

from matchkit.backends.native.forest import fill_lists, grow, new_forest, plant
from matchkit.backends.native.shortlists import empty_shortlists, work_done
from matchkit.backends.native.sources import forget_prices, original_cols, source_of
from matchkit.backends.native.start import start_directly
from matchkit.backends.native.state import FREE, WORK_SLICE, empty_market, free_rows, unmatch
from matchkit.problem import DenseProblem, Indices, Pairs, Problem
from matchkit.problem.base import NO_LIMIT

_LIST_WIDTH = 24


class ThresholdMatcher:
    """A matching that is grown to the largest under one threshold after another."""

    def __init__(self, problem: Problem) -> None:
        self.source = source_of(problem)
        self.lists = empty_shortlists(problem, _LIST_WIDTH)
        self.market = empty_market(problem.shape)
        self.forest = new_forest(problem.shape)
        row = 0
        while row < problem.shape[0]:
            row = fill_lists(self.source, self.lists, self.market.prices, row, self._work_limit())

    def _work_limit(self) -> int:
        return work_done(self.lists) + WORK_SLICE

    def grow(self, threshold: float) -> bool:
        """Make the matching the largest under this threshold. Returns whether it has every row."""
        market = self.market
        unmatch(market, np.flatnonzero((market.cost_of_row > threshold) & (market.col_of_row >= 0)))
        roots = free_rows(market)
        beyond_lists = False  # Passes over the lists alone are cheap, so they go first.
        while len(roots):
            plant(self.forest, market, roots)
            forget_prices(self.source)
            state = (self.source, self.lists, market, self.forest)
            while not grow(*state, threshold, beyond_lists, self._work_limit()):
                pass
            left = roots[market.col_of_row[roots] == FREE]
            if len(left) == len(roots):
                if beyond_lists or self.next_cost() > threshold:
                    return False
                beyond_lists = True
            roots = left[::-1]
        return True

    def _reached_rows(self) -> Indices:
        return np.flatnonzero(self.forest.root_of_row != FREE)

    def next_cost(self) -> float:
        """After `grow` fell short: no lower threshold than this allows a larger matching."""
        return float(self.forest.next_costs[self._reached_rows()].min())

    def crowded(self) -> Pairs:
        """After `grow` fell short: the rows that its last pass reached, and their columns."""
        cols = original_cols(self.source, np.flatnonzero(self.market.prices))
        return self._reached_rows(), np.sort(cols)

    def cols(self) -> Indices:
        """Each row's column, or `FREE`."""
        return original_cols(self.source, self.market.col_of_row)


def match_rows_at_bottleneck(problem: Problem) -> Indices | None:
    """Give every row a column, with the largest cost as small as possible."""
    low = -NO_LIMIT
    if isinstance(problem, DenseProblem):
        problem, count, cols, _ = start_directly(problem, bottleneck=True)
        if count < 0 or count == len(cols):
            return None if count < 0 else cols
        low = float(problem.costs_at(np.arange(count), cols[:count]).max())
    matcher = ThresholdMatcher(problem)
    if not matcher.lists.sizes.all():
        return None
    cheapest = matcher.lists.costs[:, 0]
    low = threshold = max(low, float(cheapest.max()))
    stride = (low - float(cheapest.min())) / 4
    best, high = None, math.inf
    # No threshold below `low` matches every row, and `best` does within `high`.
    while low < high:
        if matcher.grow(threshold):
            best, high = matcher.cols(), float(matcher.market.cost_of_row.max())
        else:
            low = matcher.next_cost()
        if best is None:
            stride = 2 * max(stride, low - threshold)
            threshold = min(low + stride / 2, NO_LIMIT)
        else:
            middle = low / 2 + high / 2
            threshold = middle if low <= middle < high else low
    return best
