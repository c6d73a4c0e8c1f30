"""Bring columns up to their minimums, after the transport search has placed the rows.

Each search runs backwards, from a short column to the nearest that can spare a row. Most columns
can, so it is short. It is the transport search on the transposed moves with the prices negated,
and its one further column stands for giving a row up.
"""

import numpy as np

from matchkit.backends.native.candidates.sources import Source
from matchkit.backends.native.capacities.slots import (
    Blocks,
    Columns,
    Rows,
    mover,
    new_slot,
    release,
    seat,
    update_moves,
)
from matchkit.backends.native.dense.search import (
    OCCUPIED,
    Rules,
    Search,
    nearest_column,
    reprice,
    scan,
    search_in,
    settle,
)
from matchkit.backends.native.support.state import FREE, WORK_SLICE, Array, signed
from matchkit.compiled import inner, uncounted_kernel
from matchkit.problem.base import NO_LIMIT


def fill_minimums(
    source: Source, rows: Rows, cols: Columns, blocks: Blocks, memory: Array, surplus: Array
) -> float:
    """Move rows until no `surplus` is negative, or one must stay so. Returns the largest price."""
    col_count = len(surplus)
    pulls = np.full_like(cols.moves, np.inf)
    pulls[:col_count, col_count][surplus > 0] = 0
    prices = memory[0, :col_count]
    prices *= -1
    cols.is_stale[:] = True
    # One unit for each column in turn, so that their prices fall together.
    shortfalls = (-surplus).clip(0)
    waiting = np.repeat(np.arange(col_count), shortfalls)
    turns = np.arange(len(waiting)) - np.repeat(shortfalls.cumsum(), shortfalls)
    waiting = waiting[turns.argsort(kind="stable")]
    while len(waiting):
        waiting = waiting[_pull_rows(source, rows, cols, blocks, memory, pulls, surplus, waiting) :]
    return float(np.abs(prices).max())


@uncounted_kernel
def _pull_rows(
    source: Source,
    rows: Rows,
    cols: Columns,
    blocks: Blocks,
    memory: Array,
    pulls: Array,
    surplus: Array,
    waiting: Array,
) -> int:
    """Bring a row to each waiting column for a while. Returns how many are done with.

    `pulls[col, other]` is the least cost of moving a row of `other` to `col`.
    """
    end = len(surplus)
    search = search_in(memory, signed(0), end + 1, np.inf, False)
    for col in range(end):
        search.preference[col] = col + OCCUPIED * (surplus[col] <= 0)
    done = work = 0
    while done < len(waiting) and work < WORK_SLICE:
        for other in range(end):
            if cols.is_stale[other]:
                update_moves(source, rows, cols, blocks, other)
                for col in range(end):
                    pulls[col, other] = cols.moves[other, col]
        scans = _find_giver(pulls, search, waiting[done], end)
        if scans < 0:
            return len(waiting)
        giver = signed(search.parent_row[end])
        _pass_rows_on(rows, cols, blocks, search, giver, waiting[done])
        surplus[giver] -= 1
        if surplus[giver] == 0:
            pulls[giver, end] = np.inf
            search.preference[giver] += OCCUPIED
        work += (scans + blocks.size) * (20 + end // 4) + end
        done += 1
    return done


@inner
def _find_giver(pulls: Array, search: Search, root: int, end: int) -> int:
    """Search from `root` to `end`. Returns how many columns were settled, or -1 without a path."""
    rules = Rules(np.inf, 1.0, NO_LIMIT, np.inf, False)
    col, level, settled = root, 0.0, signed(0)
    while True:
        offset = level - search.prices[col]
        settle(col, level, settled, rules, search)
        settled += 1
        nearest = scan(pulls, col * pulls.shape[1], col, col == root, offset, level, rules, search)
        if search.distances[end] <= nearest:
            is_found = nearest < np.inf
            reprice(nearest if is_found else level, settled, rules, search)
            return settled if is_found else -1
        col, level = nearest_column(nearest, search), nearest


@inner
def _pass_rows_on(
    rows: Rows, cols: Columns, blocks: Blocks, search: Search, giver: int, root: int
) -> None:
    """Follow the path from `giver` to `root`: each row takes the slot that the next leaves."""
    col = signed(search.parent_row[giver])
    left = mover(cols, blocks, giver, col)
    row = blocks.row_of_slot[left]
    blocks.row_of_slot[left] = FREE
    blocks.is_stale[left // blocks.size] = cols.is_stale[giver] = True
    while col != root:
        parent = signed(search.parent_row[col])
        slot = mover(cols, blocks, col, parent)
        next_row = blocks.row_of_slot[slot]
        release(rows, row, left)
        seat(rows, cols, blocks, row, slot)
        col, row, left = parent, next_row, slot
    release(rows, row, left)
    seat(rows, cols, blocks, row, new_slot(cols, blocks, root))
