"""The matching that the kernels share."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from matchkit.compiled import inner

Array: TypeAlias = NDArray[Any]
Note: TypeAlias = Callable[[str], None]
"""Is told the name of each algorithm that runs."""

# Casts for kernels. Numba compiles a routine anew for each type of integer that it is given, and
# checks a signed index for being negative.
signed = cast("Callable[[Any], int]", np.int64)
unsigned = cast("Callable[[Any], int]", np.uint64)

FREE = -1
INFEASIBLE = -1

WORK_SLICE = 30_000_000
"""Kernels return to Python after about this many steps, so that Ctrl-C is seen."""


class Market(NamedTuple):
    """A partial matching, with a price on each column. A pair's value is its cost plus price."""

    prices: Array
    row_of_col: Array
    col_of_row: Array
    cost_of_row: Array


def empty_market(shape: tuple[int, int]) -> Market:
    rows, cols = shape
    return Market(
        np.zeros(cols), np.full(cols, FREE, np.int32), np.full(rows, FREE, np.int32), np.zeros(rows)
    )


def free_rows(market: Market) -> Array:
    return np.flatnonzero(market.col_of_row == FREE)


def scrambled(rows: Array) -> Array:
    """The rows in a fixed, irregular order. Sorted rows would push each other ever further."""
    return rows[np.argsort(rows * 2654435761 % 2**32)]


def matched_pairs(col_of_row: Array) -> tuple[Array, Array]:
    rows = np.flatnonzero(col_of_row != FREE)
    return rows, col_of_row[rows]


def unmatch(market: Market, rows: Array) -> None:
    """Free these matched rows and their columns."""
    market.row_of_col[market.col_of_row[rows]] = FREE
    market.col_of_row[rows] = FREE


@inner
def flip_path(
    col: int,
    parent_row: Array,
    row_of_col: Array,
    col_of_row: Array,
    parent_cost: Array | None,
    cost_of_row: Array | None,
) -> int:
    """Give `col` to its parent row, that row's old column to its own parent, and so on.

    Returns:
        The column that starts the path and is now free, or `FREE` if a free row starts it.
    """
    while col != FREE:
        row = row_of_col[col] = parent_row[col]
        if row == FREE:
            break
        if parent_cost is not None and cost_of_row is not None:
            cost_of_row[row] = parent_cost[col]
        col, col_of_row[row] = col_of_row[row], col
    return col
