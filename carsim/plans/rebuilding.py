"""Ruin and recreate: take related riders out of a few vehicles, and insert them one by one.

The riders are those of short strings of stops, as in Christiaens and Vanden Berghe (2020). Here the
strings of one change lie around the same time. Changes are accepted as in simulated annealing.
"""

import math
from typing import NamedTuple

import numpy as np

from carsim.model.indices import NONE, Indices, wide
from carsim.model.stops import Stops
from carsim.plans.editing import add_trip, copy_list, drop_trip, reschedule_shorter, stops_in_use
from carsim.plans.insertion import cheapest_insertion
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import start_time
from carsim.plans.search import (
    LEAST_GAIN,
    Search,
    below,
    list_cost,
    movable_rider,
    uniform,
)
from carsim.space.driving import distance
from matchkit.compiled import inner, kernel, outlined

SKIPPED_SHARE = 0.03
"""A vehicle is now and then overlooked, so that the same riders do not always go back alike."""
DRAWN_SHARE = 1 / 6
"""A string is taken from the nearest of this share of the seed's vehicles, drawn at random."""


class Ruin(NamedTuple):
    """The most vehicles that lose a string in one change, and the most stops in a string."""

    vehicles: int
    stops: int


class _Change(NamedTuple):
    """The riders taken out with their old vehicles, the vehicles saved, and how many of each."""

    riders: Indices
    holders: Indices
    drivers: Indices
    counts: Indices


@kernel
def rebuild(
    fleet: FleetState, search: Search, seeds: Indices, ruin: Ruin, temperature: float
) -> float:
    """Try one change around each of these riders. Returns what the cost rose by."""
    room = ruin.vehicles * ruin.stops + 1
    lists = np.empty((3, room + ruin.vehicles), np.int64)
    change = _Change(lists[0], lists[1], lists[2], np.zeros(2, np.int64))
    scratch, total = np.empty_like(fleet.stops[0]), 0.0
    for seed in seeds:
        change.counts[0] = change.counts[1] = 0
        allowed = -temperature * math.log(1 - uniform(search.random)) - LEAST_GAIN
        rise = _ruin(fleet, search, change, seed, ruin)
        _shuffle(search, change)
        for entry in range(change.counts[0]):
            if rise < allowed:
                rise += _place(fleet, search, change, change.riders[entry], allowed - rise, scratch)
        if rise < allowed:
            total += rise
            continue
        for entry in range(change.counts[1]):
            copy_list(search.saved, search.lists, change.drivers[entry])
        for entry in range(change.counts[0]):
            search.holder[change.riders[entry]] = change.holders[entry]
    return total


@inner
def _ruin(fleet: FleetState, search: Search, change: _Change, seed: int, ruin: Ruin) -> float:
    """Take out the seed and some riders around it. Returns what the cost rose by."""
    driver, trip, rise = search.holder[seed], fleet.trips[seed + search.first_trip], 0.0
    time, place = max(min(trip.earliest_pickup, trip.latest_pickup), fleet.now), trip.origin
    if driver == NONE:
        _note_rider(search, change, seed)
        rise -= search.penalty[seed]
    else:
        at_dropoff = below(search.random, 2)
        for position in range(fleet.vehicles[driver].stop_count):
            stop = fleet.stops[driver, position]
            if stop.trip == seed + search.first_trip and (at_dropoff or stop.boarding > 0):
                time, place = start_time(stop), stop.place
    for turn in range(min(ruin.vehicles, 1 + below(search.random, ruin.vehicles))):
        if turn or driver == NONE:
            driver = _nearby_vehicle(fleet, search, change, seed, time, place)
        if driver != NONE:
            rise += _remove_string(fleet, search, change, driver, time, ruin.stops)
    return rise


@inner
def _nearby_vehicle(
    fleet: FleetState, search: Search, change: _Change, seed: int, time: float, place: int
) -> int:
    """One of the seed's vehicles that is near this place around this time, or NONE."""
    first, end = search.spans[seed, 0], search.spans[seed, 1]
    nearest: int = wide(NONE)
    least = math.inf
    for _ in range(min(end - first, 1 + int((end - first) * DRAWN_SHARE))):
        driver = search.candidates[first + below(search.random, end - first)]
        stops = fleet.stops[driver, : stops_in_use(fleet.vehicles[driver])]
        if len(stops) and not _is_saved(change, driver):
            way = distance(fleet.geometry, stops[_position_at(stops, time)].place, place, fleet.now)
            if way < least:
                nearest, least = driver, way
    return nearest


@outlined
def _remove_string(
    fleet: FleetState, search: Search, change: _Change, driver: int, time: float, most: int
) -> float:
    """Take out the riders of some stops in a row around this time. Returns the rise in cost."""
    vehicle, stops, taken = fleet.vehicles[driver], fleet.stops[driver], change.counts[0]
    length = 1 + below(search.random, most)
    start = _position_at(stops[: vehicle.stop_count], time) - below(search.random, length)
    for position in range(max(0, start), min(start + length, vehicle.stop_count)):
        rider = movable_rider(search, wide(stops[position].trip))
        if rider != NONE and search.holder[rider] != NONE:
            _note_rider(search, change, rider)
    if taken == change.counts[0]:
        return 0.0
    _note_vehicle(search, change, driver)
    before, first = list_cost(search, driver), vehicle.stop_count
    for entry in range(taken, change.counts[0]):
        first = min(first, drop_trip(vehicle, stops, change.riders[entry] + search.first_trip))
    if not reschedule_shorter(fleet, driver, first):
        return math.inf
    return list_cost(search, driver) - before


@outlined
def _place(
    fleet: FleetState, search: Search, change: _Change, rider: int, bound: float, scratch: Stops
) -> float:
    """Insert a rider where that is cheapest, if it costs less than `bound`. Returns the cost."""
    index, weights = rider + search.first_trip, search.weights
    least, chosen, pickup_at, dropoff_at = min(bound, search.penalty[rider]), NONE, 0, 0
    for entry in range(search.spans[rider, 0], search.spans[rider, 1]):
        if uniform(search.random) < SKIPPED_SHARE:
            continue
        driver = search.candidates[entry]
        found = cheapest_insertion(fleet, driver, index, weights, least, scratch)
        if found.pickup_at != NONE:
            least, chosen, pickup_at, dropoff_at = found.cost, driver, found[0], found[1]
    if chosen == NONE:
        penalty: float = search.penalty[rider]
        return penalty
    _note_vehicle(search, change, chosen)
    search.holder[rider], before = chosen, list_cost(search, chosen)
    if not add_trip(fleet, chosen, index, pickup_at, dropoff_at):
        return math.inf
    return list_cost(search, chosen) - before


@inner
def _position_at(stops: Stops, time: float) -> int:
    """The first stop that begins at this time or later, or else the last."""
    position = 0
    while position < len(stops) - 1 and start_time(stops[position]) < time:
        position += 1
    return position


@inner
def _shuffle(search: Search, change: _Change) -> None:
    riders, holders = change.riders, change.holders
    for entry in range(1, change.counts[0]):
        other = below(search.random, entry + 1)
        riders[entry], riders[other] = riders[other], riders[entry]
        holders[entry], holders[other] = holders[other], holders[entry]


@inner
def _note_rider(search: Search, change: _Change, rider: int) -> None:
    change.riders[change.counts[0]], change.holders[change.counts[0]] = rider, search.holder[rider]
    search.holder[rider] = NONE
    change.counts[0] += 1


@inner
def _note_vehicle(search: Search, change: _Change, driver: int) -> None:
    if not _is_saved(change, driver):
        copy_list(search.lists, search.saved, driver)
        change.drivers[change.counts[1]] = driver
        change.counts[1] += 1


@inner
def _is_saved(change: _Change, driver: int) -> bool:
    is_saved = False
    for entry in range(change.counts[1]):
        is_saved |= change.drivers[entry] == driver
    return is_saved
