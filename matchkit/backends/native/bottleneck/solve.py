"""Search for the least threshold under which every row has a column."""

import math

import numpy as np

from matchkit.backends import choice
from matchkit.backends.choice import Method
from matchkit.backends.native.bottleneck.threshold import ThresholdMatcher
from matchkit.backends.native.dense.start import (
    column_minima,
    new_start,
    rules_of,
    search_densely,
    search_patiently,
)
from matchkit.backends.native.min_cost.line import match_on_line
from matchkit.backends.native.support.inputs import for_dense_search
from matchkit.backends.native.support.state import INFEASIBLE, Note, free_rows
from matchkit.problem import DenseProblem, Indices, PointsProblem, Problem, SparseProblem
from matchkit.problem.base import NO_LIMIT


def match_rows_at_bottleneck(problem: Problem, note: Note) -> Indices | None:
    """Give every row a column, with the largest cost as small as possible."""
    low = -NO_LIMIT
    is_square = problem.shape[0] == problem.shape[1]
    if isinstance(problem, PointsProblem) and is_square and choice.suits_sorting(problem):
        note(Method.SORTING)
        return match_on_line(problem)
    if isinstance(problem, DenseProblem):
        note(Method.DENSE)
        problem = for_dense_search(problem)
        rules = rules_of(problem, bottleneck=True)
        start = search_densely(problem, rules, new_start(problem), choice.spare_scans(problem))
        if 0 <= start.row_count < problem.shape[0]:
            low = max(start.level, _bound_from_columns(problem))
            if low <= problem.limit and choice.suits_patience(problem):
                start = search_patiently(problem, rules, start._replace(level=low))
                low = start.level
        if start.row_count == INFEASIBLE or low > problem.limit:
            return None
        if start.row_count == problem.shape[0]:
            return start.col_of_row
    else:
        low = _bound_from_columns(problem)
    note(Method.THRESHOLDS)
    matcher = ThresholdMatcher(problem)
    row_minima = matcher.row_minima()
    low = max(low, float(row_minima.max()))
    return _search(matcher, low, stride=(low - float(row_minima.min())) / 4)


def _bound_from_columns(problem: Problem) -> float:
    """As many columns as there are rows must have a cost within the threshold."""
    if isinstance(problem, DenseProblem):
        minima = column_minima(problem)
    elif isinstance(problem, SparseProblem):
        minima = np.full(problem.shape[1], np.inf)
        np.minimum.at(minima, problem.cols, problem.costs.astype(np.float64, copy=False))
    else:
        return -NO_LIMIT
    return float(np.partition(minima, problem.shape[0] - 1)[problem.shape[0] - 1])


def _search(matcher: ThresholdMatcher, low: float, stride: float) -> Indices | None:
    best, high = None, math.inf
    threshold = low
    last_failure = (low, 0)
    # No threshold below `low` matches every row, and `best` does within `high`.
    while low < high:
        guess = math.inf
        if matcher.grow(threshold):
            best, high = matcher.cols(), float(matcher.market.cost_of_row.max())
        else:
            low = matcher.next_cost()
            failure = (threshold, len(free_rows(matcher.market)))
            guess, last_failure = _extrapolated(last_failure, failure), failure
        if best is None:
            stride = 4 * max(stride, low - threshold)
            threshold = min(low + stride / 4, NO_LIMIT)
        else:
            middle = low / 2 + high / 2
            # Staying in the middle three quarters keeps the search as sure as bisection.
            if guess < math.inf:
                middle = min(max(guess, low / 4 * 3 + middle / 4), middle / 4 + high / 4 * 3)
            threshold = middle if low <= middle < high else low
    return best


def _extrapolated(earlier: tuple[float, int], later: tuple[float, int]) -> float:
    """From two thresholds and the rows they left out: where a straight line leaves out none."""
    gained = earlier[1] - later[1]
    return later[0] + (later[0] - earlier[0]) * later[1] / gained if gained > 0 else math.inf
