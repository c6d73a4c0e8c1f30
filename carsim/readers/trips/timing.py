"""When the trips of one file start and how long their rides take, from whichever columns it has."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from carsim.demand.records import DAY
from carsim.readers.coordinates import Floats
from carsim.readers.times import UNDATED, TimeReader
from carsim.readers.trips.bookings import Bookings, relative_to
from carsim.readers.trips.cells import FileCells
from carsim.readers.trips.clock import Times, in_order
from carsim.readers.trips.columns import TripColumns
from carsim.readers.trips.names import read_name
from carsim.readers.trips.rides import LONGEST_RIDE_MINUTES
from carsim.readers.unused import WARNING, listing
from matchkit import InputError
from matchkit.io import Table

_LONGEST_WAIT_MINUTES = 120
_MINUTES_PER_UNIT = {"seconds": 1 / 60, "minutes": 1.0}
_IN_VEHICLE = re.compile("invehicle|onboard|ivt")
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
        waits: The minutes of waiting that the rides' times include, if any.
        bookings: The earliest pickups and latest drop-offs, if the file has any.
    """

    start: Times
    minutes: Floats
    durations: Floats | None = None
    by_clock: bool = False
    note: str | None = None
    waits: Floats | None = None
    bookings: Bookings | None = None


def timing(
    cells: FileCells, columns: TripColumns, order: str, zone: datetime.tzinfo | None
) -> Timing:
    """The requests and their bookings, and the times of the rides."""
    asked = start = in_order(cells.times.pop("pickup_time"), order)
    if "request_time" in columns.at:
        stated = in_order(cells.times.pop("request_time"), order)
        is_blank = np.isnan(stated.clock)
        clock = np.where(is_blank, start.clock, stated.clock)
        asked = Times(clock, np.where(is_blank, start.ahead, stated.ahead))
    bookings = relative_to(asked, cells.bookings, order, zone) if cells.bookings else None
    if bookings and asked is start:  # The hours before a booked pickup are no part of the ride.
        start = start._replace(clock=start.clock + np.nan_to_num(bookings.earliest))
    return _time_rides(start, cells, columns, order)._replace(start=asked, bookings=bookings)


def _time_rides(start: Times, cells: FileCells, columns: TripColumns, order: str) -> Timing:
    """Time the rides without the wait before them, if the columns allow that."""
    stated = cells.take("minutes")
    durations = cells.take("duration") if "duration" in cells else None
    shares_date = "pickup_date" in columns.at and "dropoff_date" not in columns.at

    def minutes_between(earlier: Times, later: Times) -> Floats:
        passed = later.seconds_since(earlier)
        # A time of day that has no date of its own may lie after midnight.
        return np.where(shares_date or later.clock < UNDATED, passed % DAY, passed) / 60

    has_end, has_stated = "dropoff_time" in columns.at, not np.isnan(stated).all()
    is_request = columns.means("pickup_time", "request")
    found, span = Timing(start, stated, durations), None
    if has_end and (not has_stated or "wait" in cells):
        end = in_order(cells.times.pop("dropoff_time"), order)
        span = minutes_between(start, end)
    if span is not None and not has_stated:
        if "boarding_time" in columns.at:
            boarding = in_order(cells.times.pop("boarding_time"), order)
            wait, ride = minutes_between(start, boarding), minutes_between(boarding, end)
            if 0 <= _typical(wait) < _LONGEST_WAIT_MINUTES and _typical(ride) > 0:
                return Timing(start, ride, by_clock=True)
        # From the pickup on, the clock times the ride alone, and needs no unit to be guessed.
        by_clock = columns.means("pickup_time", "pickup") and not is_request
        by_clock &= durations is None or not _IN_VEHICLE.match(columns.letters("duration"))
        found = Timing(start, span, None if by_clock else durations, True)
    if "wait" in cells:
        return _without_wait(found, span, durations, cells, columns)
    if is_request and found.by_clock and found.durations is None:
        return found._replace(
            note=f"Rides are timed from {columns.title('pickup_time')}, so the speed includes the "
            "wait and is too low; give --columns boarding_time=NAME or seconds=NAME, or --speed."
        )
    return found


def _without_wait(
    found: Timing,
    span: Floats | None,
    durations: Floats | None,
    cells: FileCells,
    columns: TripColumns,
) -> Timing:
    """Take the recorded wait out of the rides, if it is known to be part of their times.

    Args:
        found: The times if the wait were not recorded.
        span: The minutes from the start to the drop-off, if the file has both.
        durations: The rides as recorded without a unit, if they are.
        cells: The file.
        columns: Its columns.
    """
    numbers, wait = cells.take("wait"), cells.take("wait minutes")
    if np.isnan(wait).all():
        named = [size for unit, size in _MINUTES_PER_UNIT.items() if columns.means("wait", unit)]
        # A usual wait is over 30 seconds and under 30 minutes.
        wait = numbers * (
            named[0] if named else 1 / 60 if _typical(numbers[numbers > 0]) > 30 else 1
        )
    if not (wait > 0).any():
        return found
    if span is not None:
        rides = [] if found.by_clock else [found.minutes]
        rides += [] if durations is None else [durations * n for n in _MINUTES_PER_UNIT.values()]
        for ride in rides:
            if _typical(np.abs(span - wait - ride)) < _typical(np.abs(span - ride)) / 2:
                return Timing(found.start, ride)  # The clock shows that the two add up.
    is_by_span = found.by_clock and found.durations is None
    # MATSim's table of trips counts the wait as part of `trav_time`.
    is_matsim = "duration" in columns.at and columns.letters("duration") == "travtime"
    is_included = is_matsim or (is_by_span and columns.means("pickup_time", "request"))
    if is_included or "wait" in columns.named:
        return found._replace(waits=np.nan_to_num(wait))
    if "duration" in columns.at and _IN_VEHICLE.match(columns.letters("duration")):
        return found
    title = columns.title("wait")
    return found._replace(
        note=f"The wait in {title} is taken to be no part of the rides' times. If it is, the speed "
        f"is too low; --columns wait={title} takes it out."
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
    if names := columns.unused_bookings():
        advice.append(
            f"{WARNING}In the trips, {listing(names)} may describe bookings, but "
            f"{'were' if names[1:] else 'was'} not used. A booking has two times, which --columns "
            "earliest_pickup=NAME,latest_dropoff=NAME names; --max-wait limits a late pickup."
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
