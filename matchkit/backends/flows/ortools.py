"""OR-Tools' cost scaling."""

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from matchkit.backends.flows import Flow, FlowSolver, Integers, Network
from matchkit.errors import PrecisionError


def _solve(network: Network, costs: Integers, start: Flow | None) -> Flow | None:
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(
        network.tails.astype(np.int32), network.heads.astype(np.int32), network.capacities, costs
    )
    solver.set_nodes_supplies(np.arange(len(network.supplies), dtype=np.int32), network.supplies)
    status = solver.solve()
    if status == solver.INFEASIBLE:
        return None
    if status != solver.OPTIMAL:  # Reading flows after a failed solve crashes the process.
        raise PrecisionError(f"OR-Tools gave up with {status.name}; try backend 'native'")
    return Flow(solver.flows(arcs))


def _cost_bits(node_count: int) -> int:
    # The solver multiplies costs by the number of nodes, and adds them up along paths.
    return 61 - 2 * (node_count + 3).bit_length()


SOLVER = FlowSolver("min-cost flow + cost scaling", _solve, _cost_bits)
