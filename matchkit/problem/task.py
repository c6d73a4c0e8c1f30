"""A problem together with the options of `min_cost`."""

from typing import NamedTuple

import numpy as np

from matchkit.problem.base import Indices, Pairs, Problem
from matchkit.problem.options import Capacities, Loads, Minimums, Prices


class Task(NamedTuple):
    """A problem together with the options of `min_cost`.

    With no capacities, each row and each column takes one partner at most.
    """

    problem: Problem
    capacities: Capacities | None = None
    loads: Loads | None = None
    prices: Prices | None = None

    @property
    def is_one_to_one(self) -> bool:
        """Whether nothing is asked of the numbers of partners but that none is above one."""
        return self.capacities is None and self.loads is None

    @property
    def maximums(self) -> Capacities:
        return self.capacities or Capacities.ones(self.problem.shape)

    @property
    def minimums(self) -> Minimums:
        if self.loads:
            return self.loads.minimums
        return np.zeros(self.problem.shape[0], np.intp), np.zeros(self.problem.shape[1], np.intp)

    @property
    def balanced(self) -> int | None:
        return self.loads.balanced if self.loads else None

    def simplified(self) -> "Task":
        """The same task without the options that ask for nothing."""
        problem, capacities, loads, prices = self
        if capacities and all((side == 1).all() for side in capacities):
            capacities = None
        if loads and loads.balanced is not None and (self.maximums[loads.balanced] < 2).all():
            loads = loads._replace(balanced=None)
        if loads and loads.balanced is None and not any(map(np.any, loads.minimums)):
            loads = None
        return Task(problem, capacities, loads, prices)

    def select(self, rows: Indices, cols: Indices) -> "Task":
        """The task on these rows and columns, both given in increasing order."""
        problem, capacities, loads, prices = self
        if (len(rows), len(cols)) == problem.shape:
            return self
        if capacities:
            capacities = Capacities(capacities.rows[rows], capacities.cols[cols])
        if loads:
            loads = loads._replace(minimums=(loads.minimums[0][rows], loads.minimums[1][cols]))
        if prices:
            prices = prices.select(rows)
        return Task(problem.select(rows, cols), capacities, loads, prices).simplified()


def meets(pairs: Pairs, minimums: Minimums) -> bool:
    """Whether every row and every column has at least its fewest partners."""
    return all(
        (np.bincount(side, minlength=len(fewest)) >= fewest).all()
        for side, fewest in zip(pairs, minimums, strict=True)
    )


def are_equal(prices: Prices) -> bool:
    """Whether leaving a row unmatched costs the same for every row."""
    if not prices.finite.all():
        return not prices.finite.any()
    return bool((prices.values == prices.values[:1]).all())
