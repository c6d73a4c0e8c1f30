"""The result of every objective."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from matchkit.extras import require
from matchkit.problem import Costs, Indices, Labels, Pairs, Problem
from matchkit.problem.alignment import reordering
from matchkit.problem.cells import label
from matchkit.problem.options import Capacities, Loads, Prices, read_prices
from matchkit.problem.rules import Rules

if TYPE_CHECKING:
    import pandas as pd

_PAIRS_IN_REPR = 6


class Goal(NamedTuple):
    """What a matching was asked to be best at."""

    objective: str
    maximize: bool = False
    limit: float | None = None
    then: str | None = None
    capacities: Capacities | None = None
    prices: Prices | None = None
    unmatched_cost: float | None = None
    """A single unmatched cost, as the user gave it. It is turned into `prices` only if `verify`
    needs them, which keeps small calls quick."""
    loads: Loads | None = None
    rules: Rules | None = None


class Origin(NamedTuple):
    """What a matching keeps of the call that made it."""

    shape: tuple[int, int]
    row_labels: Labels
    col_labels: Labels
    backend: str
    goal: Goal
    method: str = ""
    gap: float = 0.0


class Matching:
    """The chosen pairs, in the order of their rows. It cannot be changed."""

    __slots__ = ("_arrays", "_origin")

    def __init__(self, arrays: tuple[Indices, Indices, Costs], origin: Origin) -> None:
        self._arrays = arrays
        self._origin = origin

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        self._arrays, self._origin = frozen(state[1]["_arrays"]), state[1]["_origin"]

    @property
    def rows(self) -> Indices:
        """The position of each pair's row, in increasing order. Capacities repeat rows."""
        return self._arrays[0]

    @property
    def cols(self) -> Indices:
        """The position of each pair's column."""
        return self._arrays[1]

    @property
    def costs(self) -> Costs:
        """The cost of each pair."""
        return self._arrays[2]

    @property
    def backend(self) -> str:
        """The name of the backend that solved the problem."""
        return self._origin.backend

    @property
    def method(self) -> str:
        """The algorithms that ran, such as "dense search", joined by " + " in order of first use.

        A plug-in gives its own name, and a problem that needed no solver gives "none".
        """
        return self._origin.method or "none"

    @property
    def gap(self) -> float:
        """0 unless a `time_limit` ended the search before the answer was proven best.

        It then bounds how much better any answer could be, as a share of this one's value. It is
        for the first aim that is not proven: the number of pairs, say, or else the total.
        """
        return self._origin.gap

    @property
    def total(self) -> float:
        """The sum of the costs: an exact `int` for integer input."""
        costs: list[float] = self.costs.tolist()
        if self.costs.dtype.kind != "f":
            return sum(costs)
        try:
            return math.fsum(costs)
        except OverflowError:
            return math.fsum(cost * 2.0**-64 for cost in costs) * 2.0**64

    @property
    def bottleneck(self) -> float | None:
        """The worst cost: the largest, or the smallest when maximising. None with no pairs."""
        costs: list[float] = self.costs.tolist()
        return (min if self._origin.goal.maximize else max)(costs, default=None)

    @property
    def unmatched_rows(self) -> Indices:
        """The positions of the rows with no partner."""
        return _others(self.rows, self._origin.shape[0])

    @property
    def unmatched_cols(self) -> Indices:
        """The positions of the columns with no partner."""
        return _others(self.cols, self._origin.shape[1])

    @property
    def pairs(self) -> list[tuple[Hashable, Hashable]]:
        """(row, column) for each pair: the input's labels if it has any, else positions."""
        row_labels, col_labels = self._origin.row_labels, self._origin.col_labels
        return [
            (label(row_labels, row), label(col_labels, col))
            for row, col in zip(self.rows.tolist(), self.cols.tolist(), strict=True)
        ]

    def to_frame(self) -> "pd.DataFrame":
        """A DataFrame of the pairs, with the columns `row`, `col` and `cost`."""
        require("pandas", "to_frame")
        import pandas as pd

        return pd.DataFrame(self.pairs, columns=["row", "col"]).assign(cost=self.costs.copy())

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        pairs = ", ".join(map(repr, self.pairs[:_PAIRS_IN_REPR]))
        more = ", ..." if len(self) > _PAIRS_IN_REPR else ""
        gap = f"gap={self.gap:.3g}, " if self.gap else ""
        return (
            f"Matching(size={len(self)}, total={self.total}, bottleneck={self.bottleneck}, {gap}"
            f"pairs=[{pairs}{more}], backend={self.backend!r})"
        )


def frozen(arrays: tuple[Indices, Indices, Costs]) -> tuple[Indices, Indices, Costs]:
    """The arrays, made read-only, as a `Matching` must be given them."""
    for array in arrays:
        array.setflags(False)  # type: ignore[call-arg]  # By keyword it takes twice as long.
    return arrays


def matching_of(
    problem: Problem, pairs: Pairs, backend: str, goal: Goal, method: str = "", gap: float = 0.0
) -> Matching:
    """The result for these pairs, with the costs as the user gave them."""
    rows, cols = pairs
    costs = problem.costs_at(rows, cols)
    labels = problem.row_labels, problem.col_labels
    origin = Origin(problem.shape, *labels, backend, goal, method, gap)
    # Subtracting from zero never gives -0.0.
    return Matching(frozen((rows, cols, 0 - costs if goal.maximize else costs)), origin)


def spelled_out(goal: Goal, problem: Problem) -> Goal:
    """The goal with its one `unmatched_cost` read into a price for each row."""
    if goal.unmatched_cost is None:
        return goal
    prices = read_prices(goal.unmatched_cost, problem, goal.maximize)
    return goal._replace(
        capacities=Capacities.ones(problem.shape), prices=prices, unmatched_cost=None
    )


def in_order_of(problem: Problem, matching: Matching) -> Matching:
    """The same pairs and options, for costs that may have the same labels in another order."""
    origin = matching._origin
    moved = [
        reordering(origin.row_labels, problem.row_labels),
        reordering(origin.col_labels, problem.col_labels),
    ]
    if origin.shape != problem.shape or all(order is None for order in moved):
        return matching
    row_order, col_order = (
        np.arange(count) if order is None else order
        for order, count in zip(moved, problem.shape, strict=True)
    )
    goal = origin.goal
    if capacities := goal.capacities:
        goal = goal._replace(
            capacities=Capacities(capacities[0][row_order], capacities[1][col_order])
        )
    if loads := goal.loads:
        minimums = loads.minimums[0][row_order], loads.minimums[1][col_order]
        goal = goal._replace(loads=loads._replace(minimums=minimums))
    if prices := goal.prices:
        goal = goal._replace(prices=prices.select(row_order))
    if rules := goal.rules:
        goal = goal._replace(rules=rules.reordered(row_order, col_order))
    rows, cols = row_order.argsort()[matching.rows], col_order.argsort()[matching.cols]
    by_row = np.lexsort((cols, rows))
    origin = origin._replace(
        row_labels=problem.row_labels, col_labels=problem.col_labels, goal=goal
    )
    return Matching(frozen((rows[by_row], cols[by_row], matching.costs[by_row])), origin)


def _others(taken: Indices, count: int) -> Indices:
    left = np.ones(count, np.bool_)
    left[taken] = False
    others = np.flatnonzero(left)
    others.setflags(write=False)
    return others
