"""Collect the columns of least value from a stream of candidates.

Candidates below a cutoff are appended. Now and then they are sorted, the surplus is dropped and the
cutoff comes down.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.state import Array, unsigned
from matchkit.backends.native.vectors import WIDTH, bits, count_bits, load, lowest_bit, store
from matchkit.compiled import inner, outlined

ALL = 2**31
"""As a capacity: every column below the cutoff, in no order. Any other is below `BATCH`."""
BATCH = 2 * WIDTH
"""Trim the picks when there are this many, and never let them get to `WIDTH` more."""
_SCRATCH = 2 * BATCH  # Where the sorted picks are put together.


class Picks(NamedTuple):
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


def new_picks(col_count: int) -> Picks:
    room = max(col_count + WIDTH, 2 * _SCRATCH)
    return Picks(np.empty(room, np.uint32), np.empty(room), np.empty(room), np.zeros(1, np.int64))


@inner
def note(picks: Picks, slot: int, col: int, cost: float, value: float) -> None:
    at = unsigned(slot)
    picks.cols[at], picks.costs[at], picks.values[at] = col, cost, value


@outlined
def trim(picks: Picks, tally: Tally) -> Tally:
    """Sort the picks, and keep no more than the capacity."""
    size, capacity, cutoff, rest = tally
    if capacity == ALL:
        return tally
    store(picks.values, size, np.inf)
    # Counting the lesser values takes more comparisons than other sorts, but no branches.
    used_ranks = 0
    for slot in range(unsigned(size)):
        value, rank = picks.values[slot], 0
        for start in range(0, size, WIDTH):
            rank += count_bits(bits(load(picks.values, start) < value))
        rank += lowest_bit(~used_ranks >> rank)  # Equal values keep their order.
        used_ranks |= 1 << rank
        note(picks, _SCRATCH + rank, picks.cols[slot], picks.costs[slot], value)
    for start in range(0, min(size, capacity + 1), WIDTH):
        store(picks.cols, start, load(picks.cols, _SCRATCH + start))
        store(picks.costs, start, load(picks.costs, _SCRATCH + start))
        store(picks.values, start, load(picks.values, _SCRATCH + start))
    if size <= capacity:
        return tally
    cutoff = picks.values[capacity]
    return Tally(capacity, capacity, cutoff, min(rest, cutoff))


@inner
def just_above(value: float) -> float:
    """The cutoff that lets `value` in, and nothing higher."""
    return float(np.nextafter(value, np.inf))
