"""A short cut for the commonest call: the least total of a small array, with no other option.

On a 10 × 10 matrix, building a `Problem` would take longer than the solve. Here the backend checks
and solves in one go, and declines whatever is not plainly fine; the usual way then explains it.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchkit.backends import choose_backend
from matchkit.matching import Goal, Matching, Origin
from matchkit.problem import Indices

_DTYPES = frozenset(map(np.dtype, [np.float64, np.float32, np.int64, np.int32]))
_MOST_CELLS = 300_000


def plain_min_cost(matrix: NDArray[Any], maximize: bool, backend: str) -> Matching | None:
    """The min-cost matching, or None if this takes the usual way."""
    plan = _plan(matrix.shape, matrix.dtype, maximize, backend)
    if plan is None or not matrix.flags.c_contiguous:
        return None
    solve, rows, origin = plan
    found = solve(matrix, -1 if maximize else 1)
    return None if found is None else Matching((rows, found[0], found[1]), origin)


@functools.lru_cache(maxsize=1024)
def _plan(
    shape: tuple[int, ...], dtype: np.dtype[Any], maximize: bool, backend: str
) -> tuple[Callable[..., Any], Indices, Origin] | None:
    if len(shape) != 2 or dtype not in _DTYPES:
        return None
    row_count, col_count = shape
    if not 0 < row_count <= col_count <= _MOST_CELLS // row_count:
        return None
    solver = choose_backend(backend, (row_count, col_count))
    if (solve := getattr(solver, "solve_plain", None)) is None:
        return None
    # Results share these rows, so they rest on bytes, which no one can make writable.
    rows = np.frombuffer(np.arange(row_count).tobytes(), np.intp)
    origin = Origin((row_count, col_count), None, None, solver.name, Goal("min_cost", maximize))
    return solve, rows, origin
