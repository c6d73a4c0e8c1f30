"""Collect the columns of least value from a stream of candidates."""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.state import Array
from matchkit.compiled import inner

ALL = 2**31
"""As a capacity: every column below the cutoff, in no order."""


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
    return Picks(
        np.empty(col_count, np.int32),
        np.empty(col_count),
        np.empty(col_count),
        np.zeros(1, np.int64),
    )


@inner
def leave_out(tally: Tally, value: float) -> Tally:
    """Pass over columns whose values are `value` or more."""
    return Tally(tally.size, tally.capacity, tally.cutoff, min(tally.rest, value))


@inner
def admit(picks: Picks, tally: Tally, col: int, cost: float, value: float) -> Tally:
    """Insert a column whose value is below the cutoff, pushing out the last if there is no room."""
    size, capacity, cutoff, rest = tally
    if size == capacity:
        size -= 1
        rest = min(rest, cutoff)
    slot = np.uint64(size)
    while capacity != ALL and slot > 0:
        before = slot - np.uint64(1)
        if picks.values[before] <= value:
            break
        picks.cols[slot] = picks.cols[before]
        picks.costs[slot] = picks.costs[before]
        picks.values[slot] = picks.values[before]
        slot = before
    picks.cols[slot], picks.costs[slot], picks.values[slot] = col, cost, value
    if size + 1 == capacity:
        cutoff = picks.values[size]
    return Tally(size + 1, capacity, cutoff, rest)
