"""SciPy's assignment solvers and its maximum flow."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import maximum_flow, min_weight_full_bipartite_matching

from matchkit.backends.network import flow_network
from matchkit.backends.parts import solve_in_parts
from matchkit.backends.precision import (
    floats_sufficed,
    largest_float_integer,
    rounding_was_harmless,
    solve_by_digits,
    suits_floats,
)
from matchkit.problem import Costs, Indices, Pairs, Problem, SparseProblem
from matchkit.problem.base import sorted_by_row
from matchkit.problem.exact import widened

# Up to this size the dense solver is quicker than setting up a sparse one.
_SMALL_CELLS = 100_000


class ScipyBackend:
    name = "scipy"

    def largest_matching(self, problem: Problem) -> Pairs:
        return _largest_matching(problem)

    def least_cost(self, problem: Problem) -> Pairs:
        return solve_in_parts(problem, _match_rows, self, _match_rows_by_digits)

    def solve_plain(self, matrix: NDArray[Any], sign: int) -> tuple[Indices, Costs] | None:
        """Each row's column and its cell, if the costs are valid and float64 is enough."""
        try:
            rows, cols = linear_sum_assignment(matrix, sign < 0)
        except ValueError:
            return None
        cells = matrix[rows, cols]
        lowest = sign * matrix.item(matrix.argmin() if sign > 0 else matrix.argmax())
        matched = sum(map(abs, cells.tolist()))
        is_exact = rounding_was_harmless(matrix.dtype.kind != "f", len(rows), lowest, matched)
        return (cols, cells if cells.itemsize == 8 else widened(cells)) if is_exact else None


def _largest_matching(problem: Problem) -> Pairs:
    if problem.shape[0] * problem.shape[1] <= _SMALL_CELLS:
        forbidden = np.ones(problem.shape, np.bool_)
        forbidden[problem.edges()[:2]] = False
        rows, cols = linear_sum_assignment(forbidden)
        allowed = ~forbidden[rows, cols]
        return rows[allowed], cols[allowed]
    # Not maximum_bipartite_matching, which takes exponential time on layered graphs.
    network = flow_network(problem)
    capacities = coo_array(
        (np.ones(len(network.tails), np.int32), (network.tails, network.heads)),
        shape=(network.sink + 1, network.sink + 1),
    )
    flow = maximum_flow(capacities.tocsr(), network.source, network.sink).flow.tocoo()
    used = (flow.data > 0) & (flow.row < problem.shape[0])
    rows, cols = flow.row[used].astype(np.intp), flow.col[used].astype(np.intp)
    return sorted_by_row(rows, cols - problem.shape[0])


def _match_rows(problem: Problem) -> Indices | None:
    if _is_dense_enough(problem) and suits_floats(problem):
        cols = _match_dense(problem)
        if cols is None or floats_sufficed(problem, cols):
            return cols
    return _match_rows_by_digits(problem)


def _match_rows_by_digits(problem: Problem) -> Indices | None:
    def match_integers(coarse: Problem) -> Indices | None:
        return _match_dense(coarse) if _is_dense_enough(coarse) else _match_sparse(coarse)

    return solve_by_digits(problem, match_integers, largest_float_integer(problem.shape[0]))


def _is_dense_enough(problem: Problem) -> bool:
    if not isinstance(problem, SparseProblem):
        return True
    return problem.shape[0] * problem.shape[1] <= max(_SMALL_CELLS, 2 * len(problem.costs))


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
    # It starts with maximum_bipartite_matching, which a matching on the diagonal ends at once.
    order = np.concatenate([first_cols, np.delete(np.arange(col_count), first_cols)])
    rows, cols, costs = problem.edges()
    # It drops zeros, so costs start at 1. Its first stage can loop for ever, and runs on square
    # input only, so there is one more column.
    weights = csr_array(
        (costs - problem.lowest + 1.0, (rows, order.argsort()[cols])),
        shape=(row_count, col_count + 1),
    )
    return order[min_weight_full_bipartite_matching(weights)[1]]
