"""What one vehicle's list of stops would come to, without changing anything."""

import math

import numpy as np
from numpy.typing import NDArray

from carsim.model.indices import NONE, Indices, wide
from carsim.model.settings import MINUTES_PER_DAY
from carsim.model.stops import DROPOFF, PICKUP, SHIFT_END, StopRecord, Stops
from carsim.model.trips import RIDING, Trips
from carsim.plans.checking import check_lists
from carsim.plans.editing import copy_stops, write_rider_stop
from carsim.plans.run_state import FleetState, Lists
from carsim.plans.schedule import arrival_of, driving_steps, ready_at, start_time, time_of
from carsim.plans.shifts import write_shift_end
from matchkit.compiled import inner, kernel


@kernel
def evaluate_riders(fleet: FleetState, vehicle: int, riders: Indices) -> tuple[float, float]:
    """The minutes of driving and of delay of an order of stops, for your own Numba functions.

    Args:
        fleet: `state.compiled`.
        vehicle: The vehicle's number.
        riders: A rider's id for each stop. An id stands for the pickup where it first occurs,
            unless the rider is on board, and otherwise for the drop-off.

    Returns:
        The driving, and the sum of the riders' delays. Both are infinite if a rule would be
        broken, or if the vehicle or a rider is unknown.

    Example:
        `evaluate_riders(state.compiled, 0, np.array([7, 9, 9, 7]))` fetches 7 and 9, and lets 9
        out first.
    """
    stops = np.zeros(len(riders), fleet.stops.dtype)
    for position in range(len(riders)):
        index = riders[position] - fleet.first_rider
        if not 0 <= index < len(fleet.trips):
            return math.inf, math.inf
        is_aboard = fleet.trips[index].status == RIDING
        for earlier in range(position):
            is_aboard |= riders[earlier] == riders[position]
        stops[position].kind, stops[position].trip = DROPOFF if is_aboard else PICKUP, index
    if not (0 <= vehicle < len(fleet.vehicles) and try_list(fleet, wide(vehicle), stops)):
        return math.inf, math.inf
    minutes = MINUTES_PER_DAY / fleet.rules.steps_per_day
    driving = driving_steps(fleet.vehicles[vehicle], stops, fleet.now)
    return driving * minutes, delay_steps(stops, fleet.trips) * minutes


@kernel
def try_list(live: FleetState, driver: int, stops: Stops) -> bool:
    """Whether a vehicle can drive these stops. If so, they get their schedule."""
    complete_stops(live, driver, stops)
    vehicles, rows = np.empty(1, live.vehicles.dtype), np.empty((1, len(stops) + 1), stops.dtype)
    vehicles[0].stop_count = len(stops)
    copy_stops(stops, rows[0], wide(0), len(stops))
    drivers, first_row = np.full(1, driver), np.zeros(1, np.int64)
    keeps_rules = check_lists(live, drivers, Lists(vehicles, rows), first_row).rule == NONE
    copy_stops(rows[0], stops, wide(0), len(stops))
    return keeps_rules


@kernel
def summarise(fleet: FleetState, driver: int, stops: Stops) -> tuple[float, NDArray[np.float64]]:
    """A list's driving; and by stop, its arrival, start and end, and its rider's wait or delay."""
    steps = np.empty((4, len(stops)))
    for position in range(len(stops)):
        stop = stops[position]
        steps[0, position], steps[1, position] = time_of(arrival_of(stop)), start_time(stop)
        steps[2, position] = start_time(stop) + stop.duration
        steps[3, position] = _delay_at(stop, fleet.trips)
        if stop.kind == PICKUP:
            steps[3, position] = start_time(stop) - ready_at(fleet.trips[stop.trip])
    return driving_steps(fleet.vehicles[driver], stops, fleet.now), steps


@kernel
def complete_stops(fleet: FleetState, driver: int, stops: Stops) -> None:
    """Give the riders' stops and the ends of shifts their places and times."""
    for position in range(len(stops)):
        stop = stops[position]
        if stop.trip != NONE:
            write_rider_stop(stop, wide(stop.kind), fleet.trips, wide(stop.trip))
        elif stop.kind == SHIFT_END:
            write_shift_end(fleet.vehicles[driver], stops, position, fleet.rules)


@inner
def delay_steps(stops: Stops, trips: Trips) -> float:
    """The sum of the delays of the riders that a list with a schedule drops off."""
    steps = 0.0
    for position in range(len(stops)):
        steps += _delay_at(stops[position], trips)
    return steps


@inner
def _delay_at(stop: StopRecord, trips: Trips) -> float:
    if stop.kind != DROPOFF:
        return 0.0
    trip = trips[stop.trip]
    # An unshared ride is direct whenever it starts, so it has no direct time of its own yet.
    if math.isnan(trip.direct_steps) and trip.status == RIDING:
        wait: float = trip.wait_steps
        return wait
    direct = stop.leg + trip.boarding_steps if math.isnan(trip.direct_steps) else trip.direct_steps
    delay: float = start_time(stop) - ready_at(trip) - direct
    return delay
