"""Run the least-cost kernels on one problem, in slices short enough for Ctrl-C."""

import math

import numpy as np

from matchkit.backends.native.candidates.shortlists import empty_shortlists, work_done
from matchkit.backends.native.candidates.sources import original_cols, source_of
from matchkit.backends.native.min_cost.auction import bid, release_envious
from matchkit.backends.native.min_cost.paths import SPARE, augment, new_search
from matchkit.backends.native.support.state import (
    FREE,
    INFEASIBLE,
    WORK_SLICE,
    Array,
    empty_market,
    free_rows,
    scrambled,
    unmatch,
)
from matchkit.backends.precision import magnitude_sum
from matchkit.problem import Indices, Problem, SparseProblem

_LIST_WIDTH = 20
_SPARSE_LIST_WIDTH = 12  # Sparse rows are cheap to read again.


class NoFullMatchingError(Exception):
    """Some row must go without a column."""


class StalledError(Exception):
    """Ties or forbidden pairs hold the rows up, so that starting again is quicker."""


class Engine:
    """A problem with no more rows than columns, and the market in which its rows find columns."""

    def __init__(self, problem: Problem, unmatched_costs: Array | None) -> None:
        """Rows may outnumber columns if unmatched costs give each row a column of its own."""
        self.problem = problem
        self.row_count, self.col_count = problem.shape
        self.source = source_of(problem, unmatched_costs)
        self.col_count += len(self.source.unmatched_costs)
        width = _SPARSE_LIST_WIDTH if isinstance(problem, SparseProblem) else _LIST_WIDTH
        self.lists = empty_shortlists(problem, width)
        self.market = empty_market((self.row_count, self.col_count))
        self.first_prices: Array | float = 0.0
        self.has_estimated_prices = False
        self._search = new_search((self.row_count, self.col_count))
        self._state = (self.source, self.lists, self.market)

    def result(self) -> tuple[Indices, float]:
        """Each row's column, or `FREE` if it has none or only its own; and the highest price."""
        cols = self.market.col_of_row
        real_cols = np.where(cols < self.problem.shape[1], cols, FREE)
        return original_cols(self.source, real_cols), float(self.market.prices.max())

    def matched_magnitude(self) -> float:
        """The sum of the magnitudes of the pairs' costs, counting a freed row's last."""
        return magnitude_sum(
            self.market.cost_of_row[self.market.col_of_row < self.problem.shape[1]]
        )

    def _slice(self) -> int:
        return work_done(self.lists) + WORK_SLICE

    def free_count(self) -> int:
        return int(np.count_nonzero(self.market.col_of_row == FREE))

    def match_free_rows(self, budget: float = math.inf) -> bool:
        """Match rows along shortest paths. Returns whether the budget of work was enough."""
        return self._augment(scrambled(free_rows(self.market)), budget)

    def free_cheapest_columns(self) -> None:
        """With every row matched, shift rows until no free column is dearer than a matched one."""
        self._augment(np.full(self.col_count - self.row_count, SPARE), math.inf)

    def _augment(self, roots: Array, budget: float) -> bool:
        limit = work_done(self.lists) + budget
        while len(roots) and work_done(self.lists) <= limit:
            count = augment(*self._state, self._search, roots, int(min(self._slice(), limit)))
            if count == INFEASIBLE:
                raise NoFullMatchingError
            roots = roots[count:]
        return not len(roots)

    def bid(
        self, step: float, largest_bid: float, few_enough: int, bid_limit: int, work_limit: int
    ) -> int:
        """Let the free rows bid for a while. Returns the number of bids."""
        bidders = free_rows(self.market)
        work_limit = min(work_limit, self._slice())
        bids = bid(*self._state, bidders, step, largest_bid, few_enough, bid_limit, work_limit)
        if bids == INFEASIBLE:
            raise NoFullMatchingError
        return bids

    def release(self, slack: float) -> int:
        """Free the rows that would gain more than `slack` elsewhere. Returns their number."""
        free_before, row = self.free_count(), 0
        while row < self.row_count:
            row = release_envious(*self._state, slack, row, self._slice())
        return self.free_count() - free_before

    def level_spare_columns(self, step: float) -> int:
        """Raise to one price as many of the cheapest columns as must stay free.

        This is the bid of all the stand-in rows that would make the problem square.

        Returns:
            How many rows lost their column to them.
        """
        prices, row_of_col = self.market.prices, self.market.row_of_col
        is_held = (row_of_col == FREE) & (prices <= prices.min() + 2 * step)
        missing = self.col_count - self.row_count - np.count_nonzero(is_held)
        if missing <= 0:
            return 0
        others = np.flatnonzero(~is_held)
        taken = others[prices[others].argpartition(missing - 1)[:missing]]
        losers = row_of_col[taken][row_of_col[taken] != FREE]
        unmatch(self.market, losers)
        is_held[taken] = True
        prices[is_held] = prices[is_held].max() + step
        return len(losers)
