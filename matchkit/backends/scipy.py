"""SciPy's assignment solvers and its maximum flow."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import maximum_flow, min_weight_full_bipartite_matching

from matchkit.backends.choice import SCIPY_COPIED_CELLS, SCIPY_DENSE_CELLS
from matchkit.backends.network import flow_network
from matchkit.backends.parts import solve_in_parts
from matchkit.backends.precision import (
    match_exactly,
    rounding_was_harmless,
    solve_by_digits,
)
from matchkit.backends.protocol import Solution, Solver, SolvesArrays
from matchkit.problem import Indices, Pairs, Problem, SparseProblem
from matchkit.problem.base import NO_LIMIT, sorted_by_row
from matchkit.problem.exact import widened

try:  # The public name may have been assigned matchkit's drop-in.
    from scipy.optimize._lsap import linear_sum_assignment
except ImportError:
    from scipy.optimize import linear_sum_assignment


class ScipyBackend(Solver, SolvesArrays):
    name = "scipy"
    most_copied_cells = SCIPY_COPIED_CELLS
    array_method = "linear_sum_assignment"

    def largest_matching(self, problem: Problem) -> Pairs:
        self.note(self.array_method if _is_small(problem) else "maximum_flow")
        return _largest_matching(problem)

    def least_cost(self, problem: Problem) -> Pairs:
        by_digits = partial(solve_by_digits, match_rows=self._match_rows)

        def exactly(part: Problem) -> Indices | None:
            if _is_dense_enough(part):
                return match_exactly(part, self._match_rows)
            return by_digits(part)  # The sparse solver is safe on integers only.

        return solve_in_parts(problem, exactly, self, by_digits)

    def solve_array(
        self, matrix: NDArray[Any], sign: int, limit: float, unmatched_cost: float
    ) -> Solution | None:
        if limit != NO_LIMIT or unmatched_cost != math.inf or not matrix.size:
            return None
        try:
            rows, cols = linear_sum_assignment(matrix, sign < 0)
        except ValueError:
            return None
        cells = matrix[rows, cols]
        lowest = sign * matrix.item(matrix.argmin() if sign > 0 else matrix.argmax())
        depth, matched = max(-lowest, 0) * len(rows), sum(map(abs, cells.tolist()))
        is_exact = rounding_was_harmless(matrix.dtype.kind != "f", depth, matched)
        return (rows, cols, widened(cells)) if is_exact else None

    def _match_rows(self, problem: Problem) -> Indices | None:
        if _is_dense_enough(problem):
            self.note(self.array_method)
            return _match_dense(problem)
        self.note("min_weight_full_bipartite_matching")
        return _match_sparse(problem)


def _is_small(problem: Problem) -> bool:
    return problem.shape[0] * problem.shape[1] <= SCIPY_DENSE_CELLS


def _largest_matching(problem: Problem) -> Pairs:
    if _is_small(problem):
        forbidden = np.ones(problem.shape, np.bool_)
        forbidden[problem.edges()[:2]] = False
        rows, cols = linear_sum_assignment(forbidden)
        allowed = ~forbidden[rows, cols]
        return rows[allowed], cols[allowed]
    # SciPy's maximum_bipartite_matching is avoided, because it takes exponential time on layered
    # graphs.
    network = flow_network(problem)
    capacities = coo_array(
        (np.ones(len(network.tails), np.int32), (network.tails, network.heads)),
        shape=(network.sink + 1, network.sink + 1),
    )
    flow = maximum_flow(capacities.tocsr(), network.source, network.sink).flow.tocoo()
    used = (flow.data > 0) & (flow.row < problem.shape[0])
    rows, cols = flow.row[used].astype(np.intp), flow.col[used].astype(np.intp)
    return sorted_by_row(rows, cols - problem.shape[0])


def _is_dense_enough(problem: Problem) -> bool:
    if not isinstance(problem, SparseProblem):
        return True
    return _is_small(problem) or problem.shape[0] * problem.shape[1] <= 2 * len(problem.costs)


def _match_dense(problem: Problem) -> Indices | None:
    matrix = problem.float_matrix()
    try:
        return linear_sum_assignment(matrix)[1]
    except ValueError:  # The matrix is valid, so it is infeasible.
        return None


def _match_sparse(problem: Problem) -> Indices | None:
    """Steer the sparse solver, on integer costs, past the inputs on which it fails."""
    row_count, col_count = problem.shape
    _, first_cols = _largest_matching(problem)
    if len(first_cols) < row_count:
        return None
    # The solver starts with maximum_bipartite_matching, which can take exponential time. That step
    # ends at once if a full matching lies on the diagonal.
    order = np.concatenate([first_cols, np.delete(np.arange(col_count), first_cols)])
    rows, cols, costs = problem.edges()
    # The solver drops zero costs, so ours start at 1. Its first stage can loop for ever but runs on
    # square input only, so we add a column.
    weights = csr_array(
        (costs - problem.lowest + 1.0, (rows, order.argsort()[cols])),
        shape=(row_count, col_count + 1),
    )
    return order[min_weight_full_bipartite_matching(weights)[1]]
