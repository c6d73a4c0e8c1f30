"""A road network as a space."""

import copy
import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.city import ROUNDING, Cells, City
from carsim.model.indices import NONE
from carsim.model.space import Distances, Mask, Places, VehicleSearch
from carsim.space.grid import Grid
from carsim.space.reach import Surroundings, search_by_matrix, search_surroundings
from carsim.space.roads.graph import METRES_PER_MILE, RoadNetwork
from carsim.space.roads.motion import RoadGeometry
from carsim.space.roads.periods import Floats, period_in_force
from carsim.space.roads.times import (
    MAX_TABLE_NODES,
    TravelTimes,
    drive_seconds,
    load_tables,
    next_edge,
    of_matrix,
    seconds_between,
    travel_times,
    with_tables,
)
from matchkit.compiled import inner, kernel

FARTHEST_SECONDS = 2.0**29
"""Stands for no route, in whole numbers."""
MAX_NEAR_SHARE = 0.15
"""With more of the nodes in reach, visiting them is no faster than measuring every pair."""
MAX_MISS_SHARE = 0.125
"""Looking up this share of all pairs in the labels takes as long as filling a table."""
RIDERS_AT_ONCE = 16


def geometry_of_matrix(seconds: Floats, step_seconds: float) -> RoadGeometry:
    """Places with given times from each (row) to each. Legs can be timed on it, but not driven."""
    return RoadGeometry(of_matrix(seconds), np.zeros((len(seconds), 2), np.int32), step_seconds)


class Roads:
    """A `Space` whose places are the positions of a network's nodes.

    Only the result of `at` keeps the travel times. So a run's result, which holds the space that
    the run started from, holds no table of all pairs.
    """

    miles_per_length = 1 / METRES_PER_MILE
    continuous = True

    def __init__(self, network: RoadNetwork, city: City) -> None:
        own = network.city(city.step_minutes)
        if (city.width, city.height, city.cell_miles) != (own.width, own.height, own.cell_miles):
            raise InputError("the city of a world on roads must be that of its space.city()")
        self.network, self.city = network, city
        self.top_speed = city.step_minutes * 60
        self.steady = len(network.periods.ends) == 1
        self.direct_is_fastest = not (network.stop_only.any() or network.periods.metrics.any())
        self.length_per_distance = own.speeds[0].mph * METRES_PER_MILE / 3600
        paces = network.graph.metres / np.maximum(network.graph.seconds, ROUNDING)
        self.top_length_per_distance = float(paces.max() / network.periods.factors.min())
        keys = Grid.places(network.cells)
        self._sorted_keys, self._node_by_key = np.sort(keys), keys.argsort()
        self._seconds = 0.0
        self._period, self._period_left = period_in_force(network.periods, self._seconds)
        self._kept_times: TravelTimes | None = None
        self._surroundings: dict[int, Surroundings | None] = {}

    @property
    def geometry(self) -> RoadGeometry:
        return RoadGeometry(self._times, self.network.cells, self.top_speed)

    @property
    def _times(self) -> TravelTimes:
        return self._kept_times or travel_times(self.network)

    def at(self, step: int) -> "Roads":
        if self.steady and self._kept_times:
            return self
        then, periods = copy.copy(self), self.network.periods
        then._seconds = step * self.top_speed
        then._period, then._period_left = period_in_force(periods, then._seconds)
        has_tables = periods.metrics.any() and len(self.network.ids) <= MAX_TABLE_NODES
        if not self._kept_times:
            then._kept_times = with_tables(self._times, 2) if has_tables else self._times
        if not self._kept_times or then._period != self._period:
            then._surroundings = {}
        # Tables are filled only once the lookups have shown that they will repay the work.
        if has_tables and then._times.misses[0] > MAX_MISS_SHARE * len(self.network.ids) ** 2:
            now_and_next = periods.metrics.take([then._period, then._period + 1], mode="wrap")
            load_tables(then._times, now_and_next.tolist())
        return then

    def places(self, cells: NDArray[np.integer]) -> Places:
        keys = Grid.places(cells)
        found = self._sorted_keys.searchsorted(keys).clip(max=len(self._sorted_keys) - 1)
        return np.where(self._sorted_keys[found] == keys, self._node_by_key[found], -1)

    def usable(self, places: Places) -> bool:
        return bool(((places >= 0) & self.network.usable[places]).all())

    def cells(self, places: Places) -> Cells:
        return self.network.cells.take(places, axis=0)

    def distance_in(self, minutes: float) -> int:
        return math.floor(minutes * 60 + ROUNDING)

    def distances(self, riders: Places, vehicles: Places, remaining: Distances) -> Distances:
        return _distances(self._times, riders, vehicles, remaining, self._seconds)

    def vehicle_search(self, reach: int) -> VehicleSearch:
        """The lists of nearby nodes serve while every drive within reach ends in this period."""
        has_table = self._times.rows[self.network.periods.metrics[self._period], 0] != NONE
        if has_table and reach < self._period_left - 1:
            if reach not in self._surroundings:
                self._surroundings[reach] = _surroundings(self._times, self._period, reach)
            if (surroundings := self._surroundings[reach]) is not None:
                return partial(search_surroundings, surroundings)
        return partial(search_by_matrix, self.distances)

    def points(self, riders: Cells, vehicles: Cells, remaining: Distances) -> None:
        return None

    def short_of(self, starts: Places, goals: Places, distance: int) -> tuple[Mask, Places]:
        can_wait = self.network.usable & ~self.network.stop_only
        places = _short_of(self._times, self._period, starts, goals, float(distance), can_wait)
        return places != starts, places

    def describe(self, origins: Places, destinations: Places) -> dict[str, NDArray[Any]]:
        ids = self.network.ids
        return {"origin_node": ids[origins], "destination_node": ids[destinations]}


def _surroundings(times: TravelTimes, period: int, reach: int) -> Surroundings | None:
    """The nodes from which each is within reach, if they are few."""
    rows, factor = times.rows[times.periods.metrics[period]], times.periods.factors[period]
    first, places, distances = [0], [], []
    for row in rows:
        seconds = times.table[row, : len(rows)] * factor
        near = np.flatnonzero(seconds < reach + 0.5)
        first.append(first[-1] + len(near))
        if first[-1] > MAX_NEAR_SHARE * len(rows) ** 2:
            return None
        whole = (seconds[near] + 0.5).astype(np.int32)
        order = whole.argsort(kind="stable")
        places.append(near[order].astype(np.int32))
        distances.append(whole[order])
    return Surroundings(np.array(first), np.concatenate(places), np.concatenate(distances))


@kernel
def _distances(
    times: TravelTimes, riders: Places, vehicles: Places, remaining: Distances, now: float
) -> Distances:
    distances = np.empty((len(riders), len(vehicles)), np.int32)
    if times.table_suffices:
        for row in range(len(riders)):
            to_rider = times.table[riders[row]]
            for col in range(len(vehicles)):
                distances[row, col] = _whole(to_rider[np.uint64(vehicles[col])]) + remaining[col]
        return distances
    # The times to a few riders stay in the processor's cache while all the vehicles pass by.
    for first in range(0, len(riders), RIDERS_AT_ONCE):
        for col in range(len(vehicles)):
            for row in range(first, min(first + RIDERS_AT_ONCE, len(riders))):
                seconds = drive_seconds(times, vehicles[col], riders[row], now + remaining[col])
                distances[row, col] = _whole(seconds) + remaining[col]
    return distances


@inner
def _whole(seconds: float) -> np.int32:
    return np.int32(min(seconds, FARTHEST_SECONDS) + 0.5)


@kernel
def _short_of(
    times: TravelTimes, period: int, starts: Places, goals: Places, seconds: float, can_wait: Mask
) -> Places:
    places, metric = starts.copy(), times.periods.metrics[period]
    for way in range(len(starts)):
        node, goal = starts[way], goals[way]
        seconds_left = seconds_between(times, metric, node, goal)
        while seconds_left * times.periods.factors[period] > seconds:
            edge, node = next_edge(times, metric, node, goal, seconds_left)
            seconds_left -= times.graph.seconds[metric, edge]
            if can_wait[node]:
                places[way] = node
    return places
