"""General graphs, for `pair_up`: seeded families, and the call of rustworkx."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.spatial import KDTree

import matchkit as mk
from matchkit.compare.everyday import Usage

_NEIGHBOURS = 20
_FLOAT_STEPS = 2**52  # rustworkx takes integers only, so floats are rounded to this many steps.


def _both_ways(n: int, partners: Any) -> Any:
    """A CSR array of ones that joins each member to those in its row of `partners`."""
    members = np.arange(n).repeat(partners.shape[1])
    is_pair = members != partners.ravel()
    ends = members[is_pair], partners.ravel()[is_pair]
    edges = sparse.csr_array((np.ones(len(ends[0]), np.int64), ends), (n, n))
    return (edges + edges.T).sign()


def _neighbours(n: int, rng: Generator) -> Any:
    """Points in a square, each joined to its 20 nearest, at whole distances."""
    points = 10**6 * rng.random((n, 2))
    nearest = KDTree(points).query(points, list(range(1, min(_NEIGHBOURS + 1, n) + 1)))[1]
    edges = _both_ways(n, nearest).tocoo()
    edges.data = np.linalg.norm(points[edges.row] - points[edges.col], axis=1).astype(np.int64) + 1
    return edges.tocsr()


def _random_edges(n: int, rng: Generator) -> Any:
    """About ten edges a member, costing 1 to 1,000."""
    upper = sparse.triu(_both_ways(n, rng.integers(0, n, (n, 5))), format="csr")
    upper.data = rng.integers(1, 1001, upper.nnz)
    return upper + upper.T


def _complete(n: int, rng: Generator) -> Any:
    upper = np.triu(rng.integers(1, 10**6, (n, n)), 1)
    return upper + upper.T


def _points(n: int, rng: Generator) -> mk.Points:
    points = rng.random((n, 2))
    return mk.Points(points, points)


GRAPHS = {
    "graph-neighbours": Usage(_neighbours, function="pair_up", growth=1),
    "graph-random": Usage(_random_edges, function="pair_up", growth=1),
    "graph-complete": Usage(_complete, function="pair_up"),
    "graph-points": Usage(_points, function="pair_up", growth=1),
}


def as_rustworkx_graph(costs: Any) -> Any:
    """The graph of a symmetric matrix or CSR array, with gains in place of costs."""
    import rustworkx

    if isinstance(costs, np.ndarray):
        firsts, seconds = np.triu(np.isfinite(costs), 1).nonzero()
        values = costs[firsts, seconds]
    else:
        upper = sparse.triu(costs, 1)
        firsts, seconds, values = upper.row, upper.col, upper.data
    if values.dtype.kind == "f":
        values = np.rint(values * (_FLOAT_STEPS / (np.abs(values).max(initial=0) or 1)))
    values = values.astype(np.int64)
    gains = values.max(initial=0) + 1 - values
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(costs.shape[0]))
    graph.add_edges_from(list(zip(firsts.tolist(), seconds.tolist(), gains.tolist(), strict=True)))
    return graph
