"""The compiled step that drives the vehicles through their stops."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.model.fleet import IDLE, OFF_SHIFT, REBALANCING, REFUELLING, STATES, Rules, Vehicle
from carsim.model.indices import NONE, Indices, wide
from carsim.model.space import Moment
from carsim.model.stops import CHARGE, PICKUP, SHIFT_END, StopRecord, Stops, Visits
from carsim.model.trips import RIDING, SERVED, Trip, Trips
from carsim.plans.editing import head_for, state_with, write_plain_stop
from carsim.plans.fuel import after_charging
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import arrival_of, start_time, time_of, wait_until
from carsim.plans.shifts import gets_home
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
            moment = _stand(vehicle, wide(vehicle.state), moment, vehicle.leaves_at, spent)
            if vehicle.leaves_at > step + 1:
                return rebalanced
            vehicle.leaves_at, vehicle.station = 0.0, NONE
            if not _set_off(vehicle, stops, fleet.rules):
                break
        stop, before = stops[0], vehicle.odometer
        way = drive(
            fleet.geometry, vehicle.place, vehicle.ahead, vehicle.target, moment, arrival_of(stop)
        )
        vehicle.place, vehicle.ahead, vehicle.odometer = way.place, way.ahead, before + way.length
        if vehicle.state == REBALANCING or vehicle.state == REFUELLING or stop.kind == SHIFT_END:
            rebalanced += _count_as_rebalancing(fleet, vehicle, stop, vehicle.odometer - before)
        moment = _pass(vehicle, wide(vehicle.state), moment, way.used, spent)
        if vehicle.place != vehicle.target or vehicle.ahead:
            if _must_refuel_first(vehicle, fleet.rules):
                break
            return rebalanced
        if stop.held > step:
            state = IDLE if is_free_to_wait(vehicle, stop) else vehicle.state
            moment = _stand(vehicle, wide(state), moment, stop.held, spent)
            if stop.held > step + 1:
                return rebalanced
        _make_first_stop(fleet, driver, moment, log)
        if not vehicle.leaves_at and not _set_off(vehicle, stops, fleet.rules):
            break
    _release(fleet, driver, moment, log)
    return rebalanced


@inner
def _count_as_rebalancing(
    fleet: FleetState, vehicle: Vehicle, stop: StopRecord, length: float
) -> float:
    """Keep a length that was not driven to a rider out of the next rider's record."""
    vehicle.leg_start += length
    if stop.kind == CHARGE:
        fleet.stations[stop.station].approach_length += length
    return length


@inner
def is_free_to_wait(vehicle: Vehicle, stop: StopRecord) -> bool:
    """A vehicle that waits empty for a booking or for the end of its shift counts as idle."""
    is_free: bool = not vehicle.load and (stop.kind == PICKUP or stop.kind == SHIFT_END)
    return is_free


@inner
def _pass(
    vehicle: Vehicle, state: int, moment: Moment, used: float, spent: NDArray[np.float64]
) -> Moment:
    """Let a part of the step go by, measured as the distance that could be driven in it."""
    spent[state] += used / moment.speed
    spent[FIRST_LOAD_COLUMN + vehicle.load] += used / moment.speed
    if 0 <= (vehicle.traced_at - moment.step) * moment.speed - moment.covered < used:
        vehicle.traced_state = state
    return Moment(moment.step, moment.covered + used, moment.speed)


@inner
def _stand(
    vehicle: Vehicle, state: int, moment: Moment, until: float, spent: NDArray[np.float64]
) -> Moment:
    """Stand until this time, or to the end of the step."""
    end = min(1.0, until - moment.step) * moment.speed
    return _pass(vehicle, state, moment, max(0.0, end - moment.covered), spent)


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
    return vehicle.state == REBALANCING and vehicle.depot == NONE and _is_low(vehicle, rules)


@inner
def _is_low(vehicle: Vehicle, rules: Rules) -> bool:
    is_low: bool = vehicle.dry_at - vehicle.odometer < rules.reserve_length
    return is_low and not rules.kwh_per_length


@inner
def _release(fleet: FleetState, driver: int, moment: Moment, log: _Log) -> None:
    """End the vehicle's work. From the next step it is idle, or makes a stop to fill its tank."""
    vehicle, stop, rules = fleet.vehicles[driver], fleet.stops[driver, 0], fleet.rules
    vehicle.state, vehicle.stop_count = IDLE, 0
    head_for(vehicle, vehicle.place)
    if not _is_low(vehicle, rules):
        return
    no_stops, refuelled = fleet.stops[driver, :0], moment.step + 1 + rules.refuel_steps
    if vehicle.depot != NONE and not gets_home(
        vehicle, no_stops, moment.step, refuelled, rules, fleet.geometry
    ):
        return
    write_plain_stop(stop, wide(CHARGE), vehicle.place)
    stop.held, stop.duration = moment.step + 1, rules.refuel_steps
    if stop.duration:
        vehicle.state, vehicle.leaves_at = REFUELLING, stop.held + stop.duration
    # A vehicle on an edge drives the rest of it afterwards. The log has the node at its end.
    stop.step, stop.covered, stop.speed = moment.step, moment.covered - vehicle.ahead, moment.speed
    stop.held -= vehicle.ahead / moment.speed
    _note_visit(log, driver, vehicle, stop, 0.0)
    vehicle.dry_at = vehicle.odometer + rules.range_length


@inner
def _make_first_stop(fleet: FleetState, driver: int, moment: Moment, log: _Log) -> None:
    """Begin the vehicle's first stop, which leaves its list."""
    vehicle, stops, charged = fleet.vehicles[driver], fleet.stops[driver], 0.0
    if stops[0].trip != NONE:
        _let_in_or_out(vehicle, stops, fleet.trips, moment)
    elif stops[0].kind == CHARGE:
        charged = _plug_in(fleet, vehicle, stops[0])
    elif stops[0].kind == SHIFT_END:
        _end_shift(vehicle, fleet.rules)
    if stops[0].duration:
        vehicle.leaves_at = start_time(stops[0]) + stops[0].duration
    _note_visit(log, driver, vehicle, stops[0], charged)
    vehicle.dry_at += charged
    if not stops[0].duration:
        vehicle.station = NONE
    vehicle.stop_count -= 1
    for position in range(vehicle.stop_count):
        stops[position] = stops[position + 1]


@inner
def _plug_in(fleet: FleetState, vehicle: Vehicle, stop: StopRecord) -> float:
    """Returns the length that the whole stop adds to the battery."""
    station, fuel = fleet.stations[stop.station], vehicle.dry_at - vehicle.odometer
    full = fleet.rules.range_length
    charged: float = after_charging(fuel, stop.duration, station.rate, full) - fuel
    queue_steps = start_time(stop) - time_of(arrival_of(stop))
    vehicle.state, vehicle.station = REFUELLING, stop.station
    station.charges += 1
    station.charged_length += charged
    station.plugged_steps += stop.duration
    station.queue_steps += queue_steps
    station.longest_queue_steps = max(station.longest_queue_steps, queue_steps)
    return charged


@inner
def _end_shift(vehicle: Vehicle, rules: Rules) -> None:
    """A tank is filled between two shifts."""
    vehicle.state = OFF_SHIFT
    vehicle.shift_end += rules.steps_per_day
    vehicle.shift_day += 1
    if not rules.kwh_per_length:
        vehicle.dry_at = max(vehicle.dry_at, vehicle.odometer + rules.range_length)


@inner
def _note_visit(log: _Log, driver: int, vehicle: Vehicle, stop: StopRecord, charged: float) -> None:
    if len(log.visits):
        visit = log.visits[log.made[0]]
        visit.vehicle, visit.load = driver, vehicle.load
        visit.kind, visit.trip, visit.place = stop.kind, stop.trip, stop.place
        visit.arrive, visit.start = time_of(arrival_of(stop)), start_time(stop)
        visit.leave = visit.start + stop.duration
        visit.odometer, visit.fuel = vehicle.odometer, vehicle.dry_at - vehicle.odometer
        visit.station, visit.charged = vehicle.station, charged
        log.made[0] += 1


@inner
def _let_in_or_out(vehicle: Vehicle, stops: Stops, trips: Trips, moment: Moment) -> None:
    """Let the party of the first stop in or out, and note it in the party's record."""
    trip = trips[stops[0].trip]
    since_ready = max(0.0, wait_until(trip, moment))
    if vehicle.load:
        trip.occupied_length += vehicle.odometer - vehicle.leg_start
    else:
        trip.empty_length = vehicle.odometer - vehicle.leg_start
    if stops[0].kind == PICKUP:
        trip.status, trip.wait_steps, trip.ride_length = RIDING, since_ready, -vehicle.odometer
        if vehicle.load:
            _mark_shared(vehicle, stops, trips)
        if trip.longest_ride < math.inf:
            _fix_latest_dropoff(vehicle, stops, trip)
    else:
        trip.ride_steps, trip.status = since_ready - trip.wait_steps, SERVED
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


@inner
def _fix_latest_dropoff(vehicle: Vehicle, stops: Stops, trip: Trip) -> None:
    """Once a ride has begun, its longest time is a latest drop-off."""
    latest = start_time(stops[0]) + stops[0].duration + trip.longest_ride
    trip.latest_dropoff, trip.longest_ride = min(trip.latest_dropoff, latest), math.inf
    for position in range(1, vehicle.stop_count):
        if stops[position].trip == stops[0].trip:
            stops[position].latest, stops[position].longest = trip.latest_dropoff, math.inf
