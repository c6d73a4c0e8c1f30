"""Min-cost matching with capacities, by shortest paths among the columns alone.

After Tokuyama and Nakano (1995). A step from one column to another moves the row of the first that
this costs least. One more column, which is never full, stands for staying unmatched.
"""

from collections.abc import Iterator

import numpy as np

from matchkit.backends.native.candidates.sources import Source, original_cols, source_of
from matchkit.backends.native.capacities.minimums import fill_minimums
from matchkit.backends.native.capacities.slots import (
    Blocks,
    Columns,
    Rows,
    mover,
    new_blocks,
    new_slot,
    read_open_costs,
    release,
    seat,
    update_moves,
)
from matchkit.backends.native.dense.search import (
    OCCUPIED,
    Rules,
    Search,
    nearest_column,
    new_memory,
    reprice,
    scan,
    search_in,
    settle,
)
from matchkit.backends.native.support.state import FREE, WORK_SLICE, Array, scrambled, signed
from matchkit.backends.native.unmatched import unmatched_costs
from matchkit.backends.precision import FAR_FROM_OVERFLOW, prohibitive_cost, search_depth
from matchkit.backends.protocol import Attempt
from matchkit.compiled import inner, uncounted_kernel
from matchkit.duality.residual import sorted_pairs
from matchkit.duality.scanning import largest_magnitude
from matchkit.problem import Problem
from matchkit.problem.base import NO_LIMIT
from matchkit.problem.options import Capacities, Minimums
from matchkit.problem.task import Task


def transport(task: Task) -> Iterator[Attempt]:
    """Search among the shorter side. With unmatched costs, that must be the columns."""
    problem, capacities, minimums = task.problem, task.maximums, task.minimums
    if task.prices:
        if (costs := unmatched_costs(problem, task.prices)) is not None:
            yield _transport(problem, capacities, minimums, costs, 0.0)
    elif (largest := largest_magnitude(problem)) < FAR_FROM_OVERFLOW:
        if is_turned := problem.shape[0] < problem.shape[1]:
            problem, minimums = problem.transposed(), minimums[::-1]
            capacities = Capacities(*capacities[::-1])
        prohibitive = float(prohibitive_cost(problem.shape[1], largest))
        last_costs = np.where(minimums[0], 2 * prohibitive, prohibitive)
        pairs, depth = _transport(problem, capacities, minimums, last_costs, prohibitive)
        yield Attempt(sorted_pairs(*pairs[::-1]) if is_turned else pairs, depth)


def _transport(
    problem: Problem,
    capacities: Capacities,
    minimums: Minimums,
    last_costs: Array,
    other_cost: float,
) -> Attempt:
    """The least total, where each unit of a row's capacity that stays unused has a cost.

    Args:
        problem: The costs.
        capacities: All positive.
        minimums: The columns' are met as far as moving matched rows can.
        last_costs: By row, the cost of having no partner, or of each unit below its minimum.
        other_cost: The cost of any other unused unit. It is no higher.
    """
    row_count, col_count = problem.shape
    source = source_of(problem)
    numbers = original_cols(source, np.arange(col_count))
    memory = new_memory(col_count + 1)
    units, width = capacities.rows, memory.shape[1]
    rows = Rows(
        units.copy(),
        units.copy(),
        np.maximum(minimums[0], 1),
        last_costs,
        other_cost,
        units.cumsum() - units,
        np.zeros(row_count, np.int64),
        np.empty(units.sum(), np.int32),
    )
    cols = Columns(
        capacities.cols[numbers],
        np.zeros(col_count, np.int64),
        np.full(col_count, FREE),
        np.zeros(col_count, np.bool_),
        np.empty((col_count + 1, width)),
    )
    most_slots = int(min(units.sum() + minimums[1].sum(), capacities.cols.sum()))
    blocks = new_blocks(most_slots, cols.capacities, width)
    waiting, is_new = scrambled(np.arange(row_count)), True
    while len(waiting):
        count, highest_price = _place_rows(source, rows, cols, blocks, memory, waiting, is_new)
        waiting, is_new = waiting[count:], False
    if ((surplus := cols.loads - minimums[1][numbers]) < 0).any():
        highest_price = max(
            highest_price, fill_minimums(source, rows, cols, blocks, memory, surplus)
        )
    slots = np.flatnonzero(blocks.row_of_slot != FREE)
    found = blocks.row_of_slot[slots], numbers[blocks.cols[slots // blocks.size]]
    return Attempt(sorted_pairs(*found), search_depth(problem, len(slots), highest_price))


@uncounted_kernel
def _place_rows(
    source: Source,
    rows: Rows,
    cols: Columns,
    blocks: Blocks,
    memory: Array,
    waiting: Array,
    is_new: bool,
) -> tuple[int, float]:
    """Place the units of the waiting rows for a while. Returns how many rows, and the top price."""
    count = len(cols.moves)
    search = search_in(memory, signed(0), count, np.inf, is_new)
    done = work = 0
    while done < len(waiting) and work < WORK_SLICE:
        root = waiting[done]
        end, scans = _find_path(source, rows, cols, blocks, search, root)
        _move_rows(rows, cols, blocks, search, root, end)
        work += (scans + blocks.size) * (20 + count // 4)
        done += rows.unplaced[root] == 0
    highest_price = 0.0
    for col in range(count):
        highest_price = max(highest_price, search.prices[col])
    return done, highest_price


@inner
def _find_path(
    source: Source, rows: Rows, cols: Columns, blocks: Blocks, search: Search, root: int
) -> tuple[int, int]:
    """The nearest column with room, and how many were settled before it.

    Before and after, no row gains by a move, prices included, and columns with room have no price.
    """
    rules = Rules(np.inf, 1.0, NO_LIMIT, np.inf, False)
    col = start = len(cols.moves) - 1
    read_open_costs(source, rows, blocks, root, signed(FREE), cols.moves[start])
    level, offset, settled = -np.inf, 0.0, signed(0)
    while True:
        level = scan(
            cols.moves, col * cols.moves.shape[1], col, col == start, offset, level, rules, search
        )
        col = nearest_column(level, search)
        if search.preference[col] < OCCUPIED:
            reprice(level, settled, rules, search)
            return col, settled
        if cols.is_stale[col]:
            update_moves(source, rows, cols, blocks, col)
        offset = level - search.prices[col]
        settle(col, level, settled, rules, search)
        settled += 1


@inner
def _move_rows(
    rows: Rows, cols: Columns, blocks: Blocks, search: Search, root: int, end: int
) -> None:
    """Follow the path back from its end: each row moves to the slot that the last one left."""
    unmatched = start = len(cols.loads)
    col, slot = end, signed(FREE)
    if end != unmatched:
        slot = new_slot(cols, blocks, end)
        search.preference[end] += OCCUPIED * (cols.loads[end] == cols.capacities[end])
    while search.parent_row[col] != start:
        parent = signed(search.parent_row[col])
        left = mover(cols, blocks, parent, col)
        row = blocks.row_of_slot[left]
        release(rows, row, left)
        seat(rows, cols, blocks, row, slot)
        col, slot = parent, left
    seat(rows, cols, blocks, root, slot)
    rows.unplaced[root] -= 1
    if col == unmatched:  # The root's further units would leave as well, as long as at this cost.
        further = max(min(rows.unplaced[root], rows.leavable[root] - rows.last_counts[root]), 0)
        rows.unplaced[root] -= further
        rows.leavable[root] -= further
