"""Match every row at least cost: shortest paths, with an auction in between if they get long."""

import math
import os

import numpy as np

from matchkit.backends.native.auction import bid, release_envious
from matchkit.backends.native.paths import SPARE, augment, new_search
from matchkit.backends.native.shortlists import empty_shortlists
from matchkit.backends.native.sources import forget_prices, original_cols, source_of
from matchkit.backends.native.start import list_width, start_directly
from matchkit.backends.native.state import (
    FREE,
    INFEASIBLE,
    WORK_SLICE,
    Array,
    empty_market,
    free_rows,
    unmatch,
)
from matchkit.backends.native.threshold import ThresholdMatcher
from matchkit.problem import DenseProblem, Indices, Problem
from matchkit.problem.base import NO_LIMIT

T = dict(width=16, first=2.0, eps0=0.25, down=4, up=4, bids=8, few=0.001, ifine=0.01, stop=5, log=0)
import time


class _InfeasibleError(Exception):
    pass


def match_rows_cheaply(problem: Problem) -> tuple[Indices | None, float]:
    """Each row's column, or None if there is no way; and the highest price that an auction left."""
    if not isinstance(problem, DenseProblem):
        return _Solver(problem).solve()
    problem, count, cols, prices = start_directly(problem, bottleneck=False)
    if count == len(cols) or count == INFEASIBLE:
        return (None if count == INFEASIBLE else cols), 0.0
    solver = _Solver(problem)
    solver.adopt(cols[:count], prices)
    return solver.solve()


class _Solver:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.source = source_of(problem)
        self.lists = empty_shortlists(problem.shape, list_width(problem, T["width"]))
        self.market = empty_market(problem.shape)
        self.search = new_search(problem.shape)
        self.state = (self.source, self.lists, self.market)
        self.row_count, self.col_count = problem.shape
        self.t = time.process_time()

    def log(self, *a):
        if T["log"]:
            t = time.process_time()
            print(
                f"   {1e3 * (t - self.t):8.2f}ms free={len(free_rows(self.market))} work={self.work / 1e6:.2f}",
                *a,
            )
            self.t = time.process_time()

    def adopt(self, cols: Array, prices: Array) -> None:
        """Go on from an optimal matching of the first rows."""
        rows = np.arange(len(cols))
        self.market.prices[:] = prices
        self.market.col_of_row[rows], self.market.row_of_col[cols] = cols, rows
        self.market.cost_of_row[rows] = self.problem.costs_at(rows, cols)

    @property
    def work(self) -> int:
        return int(self.lists.picks.work[0])

    def solve(self) -> tuple[Indices | None, float]:
        try:
            highest_price = 0.0
            if not self._augment_while_cheap():
                self._auction()
                self._finish()
                highest_price = float(self.market.prices.max())
        except _InfeasibleError:
            return None, 0.0
        return original_cols(self.source, self.market.col_of_row), highest_price

    def _augment(self, roots: Array, work_limit: float = math.inf) -> bool:
        """Match these rows exactly. Returns whether that took less work than the limit."""
        while len(roots) and self.work <= work_limit:
            count = augment(
                *self.state, self.search, roots, int(min(self.work + WORK_SLICE, work_limit))
            )
            if count == INFEASIBLE:
                raise _InfeasibleError
            roots = roots[count:]
        return not len(roots)

    def _augment_while_cheap(self) -> bool:
        roots = _scattered(free_rows(self.market))
        sample = len(roots) // 64 + 1
        self._augment(roots[:1])
        per_row = 300 + (self.col_count // 8 if isinstance(self.problem, DenseProblem) else 0)
        done = self._augment(roots[1:], T["first"] * per_row * self.row_count)
        self.log("first")
        return done or (not self.market.prices.any() and self._augment(free_rows(self.market)))

    def _auction(self) -> None:
        prices = self.market.prices
        step = T["eps0"] * float(prices.max())
        if self.problem.is_integer:
            step = max(step, 0.25)
        rises = 0
        while not self._bid(step, T["bids"] * self.row_count):
            self.log("up", step)
            step *= T["up"]
            rises += 1
            if rises == 4 and not ThresholdMatcher(self.problem).grow(NO_LIMIT):
                raise _InfeasibleError
        self.log("top", step)
        least = T["ifine"] if self.problem.is_integer else step * 1e-11
        while step > least:
            step /= T["down"]
            before = len(free_rows(self.market))
            self._release(step)
            released = len(free_rows(self.market)) - before
            self.log("release")
            self._bid(step, 10 * T["bids"] * self.row_count)
            self.log("phase", step)
            if released <= T["stop"]:
                break

    def _bid(self, step: float, bid_limit: int) -> bool:
        """One phase. Returns whether all but a few rows were matched within the limit."""
        few = int(T["few"] * self.row_count)
        while bid_limit > 0:
            bidders = free_rows(self.market)
            if len(bidders) <= few:
                if self._level_spare_columns(step) <= few:
                    return True
                bid_limit -= self.row_count // 16
                continue
            bids = bid(*self.state, bidders, step, few, bid_limit, self.work + WORK_SLICE)
            if bids == INFEASIBLE:
                raise _InfeasibleError
            bid_limit -= bids
        return False

    def _level_spare_columns(self, slack: float) -> int:
        """Free the cheapest columns, as many as must stay free, at one price.

        Returns:
            How many rows lost their column.
        """
        spare_count = self.col_count - self.row_count
        if not spare_count:
            return 0
        prices, row_of_col = self.market.prices, self.market.row_of_col
        price = np.partition(prices, spare_count - 1)[spare_count - 1]
        losers = row_of_col[(prices < price - slack) & (row_of_col != FREE)]
        unmatch(self.market, losers)
        np.maximum(prices, price + slack, out=prices)
        return len(losers)

    def _release(self, slack: float) -> None:
        row = 0
        while row < self.row_count:
            row = release_envious(*self.state, slack, row, self.work + WORK_SLICE)

    def _finish(self) -> None:
        if self.problem.is_integer:
            # Whole prices keep the arithmetic exact, and bring back the ties that end searches.
            np.floor(self.market.prices, out=self.market.prices)
            np.floor(self.lists.bounds, out=self.lists.bounds)
            forget_prices(self.source)
        self._level_spare_columns(0.0)
        self._release(0.0)
        self.log("tight")
        self._augment(_scattered(free_rows(self.market)))
        self.log("exact")
        if self.col_count > self.row_count:
            self._augment(np.full(self.col_count - self.row_count, SPARE))
            self.log("spare")


def _scattered(rows: Array) -> Array:
    """The rows in a fixed order that ignores any pattern in the input."""
    return rows[(rows * 2654435761 % 2**32).argsort()]
