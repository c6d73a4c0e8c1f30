"""The record that the engine keeps of each request."""

import bisect
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carsim.city import City
from carsim.errors import InputError
from carsim.world import Requests
from matchkit.compiled import kernel

WAITING, ASSIGNED, SERVED, UNSERVED = range(4)
NONE = -1
"""The index of no trip and of no vehicle."""
NEVER = 2**62
"""A step that no run reaches."""

TRIP = np.dtype(
    [
        ("step", np.int64),  # Counted from the start of the run.
        ("x", np.int32),
        ("y", np.int32),
        ("to_x", np.int32),
        ("to_y", np.int32),
        ("status", np.int32),
        ("vehicle", np.int32),
        ("empty_cells", np.int32),
        ("occupied_cells", np.int32),
        ("wait_steps", np.float64),  # NaN until the pickup.
        ("quote_steps", np.float64),  # NaN when the user was told that no vehicle would come.
        ("ride_steps", np.float64),
    ],
    align=True,
)

Trips = NDArray[np.void]
Trip = Any
"""One element of `Trips`, whose fields compiled code reads as attributes."""


def new_trips(requests: Requests, city: City, longest_ride_cells: int) -> Trips:
    """The records of a day's requests, checked, since compiled code trusts them."""
    steps, origins, destinations = map(np.asarray, requests[1:])
    whole = all(array.dtype.kind in "iu" for array in (steps, origins, destinations))
    if not (whole and steps.ndim == 1 and origins.shape == destinations.shape == (len(steps), 2)):
        raise InputError(
            f"day {requests.day}: requests need whole numbers, with a step, an origin (x, y) "
            "and a destination (x, y) for each"
        )
    table = np.empty((5, len(steps)), np.int64)
    table[0], table[1:3], table[3:5] = steps, origins.T, destinations.T
    _check_table(table, requests.day, city, longest_ride_cells)
    trips = np.empty(len(steps), TRIP)
    _fill(trips, table, requests.day * city.steps_per_day)
    return trips


def joined(parts: list[Trips]) -> Trips:
    """A new array of all these trips."""
    # As bytes, because NumPy copies records field by field, ten times more slowly.
    return np.concatenate([np.empty(0, np.uint8), *(p.view(np.uint8) for p in parts)]).view(TRIP)


def made_after(trips: Trips, step: int) -> int:
    """The index of the first trip that was requested after this step."""
    # NumPy's search would first copy the whole column.
    return bisect.bisect(trips["step"], step)


def _check_table(table: NDArray[np.int64], day: int, city: City, longest_ride_cells: int) -> None:
    steps, x, y, to_x, to_y = table
    ends = [city.steps_per_day, city.width, city.height, city.width, city.height]
    if table.min(initial=0) < 0 or (table.max(axis=1, initial=0) >= ends).any():
        raise InputError(f"day {day}: a request lies outside the day's steps or the city's cells")
    if (steps[1:] < steps[:-1]).any():
        raise InputError(f"day {day}: the requests are not in order of step")
    if (abs(to_x - x) + abs(to_y - y)).max(initial=0) > longest_ride_cells:
        raise InputError(f"day {day}: a ride is over longest_ride_cells, {longest_ride_cells}")


@kernel
def _fill(trips: Trips, table: NDArray[np.int64], first_step: int) -> None:
    for index in range(len(trips)):
        trip = trips[index]
        trip.step = first_step + table[0, index]
        trip.x, trip.y = table[1, index], table[2, index]
        trip.to_x, trip.to_y = table[3, index], table[4, index]
        trip.status, trip.vehicle = WAITING, NONE
        trip.empty_cells = trip.occupied_cells = 0
        trip.wait_steps = trip.quote_steps = trip.ride_steps = np.nan
