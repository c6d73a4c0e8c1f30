"""The compiled step that drives the vehicles through their stops."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.model.fleet import IDLE, REBALANCING, REFUELLING, STATES, Rules, Vehicle
from carsim.model.indices import NONE, Indices, wide
from carsim.model.space import Moment
from carsim.model.stops import CHARGE, PICKUP, StopRecord, Stops, Visits
from carsim.model.trips import RIDING, SERVED, Trips
from carsim.plans.editing import head_for, state_with, write_plain_stop
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import arrival_of, start_time, time_of
from carsim.space.driving import drive, start_of
from matchkit.compiled import inner, kernel

FIRST_LOAD_COLUMN = len(STATES)


class _Log(NamedTuple):
    """Room for the stops that are made, or none, and a single entry that counts them."""

    visits: Visits
    made: Indices


@kernel
def advance(
    fleet: FleetState, end: int, vehicle_steps: NDArray[np.float64], visits: Visits
) -> tuple[float, int]:
    """Move the fleet through the steps before `end`, with no new plans.

    Adds to `vehicle_steps`, by step of the day, the time in each busy state and then the time
    with each number of riders aboard. Writes the stops made to `visits`, unless that is empty.
    Returns the length driven to rebalance, and the number of visits.
    """
    rebalancing_length, log = 0.0, _Log(visits, np.zeros(1, np.int64))
    busy = np.empty(len(fleet.vehicles), np.int64)
    count = 0
    for driver in range(len(fleet.vehicles)):
        busy[count] = driver
        count += fleet.vehicles[driver].state != IDLE
    for step in range(fleet.now, end):
        if not count:
            break
        spent = vehicle_steps[step % fleet.rules.steps_per_day]
        still_busy = 0
        for position in range(count):
            driver = busy[position]
            rebalancing_length += _spend_step(fleet, driver, step, spent, log)
            busy[still_busy] = driver
            still_busy += fleet.vehicles[driver].state != IDLE
        count = still_busy
    return rebalancing_length, log.made[0]


@inner
def _spend_step(
    fleet: FleetState, driver: int, step: int, spent: NDArray[np.float64], log: _Log
) -> float:
    """Spend one step on a vehicle's stops. What is left after one leg goes into the next.

    Returns the length driven to rebalance.
    """
    vehicle, stops = fleet.vehicles[driver], fleet.stops[driver]
    moment = start_of(fleet.geometry, vehicle.place, step)
    rebalanced: float = 0.0
    while True:
        if vehicle.leaves_at:
            moment = _stand(vehicle, moment, vehicle.leaves_at, spent)
            if vehicle.leaves_at > step + 1:
                return rebalanced
            vehicle.leaves_at = 0.0
            if not _set_off(vehicle, stops, fleet.rules):
                break
        stop, before = stops[0], vehicle.odometer
        way = drive(
            fleet.geometry, vehicle.place, vehicle.ahead, vehicle.target, moment, arrival_of(stop)
        )
        vehicle.place, vehicle.ahead, vehicle.odometer = way.place, way.ahead, before + way.length
        rebalanced += float(vehicle.odometer - before) if vehicle.state == REBALANCING else 0.0
        moment = _pass(vehicle, moment, way.used, spent)
        if vehicle.place != vehicle.target or vehicle.ahead:
            if _must_refuel_first(vehicle, fleet.rules):
                break
            return rebalanced
        if stop.held > step:
            moment = _stand(vehicle, moment, stop.held, spent)
            if stop.held > step + 1:
                return rebalanced
        _make_first_stop(vehicle, driver, stops, fleet.trips, moment, log)
        if not vehicle.leaves_at and not _set_off(vehicle, stops, fleet.rules):
            break
    _release(vehicle, driver, stops[0], fleet.rules, moment, log)
    return rebalanced


@inner
def _pass(vehicle: Vehicle, moment: Moment, used: float, spent: NDArray[np.float64]) -> Moment:
    """Let a part of the step go by, measured as the distance that could be driven in it."""
    spent[vehicle.state] += used / moment.speed
    spent[FIRST_LOAD_COLUMN + vehicle.load] += used / moment.speed
    if 0 <= (vehicle.traced_at - moment.step) * moment.speed - moment.covered < used:
        vehicle.traced_state = vehicle.state
    return Moment(moment.step, moment.covered + used, moment.speed)


@inner
def _stand(vehicle: Vehicle, moment: Moment, until: float, spent: NDArray[np.float64]) -> Moment:
    """Stand until this time, or to the end of the step."""
    end = min(1.0, until - moment.step) * moment.speed
    return _pass(vehicle, moment, max(0.0, end - moment.covered), spent)


@inner
def _set_off(vehicle: Vehicle, stops: Stops, rules: Rules) -> bool:
    """Head for the next stop. Returns whether there is one to go to."""
    if not vehicle.stop_count:
        return False
    vehicle.state = state_with(vehicle, stops[: vehicle.stop_count])
    head_for(vehicle, stops[0].place)
    return not _must_refuel_first(vehicle, rules)


@inner
def _must_refuel_first(vehicle: Vehicle, rules: Rules) -> bool:
    """A rebalancing vehicle can be given a rider at any step, so it too must keep the reserve."""
    return vehicle.state == REBALANCING and _is_low(vehicle, rules)


@inner
def _is_low(vehicle: Vehicle, rules: Rules) -> bool:
    is_low: bool = vehicle.dry_at - vehicle.odometer < rules.reserve_length
    return is_low


@inner
def _release(
    vehicle: Vehicle, driver: int, stop: StopRecord, rules: Rules, moment: Moment, log: _Log
) -> None:
    """End the vehicle's work. From the next step it is idle, or makes a stop to refuel."""
    vehicle.state, vehicle.stop_count = IDLE, 0
    head_for(vehicle, vehicle.place)
    if not _is_low(vehicle, rules):
        return
    write_plain_stop(stop, wide(CHARGE), vehicle.place)
    stop.held, stop.duration = moment.step + 1, rules.refuel_steps
    vehicle.dry_at = vehicle.odometer + rules.range_length
    if stop.duration:
        vehicle.state, vehicle.leaves_at = REFUELLING, stop.held + stop.duration
    # A vehicle on an edge drives the rest of it afterwards. The log has the node at its end.
    stop.step, stop.covered, stop.speed = moment.step, moment.covered - vehicle.ahead, moment.speed
    stop.held -= vehicle.ahead / moment.speed
    _note_visit(log, driver, vehicle, stop)


@inner
def _make_first_stop(
    vehicle: Vehicle, driver: int, stops: Stops, trips: Trips, moment: Moment, log: _Log
) -> None:
    """Begin the vehicle's first stop, which leaves its list."""
    if stops[0].trip != NONE:
        _let_in_or_out(vehicle, stops, trips, moment)
    if stops[0].duration:
        vehicle.leaves_at = start_time(stops[0]) + stops[0].duration
    _note_visit(log, driver, vehicle, stops[0])
    vehicle.stop_count -= 1
    for position in range(vehicle.stop_count):
        stops[position] = stops[position + 1]


@inner
def _note_visit(log: _Log, driver: int, vehicle: Vehicle, stop: StopRecord) -> None:
    if len(log.visits):
        visit = log.visits[log.made[0]]
        visit.vehicle, visit.load = driver, vehicle.load
        visit.kind, visit.trip, visit.place = stop.kind, stop.trip, stop.place
        visit.arrive, visit.start = time_of(arrival_of(stop)), start_time(stop)
        visit.leave = visit.start + stop.duration
        log.made[0] += 1


@inner
def _let_in_or_out(vehicle: Vehicle, stops: Stops, trips: Trips, moment: Moment) -> None:
    """Let the party of the first stop in or out, and note it in the party's record."""
    trip = trips[stops[0].trip]
    since_request = moment.step - trip.step + moment.covered / moment.speed + trip.early_steps
    if vehicle.load:
        trip.occupied_length += vehicle.odometer - vehicle.leg_start
    else:
        trip.empty_length = vehicle.odometer - vehicle.leg_start
    if stops[0].kind == PICKUP:
        trip.status, trip.wait_steps, trip.ride_length = RIDING, since_request, -vehicle.odometer
        if vehicle.load:
            _mark_shared(vehicle, stops, trips)
    else:
        trip.ride_steps, trip.status = since_request - trip.wait_steps, SERVED
        trip.ride_length += vehicle.odometer
        if math.isnan(trip.direct_steps):  # Rides are not shared, so this one was direct.
            trip.direct_steps = trip.ride_steps
    vehicle.load, vehicle.leg_start = vehicle.load + stops[0].boarding, vehicle.odometer


@inner
def _mark_shared(vehicle: Vehicle, stops: Stops, trips: Trips) -> None:
    for position in range(vehicle.stop_count):
        if stops[position].trip != NONE:
            trip = trips[stops[position].trip]
            trip.shared = trip.status == RIDING
