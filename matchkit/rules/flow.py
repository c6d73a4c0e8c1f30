"""Meet one aim after another in a circulation, exactly.

After each solve, every arc whose reduced cost is not zero is held at its flow. The flows that are
left are just the best ones, so the next aim needs no weights and is a flow problem again.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.backends.flows import Flow, FlowSolver, Integers, Network, int64_cost_bits
from matchkit.duality.paths import shortest_paths
from matchkit.errors import PrecisionError
from matchkit.problem import Costs, Indices
from matchkit.problem.exact import magnitude, widened
from matchkit.rules.aims import Whole
from matchkit.rules.nesting import Circulation
from matchkit.rules.program import Program

_FLOAT_BITS = 46  # Sums of a few such costs and tolls are still exact in float64.
_SAFE_EXPONENT = 900  # Tolls in such units neither overflow nor underflow.


class Tolls(NamedTuple):
    """An aim's duals. An edge's reduced cost is its own plus the tolls of its cells."""

    of_cells: Integers
    exponent: int = 0
    unlisted: int | None = 0
    margin: int = 0
    """An edge whose reduced cost is below this may well gain once others have been added."""

    def at(self, cells: Indices) -> Integers:
        """The tolls of these cells, with none for `NO_GROUP`."""
        if not len(self.of_cells):
            return np.zeros(len(cells), np.int64)
        return np.where(cells < 0, 0, self.of_cells[cells])


@dataclass(frozen=True)
class Flows:
    """The flows that are best in the aims so far, and one of them."""

    program: Program
    circulation: Circulation
    solver: FlowSolver
    amounts: Integers
    """What each arc carries. Before the first aim this is only a guess."""
    tolls: tuple[Tolls, ...] | None = None
    """Those of each aim so far. None if they are not wanted, or too large to be of use."""
    guesses: tuple[Tolls, ...] = ()
    """Tolls to start from, for the aims to come."""
    bound: int | None = None
    """This is for searches that run out of time, which a flow never does."""

    @classmethod
    def of(cls, program: Program, circulation: Circulation, solver: FlowSolver) -> "Flows":
        return cls(program, circulation, solver, np.zeros_like(circulation.lower))

    def starting_from(self, earlier: "Flows") -> "Flows":
        """With the answer to a program on fewer edges as a guess."""
        program, old = self.program, earlier.program
        is_chosen = program.marks(old.pairs(earlier.values))
        layers = list(zip(old.layers, program.layers, strict=True))
        cells = np.concatenate(
            [layer.cell_of_edge[is_chosen[: program.edge_count]] for _, layer in layers]
        )
        counts = np.bincount(cells[cells >= 0], minlength=len(program.least))
        old_cells = np.concatenate([before.cells_of(layer.keys) for before, layer in layers])
        guesses = (each._replace(of_cells=each.at(old_cells)) for each in earlier.tolls or ())
        return replace(self, amounts=np.append(is_chosen, counts), guesses=tuple(guesses))

    @property
    def values(self) -> Integers:
        return self.amounts[: self.program.variable_count]

    @property
    def cost_bits(self) -> int:
        return min(int64_cost_bits(self.circulation.node_count), _FLOAT_BITS)

    @property
    def weight_bits(self) -> int:
        return min(self.cost_bits, self.solver.cost_bits(self.circulation.node_count))

    @property
    def is_open(self) -> NDArray[np.bool_]:
        """Which variables are not settled yet."""
        return (self.circulation.lower < self.circulation.upper)[: self.program.variable_count]

    def least(self, aim: Whole, unlisted: int | None = 0, share: float = 1) -> "Flows | None":
        """The best of these flows for these costs, or None if there is no flow at all."""
        circulation = self.circulation
        costs = whole = np.append(aim.costs, np.zeros(len(self.program.least), aim.costs.dtype))
        bits = self.solver.cost_bits(circulation.node_count)
        is_ordinary = int(magnitude(whole)).bit_length() <= self.cost_bits
        start = self._guess(aim.exponent) if is_ordinary else None
        # Costs with too many digits are solved from the first digits on (Tardos 1985).
        while True:
            shift = max(int(magnitude(costs)).bit_length() - bits, 0)
            found = _solve(circulation, (costs >> shift).astype(np.int64), self.solver, start)
            if found is None:
                return None
            amounts, potentials = found
            differences = potentials[circulation.tails] - potentials[circulation.heads]
            reduced = costs + (
                differences.astype(object if shift and not is_ordinary else np.int64) << shift
            )
            # No cycle gains enough from the other digits to pay for moving an arc beyond doubt.
            doubt = circulation.node_count << shift if shift else 0
            circulation = circulation.holding(abs(reduced) > doubt, amounts)
            if not shift:
                break
            costs = widened(np.where(circulation.lower < circulation.upper, reduced, 0))
        best = replace(
            self, circulation=circulation, amounts=amounts, tolls=None, guesses=self.guesses[1:]
        )
        if self.tolls is None or not is_ordinary or abs(aim.exponent) > _SAFE_EXPONENT:
            return best
        if costs is not whole:
            network, arcs = self.circulation.network()
            potentials = _potentials(network, whole[arcs], (amounts - self.circulation.lower)[arcs])
        tolls = self._tolls(whole, potentials)._replace(exponent=aim.exponent, unlisted=unlisted)
        return replace(
            best, tolls=(*self.tolls, tolls if unlisted is None else tolls._replace(margin=0))
        )

    def resuming(self, later: Any) -> "Flows":
        """These flows, with that of a later state as the guess."""
        return replace(self, amounts=later.amounts)

    def without(self, is_barred: NDArray[np.bool_], share: float = 1) -> "Flows | None":
        """Those of the flows that use none of these variables, or None if all do."""
        if not self.values[is_barred].any():
            is_held = np.pad(is_barred, (0, len(self.program.least)))
            return replace(self, circulation=self.circulation.holding(is_held, self.amounts))
        fewest = self.least(Whole(is_barred.astype(np.int64), 0))
        return None if fewest is None or fewest.values[is_barred].any() else fewest

    def _tolls(self, costs: Costs, potentials: Integers) -> Tolls:
        reduced = costs + potentials[self.circulation.tails] - potentials[self.circulation.heads]
        of_edges = reduced[: self.program.edge_count]
        losses = np.sort(of_edges[of_edges > 0])
        # The closest of the listed edges, about two for each pair, show what counts as close.
        place = min(2 * int(np.count_nonzero(of_edges <= 0)), len(losses) // 3)
        margin = int(losses[place]) - 1 if len(losses) else 0
        return Tolls(-reduced[self.program.variable_count :], margin=margin)

    def _guess(self, exponent: int) -> Flow | None:
        """The flow to start from, with the potentials that the next guess of tolls stands for."""
        if not self.guesses:
            return None
        guess, cells = self.guesses[0], slice(self.program.variable_count, None)
        tolls = np.ldexp(guess.of_cells, guess.exponent - exponent)
        if magnitude(tolls) > 2.0 ** (self.cost_bits + 2):
            return None
        tails, heads = self.circulation.tails[cells], self.circulation.heads[cells]
        goes_up = tails == np.arange(1, len(tails) + 1)
        parents, steps = (
            np.where(goes_up, heads, tails),
            np.where(goes_up, -tolls, tolls).astype(np.int64),
        )
        potentials = np.zeros(self.circulation.node_count, np.int64)
        for _ in self.program.layers:
            potentials[1:] = potentials[parents] + steps
        return Flow(self.amounts, potentials)


def _solve(
    circulation: Circulation, costs: Integers, solver: FlowSolver, start: Flow | None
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
    if start is not None:
        start = start._replace(amounts=(start.amounts - amounts)[arcs].clip(0, network.capacities))
    costs = costs[arcs]
    if (flow := solver.solve(network, costs, start)) is None:
        return None
    potentials = flow.potentials
    if potentials is None:
        potentials = _potentials(network, costs, flow.amounts)
    if not _is_proven(network, costs, flow.amounts, potentials):
        raise PrecisionError(
            "this backend's flow is not the best; 'networkx' can solve these costs"
        )
    amounts[arcs] += flow.amounts
    return amounts, potentials


def _is_proven(network: Network, costs: Integers, amounts: Integers, potentials: Integers) -> bool:
    """Whether the flow meets the supplies, fills each arc that gains, and uses none that loses."""
    reduced = costs + potentials[network.tails] - potentials[network.heads]
    is_wrong = ((reduced < 0) & (amounts != network.capacities)) | ((reduced > 0) & (amounts != 0))
    sent, received = (np.bincount(ends, amounts, len(potentials)) for ends in network[:2])
    return not is_wrong.any() and np.array_equal(sent - received, network.supplies)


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
