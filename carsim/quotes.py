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
    first_recent = made_after(trips, step - rules.patience_steps)
    by_x = first_recent + trips["x"][first_recent:].argsort(kind="stable")
    _rehearse(vehicles.copy(), trips, by_x, step, rules, roads, lookahead)


@kernel
def _rehearse(
    vehicles: Vehicles,
    trips: Trips,
    by_x: Indices,
    now: int,
    rules: Rules,
    roads: Roads,
    lookahead: bool,
) -> None:
    # Each recent request stands for its user while he waits, and for a new user at the same cell
    # from the step at which the first would have given up.
    users = np.empty((3, len(by_x)), np.int64)
    xs, ys, asks_from = users[0], users[1], users[2]
    unquoted = 0
    for user in range(len(by_x)):
        trip = trips[by_x[user]]
        xs[user], ys[user] = trip.x, trip.y
        asks_from[user] = trip.step + (0 if trip.status == WAITING else rules.patience_steps)
        unquoted += trip.status == WAITING and trip.step == now
    free_at = np.empty(len(vehicles))
    for index in range(len(vehicles)):
        free_at[index] = _end_of_work(vehicles[index], trips, now, rules, roads)
    for step in range(now + 1, now + rules.patience_steps):
        for index in range(len(vehicles)):
            if free_at[index] > step + lookahead:
                continue
            vehicle = vehicles[index]
            user = _nearest_asking(vehicle.x, vehicle.y, xs, ys, asks_from, step)
            trip = trips[by_x[user]]
            _, _, speed = _start_of(step, vehicle, rules, roads)
            moment = _Moment(step, max(0.0, free_at[index] - step) * speed, speed)
            moment = _go_to(vehicle, trip.x, trip.y, moment, rules, roads)
            free_at[index] = _in_steps(_go_to(vehicle, trip.to_x, trip.to_y, moment, rules, roads))
            recurs_at = trip.step + rules.patience_steps
            asks_from[user] = recurs_at if step < recurs_at else NEVER
            if trip.step == now:
                _set_quote(trip, moment)
                unquoted -= 1
                if not unquoted:
                    return


@inner
def _nearest_asking(
    x: int, y: int, xs: Indices, ys: Indices, asks_from: NDArray[np.int64], step: int
) -> int:
    """The nearest user who asks at this step. There must be one, and `xs` must be sorted."""
    low, high = 0, len(xs)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if xs[middle] < x else (low, middle)
    nearest, least = NONE, (NEVER, NEVER)
    for user, direction in ((low, 1), (low - 1, -1)):
        while 0 <= user < len(xs) and abs(xs[user] - x) <= least[0]:
            # Ties go to the older request, as they do under most policies.
            rank = abs(xs[user] - x) + abs(ys[user] - y), asks_from[user]
            if asks_from[user] <= step and rank < least:
                nearest, least = user, rank
            user += direction
    return nearest


@inner
def _end_of_work(vehicle: Vehicle, trips: Trips, now: int, rules: Rules, roads: Roads) -> float:
    """Drive a copy of a vehicle through the trips that it has been given."""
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
