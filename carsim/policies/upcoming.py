"""The vehicles to try for a rider who is not ready yet.

Every vehicle could come in time for a booking, and trying them all would take long. So those are
chosen that will be nearest, on their present stops, when the rider is ready. Before a rider is
turned down, those are tried that could be there soonest, which include any that have nothing to do.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.model.indices import Indices
from carsim.plans.editing import stops_in_use
from carsim.plans.run_state import FleetState, RunState
from carsim.plans.schedule import start_time
from carsim.space.driving import cell_of
from carsim.space.reach import check_pair_count
from matchkit.compiled import inner, kernel

NEAREST_VEHICLES = 24
SOONEST_VEHICLES = 64
SHARED_LEAD = 0.1
"""Riders whose times until they are ready differ by less than this share see the same fleet."""
FARTHEST_CELLS = 2**24


class _Fleet(NamedTuple):
    """Where some vehicles will be at a time that only ever grows.

    Attributes:
        begun: How many of its stops each has begun by then.
        xs: With the next, the cell of the last of these.
        free_at: When it is free to leave that cell, counted from the present round.
        changes_at: When any of this changes.
    """

    begun: Indices
    xs: NDArray[np.int32]
    ys: NDArray[np.int32]
    free_at: NDArray[np.float32]
    changes_at: NDArray[np.float64]


def vehicles_to_try(
    run: RunState, fleet: FleetState, riders: Indices, drivers: Indices, is_last_chance: bool
) -> NDArray[np.int32]:
    """For each of these trips, in order of their earliest pickups, some positions in `drivers`."""
    most = min(len(drivers), SOONEST_VEHICLES if is_last_chance else NEAREST_VEHICLES)
    city = run.space.city
    check_pair_count(len(riders) * most, riders, drivers)
    if most == len(drivers):
        return np.tile(np.arange(most, dtype=np.int32), (len(riders), 1))
    cells_per_step = city.cells_per_step(city.speeds[0].mph)
    return run.kernel(_nearest_when_ready)(
        fleet, riders, drivers, cells_per_step, most, is_last_chance
    )


@kernel
def _nearest_when_ready(
    fleet: FleetState,
    riders: Indices,
    drivers: Indices,
    cells_per_step: float,
    most: int,
    soonest: bool,
) -> NDArray[np.int32]:
    """The time until a vehicle is free counts as the cells that it could drive in that time."""
    size, room = len(drivers), np.empty_like(drivers)
    cells, free_at = np.empty((3, size), np.int32), np.empty(size, np.float32)
    planned = _Fleet(np.zeros(size, np.int64), cells[0], cells[1], free_at, np.zeros(size))
    nearest, ways, pace = (
        np.empty((len(riders), most), np.int32),
        cells[2],
        np.float32(cells_per_step),
    )
    time = -math.inf
    for row in range(len(riders)):
        trip = fleet.trips[riders[row]]
        if trip.earliest_pickup > time:
            time = trip.earliest_pickup + (trip.earliest_pickup - fleet.now) * SHARED_LEAD
            for col in range(size):
                if planned.changes_at[col] <= time:
                    _move_on(fleet, planned, col, drivers[col], time)
        x, y = cell_of(fleet.geometry, trip.origin)
        since = np.float32(0 if soonest else trip.earliest_pickup - fleet.now)
        for col in range(size):
            busy = min(max(free_at[col] - since, np.float32(0)) * pace, np.float32(FARTHEST_CELLS))
            across, along = np.int32(planned.xs[col] - x), np.int32(planned.ys[col] - y)
            ways[col] = np.abs(across) + np.abs(along) + np.int32(busy)
        _write_least(ways, room, nearest[row])
    return nearest


@inner
def _move_on(fleet: FleetState, planned: _Fleet, col: int, driver: int, time: float) -> None:
    vehicle, stops, day = fleet.vehicles[driver], fleet.stops[driver], fleet.rules.steps_per_day
    begun, count = planned.begun[col], stops_in_use(vehicle)
    while begun < count and start_time(stops[begun]) <= time:
        begun += 1
    place, free_at = vehicle.place, vehicle.leaves_at
    if begun:
        last = stops[begun - 1]
        place, free_at = last.place, start_time(last) + last.duration
    changes_at = start_time(stops[begun]) if begun < count else math.inf
    shift_end = vehicle.shift_end
    if shift_end <= time:
        shift_end += (1 + (time - shift_end) // day) * day
        place, free_at = vehicle.depot, max(free_at, shift_end - vehicle.shift_steps)
    planned.xs[col], planned.ys[col] = cell_of(fleet.geometry, place)
    planned.begun[col], planned.free_at[col] = begun, free_at - fleet.now
    planned.changes_at[col] = min(changes_at, shift_end)


@inner
def _write_least(values: NDArray[np.int32], room: Indices, least: NDArray[np.int32]) -> None:
    """Write the positions of the least values, in order. This overwrites the values."""
    # The least values are among the few that a rough bound leaves.
    high = 16
    while _count_up_to(values, high) < len(least):
        high *= 2
    few = 0
    for position in range(len(values)):
        room[few], value = position, values[position]
        values[few] = value
        few += value <= high
    values, low = values[:few], -1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if _count_up_to(values, middle) < len(least) else (low, middle)
    ties, count = len(least) - _count_up_to(values, low), 0
    for position in range(few):
        if values[position] < high or (values[position] == high and ties > 0):
            least[count], ties = room[position], ties - (values[position] == high)
            count += 1


@inner
def _count_up_to(values: NDArray[np.int32], highest: int) -> int:
    count, bound = np.int32(0), np.int32(highest)
    for position in range(len(values)):
        count = np.int32(count + (values[position] <= bound))
    return int(count)
