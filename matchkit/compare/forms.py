"""The same costs in the forms that different solvers want."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial.distance import cdist

import matchkit as mk

MAX_CELLS = 200_000_000


class UnsupportedError(Exception):
    """The solver has no way to take this problem."""


def plain_costs(costs: Any) -> tuple[Any, int]:
    """A user's problem as a matrix, a CSR array or `Points`, and its number of rows."""
    if isinstance(costs, mk.Points):
        return costs, len(costs.rows)
    plain = sparse.csr_array(costs) if sparse.issparse(costs) else np.asarray(costs)
    return plain, plain.shape[0]


def is_stack(costs: Any) -> bool:
    return isinstance(costs, np.ndarray) and costs.ndim == 3


def matrix_of_points(points: mk.Points) -> NDArray[Any]:
    """The matrix as a peer's user would build it."""
    _refuse_huge(len(points.rows), len(points.cols))
    if points.metric == "haversine":
        raise UnsupportedError("SciPy builds no haversine matrix")
    metric: Any = "cityblock" if points.metric == "manhattan" else points.metric
    return np.asarray(cdist(points.rows, points.cols, metric))


def dense(costs: Any) -> NDArray[Any]:
    """A matrix with `inf` for forbidden pairs."""
    if isinstance(costs, np.ndarray):
        return costs
    _refuse_huge(*costs.shape)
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


def _refuse_huge(n_rows: int, n_cols: int) -> None:
    if n_rows * n_cols > MAX_CELLS:
        raise UnsupportedError(f"needs a matrix of more than {MAX_CELLS:,} cells")
