"""A problem that lists its allowed pairs."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchkit.problem.base import (
    Costs,
    Edges,
    Indices,
    Problem,
    check_buildable,
    comparable_limit,
)
from matchkit.problem.exact import squares

_EDGES_PER_SEARCH = 200  # So many edges are compared in the time of one binary search.


class SparseProblem(Problem):
    """Compressed rows: `cols` and `costs` from `starts[r]` to `starts[r + 1]` belong to row r.

    The columns of a row increase, and every cost is finite.
    """

    def __init__(
        self, shape: tuple[int, int], starts: NDArray[Any], cols: NDArray[Any], costs: Costs
    ) -> None:
        self.shape = shape
        self.starts = np.ascontiguousarray(starts, np.int64)
        self.cols = np.ascontiguousarray(cols, np.int32)
        self.costs = costs
        self.is_integer = costs.dtype.kind != "f"
        self.lowest = costs.item(costs.argmin()) if costs.size else 0
        self.highest = costs.item(costs.argmax()) if costs.size else 0

    @classmethod
    def from_edges(
        cls, shape: tuple[int, int], rows: Indices, cols: Indices, costs: Costs
    ) -> "SparseProblem":
        """Build from distinct pairs in any order."""
        keys = rows.astype(np.int64, copy=False) * shape[1] + cols
        if (keys[1:] < keys[:-1]).any():
            order = keys.argsort()
            cols, costs = cols[order], costs[order]
        starts = np.zeros(shape[0] + 1, np.int64)
        np.cumsum(np.bincount(rows, minlength=shape[0]), out=starts[1:])
        return cls(shape, starts, cols, costs)

    def with_costs(self, costs: Costs) -> "SparseProblem":
        """The same pairs at other costs."""
        return SparseProblem(self.shape, self.starts, self.cols, costs)

    def keeping(self, keep: NDArray[np.bool_]) -> "SparseProblem":
        """The problem with only the marked edges."""
        kept = np.flatnonzero(keep)
        starts = kept.searchsorted(self.starts)
        return SparseProblem(self.shape, starts, self.cols[kept], self.costs[kept])

    def positions(self, rows: Indices, cols: Indices) -> Indices:
        """Where each pair stands among the edges, or would stand."""
        # A binary search in all the rows at once.
        low, high = self.starts[rows], self.starts[rows + 1]
        for _ in range(int((high - low).max(initial=0)).bit_length()):
            middle = (low + high) >> 1
            before = (self.cols.take(middle, mode="clip") < cols) & (middle < high)
            low, high = np.where(before, middle + 1, low), np.where(before, high, middle)
        return low

    @cached_property
    def _rows(self) -> Indices:
        return np.repeat(np.arange(self.shape[0]), np.diff(self.starts))

    def edges(self) -> Edges:
        return Edges(self._rows, self.cols.astype(np.intp), self.costs)

    def costs_at(self, rows: Indices, cols: Indices) -> Costs:
        if len(self.cols) > _EDGES_PER_SEARCH * len(rows) or np.count_nonzero(
            rows[1:] <= rows[:-1]
        ):
            return self.costs[self.positions(rows, cols)]
        col_of_row = cols.astype(np.int32)
        if len(rows) < self.shape[0]:
            col_of_row = np.full(self.shape[0], -1, np.int32)
            col_of_row[rows] = cols
        is_wanted = col_of_row.repeat(self.starts[1:] - self.starts[:-1]) == self.cols
        return np.asarray(self.costs.take(is_wanted.nonzero()[0]))

    def allows(self, rows: Indices, cols: Indices) -> NDArray[np.bool_]:
        positions = self.positions(rows, cols)
        allowed = positions < self.starts[rows + 1]
        allowed[allowed] = self.cols[positions[allowed]] == cols[allowed]
        return allowed

    def float_matrix(self) -> NDArray[np.float64]:
        check_buildable(self.shape)
        matrix = np.full(self.shape, np.inf)
        matrix[self._rows, self.cols] = self.costs
        return matrix

    def within(self, limit: float) -> "SparseProblem":
        return self.keeping(self.costs <= comparable_limit(limit, self.is_integer))

    def select(self, rows: Indices, cols: Indices) -> "SparseProblem":
        new_rows = _renumbering(rows, self.shape[0])[self._rows]
        new_cols = _renumbering(cols, self.shape[1])[self.cols]
        keep = (new_rows >= 0) & (new_cols >= 0)
        shape = (len(rows), len(cols))
        return self.from_edges(shape, new_rows[keep], new_cols[keep], self.costs[keep])

    def transposed(self) -> "SparseProblem":
        rows, cols, costs = self.edges()
        return self.from_edges((self.shape[1], self.shape[0]), cols, rows, costs)

    def negated(self) -> "SparseProblem":
        return self.with_costs(-self.costs)

    def squared(self, sign: int) -> "SparseProblem":
        return self.with_costs(sign * squares(self.costs))


def as_sparse(problem: Problem) -> SparseProblem:
    """Any problem as a list of its allowed pairs."""
    if isinstance(problem, SparseProblem):
        return problem
    return SparseProblem.from_edges(problem.shape, *problem.edges())


def _renumbering(kept: Indices, count: int) -> Indices:
    """The new number of each of `count` items, -1 for those not kept."""
    numbers = np.full(count, -1)
    numbers[kept] = np.arange(len(kept))
    return numbers
