"""The whole matrix of distances between two sets of points, sooner than axis by axis."""

import numpy as np
from numpy.typing import NDArray

from matchkit.problem.base import EXACT_IN_FLOAT, NO_LIMIT
from matchkit.problem.dense import DenseProblem
from matchkit.problem.points import PointsProblem

ERROR = 1e-10
"""No cost in the matrix is further from the true one than this share of it."""
# The steps after the matrix product work on blocks of this size, which stay in the cache.
_BLOCK_CELLS = 2**15
_PRODUCT_DIMENSIONS = 16  # With fewer, a product saves less than its corrections cost.


def distance_matrix(problem: PointsProblem) -> DenseProblem:
    """The problem as a matrix. Integer costs are exact, and so are those close to the limit."""
    if problem.metric == "haversine" or len(problem.widths):
        matrix = problem.changed(sign=1, power=1, limit=NO_LIMIT).float_matrix()
    else:
        matrix = _distances(problem)
    if problem.power == 2:
        matrix *= matrix
    dense = DenseProblem(matrix, problem.is_integer, problem.lowest, problem.highest)
    # A limit lowers `highest`, but leaves the cells as they are.
    dense.sign, dense.limit, dense.largest_cell = problem.sign, problem.limit, np.inf
    if abs(problem.limit) < NO_LIMIT:
        make_exact_near(dense, problem, problem.limit)
    return dense


def manhattan_excess(problem: PointsProblem) -> DenseProblem:
    """A matrix with the same least totals' pairs, if the shorter side is matched whole.

    Along an axis |b - a| = (b - a) + 2 max(a - b, 0), and the first term adds up to the same for
    any pairs of the same points. What is left is exactly zero for most pairs of distant clouds.
    """
    rows, cols = problem.row_points, problem.col_points
    towards_cols = np.where(cols.mean(axis=0) < rows.mean(axis=0), -1, 1)
    rows, cols = rows * towards_cols, np.asfortranarray(cols * towards_cols)
    matrix = np.zeros(problem.shape)
    if len(rows) < len(cols):
        matrix += (cols - cols.min(axis=0)).sum(axis=1)
    elif len(rows) > len(cols):
        matrix += (rows.max(axis=0) - rows).sum(axis=1)[:, None]
    height = _BLOCK_CELLS // len(cols) + 1
    for axis in np.flatnonzero(rows.max(axis=0) > cols.min(axis=0)):
        for first in range(0, len(rows), height):
            backwards = rows[first : first + height, axis, None] - cols[:, axis]
            matrix[first : first + height] += 2 * backwards.clip(0, out=backwards)
    return DenseProblem(matrix, problem.is_integer, 0, 3 * problem.highest)


def make_exact_near(dense: DenseProblem, problem: PointsProblem, cost: float) -> bool:
    """Correct the cells that may be on the wrong side of a cost. Returns whether any changed."""
    low, high = abs(cost) * (1 - 4 * ERROR), abs(cost) * (1 + 4 * ERROR)
    rows, cols = np.nonzero((dense.matrix >= low) & (dense.matrix <= high))
    exact = problem.sign * problem.costs_at(rows, cols)
    has_changed = bool((dense.matrix[rows, cols] != exact).any())
    dense.matrix[rows, cols] = exact
    return has_changed


def _distances(problem: PointsProblem) -> NDArray[np.float64]:
    rows, cols = problem.row_points, problem.col_points
    if problem.metric != "manhattan" and problem.dimensions >= _PRODUCT_DIMENSIONS:
        matrix = _by_product(problem)
        if matrix is not None:
            return matrix
    from scipy.spatial.distance import cdist

    if problem.metric == "manhattan":
        return np.asarray(cdist(rows, cols, "cityblock"))
    return np.asarray(
        cdist(rows, cols, "euclidean" if problem.metric == "euclidean" else "sqeuclidean")
    )


def _by_product(problem: PointsProblem) -> NDArray[np.float64] | None:
    """Compute the distances by a matrix product, using |a - b|² = |a|² + |b|² - 2 a·b.

    Where that cancels too many digits, the distance is computed axis by axis instead.
    """
    centre = problem.col_points.mean(axis=0)
    if problem.is_integer:
        centre = centre.round()
    rows, cols = problem.row_points - centre, problem.col_points - centre
    row_norms, col_norms = (np.einsum("ij,ij->i", side, side) for side in (rows, cols))
    if problem.is_integer and row_norms.max() + col_norms.max() >= EXACT_IN_FLOAT / 4:
        return None
    rows *= -2
    matrix = rows @ cols.T
    # Each of the three terms errs by at most one rounding of the norms for each axis.
    share = 0 if problem.is_integer else (problem.dimensions + 4) * 2.0**-51 / ERROR
    squares = problem.changed(metric="sqeuclidean", sign=1, power=1)
    height = _BLOCK_CELLS // len(cols) + 1
    for first in range(0, len(rows), height):
        block, norms = matrix[first : first + height], row_norms[first : first + height, None]
        block += norms
        block += col_norms
        if block.min() < share * (norms.max() + col_norms.max()):
            inner, near = np.nonzero(block < share * (norms + col_norms))
            block[inner, near] = squares.costs_at(first + inner, near)
        if problem.metric == "euclidean":
            np.sqrt(block, out=block)
    return np.asarray(matrix)
