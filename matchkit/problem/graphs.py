"""Read SciPy's sparse arrays and NetworkX graphs."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from matchkit.errors import InputError
from matchkit.problem.base import Indices, Problem
from matchkit.problem.cells import Reading, allowed_costs
from matchkit.problem.exact import widened
from matchkit.problem.sparse import SparseProblem

MAX_SIDE = 100_000_000


def from_sparse(array: Any, reading: Reading) -> Problem:
    """The problem of a sparse array. Entries stored twice add up, as they do in SciPy."""
    if array.ndim != 2:
        raise InputError(f"costs must be a matrix, with two dimensions, not shape {array.shape}")
    shape = (int(array.shape[0]), int(array.shape[1]))
    if max(shape) > MAX_SIDE:
        raise InputError(f"shape {shape} is past the limit of {MAX_SIDE:,} rows or columns")
    starts, cols, values = _compressed_rows(array)

    def locate(position: int) -> tuple[int, int]:
        return int(starts.searchsorted(position, "right")) - 1, int(cols[position])

    allowed, costs = allowed_costs(values, reading, locate)
    if len(costs) < len(cols):
        starts, cols = np.flatnonzero(allowed).searchsorted(starts), cols[allowed]
    return SparseProblem(shape, starts, cols, -costs if reading.maximize else costs)


def _compressed_rows(array: Any) -> tuple[Any, Any, Any]:
    """Row starts, increasing columns and values, with the stored zeros and the input untouched."""
    from scipy import sparse

    try:
        if array.format == "csr":
            # A new object, because SciPy caches its checks and users write to the arrays.
            rows = sparse.csr_array((array.data, array.indices, array.indptr), array.shape)
            rows.check_format()
            if rows.has_canonical_format:
                return rows.indptr, rows.indices, rows.data
        rows, cols, values = _entries(array)
    except ValueError as error:
        raise InputError(f"the sparse array is malformed: {error}") from None
    keys = rows.astype(np.int64) * array.shape[1] + cols
    order = keys.argsort(kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    values = values[order]
    if len(firsts) < len(values):
        summable = values if values.dtype.kind in "fc" else values.astype(object)
        values = np.add.reduceat(summable if values.dtype.kind != "f" else widened(values), firsts)
    kept = order[firsts]
    return rows[kept].searchsorted(np.arange(array.shape[0] + 1)), cols[kept], values


def _entries(array: Any) -> tuple[Any, Any, Any]:
    if array.format != "dia":
        entries = array.tocoo(copy=True)
        return entries.row, entries.col, entries.data
    # Converting diagonals drops their zeros, so convert their positions instead.
    positions = np.arange(1, array.data.size + 1).reshape(array.data.shape)
    entries = type(array)((positions, array.offsets), array.shape).tocoo()
    return entries.row, entries.col, array.data.ravel()[entries.data - 1]


def graph_sides(graph: Any) -> tuple[list[Hashable], list[Hashable]]:
    """The nodes that are rows and the nodes that are columns."""
    sides: tuple[list[Hashable], list[Hashable]] = ([], [])
    for node, side in graph.nodes(data="bipartite"):
        if side not in (0, 1):
            raise InputError(
                f"node {node!r} needs the attribute bipartite=0 (a row) or 1 (a column), "
                f"not {side!r}"
            )
        sides[int(side)].append(node)
    return sides


def from_graph(graph: Any, maximize: bool) -> Problem:
    """The problem of a bipartite graph. As in NetworkX, an edge with no weight weighs 1."""
    row_nodes, col_nodes = graph_sides(graph)
    row_of = {node: row for row, node in enumerate(row_nodes)}
    col_of = {node: col for col, node in enumerate(col_nodes)}
    pairs, weights = [], []
    for one, other, weight in graph.edges(data="weight", default=1):
        if (one in row_of) == (other in row_of):
            raise InputError(f"the edge {one!r} – {other!r} joins two nodes of one side")
        pairs.append(
            (row_of[one], col_of[other]) if one in row_of else (row_of[other], col_of[one])
        )
        weights.append(weight)
    reading = Reading(maximize, row_nodes, col_nodes)
    allowed, costs = allowed_costs(np.fromiter(weights, object), reading, pairs.__getitem__)
    rows, cols = np.array(pairs, np.intp).reshape(-1, 2)[allowed].T
    costs = -costs if maximize else costs
    best = _cheapest_of_parallel_edges(rows * len(col_nodes) + cols, costs.argsort())
    shape = (len(row_nodes), len(col_nodes))
    return SparseProblem.from_edges(shape, rows[best], cols[best], costs[best])


def _cheapest_of_parallel_edges(keys: Indices, by_cost: Indices) -> Indices:
    _, firsts = np.unique(keys[by_cost], return_index=True)
    return by_cost[firsts]
