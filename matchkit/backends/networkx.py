"""NetworkX's network simplex and matching algorithms, on Python's exact integers."""

from itertools import zip_longest
from typing import Any

import networkx as nx
import numpy as np

from matchkit.backends.network import Network, flow_network
from matchkit.backends.protocol import Solver
from matchkit.problem import Pairs, Problem
from matchkit.problem.base import no_pairs
from matchkit.problem.exact import as_integers


class NetworkXBackend(Solver):
    name = "networkx"
    most_copied_cells = 0

    def largest_matching(self, problem: Problem) -> Pairs:
        self.note("Hopcroft-Karp")
        rows, cols, _ = problem.edges()
        # Integer nodes make ties independent of the hash seed.
        pairs = list(zip(rows.tolist(), (cols + problem.shape[0]).tolist(), strict=True))
        try:
            partner = nx.bipartite.hopcroft_karp_matching(nx.Graph(pairs), set(rows.tolist()))
        except RecursionError:  # It recurses along each augmenting path.
            network = flow_network(problem)
            _, flow = nx.maximum_flow(_graph(network, []), network.source, network.sink)
            return _used_pairs(network, flow)
        used = np.array([partner.get(row) == col for row, col in pairs], np.bool_)
        return rows[used], cols[used]

    def least_cost(self, problem: Problem) -> Pairs:
        size = len(self.largest_matching(problem)[0])
        if not size:
            return no_pairs()
        self.note("network simplex")
        network = flow_network(problem)
        # On floats the simplex may loop or err, and NumPy's integers overflow in it.
        graph = _graph(network, as_integers(network.edges.costs))
        graph.nodes[network.source]["demand"] = -size
        graph.nodes[network.sink]["demand"] = size
        _, flow = nx.network_simplex(graph)
        return _used_pairs(network, flow)


def _graph(network: Network, weights: list[int]) -> "nx.DiGraph[int]":
    graph: nx.DiGraph[int] = nx.DiGraph()
    arcs = zip_longest(network.tails.tolist(), network.heads.tolist(), weights, fillvalue=0)
    graph.add_weighted_edges_from(arcs, capacity=1)
    return graph


def _used_pairs(network: Network, flow: Any) -> Pairs:
    rows, cols, _ = network.edges
    arcs = zip(rows.tolist(), network.heads[: len(rows)].tolist(), strict=True)
    used = np.array([flow[tail][head] > 0 for tail, head in arcs], np.bool_)
    return rows[used], cols[used]
