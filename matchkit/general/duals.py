"""A solution of the dual of Edmonds's linear program for matchings."""

from typing import NamedTuple

import numpy as np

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

    def tables(self) -> tuple[Indices, Costs, Indices]:
        """What gives at once the sum of the sets that hold two members, for duals of 64 bits.

        The sets are runs in one order, so that sum is the least of those of the neighbours in
        between, and two overlapping spans of a power of two cover them.

        Returns:
            Each member's place in the order; in line k, for each place, the sum of the sets that
            reach from there to 2**k further; and the line for each distance between two places.
        """
        count = len(self.order)
        places = np.empty(count, np.int64)
        places[self.order] = np.arange(count)
        steps = np.zeros(count, np.int64)
        np.add.at(steps, self.starts, self.sets)
        np.subtract.at(steps, self.starts + self.counts - 1, self.sets)
        minima = np.zeros((count.bit_length(), count), np.int64)
        steps.cumsum(out=minima[0])
        for line in range(1, int(self.counts.max(initial=0)).bit_length()):
            half = 1 << (line - 1)
            np.minimum(minima[line - 1, :-half], minima[line - 1, half:], out=minima[line, :-half])
        return places, minima, np.frexp(np.arange(count))[1] - 1

    def claims(self, tails: Indices, heads: Indices) -> Costs:
        """What these duals of 64 bits claim that each of these pairs costs at least."""
        places, minima, lines = self.tables()
        firsts = np.minimum(places[tails], places[heads])
        lasts = np.maximum(places[tails], places[heads])
        line = lines[lasts - firsts]
        shared = np.minimum(minima[line, firsts], minima[line, lasts - (1 << line)])
        return np.asarray(self.members[tails] + self.members[heads] - shared)
