"""A network of one-way road segments, reduced to the part in which every trip can be driven."""

import copy
import datetime
import hashlib
import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from carsim.errors import InputError
from carsim.model.city import MAX_SIDE_CELLS, Cells, City, Speed
from carsim.space.roads.connectivity import largest_strong_part, mutually_reachable
from carsim.space.roads.periods import (
    MAX_PERIOD_TIMES,
    as_clock,
    checked_factors,
    checked_starts,
    divide_day,
    matrix_on_leaving,
    second_of_day,
    whole_day,
)
from carsim.space.roads.routes import Graph, routing_graph, search_seconds
from carsim.space.roads.times import route_metres

__all__ = ["RoadNetwork"]

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Nodes = NDArray[np.int64]
"""Positions in a network's `ids`."""

METRES_PER_MILE = 1609.344
MAX_NODES = 500_000
MAX_EDGES = 2_000_000
MAX_EDGE_SECONDS = 86_400
MAX_SPAN_METRES = 5_000_000
MAX_MATRIX_ENTRIES = 200_000_000
FINEST_CELL_MILES = 0.001
CELLS_ACROSS = 30_000


class RoadNetwork:
    """Streets, as nodes and one-way edges. `load_network` makes one from a file.

    Only the largest part in which every node can reach every other is kept.

    Args:
        ids: Each node's own id, a number or a text.
        xy: Each node's metres east and north on a flat map, one (x, y) a row.
        from_ids: The node at which each edge starts. A two-way street is two edges.
        to_ids: The node at which each edge ends.
        seconds: The time to drive each edge.
        metres: The length of each edge.
        stop_only: For each node, whether routes may start and end at it but not pass through.
        crs: The projection of `xy` in a form that pyproj reads, if it is known.
        unit_metres: The metres in a unit of the file's own x and y, of which `xy` is a multiple.
            None if it is not, as when they were degrees.
        name: What reports call the network.
        notes: Sentences on how it was read and what was assumed.

    Attributes:
        ids: The ids of the nodes that were kept. `xy` and `stop_only` are in the same order.
        usable: Whether trips can start and end at each node. All can, except those that are cut
            off one way by a stop-only node, such as the lane out of a bay.
        tails: Where each kept edge starts, as a position in `ids`.
        heads: Where each ends.
        edge_seconds: The time to drive each.
        edge_metres: The length of each.
        given_edges: The position of each among the edges that were given.
        period_starts: The second of the day at which each period starts, if there are periods.
        notes: The given notes, and what was dropped.

    Raises:
        InputError: An id is repeated or unknown, a number is out of range, the network is too
            large, or no two nodes can reach each other.

    Examples:
        >>> ring = RoadNetwork(
        ...     ["a", "b", "c"], [(0, 0), (100, 0), (0, 100)],
        ...     ["a", "b", "c"], ["b", "c", "a"], seconds=[10, 15, 10], metres=[100, 141, 100],
        ... )
        >>> ring.seconds(["a", "b"], ["a", "b"]).round().tolist()
        [[0.0, 10.0], [25.0, 0.0]]
    """

    # Where MATSim's links end, for the files that name them. No run needs it, so no worker gets it.
    link_ends: Any = None

    def __init__(
        self,
        ids: ArrayLike,
        xy: ArrayLike,
        from_ids: ArrayLike,
        to_ids: ArrayLike,
        seconds: ArrayLike,
        metres: ArrayLike,
        *,
        stop_only: ArrayLike | None = None,
        crs: str | None = None,
        unit_metres: float | None = 1.0,
        name: str = "network",
        notes: Iterable[str] = (),
    ) -> None:
        index = _as_index(ids)
        check_size(len(index), np.size(seconds))
        if index.has_duplicates:
            raise InputError(f"node {index[index.duplicated()].tolist()[0]!r} is listed twice")
        points = _checked_points(xy, index)
        tails, heads = (_edge_ends(index, ends) for ends in (from_ids, to_ids))
        times, lengths = np.asarray(seconds, np.float64), np.asarray(metres, np.float64)
        stops = np.zeros(len(index), bool) if stop_only is None else np.asarray(stop_only, bool)
        if not tails.shape == heads.shape == times.shape == lengths.shape:
            raise InputError("each edge needs one start, one end, one time and one length")
        if stops.shape != index.shape:
            raise InputError("stop_only needs one value for each node")
        _check_amounts(times, "seconds", MAX_EDGE_SECONDS, index, tails, heads)
        _check_amounts(lengths, "metres", MAX_SPAN_METRES, index, tails, heads)

        kept = largest_strong_part(tails, heads, np.ones(len(index), bool))
        kept_edges = kept[tails] & kept[heads]
        position = np.cumsum(kept) - 1
        self.name, self.crs, self.unit_metres = name, crs, unit_metres
        self.ids: NDArray[Any] = index.to_numpy()[kept]
        self.xy: Floats = points[kept]
        self.stop_only: Mask = stops[kept]
        self.tails: Nodes = position[tails[kept_edges]]
        self.heads: Nodes = position[heads[kept_edges]]
        self.edge_seconds: Floats = times[kept_edges]
        self.edge_metres: Floats = lengths[kept_edges]
        self.given_edges = np.flatnonzero(kept_edges)
        self.period_starts: Floats = np.empty(0)
        self.periods, self._metrics = whole_day(), self.edge_seconds[None]
        self.usable = mutually_reachable(self.tails, self.heads, self.stop_only)
        if self.usable.sum() < 2:
            raise InputError("no two nodes of the network can reach each other")
        self.notes = tuple(notes)
        if not kept.all():
            self.notes += (
                f"Dropped {np.count_nonzero(~kept):,} of {len(kept):,} nodes and "
                f"{np.count_nonzero(~kept_edges):,} of {len(kept_edges):,} edges, which lie "
                "outside the largest part in which every node can reach every other.",
            )
        if np.ptp(self.xy, axis=0).max() > MAX_SPAN_METRES:
            raise InputError(
                f"the network is over {MAX_SPAN_METRES // 1000:,} km across, the limit; "
                "are its coordinates metres?"
            )

    def __repr__(self) -> str:
        return f"<RoadNetwork {self.name!r}: {len(self.ids):,} nodes, {len(self.tails):,} edges>"

    def __getstate__(self) -> dict[str, Any]:
        """What travels to a worker: nothing that it can work out for itself."""
        return {key: value for key, value in vars(self).items() if not hasattr(type(self), key)}

    def with_periods(
        self,
        starts: ArrayLike,
        seconds: ArrayLike | None = None,
        factors: ArrayLike | None = None,
        notes: Iterable[str] = (),
    ) -> "RoadNetwork":
        """The same streets with times that change through the day, in place of any it had.

        Args:
            starts: The second of the day at which each period starts, in increasing order. The
                last period wraps round midnight.
            seconds: For each period (row), the time of each edge, in the order of `tails`. An edge
                with NaN or 0 keeps its own time, as all do by default.
            factors: What each period's times are multiplied by.
            notes: Sentences to add to `notes`.

        Raises:
            InputError: A shape does not fit, a number is out of range, or there are too many.
        """
        starts = checked_starts(starts)
        times = self.edge_seconds[None] if seconds is None else self._filled(seconds, starts)
        timed = copy.copy(self)
        timed.link_ends = self.link_ends
        timed.periods, timed._metrics = divide_day(starts, times, checked_factors(factors, starts))
        timed.period_starts, timed.notes = starts, (*self.notes, *notes)
        return timed

    def seconds(
        self, from_ids: ArrayLike, to_ids: ArrayLike, at: str | datetime.time | None = None
    ) -> Floats:
        """The time of the fastest route from each of some nodes (rows) to each of others.

        It is infinite where every route would pass through a stop-only node.

        Args:
            from_ids: Where the routes start.
            to_ids: Where they end.
            at: The time of leaving, such as "08:00" or "07:59:30". A drive that outlasts its period
                does the rest of its way at the next one's times, as in a simulation. By default
                the edges' own times are used, whatever the periods.

        Raises:
            InputError: An id is not in the part that was kept, the matrix would be too large, or
                `at` is not a time of day.
        """
        sides = self._matrix_sides(from_ids, to_ids)
        if at is None:
            return search_seconds(self._own_graph, 0, *sides)
        return matrix_on_leaving(
            self.periods,
            second_of_day(at),
            lambda metric: search_seconds(self.graph, metric, *sides),
        )

    def metres(self, from_ids: ArrayLike, to_ids: ArrayLike) -> Floats:
        """The lengths of the routes that are fastest by the edges' own times."""
        return route_metres(self._own_graph, *self._matrix_sides(from_ids, to_ids))

    def find(self, ids: ArrayLike) -> Nodes:
        """The position in `ids` of each of these, or -1. The number 7 and the text "7" are one."""
        wanted = _as_index(ids)
        found = self._index.get_indexer(wanted)
        if (missing := found < 0).any():
            as_text = pd.Series(np.arange(len(self.ids)), self._index.astype(str))
            as_text = as_text[~as_text.index.duplicated()]
            found[missing] = as_text.reindex(wanted[missing].astype(str), fill_value=-1)
        return found.astype(np.int64)

    def nearest(self, xy: ArrayLike) -> tuple[Nodes, Floats]:
        """For each point on the map of `xy`, the nearest usable node and the metres to it."""
        metres, nodes = self._tree.query(np.asarray(xy, np.float64).reshape(-1, 2))
        return np.flatnonzero(self.usable)[nodes], np.asarray(metres, np.float64)

    @property
    def km(self) -> float:
        """The total length of the edges."""
        return float(self.edge_metres.sum() / 1000)

    @cached_property
    def fingerprint(self) -> str:
        """A digest that differs between any two networks on which a run could differ."""
        digest = hashlib.sha256(repr((self.ids.tolist(), self.crs)).encode())
        nodes = self.xy, self.stop_only
        for array in (*nodes, self.tails, self.heads, self.edge_seconds, self.edge_metres):
            digest.update(array.tobytes())
        for array in (*self.periods, self._metrics) if len(self.period_starts) else ():
            digest.update(array.tobytes())
        return digest.hexdigest()

    @cached_property
    def cell_miles(self) -> float:
        """The side of the cells in which a simulation gives places on this network."""
        span_miles = float(np.ptp(self.xy, axis=0).max()) / METRES_PER_MILE
        return FINEST_CELL_MILES * max(1, math.ceil(span_miles / CELLS_ACROSS / FINEST_CELL_MILES))

    @cached_property
    def cells(self) -> Cells:
        """Each node's cell. No two share one, so a cell names a node, in requests and results."""
        cells = (self.xy - self.xy.min(axis=0)) // (self.cell_miles * METRES_PER_MILE)
        keys = cells[:, 0].astype(np.int64) << 32 | cells[:, 1].astype(np.int64)
        order, rank = keys.argsort(kind="stable"), np.arange(len(keys))
        # A node whose cell is taken moves north to the next free one.
        keys[order] = np.maximum.accumulate(keys[order] - rank) + rank
        if (keys & 0xFFFF_FFFF).max() >= MAX_SIDE_CELLS:
            raise InputError(f"{self.name}: too many nodes have the same coordinates")
        return np.column_stack((keys >> 32, keys & 0xFFFF_FFFF)).astype(np.int32)

    def city(self, step_minutes: float = 0.5) -> City:
        """The grid of `cells` with a clock, for a world on this network.

        Its speed is the mean of the edges over the day. Vehicles drive at each edge's own.
        """
        width, height = (self.cells.max(axis=0) + 1).tolist()
        ends, metrics, factors = self.periods
        day_shares = np.diff(ends, prepend=0) / ends[-1]
        hours = max(float(self._metrics.sum(axis=1)[metrics] * factors @ day_shares), 1.0) / 3600
        mph = min(max(self.km * 1000 / METRES_PER_MILE / hours, 0.1), 1000)
        return City(
            width=width,
            height=height,
            cell_miles=self.cell_miles,
            step_minutes=step_minutes,
            speeds=(Speed(mph=mph),),
        )

    @cached_property
    def graph(self) -> Graph:
        """The edges in the form that routing reads, with the metrics of `periods`."""
        return self._graph_with(self._metrics)

    @cached_property
    def _own_graph(self) -> Graph:
        return self._graph_with(self.edge_seconds[None])

    def _graph_with(self, metrics: Floats) -> Graph:
        return routing_graph(self.tails, self.heads, metrics, self.edge_metres, self.stop_only)

    @cached_property
    def _index(self) -> "pd.Index[Any]":
        return _as_index(self.ids)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # Slow to import.

        return KDTree(self.xy[self.usable])

    def _filled(self, given: ArrayLike, starts: Floats) -> Floats:
        """Each period's checked times, with the edges' own in the gaps."""
        if len(starts) * len(self.tails) > MAX_PERIOD_TIMES:
            raise InputError(
                f"{len(starts):,} periods of {len(self.tails):,} edges make over "
                f"{MAX_PERIOD_TIMES:,} times, the limit; use longer periods"
            )
        seconds = np.asarray(given, np.float64)
        if seconds.shape != (len(starts), len(self.tails)):
            raise InputError("each period needs one time for each edge that was kept")
        seconds = np.where(np.isnan(seconds) | (seconds == 0), self.edge_seconds, seconds)
        for start, times in zip(starts, seconds, strict=True):
            unit = f"seconds from {as_clock(start)}"
            _check_amounts(times, unit, MAX_EDGE_SECONDS, self._index, self.tails, self.heads)
        return seconds

    def _matrix_sides(self, from_ids: ArrayLike, to_ids: ArrayLike) -> tuple[Nodes, Nodes]:
        sides = []
        for ids in map(_as_index, (from_ids, to_ids)):
            sides.append(self.find(ids))
            if unknown := ids[sides[-1] < 0].tolist():
                raise InputError(f"node {unknown[0]!r} is not in the part of {self.name} kept")
        if len(sides[0]) * len(sides[1]) > MAX_MATRIX_ENTRIES:
            raise InputError(
                f"{len(sides[0]):,} by {len(sides[1]):,} routes are over the limit of "
                f"{MAX_MATRIX_ENTRIES:,} for one matrix"
            )
        return sides[0], sides[1]


def check_size(nodes: int, edges: int) -> None:
    """Refuse a network that is too large to route on."""
    for count, limit, what in (nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges"):
        if count > limit:
            raise InputError(f"the network has over {limit:,} {what}, the limit; cut out a part")


def _as_index(ids: Any) -> "pd.Index[Any]":
    return pd.Index([ids] if np.isscalar(ids) else ids, tupleize_cols=False)


def _checked_points(xy: ArrayLike, index: "pd.Index[Any]") -> Floats:
    if index.empty:
        raise InputError("the network has no nodes")
    points = np.asarray(xy, np.float64)
    if points.shape != (len(index), 2):
        raise InputError("each node needs one (x, y)")
    if lost := index[np.flatnonzero(~np.isfinite(points).all(axis=1))].tolist():
        raise InputError(f"node {lost[0]!r} has no usable coordinates")
    return points


def _edge_ends(index: "pd.Index[Any]", ids: ArrayLike) -> Nodes:
    ends = _as_index(ids)
    nodes = index.get_indexer(ends).astype(np.int64)
    if unknown := ends[nodes < 0].tolist():
        raise InputError(f"an edge refers to node {unknown[0]!r}, which is not listed")
    return nodes


def _check_amounts(
    amounts: Floats, unit: str, most: int, index: "pd.Index[Any]", tails: Nodes, heads: Nodes
) -> None:
    for edge in np.flatnonzero(~((amounts >= 0) & (amounts <= most)))[:1]:
        start, end = index[[tails[edge], heads[edge]]].tolist()
        raise InputError(
            f"the edge from {start!r} to {end!r} has {amounts[edge]:g} {unit}; "
            f"it should have from 0 to {most:,}"
        )
