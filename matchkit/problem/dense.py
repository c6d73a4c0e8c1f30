"""A problem held as a matrix."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchkit.problem.base import (
    EXACT_IN_FLOAT,
    NO_LIMIT,
    Costs,
    Edges,
    Indices,
    Problem,
    comparable_limit,
)
from matchkit.problem.exact import squares_fit_floats
from matchkit.problem.sparse import as_sparse


class DenseProblem(Problem):
    """A pair costs `sign * matrix[row, col]`, and is forbidden if that is above `limit`.

    The matrix is contiguous in C or Fortran order and is often the user's own, so maximising and
    limits take no copy. Integer costs are exact in float64, and a float matrix may hold them.
    """

    sign = 1
    limit = NO_LIMIT

    def __init__(
        self, matrix: NDArray[Any], is_integer: bool, lowest: float, highest: float
    ) -> None:
        self.matrix = matrix
        self.shape = matrix.shape
        self.is_integer = is_integer
        self.lowest = lowest
        self.highest = highest
        self.largest_cell = max(-lowest, highest)  # Unlike `highest`, no limit lowers it.

    def _signed(self, cells: NDArray[Any]) -> NDArray[np.float64]:
        values = cells.astype(np.float64, copy=False)
        return values if self.sign > 0 else -values

    def edges(self) -> Edges:
        rows, cols = np.nonzero(self._signed(self.matrix) <= self.limit)
        return Edges(rows, cols, self.costs_at(rows, cols))

    def costs_at(self, rows: Indices, cols: Indices) -> Costs:
        costs = self.matrix[rows, cols].astype(np.int64 if self.is_integer else np.float64)
        return costs if self.sign > 0 else -costs

    def allows(self, rows: Indices, cols: Indices) -> NDArray[np.bool_]:
        return self._signed(self.matrix[rows, cols]) <= self.limit

    def float_matrix(self) -> NDArray[np.float64]:
        values = self._signed(self.matrix)
        return values if self.limit == NO_LIMIT else np.where(values <= self.limit, values, np.inf)

    def within(self, limit: float) -> Problem:
        return self.changed(**tightened(self, self.limit, limit))

    def select(self, rows: Indices, cols: Indices) -> Problem:
        matrix = self.matrix[np.ix_(rows, cols)]
        return self.changed(matrix=matrix, shape=matrix.shape)

    def transposed(self) -> Problem:
        return self.changed(matrix=self.matrix.T, shape=self.shape[::-1])

    def negated(self) -> Problem:
        values = self.float_matrix()
        highest = values.max(where=values < np.inf, initial=self.lowest).item()
        matrix = np.where(values < np.inf, -values, np.inf)
        return DenseProblem(matrix, self.is_integer, -highest, -self.lowest)

    def squared(self, sign: int) -> Problem:
        values = self.float_matrix()
        largest = max(-self.lowest, self.highest)
        if not (largest < EXACT_IN_FLOAT**0.5 if self.is_integer else squares_fit_floats(values)):
            return as_sparse(self).squared(sign)
        squares = DenseProblem(values * values, self.is_integer, 0, largest * largest)
        return squares if sign > 0 else squares.negated()


def tightened(problem: Problem, old_limit: float, new_limit: float) -> dict[str, float]:
    """The `limit` and `highest` of a problem that filters float64 costs, under a further limit."""
    limit = comparable_limit(new_limit, problem.is_integer)
    if limit >= problem.highest:
        return {}
    if limit < problem.lowest:
        return {"limit": -math.inf, "highest": problem.lowest}
    return {"limit": min(old_limit, float(limit)), "highest": limit}
