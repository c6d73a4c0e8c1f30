"""The record that the engine keeps of each request."""

import bisect
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.city import ROUNDING, City
from carsim.model.indices import NONE
from carsim.model.settings import MINUTES_PER_DAY
from carsim.model.space import Places, Space
from carsim.model.world import WALK_METRES_PER_SECOND, Requests
from matchkit.compiled import kernel

MAX_BOOKING_DAYS = 366
MAX_WALK_METRES = 100_000

STATUSES = ("waiting", "assigned", "riding", "served", "unserved")
WAITING, ASSIGNED, RIDING, SERVED, UNSERVED = range(len(STATUSES))

REASONS = (
    "no stop in reach",
    "party too large",
    "ride too long",
    "no vehicle on shift",
    "no vehicle in reach",
    "no free seat",
    "other riders' promises",
    "too little battery",
    "not chosen",
)
(
    NO_STOP,
    TOO_LARGE,
    TOO_LONG,
    NO_SHIFT,
    OUT_OF_REACH,
    NO_SEAT,
    PROMISES,
    BATTERY,
    NOT_CHOSEN,
) = range(len(REASONS))
"""Why a request found no vehicle. Each reason comes nearer to a ride than the one before."""
HOPELESS_REASONS = REASONS[:NO_SHIFT]
"""No number of vehicles helps with these."""

TRIP = np.dtype(
    [
        ("step", np.int64),  # Of the first round that sees it, counted from the start of the run.
        ("early_steps", np.float64),  # How long before that round it was made.
        ("lead_steps", np.float64),  # From the request until the rider is ready to be picked up.
        ("origin", np.int64),
        ("destination", np.int64),
        ("status", np.int8),
        ("reason", np.int8),  # Why its first round gave it no vehicle, or NONE.
        ("shared", np.bool_),  # Whether another party was aboard at any time.
        ("booked", np.bool_),  # Whether it is accepted or refused in its first round.
        ("passengers", np.int16),
        ("vehicle", np.int32),
        ("earliest_pickup", np.float64),  # These four are in steps from the start of the run.
        ("latest_pickup", np.float64),
        ("earliest_dropoff", np.float64),
        ("latest_dropoff", np.float64),
        ("boarding_steps", np.float64),
        ("alighting_steps", np.float64),
        ("longest_ride", np.float64),  # From the end of boarding to the start of alighting.
        ("empty_length", np.float64),  # Driven to the pickup with no one aboard.
        ("occupied_length", np.float64),  # Driven to its two stops with someone aboard.
        ("ride_length", np.float64),
        ("wait_steps", np.float64),  # NaN until the pickup.
        ("quote_steps", np.float64),  # NaN when the rider was told that no vehicle would come.
        ("rough_quote_steps", np.float64),  # The same, as adaptive rebalancing estimates it.
        ("ride_steps", np.float64),
        ("direct_steps", np.float64),  # The time that the ride takes alone, with its boarding.
    ],
    align=True,
)

Trips = NDArray[np.void]
Trip = Any
"""One element of `Trips`, whose fields compiled code reads as attributes."""


def new_trips(requests: Requests, space: Space, longest_ride_cells: int, pooling: bool) -> Trips:
    """The records of a day's requests, checked, since compiled code trusts them."""
    steps, origins, destinations = map(np.asarray, requests[1:])
    try:
        _check_cells(steps, origins, destinations, space.city, longest_ride_cells)
        ends = space.places(origins), space.places(destinations)
        if not all(map(space.usable, ends)):
            raise InputError("a request is not at the cell of a usable node")
        trips = blank_trips(steps.astype(np.int64) + requests.day * space.city.steps_per_day, *ends)
        if space.continuous and (seconds := getattr(requests, "seconds", None)) is not None:
            _set_times(trips, steps, np.asarray(seconds, np.float64), space.city)
        if pooling and (passengers := getattr(requests, "passengers", None)) is not None:
            _set_parties(trips, np.asarray(passengers))
        _set_windows(trips, requests, space.city)
    except InputError as error:
        raise InputError(f"day {requests.day}: {error}") from None
    return trips


def blank_trips(steps: NDArray[np.int64], origins: Places, destinations: Places) -> Trips:
    """Trips of one rider each, to whom nothing is promised yet."""
    trips = np.empty(len(steps), TRIP)
    _fill(trips, steps, origins, destinations)
    return trips


def joined(parts: list[NDArray[np.void]], dtype: np.dtype[np.void] = TRIP) -> NDArray[np.void]:
    """A new array of all these records."""
    # As bytes, because NumPy copies records field by field, ten times more slowly.
    return np.concatenate([np.empty(0, np.uint8), *(p.view(np.uint8) for p in parts)]).view(dtype)


def copy_of(records: NDArray[np.void]) -> NDArray[np.void]:
    """A copy in which each record is moved whole, for the same reason."""
    return records.take(np.arange(len(records)), axis=0)


def made_after(trips: Trips, step: int) -> int:
    """The index of the first trip that was requested after this step."""
    # NumPy's search would first copy the whole column.
    return bisect.bisect(trips["step"], step)


def has_windows(trips: Trips) -> bool:
    """Whether any of these new trips has an earliest pickup or a latest drop-off."""
    return bool(trips["lead_steps"].any() or (trips["latest_dropoff"] < np.inf).any())


def asked_steps(trips: Trips) -> NDArray[np.float64]:
    """When each request was made."""
    steps: NDArray[np.float64] = trips["step"] - trips["early_steps"]
    return steps


def ready_steps(trips: Trips) -> NDArray[np.float64]:
    """When each rider is ready to be picked up, which is when the wait begins."""
    steps: NDArray[np.float64] = asked_steps(trips) + trips["lead_steps"]
    return steps


def _check_cells(
    steps: NDArray[Any],
    origins: NDArray[Any],
    destinations: NDArray[Any],
    city: City,
    longest_ride_cells: int,
) -> None:
    whole = all(array.dtype.kind in "iu" for array in (steps, origins, destinations))
    if not (whole and steps.ndim == 1 and origins.shape == destinations.shape == (len(steps), 2)):
        raise InputError(
            "requests need whole numbers, with a step, an origin (x, y) and a destination (x, y) "
            "for each"
        )
    table = np.empty((5, len(steps)), np.int64)
    table[0], table[1:3], table[3:5] = steps, origins.T, destinations.T
    _, x, y, to_x, to_y = table
    ends = [city.steps_per_day, city.width, city.height, city.width, city.height]
    if table.min(initial=0) < 0 or (table.max(axis=1, initial=0) >= ends).any():
        raise InputError("a request lies outside the day's steps or the city's cells")
    if (steps[1:] < steps[:-1]).any():
        raise InputError("the requests are not in order of step")
    if (abs(to_x - x) + abs(to_y - y)).max(initial=0) > longest_ride_cells:
        raise InputError(f"a ride is over longest_ride_cells, {longest_ride_cells}")


def _set_times(trips: Trips, steps: NDArray[Any], seconds: NDArray[np.float64], city: City) -> None:
    """A request that is made during a step waits for the next round."""
    if seconds.shape != steps.shape or not (seconds[1:] >= seconds[:-1]).all():
        raise InputError("the requests need a number of seconds each, in order")
    into_step = seconds / (city.step_minutes * 60) - steps
    if not ((into_step > -ROUNDING) & (into_step < 1 + ROUNDING)).all():
        raise InputError("the seconds of a request are not within its step")
    late = into_step > ROUNDING
    trips["step"] += late
    trips["early_steps"] = np.where(late, (1 - into_step).clip(0), 0)


def _set_parties(trips: Trips, passengers: NDArray[Any]) -> None:
    whole = passengers.dtype.kind in "iu"
    if not (whole and passengers.shape == trips.shape and passengers.min(initial=1) >= 1):
        raise InputError("the requests need a whole number of passengers each, at least 1")
    trips["passengers"] = passengers.astype(np.int64).clip(max=np.iinfo(np.int16).max)


def _set_windows(trips: Trips, requests: Requests, city: City) -> None:
    """A rider is ready once at the stop, and not before the earliest pickup of a booking."""
    step_seconds, midnight = city.step_minutes * 60, requests.day * city.steps_per_day
    if (walks := _numbers(requests, "walk_metres", (len(trips), 2), MAX_WALK_METRES)) is not None:
        trips["lead_steps"] = np.nan_to_num(walks[:, 0]) / WALK_METRES_PER_SECOND / step_seconds
        has_no_stop = np.isnan(walks).any(axis=1)
        trips["status"][has_no_stop], trips["reason"][has_no_stop] = UNSERVED, NO_STOP
    farthest = (MAX_BOOKING_DAYS + 1) * MINUTES_PER_DAY * 60
    if (seconds := _numbers(requests, "earliest_seconds", trips.shape, farthest)) is not None:
        earliest = midnight + seconds / step_seconds
        trips["booked"] = earliest > trips["step"] + ROUNDING
        trips["lead_steps"] = np.fmax(trips["lead_steps"], earliest - asked_steps(trips))
    if (seconds := _numbers(requests, "latest_seconds", trips.shape, farthest)) is not None:
        trips["latest_dropoff"] = np.fmin(np.inf, midnight + seconds / step_seconds)
    if len(later := np.flatnonzero(trips["lead_steps"])):
        trips["earliest_pickup"][later] = ready_steps(trips)[later]


def _numbers(
    requests: Requests, name: str, shape: tuple[int, ...], most: float
) -> NDArray[np.float64] | None:
    """One of the details of `DetailedRequests`, if these have it."""
    if (given := getattr(requests, name, None)) is None:
        return None
    values = np.asarray(given)
    if values.shape != shape or values.dtype.kind not in "iuf":
        raise InputError(f"the requests' {name} should be numbers in an array of shape {shape}")
    if (wrong := (values < 0) | (values > most)).any():
        raise InputError(
            f"the requests' {name} should be NaN or from 0 to {most:,.0f}, not {values[wrong][0]}"
        )
    return values.astype(np.float64)


@kernel
def _fill(trips: Trips, steps: NDArray[np.int64], origins: Places, destinations: Places) -> None:
    for index in range(len(trips)):
        trip = trips[index]
        trip.step, trip.early_steps, trip.lead_steps = steps[index], 0.0, 0.0
        trip.origin, trip.destination = origins[index], destinations[index]
        trip.status, trip.shared, trip.passengers, trip.vehicle = WAITING, False, 1, NONE
        trip.reason, trip.rough_quote_steps, trip.booked = NONE, np.nan, False
        trip.earliest_pickup = trip.earliest_dropoff = -np.inf
        trip.latest_pickup = trip.latest_dropoff = trip.longest_ride = np.inf
        trip.boarding_steps = trip.alighting_steps = 0.0
        trip.empty_length = trip.occupied_length = trip.ride_length = 0.0
        trip.wait_steps = trip.quote_steps = trip.ride_steps = trip.direct_steps = np.nan
