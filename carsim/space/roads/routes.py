"""A network's edges in the form that routing reads, and Dijkstra's search on them."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from carsim.space.roads.periods import Floats

Nodes = NDArray[np.int64]
"""Positions in a network's `ids`."""

TICK_SECONDS = 2.0**-30
"""Edge times are multiples of this, so sums of up to 97 days are exact in any order."""
BATCH_ENTRIES = 4_000_000


class Graph(NamedTuple):
    """The fastest edge between each two vertices, grouped by the vertex at which it starts.

    Each node is a vertex. A stop-only node has a second one, at which its incoming edges end and
    from which none leaves, so that no route passes through.

    Attributes:
        first_edge: The edges from vertex v are `first_edge[v]` up to `first_edge[v + 1]`.
        heads: The vertex at which each edge ends.
        seconds: The time by metric and edge. It is above zero, so no fastest route has a loop.
        metres: The length by metric and edge, since the fastest of parallel edges can change.
        arrival: For each node, the vertex at which routes to it end.
    """

    first_edge: NDArray[np.int32]
    heads: NDArray[np.int32]
    seconds: Floats
    metres: Floats
    arrival: NDArray[np.int32]


def routing_graph(
    tails: Nodes, heads: Nodes, metrics: Floats, metres: Floats, stop_only: NDArray[np.bool_]
) -> Graph:
    """The graph of these edges, whose times are a row of `metrics` for each metric."""
    nodes, stops = len(stop_only), np.count_nonzero(stop_only)
    arrival = np.arange(nodes, dtype=np.int32)
    arrival[stop_only] = nodes + np.arange(stops)
    ends = tails * nodes + heads
    distinct = (np.diff(np.sort(ends), prepend=-1) != 0) & (tails != heads)[ends.argsort()]
    fastest = np.array([np.lexsort((metres, seconds, ends))[distinct] for seconds in metrics])
    ticks = np.maximum(np.rint(np.take_along_axis(metrics, fastest, axis=1) / TICK_SECONDS), 1)
    first_edge = np.searchsorted(tails[fastest[0]], np.arange(nodes + stops + 1)).astype(np.int32)
    heads_reached = arrival[heads[fastest[0]]]
    return Graph(first_edge, heads_reached, ticks * TICK_SECONDS, metres[fastest], arrival)


def digest_of(graph: Graph) -> str:
    digest = hashlib.sha256(repr([array.shape for array in graph]).encode())
    for array in graph:
        digest.update(array.tobytes())
    return digest.hexdigest()


def _as_matrix(graph: Graph, metric: int) -> csr_array:
    vertices = len(graph.first_edge) - 1
    return csr_array((graph.seconds[metric], graph.heads, graph.first_edge), (vertices, vertices))


def search_seconds(graph: Graph, metric: int, starts: Nodes, goals: Nodes) -> Floats:
    """The times from each start (row) to each goal, searched from the side with fewer nodes."""
    seconds = np.empty((len(starts), len(goals)))
    if len(starts) <= len(goals):
        for rows in batches(graph, len(starts)):
            found = dijkstra(_as_matrix(graph, metric), indices=starts[rows])
            seconds[rows] = found[:, graph.arrival[goals]]
        seconds[starts[:, None] == goals] = 0
    else:
        for cols in batches(graph, len(goals)):
            seconds[:, cols] = search_towards(graph, metric, goals[cols])[:, starts].T
    return seconds


def search_towards(graph: Graph, metric: int, goals: Nodes) -> Floats:
    """The seconds to each goal (row) from every vertex."""
    backward = _as_matrix(graph, metric).T.tocsr()
    seconds: Floats = dijkstra(backward, indices=graph.arrival[goals])
    seconds[np.arange(len(goals)), goals] = 0
    return seconds


def batches(graph: Graph, searches: int) -> Iterator[slice]:
    """Groups of searches whose results take little memory."""
    size = max(1, BATCH_ENTRIES // len(graph.first_edge))
    return (slice(first, first + size) for first in range(0, searches, size))
