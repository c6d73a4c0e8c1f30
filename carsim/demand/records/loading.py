"""From a file of trips to a world: read the rows, skip the unusable, and fit a city to the rest."""

import datetime
import math
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from carsim.city import City, Speed
from carsim.demand.records.columns import trip_columns
from carsim.demand.records.fitting import FittedTrips
from carsim.demand.records.rides import DEFAULT_MPH, compare_rides
from carsim.demand.records.rows import Rows, read_rows
from carsim.demand.records.skipping import FAR_OFF, NO_TIME, OUTSIDE_WINDOW, Sieve
from carsim.demand.records.times import as_datetime, read_bound, time_zone
from carsim.demand.records.world import TripRecords
from carsim.demand.records.zones import Zones
from carsim.errors import InputError, check_path
from carsim.world import Fleet
from matchkit.io import read_table

Moment = str | datetime.date | None

_ADVICE = {
    NO_TIME: "a time needs a date and a time of day, as in 2015-01-10 18:30, or is an epoch time; ",
    FAR_OFF: "places must be degrees of latitude and longitude, all in one region; ",
}


def load_trips(
    file: str | os.PathLike[str],
    *,
    start: Moment = None,
    end: Moment = None,
    zones: str | os.PathLike[str] | None = None,
    columns: str | Mapping[str, str] | None = None,
    fleet: int | None = None,
    speed: float | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    cell_miles: float = 0.05,
    step_minutes: float = 0.5,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> TripRecords:
    """Load a file of trips, to replay it with `simulate`.

    Args:
        file: CSV, Parquet or xlsx, gzipped or not; `"-"` is standard input.
        start: Skip pickups before this time, such as `"2015-01-10 18:30"`.
        end: Skip pickups at this time or later.
        zones: A table of zone ids with their latitude and longitude, for trips that have only ids.
        columns: The columns whose names are not recognised, as `{"pickup_time": "t0"}` or
            `"pickup_time=t0,pickup_lat=y0"`.
        fleet: The number of vehicles. By default 1.3 times the most rides under way at once.
        speed: Miles an hour. By default that of the records, or 15 if they give none.
        date_order: `"mdy"` or `"dmy"`, for dates such as 01/02/2024.
        timezone: The city's zone, such as `"America/Chicago"`, for times that come as epoch or
            with an offset. By default their clock is taken as written.
        cell_miles: The side of a cell.
        step_minutes: The length of a step.
        encoding: As for `matchkit.io.read_table`, like the next three.
        separator: What stands between the cells of a CSV file.
        decimal: The decimal mark.
        sheet: The sheet of a workbook.

    Raises:
        matchkit.InputError: The file cannot be read, is ambiguous or has no usable trip.
    """
    check_path("file", file)
    if zones is not None:
        check_path("zones", zones)
    # Settings are checked before the file is read, which may take a while.
    draft = City(
        width=1,
        height=1,
        cell_miles=cell_miles,
        step_minutes=step_minutes,
        speeds=(_checked_speed(DEFAULT_MPH if speed is None else speed),),
    )
    Fleet(size=1).resized(1 if fleet is None else fleet)
    _window(start, end, math.nan)
    zone = None if timezone is None else time_zone(timezone)

    table = read_table(file, encoding=encoding, separator=separator, decimal=decimal, sheet=sheet)
    roles = trip_columns(table, columns, with_zones=zones is not None)
    by_zone = "pickup_zone" in roles
    rows = read_rows(table, roles, Zones(zones) if zones and by_zone else None, date_order, zone)
    sieve = Sieve(rows, *_window(start, end, rows.usual_ahead), by_zone)
    examples = sieve.examples(table, roles)
    if not sieve.used.any():
        raise _nothing_usable(table.name, rows, sieve.skipped, examples)
    trips = FittedTrips(rows, sieve.used, draft, keep_speed=speed is not None)

    named = ", ".join(f"{role}={table.header[at]}" for role, at in roles.items())
    notes = [f"Read as {table.description}, with the columns {named}.", *rows.notes, *trips.notes]
    if by_zone:
        notes.append("Trips run between their zones' points; one within a zone has no length.")
    return TripRecords(
        name=Path(table.name).name,
        city=trips.city,
        fleet=trips.fleet(fleet),
        longest_ride_cells=trips.longest_ride_cells,
        skipped=sieve.skipped,
        examples=examples,
        notes=tuple(notes),
        angle_degrees=trips.angle_degrees,
        rounding_seconds=trips.rounding_seconds,
        miles=compare_rides(trips.miles, trips.grid_miles),
        minutes=compare_rides(trips.minutes, trips.grid_minutes),
        _clock=trips.clock,
        _origins=trips.origins,
        _destinations=trips.destinations,
    )


def _checked_speed(mph: float) -> Speed:
    try:
        return Speed(mph=mph)
    except InputError as error:
        raise InputError(f"speed in {error}") from None


def _window(start: Moment, end: Moment, file_ahead: float) -> tuple[float, float]:
    first = -math.inf if start is None else read_bound(start, "--start", file_ahead)
    last = math.inf if end is None else read_bound(end, "--end", file_ahead)
    if first >= last:
        raise InputError(f"--end {end} is not after --start {start}")
    return first, last


def _nothing_usable(
    name: str, rows: Rows, skipped: Mapping[str, int], examples: Mapping[str, tuple[str, ...]]
) -> InputError:
    counts = ", ".join(f"{reason}: {count:,}" for reason, count in skipped.items())
    last_reason = list(skipped)[-1]
    detail = f"{_ADVICE.get(last_reason, '')}see {examples[last_reason][0]}"
    if last_reason == OUTSIDE_WINDOW:
        first, last = as_datetime(np.nanmin(rows.clock)), as_datetime(np.nanmax(rows.clock))
        detail = f"its pickups run from {first} to {last}"
    return InputError(f"{name} has no usable trip ({counts}); {detail}")
