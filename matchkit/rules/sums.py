"""Each row's or column's sum of costs, whose largest is the bottleneck under `per`."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from matchkit.backends.flows import Integers
from matchkit.backends.integer import Matrix
from matchkit.problem import Costs
from matchkit.problem.exact import magnitude
from matchkit.rules.aims import common_divisor, in_whole_units, on_edges
from matchkit.rules.exchanges import Exchanges
from matchkit.rules.flow import Flows
from matchkit.rules.integer import Solutions
from matchkit.rules.program import Program

_BITS = 36
_SHARE_OF_EXCHANGES = 0.5  # The exchanges get at most this share of the time that is left.


class Sums(NamedTuple):
    """The sums in whole numbers of `unit`. Those that differ by at most `slack` may be equal."""

    side: int
    costs: Integers
    matrix: Matrix
    unit: Fraction
    slack: int
    floor: int
    """No solution's largest sum is below this."""
    with_edge: Integers
    """For each variable, the least sum that its member can have if it is chosen."""

    @classmethod
    def of(cls, program: Program, side: int, costs: Costs) -> "Sums | None":
        """The sums of these costs, or None if they are integers too large for a constraint."""
        members, count = program.ends[side], program.edges.shape[side]
        whole = in_whole_units([costs], _BITS, int(program.demands.quotas[side].most.max()))
        slack = 0 if whole.is_exact else whole.slack
        divisor = 1 if slack else common_divisor(whole.costs)
        if magnitude(whole.costs) // divisor > 2**_BITS:
            return None
        costs = (whole.costs // divisor).astype(np.int64)
        matrix = csr_array((costs, (members, np.arange(len(costs)))), (count, len(costs)))
        (own, all_but_one), (others, _) = (
            _best_edges(program, at, costs) for at in (side, 1 - side)
        )
        # The largest sum is at least any member's best, and at least the mean of the least total.
        floor = max(int((matrix @ own).max()), -(-int(costs @ others) // count))
        with_edge = on_edges(program, costs + (matrix @ all_but_one)[members])
        return cls(
            side, costs, matrix, divisor * Fraction(2) ** whole.exponent, slack, floor, with_edge
        )

    def largest(self, state: Flows | Solutions) -> int:
        return int((self.matrix @ state.values[: self.matrix.shape[1]]).max())

    def lowered(self, state: Flows | Solutions, share: float) -> tuple[Solutions, int]:
        """The state with a nearly best solution, and a bound below the largest sum of any."""
        assert isinstance(state, Solutions)
        state = self._evened(state, self.floor)
        state = state.without(self.with_edge > self.largest(state) + self.slack) or state
        state, low = state.with_sums_lowered(self.matrix, self.floor, share)
        return self._evened(state, low), low

    def _evened(self, state: Solutions, floor: int) -> Solutions:
        assert state.solution is not None
        ends, shape, side = state.program.ends, state.program.edges.shape, self.side
        search = Exchanges(
            state.model,
            state.solution,
            (ends[side], ends[1 - side]),
            self.costs,
            (shape[side], shape[1 - side]),
        )
        search.run(floor, state.deadline.part(_SHARE_OF_EXCHANGES))
        return replace(state, solution=search.solution)

    def within(self, state: Flows | Solutions, limit: int, share: float) -> Solutions | None:
        """The solutions in which no sum is above the limit."""
        assert isinstance(state, Solutions)
        return state.with_sums_within(self.matrix, limit).without(self.with_edge > limit, share)


def _best_edges(program: Program, side: int, costs: Integers) -> Integers:
    """The edges that each member would choose alone, and those if it had one place less."""
    members, limits = program.ends[side], program.demands.quotas[side]
    least, most = limits.least.ravel()[members], limits.most.ravel()[members]
    order = np.lexsort((costs, members))
    places = np.empty_like(order)
    places[order] = np.arange(len(order)) - members[order].searchsorted(members[order])
    places = np.array([places, places + 1])
    return np.asarray((places < least) | ((places < most) & (costs < 0)), np.int64)
