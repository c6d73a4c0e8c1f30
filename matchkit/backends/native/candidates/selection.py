"""Collect the columns of least value from a stream of candidates.

Candidates below a cutoff are appended. Now and then they are sorted, the surplus is dropped and the
cutoff comes down.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.support.state import Array, signed, unsigned
from matchkit.backends.native.support.vectors import (
    WIDTH,
    bits,
    count_bits,
    load,
    lowest_bit,
    store,
)
from matchkit.compiled import inner, outlined

ALL = 2**31
"""As a capacity: every column below the cutoff, in no order. Any other is below `BATCH`."""
BATCH = 2 * WIDTH
"""Trim the selection when there are this many, and never let them get to `WIDTH` more."""
_SCRATCH = 2 * BATCH  # Where the sorted columns are put together.


class Selection(NamedTuple):
    """Room for the collected columns, and a running count of the steps spent on any of them."""

    cols: Array
    costs: Array
    values: Array
    work: Array


class Tally(NamedTuple):
    """How a collection stands."""

    size: int
    capacity: int
    cutoff: float
    """Only a value below this gets in."""
    rest: float
    """No column left out has a value below this."""


def new_selection(col_count: int) -> Selection:
    room = max(col_count + WIDTH, 2 * _SCRATCH)
    return Selection(
        np.empty(room, np.uint32), np.empty(room), np.empty(room), np.zeros(1, np.int64)
    )


@inner
def note(selection: Selection, slot: int, col: int, cost: float, value: float) -> None:
    at = unsigned(slot)
    selection.cols[at], selection.costs[at], selection.values[at] = col, cost, value


@outlined
def trim(selection: Selection, tally: Tally) -> Tally:
    """Sort the selection, and keep no more than the capacity."""
    size, capacity, cutoff, rest = tally
    if capacity == ALL:
        return tally
    store(selection.values, size, np.inf)
    # Counting the lesser values takes more comparisons than other sorts, but no branches.
    used_ranks = 0
    for slot in range(unsigned(size)):
        value, rank = selection.values[slot], 0
        for start in range(0, size, WIDTH):
            rank += count_bits(bits(load(selection.values, start) < value))
        rank += lowest_bit(~used_ranks >> rank)  # Equal values keep their order.
        used_ranks |= 1 << rank
        note(selection, _SCRATCH + rank, signed(selection.cols[slot]), selection.costs[slot], value)
    for start in range(0, min(size, capacity + 1), WIDTH):
        store(selection.cols, start, load(selection.cols, _SCRATCH + start))
        store(selection.costs, start, load(selection.costs, _SCRATCH + start))
        store(selection.values, start, load(selection.values, _SCRATCH + start))
    if size <= capacity:
        return tally
    cutoff = selection.values[capacity]
    return Tally(capacity, capacity, cutoff, min(rest, cutoff))


@inner
def just_above(value: float) -> float:
    """The cutoff that lets `value` in, and nothing higher."""
    return float(np.nextafter(value, np.inf))
