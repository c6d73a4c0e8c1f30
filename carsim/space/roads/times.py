"""The exact time of a drive between any two nodes, at any time of day, and the route it takes.

Hub labels answer for every metric. Rows of a table, where there are any, give the same numbers
sooner: a small network has the rows of all its nodes, for the metrics in use.
"""

import math
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carsim.errors import InputError
from carsim.model.indices import NONE, wide
from carsim.space.roads.labels import Labels, no_labels, seconds_by_labels
from carsim.space.roads.periods import Floats, Periods, period_after, period_at, whole_day
from carsim.space.roads.routes import Graph, Nodes, batches, digest_of, search_towards
from carsim.space.roads.store import hub_labels
from carsim.space.roads.table import fill_table
from matchkit.compiled import inner, kernel, outlined

if TYPE_CHECKING:
    from carsim.space.roads.graph import RoadNetwork

MAX_TABLE_NODES = 6_000
"""A table of 288 MB."""
MIN_SWEPT_NODES = 2_000
"""Below this, a search from each node takes less time than compiling the kernels of the labels."""


class TravelTimes(NamedTuple):
    """Fastest routes on a network. Nodes are positions in its `ids`.

    Attributes:
        graph: The edges.
        periods: Which metric holds when.
        labels: The hub labels, unless the table has every row that is needed.
        table: The seconds to a node (row) from each vertex.
        rows: The table's row by metric and node, or NONE.
        misses: In its one entry, how often the table has lacked a row since it was last filled.
        table_suffices: Whether row n has the times to node n all day, which saves every other step.
        centimetres: If so, the lengths of the routes that have been asked for, and 0 for others.
    """

    graph: Graph
    periods: Periods
    labels: Labels
    table: Floats
    rows: NDArray[np.int32]
    misses: NDArray[np.int64]
    table_suffices: bool = False
    centimetres: NDArray[np.uint32] = np.zeros((0, 0), np.uint32)

    def between(self, starts: ArrayLike, goals: ArrayLike, leave_seconds: ArrayLike = 0) -> Floats:
        """The seconds from each start to its own goal, on leaving so long after midnight."""
        starts, goals, leave = np.broadcast_arrays(starts, goals, leave_seconds)
        clock = np.array(leave, np.float64, ndmin=1)
        return _between(self, self._nodes(starts), self._nodes(goals), clock)

    def metres_between(
        self, starts: ArrayLike, goals: ArrayLike, leave_seconds: ArrayLike = 0
    ) -> Floats:
        """The length from each start to its own goal, by the route that is fastest on leaving."""
        starts, goals, leave = np.broadcast_arrays(starts, goals, leave_seconds)
        clock = np.array(leave, np.float64, ndmin=1)
        return _metres_between(self, self._nodes(starts), self._nodes(goals), clock)

    def _nodes(self, given: ArrayLike) -> Nodes:
        nodes = np.array(given, np.int64, ndmin=1)
        if nodes.min(initial=0) < 0 or nodes.max(initial=0) >= len(self.graph.arrival):
            raise IndexError("a node is not a position in the network's ids")
        return nodes


_latest: dict[str, TravelTimes] = {}
_building = threading.Lock()


def travel_times(network: "RoadNetwork") -> TravelTimes:
    """The times of this network. A process keeps the last that it built, for its further trials."""
    key = digest_of(network.graph)
    with _building:
        if key not in _latest:
            _latest.clear()
            built = _build(network.graph, network.name)
            # These zeros take no memory until a length is written among them.
            _latest[key] = built._replace(centimetres=np.zeros(built.table.shape, np.uint32))
        times = _latest[key]
    suffices = len(times.table) > 0 and network.periods.factors.tolist() == [1]
    return times._replace(periods=network.periods, table_suffices=suffices)


def _build(graph: Graph, name: str) -> TravelTimes:
    nodes = len(graph.arrival)
    if len(graph.seconds) > 1 or nodes > MAX_TABLE_NODES:
        return _without_table(graph, hub_labels(graph, name))
    if nodes >= MIN_SWEPT_NODES:
        with suppress(InputError):  # A tangled network has no labels, but a search still works.
            times = with_tables(_without_table(graph, hub_labels(graph, name)), 1)
            load_tables(times, [0])
            return times
    return searched(graph, np.arange(nodes))


def _without_table(graph: Graph, labels: Labels) -> TravelTimes:
    rows = np.full((len(graph.seconds), len(graph.arrival)), NONE, np.int32)
    return TravelTimes(graph, whole_day(), labels, np.empty((0, 0)), rows, np.zeros(1, np.int64))


def searched(graph: Graph, goals: Nodes) -> TravelTimes:
    """The times to these goals alone, on a graph with one metric."""
    times = _without_table(graph, no_labels())
    times.rows[0, goals] = np.arange(len(goals))
    return times._replace(table=search_towards(graph, 0, goals))


def of_matrix(seconds: Floats) -> TravelTimes:
    """Given times from each start (row) to each goal. There are no edges to drive along."""
    nodes = np.arange(len(seconds), dtype=np.int32)
    no_edges = np.empty((1, 0))
    graph = Graph(np.zeros(len(nodes) + 1, np.int32), nodes[:0], no_edges, no_edges, nodes)
    times = _without_table(graph, no_labels())
    times.rows[0] = nodes
    return times._replace(table=np.array(seconds.T, np.float64, order="C"), table_suffices=True)


def route_metres(graph: Graph, starts: Nodes, goals: Nodes) -> Floats:
    """The lengths of the routes from each start (row) to each goal, on a graph with one metric."""
    metres = np.empty((len(starts), len(goals)))
    for cols in batches(graph, len(goals)):
        times = searched(graph, goals[cols])
        for col, goal in enumerate(goals[cols], cols.start):
            metres[:, col] = times.metres_between(starts, goal)
    return metres


def with_tables(times: TravelTimes, count: int) -> TravelTimes:
    """The same times with room of their own for the tables of so many metrics."""
    vertices = len(times.graph.first_edge) - 1
    table = np.empty((count * vertices, vertices))
    return _without_table(times.graph, times.labels)._replace(periods=times.periods, table=table)


def load_tables(times: TravelTimes, metrics: list[int]) -> None:
    """Fill the tables of these metrics in place, over those of any others."""
    graph, vertices = times.graph, times.table.shape[1]
    times.rows[np.isin(np.arange(len(times.rows)), metrics, invert=True)] = NONE
    times.misses[0] = 0
    for metric in metrics:
        if times.rows[metric, 0] == NONE:
            taken = times.rows[:, 0] // vertices
            first = vertices * next(slot for slot in range(len(metrics)) if slot not in taken)
            fill_table(times.table[first : first + vertices], graph, times.labels, metric)
            times.rows[metric] = first + np.arange(len(graph.arrival))


@inner
def seconds_between(times: TravelTimes, metric: int, start: int, goal: int) -> float:
    """By one metric, from a node, or from the vertex at which an edge ends, to a node."""
    row = times.rows[np.uint64(metric), np.uint64(goal)]
    if row != NONE:
        seconds: float = times.table[np.uint32(row), np.uint64(start)]
        return seconds
    times.misses[0] += 1
    end = wide(times.graph.arrival[goal])
    return 0.0 if start in (goal, end) else seconds_by_labels(times.labels, metric, start, end)


@inner
def drive_seconds(times: TravelTimes, start: int, goal: int, leave_seconds: float) -> float:
    """The time from one node to another, on leaving so long after a midnight."""
    if times.table_suffices:
        return np.float64(times.table[np.uint64(goal), np.uint64(start)])
    # Most drives end within their period and are in the table. Only that case is inlined.
    period, period_left = period_at(times.periods, leave_seconds)
    row = times.rows[np.uint64(times.periods.metrics[np.uint64(period)]), np.uint64(goal)]
    if row != NONE:
        factor = times.periods.factors[np.uint64(period)]
        seconds: float = factor * times.table[np.uint32(row), np.uint64(start)]
        if seconds <= period_left:
            return seconds
    return _through_periods(times, start, goal, period, period_left)


@outlined
def _through_periods(
    times: TravelTimes, start: int, goal: int, period: int, period_left: float
) -> float:
    periods = times.periods
    spent, share_left = 0.0, 1.0
    while True:
        whole: float = periods.factors[period] * seconds_between(
            times, periods.metrics[period], start, goal
        )
        if not period_left < share_left * whole < np.inf:
            return spent + share_left * whole
        spent, share_left = spent + period_left, share_left - period_left / whole
        period, period_left = period_after(periods, period)


@inner
def next_edge(
    times: TravelTimes, metric: int, node: int, goal: int, seconds_left: float
) -> tuple[int, int]:
    """The first edge that lies on a fastest route to another node, and the node at its end."""
    graph = times.graph
    edge, last = wide(graph.first_edge[node]), graph.first_edge[node + 1] - 1
    while edge < last:  # Sums are exact, and if no other edge is on the route, the last is.
        onward = seconds_between(times, metric, wide(graph.heads[edge]), goal)
        if graph.seconds[metric, edge] + onward == seconds_left:
            break
        edge += 1
    return edge, goal if graph.heads[edge] == graph.arrival[goal] else wide(graph.heads[edge])


@inner
def remembered_metres(times: TravelTimes, start: int, goal: int) -> float:
    """The length of a route, where the table suffices. Routes to one goal soon meet a known one.

    Edges are rounded up to whole centimetres, so that a sum does not depend on what was known.
    """
    known, metres = times.centimetres[goal], times.graph.metres[0]
    node, total = start, 0
    while node != goal and not known[node]:
        edge, node = next_edge(times, wide(0), node, goal, times.table[goal, node])
        total += math.ceil(metres[edge] * 100)
    total += wide(known[node])
    node, left = start, total
    while node != goal and not known[node] and total < 2**32:
        known[node] = left
        edge, node = next_edge(times, wide(0), node, goal, times.table[goal, node])
        left -= math.ceil(metres[edge] * 100)
    return float(total / 100)


@kernel
def _between(times: TravelTimes, starts: Nodes, goals: Nodes, leave_seconds: Floats) -> Floats:
    seconds = np.empty(len(starts))
    for pair in range(len(starts)):
        seconds[pair] = drive_seconds(times, starts[pair], goals[pair], leave_seconds[pair])
    return seconds


@kernel
def _metres_between(
    times: TravelTimes, starts: Nodes, goals: Nodes, leave_seconds: Floats
) -> Floats:
    metres = np.empty(len(starts))
    for pair in range(len(starts)):
        node, goal = starts[pair], goals[pair]
        metric = times.periods.metrics[period_at(times.periods, leave_seconds[pair])[0]]
        seconds_left = seconds_between(times, metric, node, goal)
        metres[pair] = 0.0 if seconds_left < np.inf else np.inf
        while 0 < seconds_left < np.inf:
            edge, node = next_edge(times, metric, node, goal, seconds_left)
            seconds_left -= times.graph.seconds[metric, edge]
            metres[pair] += times.graph.metres[metric, edge]
    return metres
