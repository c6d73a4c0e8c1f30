"""Which rows each column holds in the transport search, and what moving them on would cost.

The costs of moves do not depend on the prices, so they are kept: for each block of a column's rows,
and for the whole column. A change marks them stale, and a search that needs them works them out.
"""

import math
from typing import NamedTuple

import numpy as np

from matchkit.backends.native.candidates.sources import Source, read_row
from matchkit.backends.native.support.state import FREE, Array, signed
from matchkit.backends.native.support.vectors import WIDTH, load, minimum, store, where
from matchkit.compiled import inner, outlined


class Rows(NamedTuple):
    unplaced: Array
    """How many of the row's units have been given no place yet."""
    leavable: Array
    """How many more of its units can stay unmatched: the last `last_counts` at `last_costs`."""
    last_counts: Array
    last_costs: Array
    other_cost: float
    first_held: Array
    held_counts: Array
    held_slots: Array
    """From `first_held`, the slots that the row fills."""


class Columns(NamedTuple):
    """A column's rows fill slots in a chain of blocks. `loads` counts those ever filled."""

    capacities: Array
    loads: Array
    last_block: Array
    is_stale: Array
    moves: Array
    """The least cost of moving a row to each other column. One more line holds a root's costs."""


class Blocks(NamedTuple):
    size: int
    used: Array
    """How many there are so far, as one number."""
    cols: Array
    previous: Array
    is_stale: Array
    moves: Array
    movers: Array
    """The slot whose row makes each move."""
    row_of_slot: Array
    row_costs: Array


def new_blocks(most_slots: int, capacities: Array, width: int) -> Blocks:
    # A move costs a reading of one block's rows and one of all the column's blocks.
    size = max(math.isqrt(min(int(capacities.max()), most_slots)), 4)
    count = most_slots // size + len(capacities)
    return Blocks(
        size,
        np.zeros(1, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.bool_),
        np.empty((count, width)),
        np.empty((count, width), np.int32),
        np.full(count * size, FREE),
        np.empty(width),
    )


@outlined
def read_open_costs(
    source: Source, rows: Rows, blocks: Blocks, row: int, own_col: int, costs: Array
) -> float:
    """Fill in the row's costs, infinite for the columns that it has. Returns that of `own_col`."""
    col_count = read_row(source, row, costs)
    is_last = rows.leavable[row] <= rows.last_counts[row]
    costs[col_count] = rows.last_costs[row] if is_last else rows.other_cost
    own_cost = costs[own_col]
    for held in range(rows.first_held[row], rows.first_held[row] + rows.held_counts[row]):
        costs[blocks.cols[rows.held_slots[held] // blocks.size]] = np.inf
    return float(own_cost)


@inner
def update_moves(source: Source, rows: Rows, cols: Columns, blocks: Blocks, col: int) -> None:
    moves, block = cols.moves[col], cols.last_block[col]
    for start in range(0, len(moves), WIDTH):
        store(moves, start, np.inf)
    while block != FREE:
        if blocks.is_stale[block]:
            _update_block(source, rows, blocks, block)
        for start in range(0, len(moves), WIDTH):
            store(moves, start, minimum(load(moves, start), load(blocks.moves[block], start)))
        block = blocks.previous[block]
    cols.is_stale[col] = False


@inner
def _update_block(source: Source, rows: Rows, blocks: Blocks, block: int) -> None:
    moves, movers, costs = blocks.moves[block], blocks.movers[block], blocks.row_costs
    for start in range(0, len(moves), WIDTH):
        store(moves, start, np.inf)
    for slot in range(block * blocks.size, (block + 1) * blocks.size):
        row = blocks.row_of_slot[slot]
        if row == FREE:
            continue
        own_cost = read_open_costs(source, rows, blocks, row, blocks.cols[block], costs)
        for start in range(0, len(moves), WIDTH):
            extra, known = load(costs, start) - own_cost, load(moves, start)
            store(movers, start, where(extra < known, slot, load(movers, start)))
            store(moves, start, minimum(extra, known))
    blocks.is_stale[block] = False


@inner
def new_slot(cols: Columns, blocks: Blocks, col: int) -> int:
    place = cols.loads[col] % blocks.size
    if place == 0:
        block = blocks.used[0]
        blocks.used[0] += 1
        blocks.cols[block], blocks.previous[block] = col, cols.last_block[col]
        cols.last_block[col] = block
    cols.loads[col] += 1
    return signed(cols.last_block[col] * blocks.size + place)


@inner
def mover(cols: Columns, blocks: Blocks, col: int, target: int) -> int:
    """The slot of the row that the last search moved from `col` to `target`."""
    block = cols.last_block[col]
    while blocks.moves[block, target] != cols.moves[col, target]:
        block = blocks.previous[block]
    return signed(blocks.movers[block, target])


@inner
def release(rows: Rows, row: int, slot: int) -> None:
    held = rows.first_held[row]
    while rows.held_slots[held] != slot:
        held += 1
    rows.held_counts[row] -= 1
    rows.held_slots[held] = rows.held_slots[rows.first_held[row] + rows.held_counts[row]]


@outlined
def seat(rows: Rows, cols: Columns, blocks: Blocks, row: int, slot: int) -> None:
    """Put a unit of the row into the slot, or with `FREE` leave it unmatched."""
    first = rows.first_held[row]
    if slot == FREE:
        rows.leavable[row] -= 1
    else:
        blocks.row_of_slot[slot] = row
        rows.held_slots[first + rows.held_counts[row]] = slot
        rows.held_counts[row] += 1
    # The moves open to the row have changed, in every column that it has.
    for held in range(first, first + rows.held_counts[row]):
        block = rows.held_slots[held] // blocks.size
        blocks.is_stale[block] = cols.is_stale[blocks.cols[block]] = True
