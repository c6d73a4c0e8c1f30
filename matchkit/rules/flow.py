"""Meet one aim after another in a circulation, exactly.

After each solve, every arc whose reduced cost is not zero is held at its flow. The flows that are
left are just the best ones, so the next aim needs no weights and is a flow problem again.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.backends.flows import FlowSolver, Integers, Network, int64_cost_bits
from matchkit.duality.paths import shortest_paths
from matchkit.errors import PrecisionError
from matchkit.problem import Costs
from matchkit.problem.exact import magnitude, widened
from matchkit.rules.aims import Whole
from matchkit.rules.nesting import Circulation
from matchkit.rules.program import Program


class Tolls(NamedTuple):
    """An aim's duals. An edge's reduced cost is its own plus the tolls of its cells."""

    of_cells: Costs
    exponent: int
    unlisted: int | None


@dataclass(frozen=True)
class Flows:
    """The flows that are best in the aims so far, and one of them."""

    program: Program
    circulation: Circulation
    solver: FlowSolver
    values: Integers
    tolls: tuple[Tolls, ...] | None = None
    """Those of each aim so far. None if they are not wanted, or too large to be of use."""
    bound: int | None = None
    """This is for searches that run out of time, which a flow never does."""

    @property
    def cost_bits(self) -> int:
        return min(int64_cost_bits(self.circulation.node_count), 46)

    @property
    def weight_bits(self) -> int:
        return min(self.cost_bits, self.solver.cost_bits(self.circulation.node_count))

    @property
    def is_open(self) -> NDArray[np.bool_]:
        """Which variables are not settled yet."""
        return (self.circulation.lower < self.circulation.upper)[: self.program.variable_count]

    def least(self, aim: Whole, unlisted: int | None = 0, share: float = 1) -> "Flows | None":
        """The best of these flows for these costs, or None if there is no flow at all."""
        circulation, count = self.circulation, self.program.variable_count
        costs = whole = np.append(aim.costs, np.zeros(len(self.program.least), aim.costs.dtype))
        # Costs with too many digits are solved from the first digits on (Tardos 1985).
        while True:
            bits = self.solver.cost_bits(circulation.node_count)
            shift = max(int(magnitude(costs)).bit_length() - bits, 0)
            found = _solve(circulation, (costs >> shift).astype(np.int64), self.solver)
            if found is None:
                return None
            amounts, potentials = found
            differences = potentials[circulation.tails] - potentials[circulation.heads]
            if not shift:
                break
            reduced = costs + (differences.astype(object) << shift)
            # No cycle gains enough from the other digits to pay for moving such an arc.
            circulation = circulation.holding(
                abs(reduced) > circulation.node_count << shift, amounts
            )
            costs = widened(np.where(circulation.lower < circulation.upper, reduced, 0))
        tolls = None
        if self.tolls is not None and int(magnitude(whole)).bit_length() <= self.cost_bits:
            if costs is not whole:
                network, arcs = self.circulation.network()
                potentials = _potentials(
                    network, whole[arcs], (amounts - self.circulation.lower)[arcs]
                )
            of_cells = potentials[circulation.heads[count:]] - potentials[circulation.tails[count:]]
            tolls = (*self.tolls, Tolls(of_cells, aim.exponent, unlisted))
        circulation = circulation.holding(costs + differences != 0, amounts)
        return replace(self, circulation=circulation, values=amounts[:count], tolls=tolls)

    def without(self, is_barred: NDArray[np.bool_], share: float = 1) -> "Flows | None":
        """Those of the flows that use none of these variables, or None if all do."""
        if not self.values[is_barred].any():
            is_held = np.pad(is_barred, (0, len(self.program.least)))
            return replace(
                self, circulation=self.circulation.holding(is_held, np.zeros(1, np.int64))
            )
        fewest = self.least(Whole(is_barred.astype(np.int64), 0))
        return None if fewest is None or fewest.values[is_barred].any() else fewest


def _solve(
    circulation: Circulation, costs: Integers, solver: FlowSolver
) -> tuple[Integers, Integers] | None:
    """A least-cost flow, and potentials that have been checked to prove it."""
    if (circulation.lower > circulation.upper).any():
        return None
    network, arcs = circulation.network()
    # An edge that is in no cell is a loop at the root.
    is_gainful_loop = (circulation.tails == circulation.heads) & (costs < 0)
    amounts = np.where(is_gainful_loop, circulation.upper, circulation.lower)
    if not len(arcs):
        return None if network.supplies.any() else (amounts, np.zeros_like(network.supplies))
    costs = costs[arcs]
    flow = solver.solve(network, costs)
    if flow is None:
        return None
    potentials = flow.potentials
    if potentials is None:
        potentials = _potentials(network, costs, flow.amounts)
    reduced = costs + potentials[network.tails] - potentials[network.heads]
    balance = np.bincount(network.tails, flow.amounts, len(potentials))
    balance -= np.bincount(network.heads, flow.amounts, len(potentials))
    if (balance != network.supplies).any() or (
        np.where(reduced < 0, network.capacities - flow.amounts, flow.amounts)[reduced != 0]
    ).any():
        raise PrecisionError(
            "this backend's flow is not the best; 'networkx' can solve these costs"
        )
    amounts[arcs] += flow.amounts
    return amounts, potentials


def _potentials(network: Network, costs: Integers, amounts: Integers) -> Integers:
    """Distances along the arcs that have room. They prove the flow best, if it is."""
    along, back = amounts < network.capacities, amounts > 0
    paths = shortest_paths(
        np.append(network.tails[along], network.heads[back]),
        np.append(network.heads[along], network.tails[back]),
        np.append(costs[along], -costs[back]),
        np.zeros_like(network.supplies),
    )
    return paths.distances.astype(np.int64)
