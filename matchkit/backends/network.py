"""A matching problem as a flow network, for the backends that solve flows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.problem import Edges, Problem


class Network(NamedTuple):
    """Arcs of capacity one: the allowed pairs first, then those at the source and the sink.

    The nodes are the rows, the columns, the source and the sink, in that order.
    """

    edges: Edges
    tails: NDArray[np.int32]
    heads: NDArray[np.int32]
    source: int
    sink: int


def flow_network(problem: Problem) -> Network:
    """The network whose maximum flows are the problem's largest matchings."""
    edges = problem.edges()
    row_count, col_count = problem.shape
    source, sink = row_count + col_count, row_count + col_count + 1
    rows = np.flatnonzero(np.bincount(edges.rows))
    cols = np.flatnonzero(np.bincount(edges.cols)) + row_count
    tails = np.concatenate([edges.rows, np.full(len(rows), source), cols])
    heads = np.concatenate([edges.cols + row_count, rows, np.full(len(cols), sink)])
    return Network(edges, tails.astype(np.int32), heads.astype(np.int32), source, sink)
