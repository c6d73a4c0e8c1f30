"""An example backend: matching as a linear program, solved by HiGHS through SciPy."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import matchkit as mk


class HighsBackend:
    name = "highs"

    def largest_matching(self, problem: mk.Problem):
        rows, _, _ = problem.edges()
        return _solve(problem, np.full(len(rows), -1.0))

    def least_cost(self, problem: mk.Problem):
        costs = problem.edges().costs
        sizes = np.abs(costs[costs != 0])
        unit = 1 if problem.is_integer or not len(sizes) else sizes.min() / 1000
        # HiGHS works to fixed tolerances, and a silently worse answer is never allowed.
        if len(sizes) and sizes.max() > 2**31 * unit:
            raise mk.PrecisionError("these costs span too much for 'highs'; 'native' solves them")
        size = len(self.largest_matching(problem)[0])
        return _solve(problem, costs.astype(float) / unit, size)


def _solve(problem, weights, size=None):
    """One variable an edge. The simplex method ends at a corner, where each is 0 or 1."""
    rows, cols, _ = problem.edges()
    if not len(rows):
        return rows, cols
    nodes = np.concatenate([rows, cols + problem.shape[0]])
    touches = sparse.coo_array((np.ones(len(nodes)), (nodes, np.tile(np.arange(len(rows)), 2))))
    exactly = {} if size is None else {"A_eq": np.ones((1, len(rows))), "b_eq": [size]}
    result = linprog(weights, touches, np.ones(touches.shape[0]), method="highs-ds", **exactly)
    used = result.x > 0.5
    return rows[used], cols[used]
