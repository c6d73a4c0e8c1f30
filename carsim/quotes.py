"""Tell each new user whether and when a vehicle will come.

A user who gets a vehicle at once is told its driving time. For the others, the coming steps are
rehearsed: each vehicle, as it becomes free, takes the nearest user, and the requests of the last
patience period recur as rivals.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.dispatch import Indices
from carsim.fleet import (
    Roads,
    Rules,
    Vehicle,
    Vehicles,
    cells_left,
    drive,
    head_for,
    ring_of,
)
from carsim.nearest import Crowd, nearest_asking, new_crowd, postpone
from carsim.trips import ASSIGNED, NEVER, NONE, WAITING, Trip, Trips, made_after
from matchkit.compiled import inner, kernel


class _Moment(NamedTuple):
    """A time within a step: the cells covered so far, out of that step's `speed`."""

    step: int
    covered: float
    speed: float


@kernel
def quote_assigned(
    vehicles: Vehicles, trips: Trips, users: Indices, step: int, rules: Rules, roads: Roads
) -> int:
    """Quote to the new users who have a vehicle. Returns how many new users still wait."""
    scratch = np.empty(1, vehicles.dtype)
    passed_over = 0
    for index in users:
        trip = trips[index]
        passed_over += trip.step == step and trip.status == WAITING
        if trip.step == step and trip.status == ASSIGNED:
            scratch[0] = vehicles[trip.vehicle]
            vehicle = scratch[0]
            moment = _follow_leg(vehicle, _start_of(step, vehicle, rules, roads), rules, roads)
            _set_quote(trip, _go_to(vehicle, trip.x, trip.y, moment, rules, roads))
    return passed_over


def quote_passed_over(
    vehicles: Vehicles, trips: Trips, step: int, rules: Rules, roads: Roads, lookahead: bool
) -> None:
    """Quote to the new users who still wait. `trips` are those requested so far."""
    recent = trips[made_after(trips, step - rules.patience_steps) :]
    # Each recent request stands for its user while he waits, and for a new user at the same cell
    # from the step at which the first would have given up.
    waiting = recent["status"] == WAITING
    asks_from = recent["step"] + rules.patience_steps * ~waiting
    crowd = new_crowd(recent["x"].astype(np.int64), recent["y"].astype(np.int64), asks_from)
    copies = vehicles.view(np.uint8).copy().view(vehicles.dtype)
    free_at = _finish_work(copies, trips, step, rules, roads)
    _rehearse(copies, free_at, recent, crowd, step, rules, roads, lookahead)


@kernel
def _finish_work(
    vehicles: Vehicles, trips: Trips, now: int, rules: Rules, roads: Roads
) -> NDArray[np.float64]:
    """Drive copies of the vehicles through the trips that they have. Returns when each is free."""
    free_at = np.empty(len(vehicles))
    for index in range(len(vehicles)):
        free_at[index] = _end_of_work(vehicles[index], trips, now, rules, roads)
    return free_at


@kernel
def _rehearse(
    vehicles: Vehicles,
    free_at: NDArray[np.float64],
    recent: Trips,
    crowd: Crowd,
    now: int,
    rules: Rules,
    roads: Roads,
    lookahead: bool,
) -> None:
    unquoted = 0
    for asks_from in crowd.asks_from:
        unquoted += asks_from == now
    for step in range(now + 1, now + rules.patience_steps):
        for index in range(len(vehicles)):
            if not unquoted:
                return
            if free_at[index] > step + lookahead:
                continue
            vehicle = vehicles[index]
            user = nearest_asking(crowd, vehicle.x, vehicle.y, step)
            trip = recent[crowd.order[user]]
            _, _, speed = _start_of(step, vehicle, rules, roads)
            moment = _Moment(step, max(0.0, free_at[index] - step) * speed, speed)
            moment = _go_to(vehicle, trip.x, trip.y, moment, rules, roads)
            free_at[index] = _in_steps(_go_to(vehicle, trip.to_x, trip.to_y, moment, rules, roads))
            recurs_at = trip.step + rules.patience_steps
            postpone(crowd, user, recurs_at if step < recurs_at else NEVER)
            if trip.step == now:
                _set_quote(trip, moment)
                unquoted -= 1


@inner
def _end_of_work(vehicle: Vehicle, trips: Trips, now: int, rules: Rules, roads: Roads) -> float:
    if vehicle.trip == NONE:
        return float(now + vehicle.refuel_steps_left)
    moment = _follow_leg(vehicle, _start_of(now, vehicle, rules, roads), rules, roads)
    trip = trips[vehicle.trip]
    moment = _go_to(vehicle, trip.to_x, trip.to_y, moment, rules, roads)
    if vehicle.next_trip != NONE:
        trip = trips[vehicle.next_trip]
        moment = _go_to(vehicle, trip.x, trip.y, moment, rules, roads)
        moment = _go_to(vehicle, trip.to_x, trip.to_y, moment, rules, roads)
    return _in_steps(moment)


@inner
def _start_of(step: int, vehicle: Vehicle, rules: Rules, roads: Roads) -> _Moment:
    speed = roads.speeds[step % rules.steps_per_day, ring_of(vehicle, rules, roads)]
    return _Moment(step, 0.0, speed)


@inner
def _follow_leg(vehicle: Vehicle, moment: _Moment, rules: Rules, roads: Roads) -> _Moment:
    while True:
        used = drive(vehicle, moment.speed - moment.covered)
        if not cells_left(vehicle):
            return _Moment(moment.step, moment.covered + used, moment.speed)
        moment = _start_of(moment.step + 1, vehicle, rules, roads)


@inner
def _go_to(
    vehicle: Vehicle, x: int, y: int, moment: _Moment, rules: Rules, roads: Roads
) -> _Moment:
    head_for(vehicle, vehicle.state, x, y)
    return _follow_leg(vehicle, moment, rules, roads)


@inner
def _in_steps(moment: _Moment) -> float:
    return moment.step + moment.covered / moment.speed


@inner
def _set_quote(trip: Trip, pickup: _Moment) -> None:
    trip.quote_steps = pickup.step - trip.step + pickup.covered / pickup.speed
