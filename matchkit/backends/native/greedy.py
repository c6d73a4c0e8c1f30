"""Greedy matching."""

import math
from typing import Any, NamedTuple

import numpy as np

from matchkit.backends.native.bottleneck.threshold import ranked
from matchkit.backends.native.candidates.selection import ALL, Selection, just_above, new_selection
from matchkit.backends.native.candidates.sources import Source, collect, original_cols, source_of
from matchkit.backends.native.dense.start import rules_of
from matchkit.backends.native.support.inputs import for_dense_search
from matchkit.backends.native.support.state import (
    FREE,
    WORK_SLICE,
    Array,
    matched_pairs,
    signed,
    unsigned,
)
from matchkit.backends.native.support.vectors import (
    WIDTH,
    bits,
    least,
    load,
    load_or,
    lowest_bit,
    minimum,
    repeated,
    where,
)
from matchkit.compiled import by_class, inner, uncounted_kernel
from matchkit.problem import DenseProblem, Indices, Pairs, Problem
from matchkit.problem.base import no_pairs


class _MatrixFinder(NamedTuple):
    """Finds free columns in a matrix, in the type of `far`."""

    far: Any
    taken: Array
    """By column: `far` once it is taken, and zero before."""
    matrix: Array
    sign: int
    limit: float


class _SourceFinder(NamedTuple):
    """Finds free columns in any source."""

    far: float
    taken: Array
    source: Source
    numbers: Array
    """The problem's number for each of the source's columns."""
    selection: Selection


def match_greedily(problem: Problem, turns: Indices, cheapest_first: bool) -> Pairs:
    """Let rows take their cheapest free column, in turn or by the cost of that column."""
    row_count, col_count = problem.shape
    if not row_count or not col_count:
        return no_pairs()
    finder = _finder(ranked(problem))
    col_of_row = np.full(row_count, FREE)
    # Sorted by cost and then by turn, the queue is a heap from the start.
    costs, queue = np.full(row_count, -np.inf), np.arange(row_count)
    waiting = row_count
    while waiting:
        waiting = _take_turns(finder, turns, cheapest_first, costs, queue[:waiting], col_of_row)
    rows, cols = matched_pairs(col_of_row)
    return rows, finder.numbers[cols] if isinstance(finder, _SourceFinder) else cols


def _finder(problem: Problem) -> _MatrixFinder | _SourceFinder:
    col_count = problem.shape[1]
    if isinstance(problem, DenseProblem):
        problem = for_dense_search(problem)
        far, sign, limit = rules_of(problem).far, problem.sign, problem.limit
        taken = np.zeros(col_count + WIDTH, type(far))
        taken[col_count:] = far
        return _MatrixFinder(far, taken, problem.matrix, sign, limit)
    source = source_of(problem)
    numbers = original_cols(source, np.arange(col_count))
    return _SourceFinder(math.inf, np.zeros(col_count), source, numbers, new_selection(col_count))


@uncounted_kernel
def _take_turns(
    finder: Any, turns: Array, cheapest_first: bool, costs: Array, queue: Array, col_of_row: Array
) -> int:
    """Serve the queue for a while, and return how many still wait."""
    waiting, work = len(queue), 0
    # A turn's cost is never above that of its row's cheapest free column.
    while waiting and work < WORK_SLICE:
        turn = queue[0]
        row = turns[turn]
        col, cost = col_of_row[row], costs[turn]
        if col == FREE or finder.taken[col]:
            col, cost = _cheapest_free(finder, row)
            work += 20 + len(finder.taken) // 8
        col_of_row[row] = col
        if col != FREE and cheapest_first and cost > costs[turn]:
            costs[turn] = cost
        else:
            if col != FREE:
                finder.taken[col] = finder.far
            waiting -= 1
            turn = queue[waiting]
        _sink(queue, waiting, turn, costs)
    return waiting


@inner
def _sink(queue: Array, size: int, turn: int, costs: Array) -> None:
    """Put `turn` at the top of the heap and move it down to its place."""
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += _goes_before(queue[min(child + 1, size - 1)], queue[child], costs)
        if _goes_before(turn, queue[child], costs):
            break
        queue[slot], slot = queue[child], child
    queue[slot] = turn


@inner
def _goes_before(turn: int, other: int, costs: Array) -> bool:
    cost, other_cost = costs[unsigned(turn)], costs[unsigned(other)]
    return bool((cost < other_cost) | ((cost == other_cost) & (turn < other)))


def _cheapest_in_matrix(finder: Any, row: Any) -> Any:
    costs, number = finder.matrix[row], finder.taken.dtype.type
    cheapest, starts = repeated(finder.far), repeated(np.int32(0))
    for start in range(0, len(costs), WIDTH):
        values = load_or(costs, start, number(0)) * finder.sign + load(finder.taken, start)
        starts = where(values < cheapest, start, starts)
        cheapest = minimum(values, cheapest)
    cost = least(cheapest)
    is_cheapest = cheapest == cost
    start = least(where(is_cheapest, starts, len(costs)))
    col = start + lowest_bit(bits(is_cheapest & (starts == start)))
    return (col if cost < finder.far / 2 and cost <= finder.limit else FREE), float(cost)


def _cheapest_in_source(finder: Any, row: Any) -> Any:
    source, selection, numbers = finder.source, finder.selection, finder.numbers
    size, rest = collect(source, row, finder.taken, selection, signed(1), np.inf)
    cost = selection.values[0]
    if size and rest == cost:
        size, _ = collect(source, row, finder.taken, selection, signed(ALL), just_above(cost))
    first = signed(FREE)
    for col in selection.cols[:size]:
        if first == FREE or numbers[col] < numbers[first]:
            first = signed(col)
    return first, cost


_cheapest_free = by_class({_MatrixFinder: _cheapest_in_matrix, _SourceFinder: _cheapest_in_source})
"""A row's first cheapest column that is not taken, or `FREE`; and its cost."""
