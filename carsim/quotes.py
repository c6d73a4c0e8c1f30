"""Tell each new user whether and when a vehicle will come."""

import numpy as np

from carsim.dispatch import Indices
from carsim.fleet import (
    FETCHING,
    Roads,
    Rules,
    Vehicle,
    Vehicles,
    cells_left,
    drive,
    head_for,
    speed_at,
)
from carsim.trips import ASSIGNED, NONE, Trips
from matchkit.compiled import kernel, subroutine


@kernel
def quote(
    vehicles: Vehicles, trips: Trips, users: Indices, step: int, rules: Rules, roads: Roads
) -> None:
    """Quote a wait to those of `users` who asked in this step, once it has been dispatched."""
    scratch = vehicles[:1].copy()
    for index in users:
        trip = trips[index]
        if trip.step == step and trip.status == ASSIGNED:
            scratch[0] = vehicles[trip.vehicle]
            trip.quote_steps = _steps_to_pickup(scratch[0], trip.x, trip.y, step, rules, roads)


@subroutine
def _steps_to_pickup(
    vehicle: Vehicle, x: int, y: int, start: int, rules: Rules, roads: Roads
) -> float:
    """Drive a copy of a vehicle to the end of its leg and on to (x, y)."""
    step = start
    while True:
        speed = speed_at(vehicle.x, vehicle.y, step, rules, roads)
        _, covered = drive(vehicle, speed)
        if not cells_left(vehicle) and vehicle.state != FETCHING:
            head_for(vehicle, FETCHING, x, y)
            covered += drive(vehicle, speed - covered)[1]
        if not cells_left(vehicle):
            return step - start + covered / speed
        step += 1
