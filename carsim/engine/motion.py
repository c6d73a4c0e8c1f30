"""The compiled step that moves the vehicles through their stops."""

import math

import numpy as np
from numpy.typing import NDArray

from carsim.engine.stops import drop_first_stop, head_for, head_for_first_stop
from carsim.model.fleet import (
    IDLE,
    REBALANCING,
    REFUELLING,
    STATES,
    Rules,
    Stops,
    Vehicle,
    Vehicles,
)
from carsim.model.space import Geometry, Moment
from carsim.model.trips import SERVED, Trips
from carsim.space.driving import drive, start_of
from matchkit.compiled import inner, kernel

FIRST_LOAD_COLUMN = len(STATES)


@kernel
def advance(
    vehicles: Vehicles,
    stops: Stops,
    trips: Trips,
    rules: Rules,
    geometry: Geometry,
    start: int,
    end: int,
    vehicle_steps: NDArray[np.float64],
) -> float:
    """Move the fleet through the steps from `start` to `end`, with no new orders.

    Adds to `vehicle_steps`, by step of the day, the time in each busy state and then the time
    with each number of riders aboard. Returns the length driven to rebalance.
    """
    rebalancing_length = 0.0
    busy = np.empty(len(vehicles), np.int64)
    count = 0
    for index in range(len(vehicles)):
        busy[count] = index
        count += vehicles[index].state != IDLE
    for step in range(start, end):
        if not count:
            break
        spent = vehicle_steps[step % rules.steps_per_day]
        still_busy = 0
        for position in range(count):
            index = busy[position]
            vehicle = vehicles[index]
            speed = start_of(geometry, vehicle.place, step).speed
            if vehicle.state == REFUELLING:
                _refuel(vehicle, spent)
            elif vehicle.state == REBALANCING:
                rebalancing_length += _rebalance(vehicle, speed, rules, geometry, spent)
            else:
                _serve(vehicle, stops[index], trips, step, speed, rules, geometry, spent)
            busy[still_busy] = index
            still_busy += vehicle.state != IDLE
        count = still_busy
    return rebalancing_length


@inner
def fuel_of(vehicle: Vehicle) -> float:
    """The length that the vehicle can still drive."""
    fuel: float = vehicle.dry_at - vehicle.odometer
    return fuel


@inner
def _follow_leg(vehicle: Vehicle, moment: Moment, geometry: Geometry) -> float:
    """Drive towards the target for the rest of the step at most. Returns the distance used."""
    progress = drive(geometry, vehicle.place, vehicle.ahead, vehicle.target, moment, moment)
    vehicle.place, vehicle.ahead = progress.place, progress.ahead
    vehicle.odometer += progress.length
    return progress.used


@inner
def _has_arrived(vehicle: Vehicle) -> bool:
    arrived: bool = (vehicle.place == vehicle.target) & (vehicle.ahead == 0)
    return arrived


@inner
def _serve(
    vehicle: Vehicle,
    stops: Stops,
    trips: Trips,
    step: int,
    speed: float,
    rules: Rules,
    geometry: Geometry,
    spent: NDArray[np.float64],
) -> None:
    """Spend one step on the vehicle's stops. What is left after one leg goes into the next."""
    covered = 0.0
    while True:
        used = _follow_leg(vehicle, Moment(step, covered, speed), geometry)
        covered += used
        spent[vehicle.state] += used / speed
        spent[FIRST_LOAD_COLUMN + vehicle.load] += used / speed
        if not _has_arrived(vehicle):
            return
        _call_at_first_stop(vehicle, stops, trips, step, covered / speed)
        drop_first_stop(vehicle, stops)
        if not vehicle.stop_count:
            _release(vehicle, rules)
            return
        head_for_first_stop(vehicle, stops)


@inner
def _call_at_first_stop(
    vehicle: Vehicle, stops: Stops, trips: Trips, step: int, into_step: float
) -> None:
    """Let a party in or out, and note it in the party's record."""
    boarding, trip = stops[0].boarding, trips[stops[0].trip]
    since_request = step - trip.step + into_step + trip.early_steps
    if vehicle.load:
        trip.occupied_length += vehicle.odometer - vehicle.leg_start
    else:
        trip.empty_length = vehicle.odometer - vehicle.leg_start
    if boarding > 0:
        trip.wait_steps, trip.ride_length = since_request, -vehicle.odometer
        if vehicle.load:
            _mark_shared(vehicle, stops, trips)
    else:
        trip.ride_steps, trip.status = since_request - trip.wait_steps, SERVED
        trip.ride_length += vehicle.odometer
        if math.isnan(trip.direct_steps):  # Rides are not shared, so this one was direct.
            trip.direct_steps = trip.ride_steps
    vehicle.load, vehicle.leg_start = vehicle.load + boarding, vehicle.odometer


@inner
def _mark_shared(vehicle: Vehicle, stops: Stops, trips: Trips) -> None:
    """Those aboard are the vehicle's trips that have a wait."""
    for position in range(vehicle.stop_count):
        trip = trips[stops[position].trip]
        trip.shared = trip.wait_steps >= 0


@inner
def _rebalance(
    vehicle: Vehicle, speed: float, rules: Rules, geometry: Geometry, spent: NDArray[np.float64]
) -> float:
    before = vehicle.odometer
    spent[REBALANCING] += _follow_leg(vehicle, Moment(0, 0.0, speed), geometry) / speed
    # A rebalancing vehicle can be assigned at any step, so it too must keep the reserve.
    if _has_arrived(vehicle) or fuel_of(vehicle) < rules.reserve_length:
        _release(vehicle, rules)
    length: float = vehicle.odometer - before
    return length


@inner
def _release(vehicle: Vehicle, rules: Rules) -> None:
    """End the vehicle's work: it is idle from the next step, unless it has to refuel."""
    state = IDLE
    if fuel_of(vehicle) < rules.reserve_length:
        vehicle.dry_at = vehicle.odometer + rules.range_length
        vehicle.refuel_steps_left = rules.refuel_steps
        state = REFUELLING if rules.refuel_steps else IDLE
    head_for(vehicle, state, vehicle.place)


@inner
def _refuel(vehicle: Vehicle, spent: NDArray[np.float64]) -> None:
    spent[REFUELLING] += 1
    vehicle.refuel_steps_left -= 1
    if not vehicle.refuel_steps_left:
        vehicle.state = IDLE
