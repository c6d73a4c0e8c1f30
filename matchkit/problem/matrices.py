"""Read nested lists, arrays and masked arrays."""

import math
from collections.abc import Sized
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchkit.errors import InputError
from matchkit.problem.base import EXACT_IN_FLOAT, Problem
from matchkit.problem.cells import Reading, allowed_costs, check_real, narrowed
from matchkit.problem.dense import DenseProblem
from matchkit.problem.exact import magnitude
from matchkit.problem.sparse import SparseProblem

_KERNEL_DTYPES = frozenset(map(np.dtype, "bBhHiIlLqQfd"))


def from_array(matrix: NDArray[Any], reading: Reading) -> Problem:
    """The problem of a plain array, without a copy where its type and layout allow."""
    if matrix.ndim != 2 or not matrix.size or matrix.dtype not in _KERNEL_DTYPES:
        return _from_unusual_array(matrix, reading)
    if not matrix.flags.forc:
        matrix = matrix.copy()
    is_integer = matrix.dtype.kind != "f"
    lowest, highest = _bounds(matrix.ravel("K"), reading.maximize)
    if not -math.inf < lowest < math.inf or (
        is_integer and max(-lowest, highest) >= EXACT_IN_FLOAT
    ):
        return _from_cells(matrix, reading)
    problem = DenseProblem(matrix, is_integer, lowest, highest)
    if reading.maximize:
        problem.sign = -1
    return problem


def _bounds(cells: NDArray[Any], maximize: bool) -> tuple[float, float]:
    """A lower and an upper bound on the signed costs, usually found in a single pass.

    The lower bound is NaN if any cell is.
    """
    # argmin and argmax stop at a NaN, and start faster than min and max.
    if cells.dtype.kind == "f":
        return -cells.item(cells.argmax()) if maximize else cells.item(cells.argmin()), math.inf
    # Read as unsigned, a negative number is above all the others.
    low, high = 0, cells.item(cells.view(cells.dtype.char.upper()).argmax())
    if high < 0:
        low, high = cells.item(cells.argmin()), cells.item(cells.argmax())
    return (-high, -low) if maximize else (low, high)


def _from_unusual_array(matrix: NDArray[Any], reading: Reading) -> Problem:
    if matrix.shape == (0,):
        matrix = matrix.reshape(0, 0)
    if matrix.ndim != 2:
        raise InputError(f"costs must be a matrix, with two dimensions, not shape {matrix.shape}")
    if matrix.dtype.kind == "O" or not matrix.size:
        return _from_cells(matrix, reading)
    check_real(matrix.dtype)
    if matrix.dtype.kind == "f":
        return from_array(narrowed(matrix).astype(np.float64, copy=False), reading)
    dtype = np.uint8 if matrix.dtype.kind == "b" else matrix.dtype.newbyteorder("=")
    return from_array(matrix.astype(dtype), reading)


def _from_cells(
    matrix: NDArray[Any], reading: Reading, hidden: NDArray[np.bool_] | None = None
) -> Problem:
    """Build the problem the slow way, by checking every cell that is not hidden."""
    shape = (matrix.shape[0], matrix.shape[1])
    shown = np.arange(matrix.size) if hidden is None else np.flatnonzero(~hidden)
    allowed, costs = allowed_costs(
        matrix.ravel()[shown], reading, lambda position: divmod(int(shown[position]), shape[1])
    )
    cells = shown[allowed]
    if reading.maximize:
        costs = -costs
    is_integer = costs.dtype.kind != "f"
    if not len(costs) or (is_integer and magnitude(costs) >= EXACT_IN_FLOAT):
        return SparseProblem.from_edges(shape, *np.divmod(cells, max(shape[1], 1)), costs)
    filled = np.full(matrix.size, np.inf)
    filled[cells] = costs
    return DenseProblem(filled.reshape(shape), is_integer, costs.min().item(), costs.max().item())


def from_masked(matrix: Any, reading: Reading) -> Problem:
    """The problem of a masked array, whatever lies under its mask."""
    if matrix.ndim != 2 or not np.ma.is_masked(matrix):
        return from_array(np.asarray(matrix), reading)
    return _from_cells(np.asarray(matrix), reading, np.ma.getmaskarray(matrix))


def from_rows(rows: Any, reading: Reading) -> Problem:
    """The problem of nested sequences, or of anything else that NumPy takes for a matrix."""
    if not isinstance(rows, list | tuple):
        if not hasattr(rows, "__array__"):
            raise InputError(
                f"costs cannot be a {type(rows).__name__}; give nested lists, an array, a sparse "
                "array, a data frame, nested dicts, a bipartite NetworkX graph, Edges or Points"
            )
        return from_array(np.asarray(rows), reading)
    _check_rectangular(rows)
    # A masked array lists its masked cells as None.
    rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in rows]
    if isinstance(matrix := as_array(rows), np.ndarray):
        return from_array(matrix, reading)
    cells = np.fromiter(chain.from_iterable(rows), object)
    return _from_cells(cells.reshape(len(rows), -1), reading)


def as_array(costs: Any) -> Any:
    """Nested lists of floats, or of integers, as an array. Any other input stays as it is."""
    if not isinstance(costs, list | tuple) or not set(map(type, costs)) <= {list, tuple}:
        return costs
    types = set(map(type, chain.from_iterable(costs)))
    if len(set(map(len, costs))) > 1 or not (types <= {float} or types == {int}):
        return costs
    matrix = np.array(costs)
    # NumPy rounds a mix of negative and very large integers to floats.
    return costs if types == {int} and matrix.dtype.kind == "f" else matrix


def _check_rectangular(rows: Any) -> None:
    for index, row in enumerate(rows):
        if isinstance(row, str | bytes | dict | set) or not isinstance(row, Sized):
            raise InputError(f"costs must be a matrix, but row {index} is {row!r:.60}, not a list")
        if len(row) != len(rows[0]):
            raise InputError(
                f"the matrix is ragged: row {index} has {len(row)} costs, "
                f"but row 0 has {len(rows[0])}"
            )
