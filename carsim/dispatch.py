"""Compiled code around a policy's decision: who takes part in it, and carrying it out."""

import numpy as np
from numpy.typing import NDArray

from carsim.city import Cells
from carsim.fleet import (
    CARRYING,
    FETCHING,
    IDLE,
    REBALANCING,
    Rules,
    Vehicles,
    cells_left,
    head_for,
)
from carsim.trips import ASSIGNED, NONE, UNSERVED, WAITING, Trips
from matchkit.compiled import kernel

Indices = NDArray[np.int64]


@kernel
def waiting_users(
    trips: Trips, first: int, end: int, step: int
) -> tuple[Indices, Cells, NDArray[np.int32]]:
    """Of the trips from `first` to `end`, those that wait: index, cell and steps waited."""
    indices = np.empty(end - first, np.int64)
    cells = np.empty((end - first, 2), np.int32)
    waited = np.empty(end - first, np.int32)
    count = 0
    for index in range(first, end):
        trip = trips[index]
        if trip.status == WAITING:
            indices[count], waited[count] = index, step - trip.step
            cells[count, 0], cells[count, 1] = trip.x, trip.y
            count += 1
    return indices[:count], cells[:count], waited[:count]


@kernel
def candidates(
    vehicles: Vehicles, rules: Rules, lookahead_cells: int
) -> tuple[Indices, Cells, NDArray[np.int32]]:
    """The vehicles that can take a user: index, the cell they would set out from, cells to it."""
    indices = np.empty(len(vehicles), np.int64)
    cells = np.empty((len(vehicles), 2), np.int32)
    remaining = np.empty(len(vehicles), np.int32)
    count = 0
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        free = (vehicle.state == IDLE) | (vehicle.state == REBALANCING)
        left = cells_left(vehicle) * (not free)
        soon_free = (
            (vehicle.state == CARRYING)
            & (vehicle.next_trip == NONE)
            & (left <= lookahead_cells)
            & (vehicle.fuel_cells - left >= rules.reserve_cells)
        )
        # Writing every vehicle and keeping only some avoids a branch that cannot be predicted.
        indices[count], remaining[count] = index, left
        cells[count, 0] = vehicle.to_x + free * (vehicle.x - vehicle.to_x)
        cells[count, 1] = vehicle.to_y + free * (vehicle.y - vehicle.to_y)
        count += free | soon_free
    return indices[:count], cells[:count], remaining[:count]


@kernel
def assign(
    vehicles: Vehicles, trips: Trips, users: Indices, offered: Indices, rows: Indices, cols: Indices
) -> None:
    """Give trip `users[row]` to vehicle `offered[col]`, for each pair of a valid matching."""
    for pair in range(len(rows)):
        trip_index, vehicle_index = users[rows[pair]], offered[cols[pair]]
        trip, vehicle = trips[trip_index], vehicles[vehicle_index]
        trip.status, trip.vehicle = ASSIGNED, vehicle_index
        if vehicle.state == CARRYING:
            vehicle.next_trip = trip_index
        else:
            vehicle.trip = trip_index
            head_for(vehicle, FETCHING, trip.x, trip.y)


@kernel
def give_up(trips: Trips, users: Indices, step: int, patience_steps: int) -> int:
    """Let users leave who have asked for the last time. Returns how many still wait."""
    waiting = 0
    for index in users:
        trip = trips[index]
        if trip.status == WAITING and step - trip.step + 1 >= patience_steps:
            trip.status = UNSERVED
        waiting += trip.status == WAITING
    return waiting


@kernel
def send(vehicles: Vehicles, indices: Indices, targets: Cells) -> None:
    """Start free vehicles on their way to other cells."""
    for move in range(len(indices)):
        head_for(vehicles[indices[move]], REBALANCING, targets[move, 0], targets[move, 1])
