"""The fewest partners of each column, as further rows that take up what a column can spare."""

import numpy as np

from matchkit.backends import Backend
from matchkit.duality.scanning import listed
from matchkit.objectives.reductions.capacities import least_cost_within
from matchkit.problem import DenseProblem, Indices, Pairs, Problem, SparseProblem
from matchkit.problem.base import check_buildable
from matchkit.problem.options import Capacities


def least_cost_between(
    problem: Problem, capacities: Capacities, col_minimums: Indices, backend: Backend
) -> Pairs:
    """A largest matching within the capacities: if it meets the minimums, the cheapest such.

    It does meet them if a matching does that fills every row. No row's capacity may be zero.
    """
    plain = least_cost_within(problem, capacities, backend)
    loads = np.bincount(plain[1], minlength=len(col_minimums))
    shortfall = np.maximum(col_minimums - loads, 0).sum()
    spare = np.clip(loads - col_minimums, 0, shortfall)
    if not shortfall or spare.sum() < shortfall or len(plain[0]) < capacities.rows.sum():
        return plain
    # Some best matching differs from `plain` only by moving partners from columns above their
    # minimum to columns below it. Each place that could be given up gets a filler row. A filler
    # either takes that place, which keeps it from the real rows, or goes to an extra column. The
    # capacities are set so that every column must be filled.
    owners = np.repeat(np.arange(len(spare)), spare)
    filled = Capacities(
        np.append(capacities.rows, np.ones_like(owners)),
        np.append(np.maximum(loads, col_minimums), len(owners) - shortfall),
    )
    rows, cols = least_cost_within(_with_fillers(problem, owners), filled, backend)
    is_real = rows < problem.shape[0]
    return (rows[is_real], cols[is_real]) if len(rows) == filled.rows.sum() else plain


def _with_fillers(problem: Problem, owners: Indices) -> Problem:
    """Add a filler row for each of `owners`.

    It may take that column, or one extra column, at no cost.
    """
    row_count, col_count = problem.shape
    shape = row_count + len(owners), col_count + 1
    fillers = np.arange(row_count, shape[0]).repeat(2)
    places = np.column_stack([owners, np.full_like(owners, col_count)]).ravel()
    if isinstance(problem, DenseProblem):
        check_buildable(shape)
        matrix = np.full(shape, np.inf)
        matrix[:row_count, :col_count], matrix[fillers, places] = problem.float_matrix(), 0
        return DenseProblem(
            matrix, problem.is_integer, min(problem.lowest, 0), max(problem.highest, 0)
        )
    rows, cols, costs = listed(problem).edges()
    costs = np.append(costs, np.zeros(len(fillers), costs.dtype))
    return SparseProblem.from_edges(shape, np.append(rows, fillers), np.append(cols, places), costs)
