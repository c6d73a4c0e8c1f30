"""The exact time between any two nodes, in under a microsecond, and the routes that go with it.

A small network has a table of all pairs. A larger one has hub labels. Both give the same numbers.
"""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carsim.model.indices import wide
from carsim.space.roads.graph import RoadNetwork
from carsim.space.roads.hierarchy import IN, OUT
from carsim.space.roads.labels import Labels, hub_labels, label_of, no_labels, seconds_by_labels
from carsim.space.roads.routes import Floats, Graph, Nodes
from carsim.space.roads.table import all_pairs
from matchkit.compiled import inner, kernel

MAX_TABLE_NODES = 6_000
"""A table of 288 MB. Its lookups are some twenty times as fast as those of labels."""


class TravelTimes(NamedTuple):
    """Fastest routes on a network. Nodes are positions in its `ids`.

    Attributes:
        graph: The edges.
        table: The seconds to each node (row) from each vertex, or no rows.
        labels: The hub labels, if there is no table.
    """

    graph: Graph
    table: Floats
    labels: Labels

    def between(self, starts: ArrayLike, goals: ArrayLike) -> Floats:
        """The seconds from each start to its own goal."""
        return _between(self, *self._pairs(starts, goals))

    def metres_between(self, starts: ArrayLike, goals: ArrayLike) -> Floats:
        """The length of the route from each start to its own goal."""
        return _metres_between(self, *self._pairs(starts, goals))

    def matrix(self, starts: ArrayLike, goals: ArrayLike) -> Floats:
        """The seconds from each start (row) to each goal."""
        return _matrix(self, self._nodes(starts), self._nodes(goals)).T

    def _nodes(self, given: ArrayLike) -> Nodes:
        nodes = np.array(given, np.int64, ndmin=1)
        if nodes.min(initial=0) < 0 or nodes.max(initial=0) >= len(self.graph.arrival):
            raise IndexError("a node is not a position in the network's ids")
        return nodes

    def _pairs(self, starts: ArrayLike, goals: ArrayLike) -> tuple[Nodes, Nodes]:
        starts, goals = np.broadcast_arrays(starts, goals)
        return self._nodes(starts), self._nodes(goals)


_latest: dict[str, TravelTimes] = {}
_building = threading.Lock()


def travel_times(network: RoadNetwork) -> TravelTimes:
    """The times of this network. A process keeps the last that it built, for its further trials."""
    with _building:
        if network.fingerprint not in _latest:
            _latest.clear()
            _latest[network.fingerprint] = _build(network.graph)
        return _latest[network.fingerprint]


def _build(graph: Graph) -> TravelTimes:
    if len(graph.arrival) > MAX_TABLE_NODES:
        return TravelTimes(graph, np.empty((0, 0)), hub_labels(graph))
    return TravelTimes(graph, all_pairs(graph), no_labels())


@inner
def seconds_between(times: TravelTimes, start: int, goal: int) -> float:
    """From a node, or from the vertex at which an edge ends, to a node."""
    if len(times.table):
        seconds: float = times.table[np.uint64(goal), np.uint64(start)]
        return seconds
    if start == goal:
        return 0.0
    return seconds_by_labels(times.labels, start, wide(times.graph.arrival[goal]))


@inner
def next_edge(times: TravelTimes, node: int, goal: int, seconds_left: float) -> tuple[int, int]:
    """The first edge that lies on a fastest route to another node, and the node at its end."""
    graph = times.graph
    edge, last = wide(graph.first_edge[node]), graph.first_edge[node + 1] - 1
    while edge < last:  # Sums are exact, and if no other edge is on the route, the last is.
        head = wide(graph.heads[edge])
        if graph.seconds[edge] + seconds_between(times, head, goal) == seconds_left:
            break
        edge += 1
    return edge, goal if graph.heads[edge] == graph.arrival[goal] else wide(graph.heads[edge])


@inner
def fill_row(times: TravelTimes, starts: Nodes, goal: int, row: Floats, from_hub: Floats) -> None:
    """The seconds from each start to one goal. `from_hub` is infinite before and after."""
    if len(times.table):
        to_goal = times.table[goal]
        for col in range(len(starts)):
            row[col] = to_goal[np.uint64(starts[col])]
        return
    labels = times.labels
    inward = label_of(labels, IN, wide(times.graph.arrival[goal]))
    for entry in inward:
        from_hub[labels.hubs[entry]] = labels.seconds[entry]
    for col in range(len(starts)):
        least = 0.0 if starts[col] == goal else np.inf
        for entry in label_of(labels, OUT, starts[col]):
            least = min(least, labels.seconds[entry] + from_hub[np.uint32(labels.hubs[entry])])
        row[col] = least
    for entry in label_of(labels, IN, wide(times.graph.arrival[goal])):
        from_hub[labels.hubs[entry]] = np.inf


@kernel
def _between(times: TravelTimes, starts: Nodes, goals: Nodes) -> Floats:
    seconds = np.empty(len(starts))
    for pair in range(len(starts)):
        seconds[pair] = seconds_between(times, starts[pair], goals[pair])
    return seconds


@kernel
def _metres_between(times: TravelTimes, starts: Nodes, goals: Nodes) -> Floats:
    metres = np.empty(len(starts))
    for pair in range(len(starts)):
        node, goal = starts[pair], goals[pair]
        seconds_left = seconds_between(times, node, goal)
        metres[pair] = 0.0 if seconds_left < np.inf else np.inf
        while 0 < seconds_left < np.inf:
            edge, node = next_edge(times, node, goal, seconds_left)
            seconds_left -= times.graph.seconds[edge]
            metres[pair] += times.graph.metres[edge]
    return metres


@kernel
def _matrix(times: TravelTimes, starts: Nodes, goals: Nodes) -> NDArray[np.float64]:
    seconds = np.empty((len(goals), len(starts)))
    from_hub = np.full(times.labels.spans.shape[1], np.inf)
    for row in range(len(goals)):
        fill_row(times, starts, goals[row], seconds[row], from_hub)
    return seconds
