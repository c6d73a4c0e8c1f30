"""Greedy matching."""

from typing import Any

import numpy as np
from numba.extending import overload

from matchkit.backends.native.matrix_source import MatrixSource, block_values
from matchkit.backends.native.picks import ALL, Picks, just_above, new_picks
from matchkit.backends.native.sources import Source, collect, original_cols, source_of
from matchkit.backends.native.start import ranked
from matchkit.backends.native.state import FREE, WORK_SLICE, Array, matched_pairs
from matchkit.backends.native.vectors import WIDTH, bits, least, lowest_bit, minimum, repeated, where
from matchkit.compiled import inner, kernel
from matchkit.problem import Indices, Pairs, Problem
from matchkit.problem.base import no_pairs


def match_greedily(problem: Problem, turns: Indices, cheapest_first: bool) -> Pairs:
    """Let rows take their cheapest free column, in turn or by the cost of that column."""
    row_count, col_count = problem.shape
    if not row_count or not col_count:
        return no_pairs()
    source = source_of(ranked(problem))
    numbers = original_cols(source, np.arange(col_count))
    taken, picks = np.zeros(col_count), new_picks(col_count)
    col_of_row = np.full(row_count, FREE)
    # Sorted by cost and then by turn, the queue is a heap from the start.
    costs, queue = np.full(row_count, -np.inf), np.arange(row_count)
    waiting = row_count
    while waiting:
        picks.work[0] = 0
        waiting = _take_turns(
            source, numbers, taken, picks, turns, cheapest_first, costs, queue, waiting, col_of_row
        )
    return matched_pairs(col_of_row)


@kernel
def _take_turns(
    source: Source,
    numbers: Array,
    taken: Array,
    picks: Picks,
    turns: Array,
    cheapest_first: bool,
    costs: Array,
    queue: Array,
    waiting: int,
    col_of_row: Array,
) -> int:
    """Serve the queue for a while, and return how many still wait."""
    # A turn's cost is never above that of its row's cheapest free column.
    while waiting and picks.work[0] < WORK_SLICE:
        turn = queue[0]
        row = turns[turn]
        col, cost = col_of_row[row], costs[turn]
        if col == FREE or taken[col]:
            col, cost = _cheapest_free(source, row, taken, numbers, picks)
        if col != FREE and cheapest_first and cost > costs[turn]:
            col_of_row[row], costs[turn] = col, cost
        else:
            col_of_row[row] = FREE if col == FREE else numbers[col]
            if col != FREE:
                taken[col] = np.inf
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
        if child + 1 < size and _goes_before(queue[child + 1], queue[child], costs):
            child += 1
        if _goes_before(turn, queue[child], costs):
            break
        queue[slot], slot = queue[child], child
    queue[slot] = turn


@inner
def _goes_before(turn: int, other: int, costs: Array) -> bool:
    return bool(costs[turn] < costs[other] or (costs[turn] == costs[other] and turn < other))


def _cheapest_free(source: Source, *arguments: Any) -> tuple[int, float]:
    """A row's first cheapest column that is not taken, or `FREE`; and its cost."""
    raise NotImplementedError("for compiled code only")


@overload(_cheapest_free, jit_options={"_nrt": False})  # type: ignore[untyped-decorator]
def _cheapest_free_by_type(source: Any, row: Any, taken: Any, numbers: Any, picks: Any) -> Any:
    return _cheapest_in_matrix if source.instance_class is MatrixSource else _cheapest_collected


def _cheapest_in_matrix(source: Any, row: Any, taken: Any, numbers: Any, picks: Any) -> Any:
    costs = source.matrix[row]
    picks.work[0] += 20 + len(costs) // 8
    cheapest, starts = repeated(np.inf), repeated(np.int32(0))
    for start in range(0, len(costs), WIDTH):
        values = block_values(source, costs, taken, start)
        starts = where(values < cheapest, start, starts)
        cheapest = minimum(values, cheapest)
    cost = least(cheapest)
    is_cheapest = cheapest == cost
    start = least(where(is_cheapest, starts, len(costs)))
    col = start + lowest_bit(bits(is_cheapest & (starts == start)))
    return (col if cost < np.inf else FREE), cost


def _cheapest_collected(source: Any, row: Any, taken: Any, numbers: Any, picks: Any) -> Any:
    size, rest = collect(source, row, taken, picks, np.int64(1), np.inf)
    cost = picks.values[0]
    if size and rest == cost:
        size, _ = collect(source, row, taken, picks, np.int64(ALL), just_above(cost))
    first = np.int64(FREE)
    for col in picks.cols[:size]:
        if first == FREE or numbers[col] < numbers[first]:
            first = np.int64(col)
    return first, cost
