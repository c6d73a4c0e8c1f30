"""When the trips of one file start and how long their rides take, from whichever columns it has."""

from typing import NamedTuple

import numpy as np

from carsim.demand.records import DAY
from carsim.readers.coordinates import Floats
from carsim.readers.trips.cells import FileCells
from carsim.readers.trips.clock import Times, in_order
from carsim.readers.trips.columns import TripColumns
from carsim.readers.trips.names import read_name
from carsim.readers.trips.rides import LONGEST_RIDE_MINUTES
from carsim.readers.trips.times import UNDATED, TimeReader
from matchkit import InputError
from matchkit.io import Table

_LONGEST_WAIT_SECONDS = 7200
_SAMPLE_ROWS = 200
_MOST_COLUMNS = 100


class Timing(NamedTuple):
    """The times of a file's trips.

    Attributes:
        start: When each is requested.
        minutes: How long each ride took, or NaN.
        durations: Lengths of rides in a unit that is not stated, where they are to be preferred.
        by_clock: Whether `minutes` are differences of times, and so share their rounding.
        note: What the user should know of the choice.
    """

    start: Times
    minutes: Floats
    durations: Floats | None = None
    by_clock: bool = False
    note: str | None = None


def timing(cells: FileCells, columns: TripColumns, order: str) -> Timing:
    """Time the rides without the wait before them, if the columns allow that."""
    start = in_order(cells.times.pop("pickup_time"), order)
    stated = cells.take("minutes")
    durations = cells.take("duration") if "duration" in cells else None
    if "dropoff_time" not in columns.at or not np.isnan(stated).all():
        return Timing(start, stated, durations)
    end = in_order(cells.times.pop("dropoff_time"), order)
    shares_date = "pickup_date" in columns.at and "dropoff_date" not in columns.at

    def seconds(later: Times, earlier: Times) -> Floats:
        passed = later.seconds_since(earlier)
        # A time of day that has no date of its own may lie after midnight.
        return np.where(shares_date or later.clock < UNDATED, passed % DAY, passed)

    if "boarding_time" in columns.at:
        boarding = in_order(cells.times.pop("boarding_time"), order)
        ride = seconds(end, boarding)
        if 0 <= _typical(seconds(boarding, start)) < _LONGEST_WAIT_SECONDS and _typical(ride) > 0:
            return Timing(start, ride / 60, by_clock=True)
    is_request = columns.means("pickup_time", "request")
    if columns.means("pickup_time", "pickup") and not is_request:
        durations = None
    note = (
        f"Rides are timed from {columns.title('pickup_time')}, so the speed includes the wait and "
        "is too low; give --columns boarding_time=NAME or seconds=NAME, or --speed."
    )
    minutes = seconds(end, start) / 60
    return Timing(
        start, minutes, durations, True, note if is_request and durations is None else None
    )


def advice_on_times(table: Table, columns: TripColumns) -> list[str]:
    """Sentences on columns of times that are not used, and that the user may want to be."""
    advice = []
    if "dropoff_time" not in columns.at and (name := _likely_end(table, columns)):
        advice.append(
            f"The column {name!r} looks like the end of the ride; if it is, give "
            f"--columns dropoff_time={name}."
        )
    if name := columns.unused_request_time():
        advice.append(
            f"Requests are made at {columns.title('pickup_time')}; --columns pickup_time={name} "
            "makes them when the riders asked."
        )
    return advice


def _likely_end(table: Table, columns: TripColumns) -> str | None:
    """The unused column whose first cells are times that come a ride's length after the start."""
    others = list(columns.unused())[:_MOST_COLUMNS]
    if not others or columns.at.keys() & {"seconds", "minutes"}:
        return None

    def clock(at: int) -> Floats:
        try:
            return TimeReader(table).read(columns.sample[at][:_SAMPLE_ROWS]).mdy
        except InputError:  # Its decimal mark is in doubt, which matters only if it is used.
            return np.array(np.nan)

    start = clock(columns.at["pickup_time"])
    shares = {}
    for at in others:
        minutes = (clock(at) - start) / 60
        shares[at] = (
            np.mean((minutes >= 0.5) & (minutes <= LONGEST_RIDE_MINUTES)),
            _typical(minutes),
        )
    likely = [at for at in others if shares[at][0] > 0.5]
    likely.sort(key=lambda at: ("dropoff" in read_name(table.header[at]).meanings, shares[at][1]))
    return table.header[likely[-1]] if likely else None


def _typical(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
