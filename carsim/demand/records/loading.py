"""From a file of trips to a world: read, skip, project, and choose the speed and the fleet."""

import datetime
import math
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from carsim.city import City, Speed
from carsim.demand.records import grid, rides
from carsim.demand.records.columns import trip_columns
from carsim.demand.records.rows import Rows, read_rows
from carsim.demand.records.skipping import OUTSIDE_WINDOW, Sieve
from carsim.demand.records.times import DAY, Floats, as_datetime, read_bound, time_zone
from carsim.demand.records.world import TripRecords
from carsim.demand.records.zones import Zones
from carsim.errors import InputError
from carsim.world import MAX_VEHICLES, Fleet
from matchkit.io import read_table

Moment = str | datetime.date | None

# Beyond the vehicles that carry someone at the peak, some are on their way to a pickup.
_FLEET_PER_PEAK_RIDE = 1.3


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
    # Settings are checked before the file is read, which may take a while.
    chosen_speeds = None if speed is None else (_checked_speed(speed),)
    settings = {"cell_miles": cell_miles, "step_minutes": step_minutes}
    City(width=1, height=1, speeds=(Speed(mph=1),), **settings)
    Fleet(size=1).resized(1 if fleet is None else fleet)
    _window(start, end, math.nan)
    zone = None if timezone is None else time_zone(timezone)

    table = read_table(file, encoding=encoding, separator=separator, decimal=decimal, sheet=sheet)
    roles = trip_columns(table, columns, with_zones=zones is not None)
    by_zone = "pickup_zone" in roles
    rows = read_rows(table, roles, Zones(zones) if zones and by_zone else None, date_order, zone)
    named = ", ".join(f"{role}={table.header[at]}" for role, at in roles.items())
    notes = [f"Read as {table.description}, with the columns {named}.", *rows.notes]
    sieve = Sieve(rows, *_window(start, end, rows.usual_ahead), by_zone)
    examples = sieve.examples(table, roles)
    if not sieve.used.any():
        raise _nothing_usable(table.name, rows, sieve.skipped, examples)
    if by_zone:
        notes.append(
            "Trips run between the points of their zones; one within a zone has no length."
        )

    rounding = _rounding_seconds(rows.clock)
    used = np.flatnonzero(sieve.used)
    used = used[np.argsort(rows.clock[used], kind="stable")]
    trips = _Trips(rows, used, cell_miles, notes)
    if rounding:
        notes.append(
            f"Times are rounded to {rounding // 60} minute{'s' * (rounding > 60)}, so each request "
            "is spread at random over the interval that starts at its time, from the seed."
        )
    speeds = trips.speeds(chosen_speeds, coarse=rounding > 60 and rows.timed_by_clock)
    grid_minutes = trips.grid_miles / rides.mph_by_hour(speeds)[trips.hours] * 60
    width, height = (np.maximum(trips.origins.max(0), trips.destinations.max(0)) + 1).tolist()
    city = City(width=width, height=height, speeds=speeds, **settings)
    notes.append(
        f"Cells are {cell_miles:g} miles wide and steps {step_minutes * 60:g} seconds long."
    )
    longest = int(trips.ride_cells.max())
    if fleet is None:
        fleet = _suggested_fleet(trips.clock, grid_minutes + step_minutes, rounding)
    reserve_miles = (city.span_cells + longest) * cell_miles
    return TripRecords(
        name=Path(table.name).name,
        city=city,
        fleet=Fleet(size=fleet, range_miles=max(Fleet(size=1).range_miles, 2 * reserve_miles)),
        longest_ride_cells=longest,
        skipped=sieve.skipped,
        examples=examples,
        notes=tuple(notes),
        angle_degrees=trips.angle_degrees,
        rounding_seconds=rounding,
        miles=rides.compare_rides(trips.miles, trips.grid_miles),
        minutes=rides.compare_rides(trips.minutes, grid_minutes),
        _clock=trips.clock,
        _origins=trips.origins,
        _destinations=trips.destinations,
    )


class _Trips:
    """The used rows in order of time, on the grid. What it assumes, it adds to `notes`."""

    def __init__(
        self, rows: Rows, used: NDArray[np.intp], cell_miles: float, notes: list[str]
    ) -> None:
        self._notes = notes
        self.clock = rows.clock[used].astype(np.int64)
        self.hours = self.clock % DAY // 3600
        minutes = rows.minutes[used]
        believable = (minutes >= 0) & (minutes <= rides.LONGEST_RIDE_MINUTES)
        self.minutes = np.where(believable, minutes, np.nan)
        lat, lon, to_lat, to_lon = rows.places
        centre = grid.centre_of(lat[used], lon[used])
        east, north = grid.to_miles(lat[used], lon[used], centre)
        to_east, to_north = grid.to_miles(to_lat[used], to_lon[used], centre)
        self._fit(rows.distances[used], rows.distances_in_miles, to_east - east, to_north - north)
        self.origins, self.destinations = grid.to_cells(
            [east, to_east], [north, to_north], self.angle_degrees, cell_miles
        )
        self.ride_cells = np.abs(self.destinations - self.origins).sum(axis=1)
        self.grid_miles = self.ride_cells * cell_miles

    def _fit(self, distances: Floats, in_miles: bool, east: Floats, north: Floats) -> None:
        self.miles, unit_note = rides.recorded_miles(distances, np.hypot(east, north), in_miles)
        if unit_note:
            self._notes.append(unit_note)
        angle = grid.fit_angle(east, north, self.miles)
        self.angle_degrees = angle or 0.0
        self._notes.append(
            "The grid runs north, as there are too few recorded distances to fit its angle."
            if angle is None
            else f"The grid is turned {abs(angle):g}° {'east' if angle >= 0 else 'west'} of north, "
            "the angle that fits the recorded distances best."
        )

    def speeds(self, chosen: tuple[Speed, ...] | None, coarse: bool) -> tuple[Speed, ...]:
        """The user's speed, or else those of the records."""
        if chosen:
            self._notes.append(f"Vehicles drive at {chosen[0].mph:g} mph, as given.")
            return chosen
        miles = self.grid_miles if np.isnan(self.miles).all() else self.miles
        speeds, note = rides.recorded_speeds(miles, self.minutes, self.hours, coarse)
        self._notes.append(note)
        return speeds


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
    detail = f"see {examples[last_reason][0]}"
    if last_reason == OUTSIDE_WINDOW:
        first, last = as_datetime(np.nanmin(rows.clock)), as_datetime(np.nanmax(rows.clock))
        detail = f"its pickups run from {first} to {last}"
    return InputError(f"{name} has no usable trip ({counts}); {detail}")


def _rounding_seconds(clock: Floats) -> int:
    """The interval to which all times are rounded, or 0."""
    times = clock[~np.isnan(clock)].astype(np.int64)
    common = int(np.gcd.reduce(times, initial=3600))
    # A few times may all fall on the hour by chance, or because a person typed them.
    intervals = (3600, 1800) if common >= 1800 and len(np.unique(times)) >= 20 else ()
    return next((each for each in (*intervals, 900, 600, 300, 60) if common % each == 0), 0)


def _suggested_fleet(clock: NDArray[np.int64], busy_minutes: Floats, rounding: int) -> int:
    starts = clock + np.random.default_rng(0).random(len(clock)) * rounding
    ends = np.sort(starts + busy_minutes * 60)
    under_way = np.arange(1, len(clock) + 1) - np.searchsorted(ends, np.sort(starts))
    return min(math.ceil(_FLEET_PER_PEAK_RIDE * under_way.max()), MAX_VEHICLES)
