"""A made-up file of trips, to try carsim without data of one's own."""

import os

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from carsim.demand.records import DAY
from carsim.errors import InputError
from carsim.readers.coordinates import Floats
from carsim.readers.trips.grid import MILES_PER_DEGREE, turned
from matchkit.io import atomic_write

STREET_DEGREES = 20.0
MEDIAN_MPH = 14.0
_CENTRE = (45.0, -30.0)  # Open ocean, so that no one takes it for a real city.
FIRST_DAY = np.datetime64("2024-06-03T00:00:00")
_SHARE_WITHOUT_FIX = 0.01


def write_sample_trips(
    path: str | os.PathLike[str], trips: int = 5000, *, days: int = 1, seed: int = 0
) -> None:
    """Write synthetic trips as CSV. The same arguments give the same file.

    The town has a morning rush inwards, an evening rush outwards, and streets that run 20° east of
    north. Rides average 14 mph, and one row in a hundred has zero coordinates, as real files do.

    Args:
        path: The file to write.
        trips: The number of rows.
        days: How many days they are spread over, from 3 June 2024.
        seed: Fixes every random draw.
    """
    if not 1 <= days <= trips:
        raise InputError(f"a sample needs at least one day and a trip a day, not {trips} in {days}")
    rng = np.random.default_rng(seed)
    with atomic_write(path) as stream:
        for day in range(days):
            count = trips // days + (day < trips % days)
            options = pyarrow.csv.WriteOptions(include_header=day == 0, quoting_style="none")
            pyarrow.csv.write_csv(_one_day(rng, day, count), stream, options)


def rush_hours(rng: np.random.Generator, count: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each trip's period (0 the morning rush, 1 all day, 2 the evening rush) and time, in order."""
    period = rng.choice(3, count, p=[0.25, 0.45, 0.3])
    hours = rng.normal(np.array([8, 14, 17.5])[period], np.array([1, 4.5, 1.3])[period]) % 24
    order = np.argsort(hours)
    return period[order], (hours[order] * 3600).astype(np.int64)


def in_degrees(east_miles: Floats, north_miles: Floats) -> tuple[Floats, Floats]:
    """The latitude and the longitude of points around the made-up town's centre."""
    lat = _CENTRE[0] + north_miles / MILES_PER_DEGREE
    lon = _CENTRE[1] + east_miles / MILES_PER_DEGREE / np.cos(np.radians(_CENTRE[0]))
    return lat.round(6), lon.round(6)


def _one_day(rng: np.random.Generator, day: int, count: int) -> pa.Table:
    period, seconds = rush_hours(rng, count)
    origin = rng.normal(size=(2, count)) * np.array([2.2, 1.5, 0.8])[period]
    destination = rng.normal(size=(2, count)) * np.array([0.8, 1.5, 2.2])[period]
    miles = np.abs(destination - origin).sum(axis=0) * rng.lognormal(0, 0.05, count)
    ride_seconds = miles / (MEDIAN_MPH * rng.lognormal(0, 0.2, count)) * 3600
    pickup = FIRST_DAY + day * DAY + seconds
    columns = {"pickup_time": pickup, "dropoff_time": pickup + ride_seconds.astype(np.int64)}
    has_fix = rng.random(count) >= _SHARE_WITHOUT_FIX
    for side, (x, y) in (("pickup", origin), ("dropoff", destination)):
        lat, lon = in_degrees(*turned(x, y, -STREET_DEGREES))
        columns[f"{side}_latitude"] = np.where(has_fix, lat, 0)
        columns[f"{side}_longitude"] = np.where(has_fix, lon, 0)
    return pa.table({**columns, "trip_miles": miles.round(2)})
