"""How each backend pairs up a graph."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import repeat

import numpy as np

from matchkit.backends import Backend, choose_backend
from matchkit.errors import InputError
from matchkit.general.graph import Graph, largest_magnitude, mates_of
from matchkit.general.scaling import Scale, Solution, exact_scale, net_costs, solve_rounded
from matchkit.problem import Indices

# The libraries' tolerances are about 1e-13 of the largest cost. Integers must be well above that.
_INTEGER_BITS, _FLOAT_BITS = 32, 42


class Pairer(ABC):
    """A backend at work on one call. Its methods return each member's mate."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.methods: dict[str, None] = {}

    @abstractmethod
    def least_total(self, graph: Graph) -> Indices:
        """Pair the most members of infinite price, at the least total with the others' prices."""

    @abstractmethod
    def largest_matching(self, graph: Graph) -> Indices:
        """Make as many pairs as possible in a graph that has no finite price."""


class _Native(Pairer):
    def least_total(self, graph: Graph) -> Indices:
        from matchkit.general.blossom import solve

        return self._noted(graph, solve.least_total(graph))

    def largest_matching(self, graph: Graph) -> Indices:
        from matchkit.general.blossom import solve

        return self._noted(graph, solve.largest_matching(graph))

    def _noted(self, graph: Graph, solution: Solution) -> Indices:
        from matchkit.general.blossom.solve import is_priced

        if solution.scale.bits is None:
            self.methods["blossom in long integers"] = None
        else:
            self.methods.update(dict.fromkeys(["blossom", "pricing"][: 1 + is_priced(graph)]))
        return solution.mates


class _NetworkX(Pairer):
    def least_total(self, graph: Graph) -> Indices:
        # On floats NetworkX may miss the best matching, and on Python's integers it cannot.
        costs, musts = net_costs(graph, exact_scale(graph))
        decisive = 1 + sum(map(abs, costs.tolist()))
        return self._heaviest(graph, (musts.astype(object) * decisive - costs).tolist())

    def largest_matching(self, graph: Graph) -> Indices:
        return self._heaviest(graph, repeat(1))

    def _heaviest(self, graph: Graph, gains: Iterable[int]) -> Indices:
        import networkx as nx

        self.methods["blossom"] = None
        tails, heads, _ = graph.edges()
        weighted: nx.Graph[int] = nx.Graph()
        weighted.add_weighted_edges_from(zip(tails.tolist(), heads.tolist(), gains, strict=False))
        # Naming the backend keeps NetworkX's own settings from sending the call back to us.
        pairs = nx.max_weight_matching(weighted, backend="networkx")
        return mates_of(graph.size, *np.array(list(pairs), np.intp).reshape(-1, 2).T)


class _IntegerProgram(Pairer):
    def least_total(self, graph: Graph) -> Indices:
        from matchkit.general import programs

        def solve(graph: Graph, scale: Scale) -> Solution:
            self.methods["integer program"] = None
            return Solution(programs.least_total(graph, scale, self.name), scale)

        if solution := solve_rounded(
            graph, solve, _INTEGER_BITS if graph.problem.is_integer else _FLOAT_BITS
        ):
            return solution.mates
        exact = _Native("native")
        mates = exact.least_total(graph)
        self.methods |= exact.methods
        return mates

    def largest_matching(self, graph: Graph) -> Indices:
        from matchkit.general import programs

        self.methods["integer program"] = None
        scale = Scale.fitting(largest_magnitude(graph.problem), _INTEGER_BITS)
        return programs.least_total(graph, scale, self.name, needs_least=False)


_PAIRERS: dict[str, type[Pairer]] = {
    "native": _Native,
    "scipy": _IntegerProgram,
    "ortools": _IntegerProgram,
    "networkx": _NetworkX,
}


def choose_pairer(backend: str | Backend) -> Pairer:
    """A new solver of the backend that the user asked for."""
    name = choose_backend(backend, (0, 0)).name
    if name not in _PAIRERS or not isinstance(backend, str):
        raise InputError(
            f"backend {name!r} matches two sides only, as every plug-in does; "
            f"for pair_up choose from 'auto', {', '.join(map(repr, _PAIRERS))}"
        )
    return _PAIRERS[name](name)
