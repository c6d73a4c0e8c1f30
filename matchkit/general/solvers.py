"""How each backend pairs up a graph."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from matchkit.backends import Backend, choose_backend
from matchkit.errors import InputError
from matchkit.general import programs
from matchkit.general.graph import Graph, mates_of
from matchkit.general.scaling import Scale, Solution, exact_scale, solve_rounded
from matchkit.problem import Indices

_EXACT_BLOSSOM = "blossom in long integers"


class Pairer(ABC):
    """A backend at work on one call. Its methods return each member's mate."""

    name: str

    def __init__(self) -> None:
        self.methods: dict[str, None] = {}

    @abstractmethod
    def least_total(self, graph: Graph) -> Indices:
        """Pair the most members of infinite price, at the least total with the others' prices."""

    @abstractmethod
    def largest_matching(self, graph: Graph) -> Indices:
        """Make as many pairs as possible in a graph that has no finite price."""


class _Native(Pairer):
    name = "native"

    def least_total(self, graph: Graph) -> Indices:
        from matchkit.general.blossom import solve

        return self._noted(graph, solve.least_total(graph))

    def largest_matching(self, graph: Graph) -> Indices:
        from matchkit.general.blossom import solve

        return self._noted(graph, solve.largest_matching(graph))

    def _noted(self, graph: Graph, solution: Solution) -> Indices:
        from matchkit.general.blossom.solve import is_priced

        if solution.scale.bits is None:
            self.methods[_EXACT_BLOSSOM] = None
        else:
            self.methods.update(dict.fromkeys(["blossom", "pricing"][: 1 + is_priced(graph)]))
        return solution.mates


class _NetworkX(Pairer):
    name = "networkx"

    def least_total(self, graph: Graph) -> Indices:
        # On floats NetworkX may miss the best matching, and on Python's integers it cannot.
        program = programs.program_of(graph, exact_scale(graph))
        decisive = 1 + sum(map(abs, program.costs.tolist()))
        gains = program.musts.astype(object) * decisive - program.costs
        return self._heaviest(graph.size, program.tails, program.heads, gains.tolist())

    def largest_matching(self, graph: Graph) -> Indices:
        tails, heads, _ = graph.edges()
        return self._heaviest(graph.size, tails, heads, [1] * len(tails))

    def _heaviest(self, count: int, tails: Indices, heads: Indices, gains: list[int]) -> Indices:
        import networkx as nx

        self.methods["blossom"] = None
        weighted: nx.Graph[int] = nx.Graph()
        weighted.add_weighted_edges_from(zip(tails.tolist(), heads.tolist(), gains, strict=True))
        # Naming the backend keeps NetworkX's own settings from sending the call back to us.
        pairs = nx.max_weight_matching(weighted, backend="networkx")
        return mates_of(count, *np.array(list(pairs), np.intp).reshape(-1, 2).T)


class _IntegerProgram(Pairer):
    def __init__(self, name: str, minimise: programs.Minimise, total_bits: int) -> None:
        super().__init__()
        self.name, self._minimise, self._total_bits = name, minimise, total_bits

    def least_total(self, graph: Graph) -> Indices:
        solution = solve_rounded(graph, self._solve, self._total_bits - graph.size.bit_length())
        if solution is None:
            from matchkit.general.blossom.solve import least_total

            solution = least_total(graph)
            self.methods[_EXACT_BLOSSOM if solution.scale.bits is None else "blossom"] = None
        return solution.mates

    def largest_matching(self, graph: Graph) -> Indices:
        self.methods["integer program"] = None
        return programs.largest_matching(graph, self._minimise)

    def _solve(self, graph: Graph, scale: Scale) -> Solution:
        self.methods["integer program"] = None
        return Solution(programs.least_total(graph, scale, self._minimise), scale)


_PAIRERS: dict[str, Callable[[], Pairer]] = {
    "native": _Native,
    # Both solvers compare totals as floats, and HiGHS also needs room for its tolerances.
    "scipy": lambda: _IntegerProgram("scipy", programs.by_highs, 46),
    "ortools": lambda: _IntegerProgram("ortools", programs.by_cp_sat, 51),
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
    return _PAIRERS[name]()
