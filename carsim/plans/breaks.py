"""The breaks in the vehicles' lists, in which they are empty and have time to charge."""

import math

import numpy as np
from numpy.typing import NDArray

from carsim.model.indices import NONE, wide
from carsim.model.stops import CHARGE, END, START, Stops
from carsim.plans.editing import add_trip, stops_in_use, write_plain_stop
from carsim.plans.fuel import battery_on_leaving, length_in, nearest_station
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import arrival_of, departure, driving_steps, start_time, time_of
from carsim.plans.shifts import closing_time
from carsim.space.driving import distance, start_of
from matchkit.compiled import inner, kernel

BREAK = np.dtype(
    [
        ("driver", np.int64),
        ("position", np.int64),  # In the vehicle's list, or NONE if it has no break.
        ("place", np.int64),
        ("next_place", np.int64),  # Where it must be when the break ends, or NONE.
        ("start", np.float64),
        ("end", np.float64),
        ("fuel", np.float64),
        ("is_low", np.bool_),
    ],
    align=True,
)
Breaks = NDArray[np.void]
"""For some vehicles, a time in which each is empty and could charge."""


@kernel
def find_breaks(fleet: FleetState, least_steps: float) -> Breaks:
    """Each vehicle's first break with a low battery, or else the one that it has now."""
    breaks = np.zeros(len(fleet.vehicles), BREAK)
    for driver in range(len(fleet.vehicles)):
        vehicle, found = fleet.vehicles[driver], breaks[driver]
        stops, load = fleet.stops[driver, : stops_in_use(vehicle)], vehicle.load
        found.driver, found.position, fuel = driver, NONE, vehicle.dry_at - vehicle.odometer
        # Most lists are so short that the battery cannot get low on them.
        length = length_in(driving_steps(vehicle, stops, fleet.now), fleet.rules)
        for position in range(1 + len(stops) * _is_low(fleet, vehicle.place, fuel - 3 * length)):
            if position:
                fuel = battery_on_leaving(fleet, vehicle, stops, position - 1, fuel)
                load += stops[position - 1].boarding
            if load:
                continue
            place, _, moment = departure(vehicle, stops, position, fleet.now, fleet.geometry)
            next_place, end = _end_of_break(fleet, driver, stops, position)
            if end - time_of(moment) < least_steps:
                continue
            is_low = _is_low(fleet, place, fuel)
            if is_low or not (position or vehicle.leaves_at):
                found.position, found.place, found.next_place = position, place, next_place
                found.start, found.end = time_of(moment), end
                found.fuel, found.is_low = fuel, is_low
            if is_low:
                break
    return breaks


@kernel
def breaks_with_trip(
    fleet: FleetState, driver: int, index: int, pickup_at: int, dropoff_at: int
) -> Breaks:
    """Give a vehicle a trip for which its battery is too low, and list its breaks until it is flat.

    A break may last for as long as the stops after it stay in time, but it delays no booking.
    """
    add_trip(fleet, driver, index, pickup_at, dropoff_at)
    vehicle = fleet.vehicles[driver]
    stops = fleet.stops[driver, : vehicle.stop_count]
    breaks, count = np.zeros(len(stops) + 1, BREAK), 0
    fuel, load = vehicle.dry_at - vehicle.odometer, vehicle.load
    for position in range(len(stops) + 1):
        if position:
            fuel = battery_on_leaving(fleet, vehicle, stops, position - 1, fuel)
            load += stops[position - 1].boarding
        found = breaks[count]
        found.driver, found.position, found.fuel = driver, position, fuel
        found.place, _, moment = departure(vehicle, stops, position, fleet.now, fleet.geometry)
        found.next_place, found.end = _end_of_break(fleet, driver, stops, position)
        found.start = time_of(moment)
        if position < len(stops) and found.end == time_of(arrival_of(stops[position])):
            found.end = stops[position].last_arrival
        if fuel < 0:
            break
        count += not load and found.end > found.start
    return breaks[:count]


@inner
def _end_of_break(fleet: FleetState, driver: int, stops: Stops, position: int) -> tuple[int, float]:
    """Where the vehicle is next needed after so many of its stops, and when."""
    vehicle, none = fleet.vehicles[driver], (wide(NONE), -math.inf)
    if position and stops[position - 1].kind == END:
        return none
    if position == len(stops):
        return vehicle.depot, closing_time(vehicle, stops, fleet.rules)
    stop = stops[position]
    if stop.kind == START or stop.kind == CHARGE:
        return none
    return stop.place, stop.latest if stop.kind == END else start_time(stop)


@inner
def _is_low(fleet: FleetState, place: int, fuel: float) -> bool:
    """Whether less than the reserve would be left at the nearest station."""
    way = distance(fleet.geometry, place, nearest_station(fleet, place), fleet.now)
    return fuel - way * fleet.rules.length_per_distance < fleet.rules.reserve_length


@kernel
def with_charge(
    fleet: FleetState, driver: int, position: int, station: int, next_place: int, end: float
) -> tuple[Stops, float]:
    """A copy of a list with a charging stop, and when it must end to be at `next_place` in time."""
    old = fleet.stops[driver, : stops_in_use(fleet.vehicles[driver])]
    stops, place = np.zeros(len(old) + 1, old.dtype), fleet.stations[station].place
    for source in range(len(old)):
        stops[source + (source >= position)] = old[source]
    write_plain_stop(stops[position], wide(CHARGE), place)
    stops[position].station = station
    if end == math.inf:
        return stops, end
    onward = 0.0
    for _ in range(2):  # The drive takes another time when it is begun earlier.
        way = distance(fleet.geometry, place, next_place, max(0.0, end - onward))
        onward = max(onward, way / start_of(fleet.geometry, place, int(end - onward)).speed)
    return stops, end - onward - 1
