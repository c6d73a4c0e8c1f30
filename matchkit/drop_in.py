"""SciPy's interface to matchkit."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matchkit.backends import choose_backend
from matchkit.errors import InfeasibleError, InputError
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
    try:
        problem = as_problem(matrix, maximize)
    except InputError as error:
        raise InputError("matrix contains invalid numeric entries") from error
    size = min(matrix.shape)
    if size and np.isfinite(float(matrix[0, 0])) and _is_constant(matrix):
        return np.arange(size), np.arange(size)
    rows, cols = choose_backend("auto", problem.shape).least_cost(problem)
    if len(rows) < size:
        raise InfeasibleError("cost matrix is infeasible")
    return rows, cols


def _as_array(values: Any) -> NDArray[Any]:
    """Accept and refuse what SciPy's conversion to float64 does, but leave integers unrounded."""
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
