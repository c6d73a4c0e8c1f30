"""A road network as a space. Vehicles follow fastest routes, and change course only at a node."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.city import ROUNDING, Cells, City
from carsim.model.indices import wide
from carsim.model.space import Distances, Mask, Moment, Places, Progress, VehicleSearch
from carsim.space.grid import Grid
from carsim.space.reach import Surroundings, search_by_matrix, search_surroundings
from carsim.space.roads.graph import METRES_PER_MILE, RoadNetwork
from carsim.space.roads.times import (
    TravelTimes,
    fill_row,
    next_edge,
    seconds_between,
    travel_times,
)
from matchkit.compiled import inner, kernel

FARTHEST_SECONDS = 2.0**29
"""Stands for no route, in whole numbers."""
MAX_NEAR_SHARE = 0.15
"""With more of the nodes in reach, visiting them is no faster than measuring every pair."""
ARRIVAL_SECONDS = 1e-6
"""A vehicle this near its goal is there: the rounding of edge times must not cost it a step."""


class RoadGeometry(NamedTuple):
    times: TravelTimes
    cells: Cells
    step_seconds: float


class Roads:
    """A `Space` whose places are the positions of a network's nodes."""

    miles_per_length = 1 / METRES_PER_MILE
    continuous = steady = True

    def __init__(self, network: RoadNetwork, city: City) -> None:
        own = network.city(city.step_minutes)
        if (city.width, city.height, city.cell_miles) != (own.width, own.height, own.cell_miles):
            raise InputError("the city of a world on roads must be that of its space.city()")
        self.network, self.city = network, city
        self.top_speed = city.step_minutes * 60
        self.direct_is_fastest = not network.stop_only.any()
        self.length_per_distance = own.speeds[0].mph * METRES_PER_MILE / 3600
        keys = Grid.places(network.cells)
        self._searches: dict[int, VehicleSearch] = {}
        self._sorted_keys, self._node_by_key = np.sort(keys), keys.argsort()

    @property
    def geometry(self) -> RoadGeometry:
        # Not kept, so that a result, which holds its space, does not hold a table of all pairs.
        return RoadGeometry(travel_times(self.network), self.network.cells, self.top_speed)

    def at(self, step: int) -> "Roads":
        return self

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
        return _distances(travel_times(self.network), riders, vehicles, remaining)

    def vehicle_search(self, reach: int) -> VehicleSearch:
        if reach not in self._searches:
            self._searches[reach] = self._new_search(reach)
        return self._searches[reach]

    def _new_search(self, reach: int) -> VehicleSearch:
        table = travel_times(self.network).table[:, : len(self.network.ids)]
        near = table < reach + 0.5
        if not table.size or np.count_nonzero(near) > MAX_NEAR_SHARE * table.size:
            return partial(search_by_matrix, self.distances)
        goals, starts = np.divmod(np.flatnonzero(near), len(table))
        seconds = (table[goals, starts] + 0.5).astype(np.int32)
        order = (goals << 32 | seconds).argsort(kind="stable")
        first = goals.searchsorted(np.arange(len(table) + 1))
        surroundings = Surroundings(first, starts[order].astype(np.int32), seconds[order])
        return partial(search_surroundings, surroundings)

    def points(self, riders: Cells, vehicles: Cells, remaining: Distances) -> None:
        return None

    def short_of(self, starts: Places, goals: Places, distance: int) -> tuple[Mask, Places]:
        times, can_wait = travel_times(self.network), self.network.usable & ~self.network.stop_only
        places = _short_of(times, starts, goals, float(distance), can_wait)
        return places != starts, places

    def describe(self, origins: Places, destinations: Places) -> dict[str, NDArray[Any]]:
        ids = self.network.ids
        return {"origin_node": ids[origins], "destination_node": ids[destinations]}


@inner
def cell_on_roads(roads: RoadGeometry, place: int) -> Any:
    return wide(roads.cells[place, 0]), wide(roads.cells[place, 1])


@inner
def distance_on_roads(roads: RoadGeometry, start: int, goal: int, step: int) -> float:
    return seconds_between(roads.times, start, goal)


@inner
def speed_on_roads(roads: RoadGeometry, place: int, step: int) -> float:
    return roads.step_seconds


@inner
def drive_on_roads(
    roads: RoadGeometry, place: int, ahead: float, goal: int, moment: Moment, due: Moment
) -> Progress:
    """An edge counts on the odometer as it is entered, since it is always driven to its end."""
    graph, allowance = roads.times.graph, moment.speed - moment.covered
    spare, metres = ahead + allowance, 0.0
    if spare > 0 and place != goal:
        seconds_left = seconds_between(roads.times, place, goal)
        while spare > 0 and place != goal:
            edge, place = next_edge(roads.times, place, goal, seconds_left)
            seconds_left -= graph.seconds[edge]
            spare -= graph.seconds[edge]
            metres += graph.metres[edge]
    if place == goal and spare > -ARRIVAL_SECONDS:
        return Progress(place, 0.0, metres, allowance - max(spare, 0.0))
    return Progress(place, spare, metres, allowance)


@inner
def arrival_on_roads(
    roads: RoadGeometry, place: int, ahead: float, goal: int, moment: Moment
) -> Moment:
    seconds = seconds_between(roads.times, place, goal) - ahead
    return Moment(moment.step, moment.covered + seconds, moment.speed)


@inner
def arrival_again_on_roads(
    roads: RoadGeometry, place: int, goal: int, moment: Moment, steps_before: float
) -> Moment:
    return Moment(moment.step, moment.covered + steps_before * moment.speed, moment.speed)


@kernel
def _distances(
    times: TravelTimes, riders: Places, vehicles: Places, remaining: Distances
) -> Distances:
    distances = np.empty((len(riders), len(vehicles)), np.int32)
    seconds, from_hub = np.empty(len(vehicles)), np.full(times.labels.spans.shape[1], np.inf)
    for row in range(len(riders)):
        fill_row(times, vehicles, riders[row], seconds, from_hub)
        for col in range(len(vehicles)):
            whole = np.int32(min(seconds[col], FARTHEST_SECONDS) + 0.5)
            distances[row, col] = whole + remaining[col]
    return distances


@kernel
def _short_of(
    times: TravelTimes, starts: Places, goals: Places, seconds: float, can_wait: Mask
) -> Places:
    places = starts.copy()
    for way in range(len(starts)):
        node, goal = starts[way], goals[way]
        seconds_left = seconds_between(times, node, goal)
        while seconds_left > seconds:
            edge, node = next_edge(times, node, goal, seconds_left)
            seconds_left -= times.graph.seconds[edge]
            if can_wait[node]:
                places[way] = node
    return places
