"""A flow as a linear program, whose simplex solutions are whole. SciPy has no solver of flows."""

from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array

from matchkit.backends.flows import Flow, FlowSolver, Integers, Network
from matchkit.errors import MatchkitError

_INFEASIBLE = 2
# HiGHS adds costs in float64, and takes a reduced cost within 1e-7 for zero.
_COST_BITS, _SCALED_BITS = 36, 20


def _solve(network: Network, costs: Integers, start: Flow | None) -> Flow | None:
    count = len(costs)
    ends = np.column_stack([network.tails, network.heads]).ravel()
    incidence: Any = csc_array(
        (np.tile([1.0, -1.0], count), ends, 2 * np.arange(count + 1)),
        shape=(len(network.supplies), count),
    )
    scale = 2.0 ** max(int(np.abs(costs).max()).bit_length() - _SCALED_BITS, 0)
    bounds: Any = np.column_stack([np.zeros(count), network.capacities])
    found = linprog(
        costs / scale,
        A_eq=incidence[1:],  # The root's balance follows from the others'.
        b_eq=network.supplies[1:],
        bounds=bounds,
        method="highs-ds",
        options={"presolve": False},
    )
    if found.status == _INFEASIBLE:
        return None
    if not found.success or found.x is None:
        raise MatchkitError(f"SciPy's linprog gave up: {found.message}")
    return Flow(np.rint(found.x).astype(np.int64))


SOLVER = FlowSolver("min-cost flow + linprog", _solve, lambda node_count: _COST_BITS)
