"""Points on a line, where no two pairs of a best matching need cross, if the cost is convex."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from matchkit.backends.native.min_cost.skipping import taken_columns
from matchkit.backends.native.support.state import Array
from matchkit.problem import Indices, PointsProblem


def match_on_line(problem: PointsProblem) -> Indices | None:
    """Each row's column, or None if the limit forbids. There are no more rows than columns."""
    rows, cols = problem.row_points[:, 0].argsort(), problem.col_points[:, 0].argsort()
    starts = problem.row_points[rows]
    ends = sliding_window_view(problem.col_points[cols, 0], len(cols) - len(rows) + 1)

    def band(part: slice) -> Array:
        costs = np.abs(np.subtract(starts[part], ends[part], order="C"))
        for _ in range((problem.metric == "sqeuclidean") + (problem.power == 2)):
            costs *= costs
        return np.asarray(costs)

    cols = cols[taken_columns(problem.shape, band, problem.limit)]
    if not problem.allows(rows, cols).all():
        return None
    col_of_row = np.empty_like(rows)
    col_of_row[rows] = cols
    return col_of_row
