"""The commonest call: a small NumPy array, with options that are single numbers.

On a 10 × 10 matrix, building a `Problem` would take longer than the solve. Here the backend checks
and solves in one step, and declines whatever is not plainly fine; the general way then explains it.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchkit.backends.choice import array_solver
from matchkit.backends.protocol import SolvesBottleneckArrays, declares
from matchkit.matching import Goal, Matching, Origin, frozen
from matchkit.problem.base import EXACT_IN_FLOAT, NO_LIMIT

_NUMBERS = (float, int, np.float32, np.integer)
_ORDINARY = float(EXACT_IN_FLOAT)


def array_options(
    maximize: bool, limit: Any, unmatched_cost: Any
) -> tuple[int, float, float] | None:
    """The sign of the costs, and the limit and unmatched cost with that sign applied.

    Returns None unless each option is absent or a plain number of ordinary size.
    """
    sign = -1 if maximize else 1
    if limit is None and unmatched_cost is None:
        return sign, NO_LIMIT, math.inf
    for value in limit, unmatched_cost:
        # The comparison is false for NaN, and exact for integers of any size.
        if value is not None and not (
            isinstance(value, _NUMBERS) and -_ORDINARY < value < _ORDINARY
        ):
            return None
    return (
        sign,
        NO_LIMIT if limit is None else sign * float(limit),
        math.inf if unmatched_cost is None else sign * float(unmatched_cost),
    )


def array_min_cost(
    matrix: NDArray[Any], maximize: bool, limit: Any, unmatched_cost: Any, backend: str
) -> Matching | None:
    """The result of `min_cost`, or None if the call must go the general way."""
    solver = array_solver(backend, matrix.shape, matrix.dtype)
    options = array_options(maximize, limit, unmatched_cost)
    if solver is None or options is None:
        return None
    found = solver.solve_array(matrix, *options)
    if found is None:
        return None
    call = solver.name, solver.array_method, "min_cost", bool(maximize), limit, None, unmatched_cost
    return Matching(frozen(found), array_origin(matrix.shape, *call))


def array_bottleneck(
    matrix: NDArray[Any], then: str | None, maximize: bool, limit: Any, backend: str
) -> Matching | None:
    """The result of `bottleneck`, if the shorter side is matched whole in the plain way."""
    solver = array_solver(backend, matrix.shape, matrix.dtype)
    options = array_options(maximize, limit, None)
    if options is None or then not in ("sum", None) or not matrix.size:
        return None
    if not declares(solver, SolvesBottleneckArrays):
        return None
    sign, signed_limit, _ = options
    found = solver.bottleneck_of_array(matrix, sign, signed_limit)
    if found is not None and then == "sum":
        worst = found[2].item(found[2].argmin() if maximize else found[2].argmax())
        found = solver.solve_array(matrix, sign, float(sign * worst), math.inf)
    if found is None:
        return None
    call = solver.name, solver.array_method, "bottleneck", bool(maximize), limit, then, None
    return Matching(frozen(found), array_origin(matrix.shape, *call))


@functools.lru_cache(maxsize=4096, typed=True)
def array_origin(
    shape: tuple[int, int],
    backend: str,
    method: str,
    objective: str,
    maximize: bool,
    limit: float | None,
    then: str | None,
    unmatched_cost: float | None,
) -> Origin:
    """The `Origin` of such a call.

    The result is cached, because building it takes as long as solving a 10 × 10 problem.
    """
    goal = Goal(objective, maximize, limit, then, unmatched_cost=unmatched_cost)
    return Origin(shape, None, None, backend, goal, method)
