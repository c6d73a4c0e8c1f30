"""Match the first rows of a large matrix by the dense search, while that is cheap."""

import math
from typing import Any, NamedTuple

import numpy as np

from matchkit.backends import choice
from matchkit.backends.native.dense.search import (
    INT32_FAR,
    OCCUPIED,
    Rules,
    Search,
    int32_rules,
    match_row,
    new_memory,
    search_in,
)
from matchkit.backends.native.support.state import FREE, INFEASIBLE, Array, signed
from matchkit.backends.native.support.vectors import (
    WIDTH,
    Vector,
    bits,
    least,
    load,
    load_or,
    lowest_bit,
    minimum,
    repeated,
    where,
)
from matchkit.backends.precision import prohibitive_cost
from matchkit.compiled import inner, uncounted_kernel
from matchkit.problem import DenseProblem

# With more columns than this, it pays to check whether a row's best column is free before starting
# a search.
_CACHED_COLUMNS = 1000


class Start(NamedTuple):
    """The best matching of some rows, and prices that prove it."""

    row_count: int
    """All the rows before this one have had their turn. It may be `INFEASIBLE`."""
    col_of_row: Array
    prices: Array
    memory: Array
    level: float = -math.inf
    """In a search for the bottleneck, a lower bound on the answer's largest cost."""


def rules_of(
    problem: DenseProblem, unmatched_cost: float = math.inf, bottleneck: bool = False
) -> Rules:
    """The search's rules, in int32 if the costs allow.

    A vector holds twice as many int32 values as floats.
    """
    fits = 4 * prohibitive_cost(problem.shape[0], problem.largest_cell) < INT32_FAR
    if fits and problem.matrix.dtype.kind != "f" and unmatched_cost == math.inf:
        return int32_rules(problem.sign, problem.limit, bottleneck)
    return Rules(math.inf, float(problem.sign), problem.limit, unmatched_cost, bottleneck)


def new_start(problem: DenseProblem) -> Start:
    """A start with no row matched.

    The caller may raise its prices if every column is to be matched.
    """
    row_count, col_count = problem.shape
    return Start(0, np.empty(row_count, np.intp), np.zeros(col_count), new_memory(col_count))


def search_densely(
    problem: DenseProblem, rules: Rules, start: Start, spare_scans: int, easy_first: bool = False
) -> Start:
    """Take further rows in turn, of a problem `for_dense_search`, until the scans are spent.

    With `easy_first`, every row whose best column is still free takes it before any search.
    """
    root, col_of_row, prices, memory, level = start
    state = memory, col_of_row, prices
    bounds = float(problem.lowest), max(level, -float(rules.far))
    count, level = _match_rows(
        problem.matrix, *bounds, rules, root, spare_scans, easy_first, *state
    )
    return Start(count, col_of_row, prices, memory, level)


def search_patiently(problem: DenseProblem, rules: Rules, start: Start) -> Start:
    """Go on for a short stint, and for a long one if that has placed most of the rows."""
    row_count, is_new = problem.shape[0], start.row_count == 0
    start = search_densely(problem, rules, start, choice.SCANS_A_ROW * row_count, easy_first=is_new)
    waiting = np.count_nonzero(start.col_of_row[start.row_count :] == FREE)
    if 0 <= start.row_count < row_count and waiting < choice.FEW_WAITING * row_count:
        start = search_densely(problem, rules, start, choice.LAST_SCANS_A_ROW * row_count)
    return start


def column_minima(problem: DenseProblem) -> Array:
    """Each column's least cost, which may be a forbidden one."""
    cells = problem.matrix.min(axis=0) if problem.sign > 0 else problem.matrix.max(axis=0)
    return np.asarray(problem.sign * cells.astype(np.float64))


@uncounted_kernel
def _match_rows(
    matrix: Array,
    lowest: float,
    first_level: float,
    rules: Rules,
    root: int,
    spare_scans: int,
    easy_first: bool,
    memory: Array,
    col_of_row: Array,
    prices: Array,
) -> tuple[int, float]:
    row_count, col_count = matrix.shape
    search = search_in(memory, signed(0), col_count, rules.far, root == 0)
    level, floor = type(rules.far)(first_level), type(rules.far)(-rules.far)
    for col in range(col_count):
        search.prices[col] = prices[col]
    for row in range(row_count if easy_first else 0):
        _take_free_column(matrix[row], row, _least_value(matrix[row], rules, search), rules, search)
    while root < row_count and spare_scans >= 0:
        # A free column is as good as any if it is within the bottleneck, or the row's cheapest.
        # Where the last row got the lowest cost of all, ties abound and this one may well too.
        knows_enough = rules.bottleneck or level == lowest
        if search.col_of_row[root] == FREE and (knows_enough or col_count > _CACHED_COLUMNS):
            enough = level if knows_enough else _least_value(matrix[root], rules, search)
            _take_free_column(matrix[root], root, enough, rules, search)
        if search.col_of_row[root] == FREE:
            level, scans = match_row(
                matrix, root, level if rules.bottleneck else floor, rules, search
            )
            if level >= rules.far / 2:
                return INFEASIBLE, first_level
            spare_scans -= scans
        spare_scans += root % 4 == 0
        root += 1
    for row in range(row_count):
        col_of_row[row] = search.col_of_row[row]
    for col in range(col_count):
        prices[col] = search.prices[col]
    return root, float(level)


@inner
def _take_free_column(cells: Array, row: int, enough: Any, rules: Rules, search: Search) -> None:
    """Give the row the first free column whose cost plus price is `enough` or less, if any is."""
    for start in range(0, len(cells) if enough < rules.unmatched_cost else 0, WIDTH):
        is_free = load(search.preference, start) < len(cells)
        lanes = bits(is_free & (_values(cells, start, rules, search) <= enough))
        if lanes:
            col = start + lowest_bit(lanes)
            search.preference[col] += OCCUPIED
            search.row_of_col[col], search.col_of_row[row] = row, col
            return


@inner
def _least_value(cells: Array, rules: Rules, search: Search) -> Any:
    lowest = repeated(rules.far)
    for start in range(0, len(cells), WIDTH):
        lowest = minimum(lowest, _values(cells, start, rules, search))
    return least(lowest)


@inner
def _values(cells: Array, start: int, rules: Rules, search: Search) -> Vector:
    costs = load_or(cells, start, type(rules.far)(0)) * rules.sign
    return where(costs <= rules.limit, costs, rules.far) + load(search.prices, start)
