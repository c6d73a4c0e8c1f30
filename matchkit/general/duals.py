"""A solution of the dual of Edmonds's linear program for matchings."""

from typing import NamedTuple

from matchkit.problem import Costs, Indices


class Duals(NamedTuple):
    """Integer duals for the members, and for odd sets of them that are nested or apart.

    They are feasible if no pair costs less than its members' duals, less those of the sets that
    hold both members. Set i is `order[starts[i] : starts[i] + counts[i]]`.
    """

    members: Costs
    order: Indices
    starts: Indices
    counts: Indices
    sets: Costs
