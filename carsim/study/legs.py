"""The way that vehicles took between their stops, worked out again from a stored study.

A trial stores only the stops. A leg is taken to follow the fastest route by the streets' own times,
or on the grid to run along x and then along y.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from carsim.model.city import Cells
from carsim.space.roads.routes import batches, routing_graph
from carsim.study.streets import Streets


class Routes(NamedTuple):
    """Lines through cells. Route r has the points from `first[r]` up to `first[r + 1]`.

    Attributes:
        cells: The cells that the points refer to.
        points: Each point's position in `cells`.
        seconds: The time from the start of its route to each point.
    """

    cells: Cells
    first: NDArray[np.int64]
    points: NDArray[np.int32]
    seconds: NDArray[np.float32]

    @property
    def total_seconds(self) -> NDArray[np.float32]:
        """The time of each whole route."""
        return self.seconds[self.first[1:] - 1]


def legs_between(stops: pd.DataFrame) -> pd.DataFrame:
    """A row for each drive to another place: the stop at its end, with what held on setting off."""
    before = stops.shift()
    moved = (stops["x"] != before["x"]) | (stops["y"] != before["y"])
    legs = stops.assign(
        from_x=before["x"], from_y=before["y"], free=before["leave"], riders=before["riders"]
    )
    if "miles" in stops:
        legs["miles"] = stops["miles"].diff()
    # A vehicle does not drive to the start of a shift, which is the first of its rows.
    legs = legs[moved & (stops["kind"] != "start")].reset_index(drop=True)
    return legs.astype({"from_x": np.int32, "from_y": np.int32, "riders": np.int64})


def grid_routes(starts: Cells, ends: Cells, city: dict[str, Any]) -> Routes:
    """Routes with one corner, at the city's ordinary speed."""
    corners = np.column_stack([ends[:, 0], starts[:, 1]])
    lines = np.stack([starts, corners, ends], axis=1)
    cells, points = np.unique(lines.reshape(-1, 2), axis=0, return_inverse=True)
    lengths = np.abs(lines - starts[:, None]).sum(axis=2) * city["cell_miles"]
    seconds = (lengths / city["speeds"][0]["mph"] * 3600).astype(np.float32)
    first = 3 * np.arange(len(starts) + 1)
    return Routes(cells, first, points.ravel().astype(np.int32), seconds.ravel())


def street_routes(starts: Cells, ends: Cells, streets: Streets) -> Routes:
    """The fastest routes, with one search from each node at which any of them starts."""
    nodes = pd.MultiIndex.from_arrays(list(streets.cells.T))
    origins, goals = (
        nodes.get_indexer(pd.MultiIndex.from_arrays(list(cells.T))) for cells in (starts, ends)
    )
    stop_only = np.zeros(len(nodes), bool) if streets.stop_only is None else streets.stop_only
    times = streets.seconds.astype(np.float64)
    tails, heads = streets.tails.astype(np.int64), streets.heads.astype(np.int64)
    graph = routing_graph(tails, heads, times[None], times, stop_only)
    vertices = len(graph.first_edge) - 1
    matrix = csr_array((graph.seconds[0], graph.heads, graph.first_edge), (vertices, vertices))
    sources, source_of_route = np.unique(origins, return_inverse=True)

    # All the routes of a batch are walked back together, one point at a time.
    steps, counts = [], np.zeros(len(origins), np.int64)
    for rows in batches(graph, len(sources)):
        seconds, before = dijkstra(matrix, indices=sources[rows], return_predecessors=True)
        routes = np.flatnonzero((rows.start <= source_of_route) & (source_of_route < rows.stop))
        at, back = graph.arrival[goals[routes]], 1
        while len(routes):
            searches = source_of_route[routes] - rows.start
            steps.append((routes, back, at, seconds[searches, at].astype(np.float32)))
            counts[routes] = back
            at = before[searches, at]
            routes, at, back = routes[at >= 0], at[at >= 0], back + 1

    first = np.append(0, counts.cumsum())
    points, elapsed = np.empty(first[-1], np.int32), np.empty(first[-1], np.float32)
    for routes, back, at, taken in steps:
        points[first[routes + 1] - back], elapsed[first[routes + 1] - back] = at, taken
    # A stop-only node has a second vertex, at which routes arrive.
    return Routes(np.vstack([streets.cells, streets.cells[stop_only]]), first, points, elapsed)
