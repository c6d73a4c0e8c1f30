"""Leave out the rows and columns that a best matching within the capacities can do without."""

import numpy as np

from matchkit.duality.scanning import is_listable
from matchkit.problem import Indices, Problem, SparseProblem
from matchkit.problem.task import Task, are_equal


def contenders(task: Task) -> tuple[Indices, Indices]:
    """The rows and the columns to keep. The task has some of each, and no capacity of zero."""
    problem, capacities = task.problem, task.maximums
    rows, cols = map(np.arange, problem.shape)
    if task.loads or isinstance(problem, SparseProblem) or not is_listable(problem):
        return rows, cols
    if len(rows) < len(cols):
        return rows, _among_the_best(problem, int(capacities.rows.sum()))
    if task.prices is None or are_equal(task.prices):
        return _among_the_best(problem.transposed(), int(capacities.cols.sum())), cols
    return rows, cols


def _among_the_best(problem: Problem, most_pairs: int) -> Indices:
    """The columns that are among some row's `most_pairs` cheapest.

    No other column is needed, because a row can always move to one of its cheapest that is free.
    """
    row_count, col_count = problem.shape
    if 2 * row_count * most_pairs > col_count:
        # So few columns would be dropped that reading the matrix would not pay.
        return np.arange(col_count)
    return np.unique(problem.float_matrix().argpartition(most_pairs)[:, :most_pairs])
