"""Lay values that a file gives for pairs of nodes on the edges of a network."""

import heapq
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers.ids import as_text, positions_of
from carsim.readers.networks.columns import Columns
from carsim.readers.unused import WARNING
from carsim.space.roads.graph import RoadNetwork

Positions = NDArray[np.int64]

# A stretch of road between two junctions is short and nearly straight.
_MOST_STRETCH_NODES = 200
_GREATEST_DETOUR = 2


class Pairs(NamedTuple):
    """The distinct pairs of nodes in a table.

    Attributes:
        size: How many there are.
        of_row: The number of each row's pair.
        of_edge: The number of the pair that each edge of the network belongs to, or -1.
    """

    size: int
    of_row: Positions
    of_edge: Positions

    def on_edges(self, values: Any) -> Any:
        """From a column for each pair to a column for each edge, with NaN for one without."""
        return np.where(self.of_edge >= 0, values[..., self.of_edge], np.nan)


def match_pairs(table: Columns, network: RoadNetwork, stretches: bool, notes: list[str]) -> Pairs:
    """Find the edges that each row names. Parallel edges share their pair.

    Args:
        table: Rows with the roles "from" and "to".
        network: The streets.
        stretches: Whether a pair that is no edge may stand for the road between its nodes. A
            speed holds along a stretch, as from one junction to the next; a time does not.
        notes: Takes a sentence on the rows that name no edge.
    """
    ids = as_text(network.ids)
    tails, heads = (positions_of(table.text(role), ids) for role in ("from", "to"))
    of_row, keys = pd.factorize(np.where((tails < 0) | (heads < 0), -1, tails << 32 | heads))
    of_edge = pd.Index(keys).get_indexer(network.tails << 32 | network.heads).astype(np.int64)
    matched = np.isin(np.arange(len(keys)), of_edge)
    if stretches and len(others := np.flatnonzero(~matched & (keys >= 0))):
        roads = _Roads(network)
        for pair in others.tolist():
            edges = roads.stretch(*divmod(int(keys[pair]), 1 << 32))
            of_edge[[edge for edge in edges if of_edge[edge] < 0]] = pair
            matched[pair] = bool(edges)
    if (lost := ~matched[of_row]).any():
        row = int(lost.argmax())
        start, end = (table.text(role)[row].as_py()[:40] for role in ("from", "to"))
        first = f"{table.place(row)}, from {start} to {end}"
        if lost.all():
            raise InputError(f"no row names an edge of {network.name}; the first is {first}")
        notes.append(
            f"{WARNING if lost.mean() > 0.5 else ''}Of the {len(lost):,} rows of travel times, "
            f"{lost.sum():,} name no edge that was kept. The first is {first}."
        )
    return Pairs(len(keys), of_row, of_edge)


class _Roads:
    """The network as lists, for many tiny searches. SciPy's would each visit every node."""

    def __init__(self, network: RoadNetwork) -> None:
        order = np.argsort(network.tails, kind="stable")
        self._edges = order.tolist()
        self._first = np.searchsorted(network.tails[order], range(len(network.ids) + 1)).tolist()
        self._tails, self._heads = network.tails.tolist(), network.heads.tolist()
        self._metres, self._xy = network.edge_metres.tolist(), network.xy.tolist()

    def stretch(self, start: int, goal: int) -> list[int]:
        """The edges of the shortest way between two nodes, by A*; none if it is no stretch."""
        longest = _GREATEST_DETOUR * math.dist(self._xy[start], self._xy[goal])
        queue = [(0.0, 0.0, start, -1)]
        reached_by: dict[int, int] = {}
        while queue and goal not in reached_by and len(reached_by) < _MOST_STRETCH_NODES:
            _, metres, node, last_edge = heapq.heappop(queue)
            if node in reached_by:
                continue
            reached_by[node] = last_edge
            for edge in self._edges[self._first[node] : self._first[node + 1]]:
                head, further = self._heads[edge], metres + self._metres[edge]
                if (bound := further + math.dist(self._xy[head], self._xy[goal])) <= longest:
                    heapq.heappush(queue, (bound, further, head, edge))
        edges = []
        while (edge := reached_by.get(goal, -1)) >= 0:
            edges.append(edge)
            goal = self._tails[edge]
        return edges
