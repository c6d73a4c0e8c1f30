"""Every option of `min_cost` as the cost of a row's or a column's next partner.

Those costs never fall from one partner to the next, so a min-cost flow takes them in turn. A cycle
in the network passes only two of them, so it is enough that each aim's gain dwarfs the next one's.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.support.state import Array
from matchkit.duality.paths import ranges

_LOAD = 2.0**980  # What a partner costs for each one before it. No ordinary cost comes near this.
PAIR_GAIN = 2.0**32 * _LOAD
_MINIMUM_GAIN = 4 * PAIR_GAIN


class Side(NamedTuple):
    """What is asked of the rows, or of the columns."""

    minimums: Array
    capacities: Array
    first_gains: Array
    """What each member gains by its first partner."""
    further_gain: float
    is_balanced: bool

    def in_order(self, order: Array) -> "Side":
        minimums, capacities, first_gains = (values[order] for values in self[:3])
        return self._replace(minimums=minimums, capacities=capacities, first_gains=first_gains)


class Segments(NamedTuple):
    """Runs of a member's partners that have one marginal cost. Each member's first run leads."""

    members: Array
    lengths: Array
    costs: Array


def segments(side: Side) -> Segments:
    """The runs of a side on which no capacity is zero, or below its minimum."""
    members, is_needy = np.arange(len(side.capacities)), side.minimums > 0
    is_alike = (side.first_gains == side.further_gain) & (not side.is_balanced)
    first_lengths = np.where(is_needy, side.minimums, np.where(is_alike, side.capacities, 1))
    first_costs = -np.where(is_needy, _MINIMUM_GAIN, side.first_gains)
    rest = side.capacities - first_lengths
    if side.is_balanced:
        owners, lengths = members.repeat(rest), np.ones(rest.sum(), np.intp)
        costs = _LOAD * ranges(first_lengths, rest) - side.further_gain
    else:
        owners = np.flatnonzero(rest)
        lengths, costs = rest[owners], np.full(len(owners), -side.further_gain)
    return Segments(
        np.append(members, owners), np.append(first_lengths, lengths), np.append(first_costs, costs)
    )
