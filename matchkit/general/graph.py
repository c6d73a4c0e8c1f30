"""The problem that `pair_up` solves: a symmetric `Problem`, and a price for each member."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.problem import Costs, Edges, Indices, Pairs, Problem, SparseProblem
from matchkit.problem.exact import widened
from matchkit.problem.options import Prices, read_prices

ALONE = -1
"""The mate of a member who has none."""


class Graph(NamedTuple):
    """Costs to be minimised, whose rows and columns are the same members.

    The diagonal means nothing, whatever it holds. A member with no finite price is paired if that
    is possible, before any cost counts.
    """

    problem: Problem
    prices: Prices

    @property
    def size(self) -> int:
        return self.problem.shape[0]

    def within(self, limit: float) -> "Graph":
        return Graph(self.problem.within(limit), self.prices)

    def edges(self) -> Edges:
        """Each allowed pair once, with its lower member first."""
        tails, heads, costs = self.problem.edges()
        upper = tails < heads
        return Edges(tails[upper], heads[upper], costs[upper])

    def listed(self) -> SparseProblem:
        """Each allowed pair in both directions, and no diagonal."""
        if isinstance(self.problem, SparseProblem):
            return self.problem
        tails, heads, costs = self.problem.edges()
        return SparseProblem.from_edges(self.problem.shape, tails, heads, costs).keeping(
            tails != heads
        )

    def costs_of(self, mates: Indices) -> Costs:
        return self.problem.costs_at(*pairs_of(mates))

    def prices_of(self, members: NDArray[np.bool_]) -> Costs:
        """The finite prices among the marked members."""
        return self.prices.values[members[self.prices.finite]]


def pairs_of(mates: Indices) -> Pairs:
    """Each pair once, with its lower member first."""
    firsts = np.flatnonzero(mates > np.arange(len(mates)))
    return firsts, mates[firsts]


def mates_of(count: int, firsts: Indices, seconds: Indices) -> Indices:
    mates = np.full(count, ALONE, np.intp)
    mates[firsts], mates[seconds] = seconds, firsts
    return mates


def largest_magnitude(problem: Problem) -> float:
    return max(abs(problem.lowest), abs(problem.highest))


def no_prices(count: int) -> Prices:
    return Prices(np.zeros(count, np.bool_), np.zeros(0, np.int64))


def priced(problem: Problem, unmatched_cost: Any, maximize: bool) -> Graph:
    """The graph with the option `unmatched_cost`."""
    count = problem.shape[0]
    if unmatched_cost is None:
        return Graph(problem, no_prices(count))
    finite, values = read_prices(unmatched_cost, problem, maximize)
    if problem.is_integer and values.dtype.kind == "f" and (values == np.floor(values)).all():
        values = widened(np.array([int(value) for value in values.tolist()], object))
    # One more pair changes the total by less than this, so a higher price for all is infinite.
    is_uniform = finite.all() and count and values.min() == values.max()
    if is_uniform and values.item(0) > count * largest_magnitude(problem):
        return Graph(problem, no_prices(count))
    return Graph(problem, Prices(finite, values))
