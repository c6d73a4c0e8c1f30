"""The same costs in the forms that different solvers want."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial.distance import cdist

import matchkit as mk
from matchkit.errors import InputError
from matchkit.problem import DenseProblem, as_problem
from matchkit.problem.base import NO_LIMIT
from matchkit.problem.sparse import as_sparse

MAX_CELLS = 200_000_000
_PRODUCT_DIMENSIONS = 32  # From here a matrix product is clearly quicker than `cdist`.


class UnsupportedError(Exception):
    """The solver has no way to take this problem."""


def plain_costs(costs: Any) -> tuple[Any, int]:
    """A user's problem as a matrix, a CSR array or `Points`, and its number of rows."""
    if isinstance(costs, mk.Points):
        return costs, costs.shape[0]
    problem = as_problem(costs)
    if isinstance(problem, DenseProblem):
        as_given = problem.sign > 0 and problem.limit == NO_LIMIT
        matrix = problem.matrix if as_given else problem.float_matrix()
        if not problem.is_integer or matrix.dtype.kind != "f":
            return matrix, problem.shape[0]
        if np.isfinite(matrix).all():
            return matrix.astype(np.int64), problem.shape[0]
    edges = as_sparse(problem)
    if edges.costs.dtype.kind == "O":
        raise InputError("compare takes integer costs up to 2**62; most solvers stop at 2**53")
    starts = edges.starts.astype(np.int32)
    return sparse.csr_array((edges.costs, edges.cols, starts), edges.shape), problem.shape[0]


def is_stack(costs: Any) -> bool:
    return isinstance(costs, np.ndarray) and costs.ndim == 3


def problems_in(costs: Any) -> list[Any]:
    """The problems of a stack or a list, or else the one."""
    return list(costs) if is_stack(costs) or isinstance(costs, list) else [costs]


def matrix_of_points(points: mk.Points) -> NDArray[Any]:
    """The matrix as a peer's user would build it."""
    refuse_huge(*points.shape)
    if points.metric == "haversine":
        return as_problem(points).float_matrix()  # SciPy has no such metric.
    rows, cols = np.asarray(points.rows, float), np.asarray(points.cols, float)
    if points.metric == "manhattan":
        return np.asarray(cdist(rows, cols, "cityblock"))
    if rows.shape[1] < _PRODUCT_DIMENSIONS:
        return np.asarray(cdist(rows, cols, points.metric))
    squares = (rows * rows).sum(axis=1)[:, None] + (cols * cols).sum(axis=1) - 2 * rows @ cols.T
    return np.asarray(np.sqrt(squares.clip(0)) if points.metric == "euclidean" else squares)


def dense(costs: Any) -> NDArray[Any]:
    """A matrix with `inf` for forbidden pairs."""
    if isinstance(costs, np.ndarray):
        return costs
    refuse_huge(*costs.shape)
    edges = costs.tocoo()
    matrix = np.full(costs.shape, np.inf)
    matrix[edges.row, edges.col] = edges.data
    return matrix


def positive_edges(costs: Any) -> Any:
    """A CSR array of positive floats: SciPy drops zeros and lapmod refuses negative costs.

    All full matchings have as many pairs, so a shift keeps their order.
    """
    if isinstance(costs, np.ndarray):
        allowed = np.isfinite(costs)
        edges = sparse.csr_array(allowed, dtype=np.float64)
        edges.data = costs[allowed].astype(np.float64)
    else:
        edges = costs.astype(np.float64)
    if edges.nnz and edges.data.min() <= 0:
        edges.data += 1 - edges.data.min()
    return edges


def refuse_huge(n_rows: int, n_cols: int) -> None:
    if n_rows * n_cols > MAX_CELLS:
        raise UnsupportedError(f"needs a matrix of more than {MAX_CELLS:,} cells")
