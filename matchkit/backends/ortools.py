"""OR-Tools' min-cost flow and maximum flow."""

from typing import Any

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from matchkit.backends.network import Network, flow_network
from matchkit.backends.parts import solve_in_parts
from matchkit.backends.precision import solve_by_digits
from matchkit.backends.protocol import Solver
from matchkit.errors import PrecisionError
from matchkit.problem import Indices, Pairs, Problem
from matchkit.problem.base import no_pairs


class OrToolsBackend(Solver):
    name = "ortools"
    most_copied_cells = 0

    def largest_matching(self, problem: Problem) -> Pairs:
        self.note("maximum flow")
        network = flow_network(problem)
        if not len(network.tails):
            return no_pairs()
        solver = SimpleMaxFlow()
        capacities = np.ones(len(network.tails), np.int64)
        solver.add_arcs_with_capacity(network.tails, network.heads, capacities)
        return _used_pairs(solver, solver.solve(network.source, network.sink), network)

    def least_cost(self, problem: Problem) -> Pairs:
        self.note("cost scaling")
        return solve_in_parts(problem, _match_rows, self)


def _match_rows(problem: Problem) -> Indices | None:
    # The solver multiplies costs by the number of nodes, and adds them up along paths.
    node_count = sum(problem.shape) + 2
    largest_cost = (2**63 - 1) // (2 * (node_count + 3) ** 2)
    return solve_by_digits(problem, _match_integers, largest_cost)


def _match_integers(problem: Problem) -> Indices | None:
    network = flow_network(problem)
    costs = np.zeros(len(network.tails), np.int64)
    costs[: len(network.edges.costs)] = network.edges.costs
    solver = SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(
        network.tails, network.heads, np.ones_like(costs), costs
    )
    solver.set_node_supply(network.source, problem.shape[0])
    solver.set_node_supply(network.sink, -problem.shape[0])
    status = solver.solve()
    return None if status == solver.INFEASIBLE else _used_pairs(solver, status, network)[1]


def _used_pairs(solver: Any, status: Any, network: Network) -> Pairs:
    # Reading flows after a failed solve crashes the process.
    if status != solver.OPTIMAL:
        raise PrecisionError(
            f"OR-Tools gave up with {status.name}; backend 'native' can solve this"
        )
    rows, cols, _ = network.edges
    used = solver.flows(np.arange(len(rows), dtype=np.int32)) > 0
    return rows[used], cols[used]
