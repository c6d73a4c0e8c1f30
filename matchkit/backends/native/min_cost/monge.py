"""Matrices whose rows and columns can be sorted so that no two best pairs cross.

Such Monge matrices come from products, such as weights times positions, and from distances along a
line (Burkard, Klinz and Rudolf 1996). All rows agree on them, which is the worst case for a search.
The order found here is only a guess: the shortest paths that follow are right from any start.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from matchkit.backends.native.min_cost.skipping import taken_columns
from matchkit.backends.native.support.state import Array
from matchkit.problem import DenseProblem

_SWEEPS = 12  # Among ties, each sweep halves the way to the two ends of the order.
_SAMPLED_LINES = 16
_ROUNDING = 1e-12


@np.errstate(invalid="ignore", over="ignore")
def guess_monge(problem: DenseProblem, unmatched_cost: float) -> tuple[Array, Array] | None:
    """Each row's column and the columns' prices, if nearly all of a sample of rows are content."""
    row_count, col_count = problem.shape
    if row_count > col_count:
        return None
    rows, cols = _sorted_lines(problem)
    sampled_rows, sampled_cols = (side[:: len(side) // _SAMPLED_LINES + 1] for side in (rows, cols))
    sample = _costs(problem, sampled_rows[:, None], sampled_cols)
    if not (np.diff(np.diff(sample), axis=0) <= _ROUNDING * np.abs(sample).max()).all():
        return None
    windows = sliding_window_view(cols, col_count - row_count + 1)

    def band(part: slice) -> Array:
        return np.ascontiguousarray(_costs(problem, rows[part, None], windows[part]))

    cols = cols[taken_columns(problem.shape, band, problem.limit)]
    own = _costs(problem, rows, cols)
    # These are the least prices at which no row wants the next row's column, or the last one's.
    col_of_row, prices = np.empty_like(cols), np.zeros(col_count)
    forwards = _least_prices(own[:-1] - _costs(problem, rows[:-1], cols[1:]))
    backwards = _least_prices((own[1:] - _costs(problem, rows[1:], cols[:-1]))[::-1])[::-1]
    col_of_row[rows], prices[cols] = cols, np.maximum(forwards, backwards)
    if not (own.max() <= problem.limit and (own + prices[cols]).max() < unmatched_cost):
        return None
    values = _costs(problem, sampled_rows[:, None], np.arange(col_count)) + prices
    envy = values[np.arange(len(values)), col_of_row[sampled_rows]] - values.min(axis=1)
    is_content = envy <= _ROUNDING * (np.abs(own).max() + prices.max())
    return (col_of_row, prices) if np.count_nonzero(~is_content) <= 1 else None


def _costs(problem: DenseProblem, rows: Array, cols: Array) -> Array:
    return np.asarray(problem.sign * problem.matrix[rows, cols].astype(np.float64))


def _sorted_lines(problem: DenseProblem) -> tuple[Array, Array]:
    """The rows in order of how they prefer the first column to the last, and the columns alike."""
    rows, cols = map(np.arange, problem.shape)
    end_rows = rows[[0, -1]]
    for _ in range(_SWEEPS):
        col_keys = np.subtract(*_costs(problem, end_rows[:, None], cols))
        end_cols = np.array([col_keys.argmin(), col_keys.argmax()])
        row_keys = np.subtract(*_costs(problem, rows, end_cols[:, None]))
        end_rows = np.array([row_keys.argmin(), row_keys.argmax()])
    return row_keys.argsort(), col_keys.argsort()


def _least_prices(rises: Array) -> Array:
    """The least prices from zero up, of which each is at least so much above the one before."""
    totals = np.append(0, rises.cumsum())
    return np.asarray(totals - np.minimum.accumulate(totals))
