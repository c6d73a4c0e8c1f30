"""NetworkX's network simplex, on Python's exact integers."""

import networkx as nx
import numpy as np

from matchkit.backends.flows import Flow, FlowSolver, Integers, Network, int64_cost_bits


def _solve(network: Network, costs: Integers, start: Flow | None) -> Flow | None:
    graph: nx.MultiDiGraph[int] = nx.MultiDiGraph()
    for node, supply in enumerate(network.supplies.tolist()):
        graph.add_node(node, demand=-supply)
    arcs = list(zip(network.tails.tolist(), network.heads.tolist(), range(len(costs)), strict=True))
    for arc, capacity, cost in zip(arcs, network.capacities.tolist(), costs.tolist(), strict=True):
        graph.add_edge(*arc, capacity=capacity, weight=cost)
    try:
        _, flow = nx.network_simplex(graph)
    except nx.NetworkXUnfeasible:
        return None
    return Flow(np.array([flow[tail][head][key] for tail, head, key in arcs], np.int64))


SOLVER = FlowSolver("min-cost flow + network simplex", _solve, int64_cost_bits)
