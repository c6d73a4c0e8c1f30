"""A matching problem as flow solvers take it: supplies, demands and costs."""

from typing import Any, NamedTuple

import numpy as np

from matchkit.compare.forms import UnsupportedError, dense, positive_edges, refuse_huge

_FLOW_SCALE = 2**32  # Float costs are rounded to this many steps, which no answer here has felt.


class Transport(NamedTuple):
    """One more row or column than `shape` has takes what the other side has over."""

    supply: Any
    demand: Any
    costs: Any
    shape: tuple[int, int]


def _one_sided(costs: Any, row_capacity: Any, col_capacity: Any) -> tuple[Any, Any]:
    """The capacity of each row and of each column, for a solver that may repeat a pair."""
    if min(np.max(row_capacity), np.max(col_capacity)) > 1:
        raise UnsupportedError("would use a pair more than once")
    return np.full(costs.shape[0], row_capacity), np.full(costs.shape[1], col_capacity)


def as_copies(costs: Any, **capacities: Any) -> tuple[Any, Any, Any]:
    """The matrix, with each row and each column listed once for each of its places."""
    if not capacities:
        raise UnsupportedError("is timed on problems with capacities only")
    rows, cols = (np.arange(len(side)).repeat(side) for side in _one_sided(costs, **capacities))
    refuse_huge(len(rows), len(cols))
    return dense(costs), rows, cols


def solve_by_copies(scipy: Any, copies: tuple[Any, Any, Any]) -> tuple[Any, Any]:
    costs, rows, cols = copies
    row_copies, col_copies = scipy.linear_sum_assignment(costs[np.ix_(rows, cols)])
    return rows[row_copies], cols[col_copies]


def as_transport(costs: Any, row_capacity: Any = 1, col_capacity: Any = 1) -> Transport:
    supply, demand = (side.astype(float) for side in _one_sided(costs, row_capacity, col_capacity))
    surplus = supply.sum() - demand.sum()
    if not isinstance(costs, np.ndarray) or not np.isfinite(costs).all():
        if surplus:
            raise UnsupportedError("takes square problems only")
        return Transport(supply, demand, positive_edges(costs).tocoo(), costs.shape)
    padded = costs
    if surplus < 0:
        supply, padded = np.append(supply, -surplus), np.pad(costs, [(0, 1), (0, 0)])
    elif surplus > 0:
        demand, padded = np.append(demand, surplus), np.pad(costs, [(0, 0), (0, 1)])
    return Transport(supply, demand, padded, costs.shape)


def solve_by_emd(ot: Any, transport: Transport) -> Any:
    supply, demand, costs, shape = transport
    return ot.emd(supply, demand, costs, numItermax=2**31 - 1), shape


def pairs_of_plan(answer: Any) -> tuple[Any, Any]:
    plan, shape = answer
    rows, cols = (plan > 0.5).nonzero()
    return without_padding(rows, cols, shape)


def without_padding(rows: Any, cols: Any, shape: tuple[int, int]) -> tuple[Any, Any]:
    real = (rows < shape[0]) & (cols < shape[1])
    return rows[real], cols[real]


class Arcs(NamedTuple):
    """Columns are numbered after the rows, and have negative supplies."""

    tails: Any
    heads: Any
    costs: Any
    supplies: Any
    row_count: int


def as_arcs(costs: Any, row_capacity: Any = 1, col_capacity: Any = 1) -> Arcs:
    row_count, col_count = costs.shape
    if isinstance(costs, np.ndarray):
        rows, cols = np.isfinite(costs).nonzero()
        prices = costs[rows, cols]
    else:
        edges = costs.tocoo()
        rows, cols, prices = edges.row, edges.col, edges.data
    if prices.dtype.kind == "f":
        prices = np.rint(prices * (_FLOW_SCALE / (np.abs(prices).max(initial=0) or 1)))
    supplies = np.append(np.full(row_count, row_capacity), -np.full(col_count, col_capacity))
    tails, heads = rows.astype(np.int32), (cols + row_count).astype(np.int32)
    return Arcs(tails, heads, prices.astype(np.int64), supplies, row_count)


def solve_by_flow(min_cost_flow: Any, arcs: Arcs) -> tuple[Any, Any]:
    flow = min_cost_flow.SimpleMinCostFlow()
    numbers = flow.add_arcs_with_capacity_and_unit_cost(
        arcs.tails, arcs.heads, np.ones_like(arcs.costs), arcs.costs
    )
    flow.set_nodes_supplies(np.arange(len(arcs.supplies)), arcs.supplies)
    status = flow.INFEASIBLE if arcs.supplies.sum() else flow.solve()
    if status == flow.INFEASIBLE:
        status = flow.solve_max_flow_with_min_cost()
    if status != flow.OPTIMAL:  # Reading the flows would then crash the process.
        raise UnsupportedError(f"ended with {status.name}")
    used = flow.flows(numbers) > 0
    return arcs.tails[used], arcs.heads[used] - arcs.row_count
