"""The interfaces of SciPy and of lap, for programs written against those.

They may be assigned over the originals, so nothing here may call either by its public name.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matchkit.backends import choose_backend
from matchkit.backends.choice import array_solver
from matchkit.backends.protocol import Solution
from matchkit.errors import InfeasibleError, InputError
from matchkit.objectives.arrays import array_options
from matchkit.objectives.min_cost import min_cost
from matchkit.problem import Pairs, as_problem


def linear_sum_assignment(cost_matrix: ArrayLike, maximize: bool = False) -> Pairs:
    """A drop-in for `scipy.optimize.linear_sum_assignment`, which is also exact on large integers.

    Where several assignments are equally good it may choose another than SciPy does. A constant
    matrix gives the identity, as in SciPy.

    Args:
        cost_matrix: A matrix, with `inf` (`-inf` when maximising) for forbidden pairs. As in SciPy,
            a mask is ignored.
        maximize: Seek the greatest total instead of the least.

    Returns:
        The rows in increasing order, and the column of each.

    Raises:
        ValueError: The input is no matrix, holds NaN, or has no full matching.
        TypeError: The input is not made of real numbers.

    Examples:
        >>> linear_sum_assignment([[4, 1], [2, 8]])
        (array([0, 1]), array([1, 0]))
    """
    matrix = _as_array(cost_matrix)
    if matrix.ndim != 2:
        raise InputError(f"expected a matrix (2-D array), got a {matrix.ndim} array")
    found = _in_one_step(matrix, maximize, None) or _least_cost(matrix, maximize)
    if len(found[0]) < min(matrix.shape):
        raise InfeasibleError("cost matrix is infeasible")
    return found[0], found[1]


def lapjv(
    cost: ArrayLike,
    extend_cost: bool = False,
    cost_limit: float = math.inf,
    return_cost: bool = True,
) -> tuple[Any, ...]:
    """A drop-in for `lap.lapjv`, which object trackers call.

    Where lap's result is undefined, this raises for NaN and `-inf`, and leaves a row unmatched
    rather than give it a pair that costs `inf`.

    Args:
        cost: A matrix, with `inf` for forbidden pairs.
        extend_cost: Allow a matrix that is not square. So does a finite `cost_limit`.
        cost_limit: What it costs to do without a pair, as `unmatched_cost` in `min_cost`. No
            dearer pair is used, and a cheaper one is given up if that lowers the total.
        return_cost: Whether the result begins with the total.

    Returns:
        The total of the matched costs, as a float; `x`, the column of each row; and `y`, the row of
        each column. Both are int32 arrays with -1 for no partner.

    Raises:
        ValueError: The input is no matrix, holds NaN, or is not square when it must be.

    Examples:
        >>> lapjv([[0.1, 0.9], [0.2, 0.8]], cost_limit=0.7)
        (0.1, array([ 0, -1], dtype=int32), array([ 0, -1], dtype=int32))
    """
    # Unlike SciPy, lap casts objects and long doubles.
    is_cast = isinstance(cost, np.ndarray) and cost.dtype.char in "Og"
    matrix = _as_array(np.asarray(cost, np.float64) if is_cast else cost)
    if matrix.ndim != 2:
        raise InputError("2-dimensional array expected")
    row_count, col_count = matrix.shape
    # A pair that costs just the limit is kept, as in lap.
    unmatched_cost = None if cost_limit == math.inf else math.nextafter(cost_limit, math.inf)
    if unmatched_cost is None and row_count != col_count and not extend_cost:
        raise InputError(
            "Square cost array expected. If cost is intentionally non-square, "
            "pass extend_cost=True."
        )
    found = _in_one_step(matrix, False, unmatched_cost)
    if found is None:
        if not cost_limit > -math.inf:
            raise InputError(f"cost_limit must be finite or positive infinity, not {cost_limit}")
        matching = min_cost(matrix, unmatched_cost=unmatched_cost)
        found = matching.rows, matching.cols, matching.costs
    rows, cols, costs = found
    col_of_row, row_of_col = np.empty(row_count, np.int32), np.empty(col_count, np.int32)
    col_of_row.fill(-1)
    row_of_col.fill(-1)
    col_of_row[rows], row_of_col[cols] = cols, rows
    if not return_cost:
        return col_of_row, row_of_col
    return float(sum(costs.tolist())), col_of_row, row_of_col


def _in_one_step(matrix: NDArray[Any], maximize: bool, unmatched_cost: Any) -> Solution | None:
    solver = array_solver("auto", matrix.shape, matrix.dtype)
    options = array_options(maximize, None, unmatched_cost)
    return None if solver is None or options is None else solver.solve_array(matrix, *options)


def _least_cost(matrix: NDArray[Any], maximize: bool) -> Pairs:
    try:
        problem = as_problem(matrix, maximize)
    except InputError as error:
        raise InputError("matrix contains invalid numeric entries") from error
    size = min(matrix.shape)
    if size and np.isfinite(float(matrix[0, 0])) and _is_constant(matrix):
        return np.arange(size), np.arange(size)
    return choose_backend("auto", problem.shape).least_cost(problem)


def _as_array(values: Any) -> NDArray[Any]:
    """Accept and refuse what SciPy's conversion to float64 does, but leave integers unrounded."""
    if type(values) is np.ndarray and values.dtype.char in "dfli":
        return values
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        if isinstance(values, np.ndarray) and not np.can_cast(array.dtype, np.float64):
            array.astype(np.float64, casting="safe")  # Raises NumPy's own TypeError.
        return array if array.dtype.kind in "biuf" else np.asarray(values, np.float64)
    floats = np.asarray(values, np.float64)
    if floats.size and np.abs(floats).max() >= 2**53:
        exact = np.array(values, object)
        if all(isinstance(cell, int | float | np.integer) for cell in exact.flat):
            return exact
    return floats


def _is_constant(matrix: NDArray[Any]) -> bool:
    return bool(matrix[0, 0] == matrix[-1, -1] and (matrix == matrix[0, 0]).all())
