"""From files of trips to a world: read the rows, skip the unusable, and fit a city to the rest."""

import datetime
import os
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from carsim.demand.records import TripRecords, as_datetime
from carsim.errors import InputError, check_path, unknown_choice
from carsim.model.city import City, Speed
from carsim.model.world import Fleet
from carsim.readers.coordinates import checked_crs, checked_unit
from carsim.readers.files import own_errors
from carsim.readers.networks import load_network
from carsim.readers.networks.travel_times import with_travel_times
from carsim.readers.service import checked_fleet, fleet_settings
from carsim.readers.times import SECONDS_PER_UNIT
from carsim.readers.trips import fitting
from carsim.readers.trips.clock import Times, read_bound, time_zone
from carsim.readers.trips.modes import choose_modes
from carsim.readers.trips.places import FAR_OFF, PLANAR_ADVICE, System, place_on_grid
from carsim.readers.trips.rides import DEFAULT_MPH
from carsim.readers.trips.rows import Options, Rows, read_rows
from carsim.readers.trips.skipping import DOUBTS, NO_TIME, OUTSIDE_WINDOW, Sieve
from carsim.readers.trips.snapping import TOO_FAR, UNKNOWN_NODE, place_on_streets
from carsim.readers.trips.sources import find_sources
from carsim.readers.trips.zones import Zones
from carsim.readers.unused import WARNING, split_warnings
from carsim.space.roads.graph import RoadNetwork

if TYPE_CHECKING:
    import pandas as pd

Moment = str | datetime.date | None
PathLike = str | os.PathLike[str]

_ADVICE = {
    NO_TIME: "a time is written as 2015-01-10 18:30 or 18:30, or is a number of seconds; ",
    FAR_OFF: f"places must be degrees of latitude and longitude in one region; {PLANAR_ADVICE}; ",
    TOO_FAR: "check that the network is of the same city, and --crs, --unit and --snap-metres; ",
    UNKNOWN_NODE: "the ids must be those of the network's nodes; ",
}


@own_errors()
def load_trips(
    file: "PathLike | Sequence[PathLike] | pd.DataFrame",
    *,
    start: Moment = None,
    end: Moment = None,
    zones: PathLike | None = None,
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
    time_unit: str | None = None,
    unit: str | None = None,
    crs: str | int | None = None,
    leave_out: str | Sequence[str] = (),
    network: RoadNetwork | PathLike | None = None,
    network_crs: str | int | None = None,
    snap_metres: float = 500,
    seats: int | None = None,
    max_wait: float | None = None,
    max_delay: float | None = None,
    modes: str | Sequence[str] = (),
    travel_times: PathLike | None = None,
    fit_times: bool = False,
    avoid_zones: bool = False,
    boarding_seconds: float | None = None,
    max_ride: float | None = None,
    range_miles: float | None = None,
    refuel_minutes: float | None = None,
    battery_kwh: float | None = None,
    kwh_per_100km: float | None = None,
) -> TripRecords:
    """Load trips, to replay them with `simulate` or `run_study`.

    Each row is used or counted in `skipped`. The result's `notes` say what was assumed.

    Args:
        file: CSV, Parquet or xlsx, compressed or not; a folder, a zip or a list of such files,
            which are read as one; a DataFrame; or `"-"` for standard input.
        start: Skip pickups before this time, such as `"2015-01-10 18:30"`.
        end: Skip pickups at this time or later.
        zones: For trips that have only zone ids: a table of their coordinates, or GeoJSON.
        columns: The columns whose names are not recognised, as `{"pickup_time": "t0"}` or
            `"pickup_time=t0,pickup_lat=y0"`. An empty name leaves an optional role unused.
        fleet: The number of vehicles. By default 1.3 times the most rides under way at once.
        speed: Miles an hour on the grid. By default that of the records, or 15 if they give none.
        date_order: `"mdy"` or `"dmy"`, for dates such as 01/02/2024.
        timezone: The city's zone, such as `"America/Chicago"`, for times that come as epoch or
            with an offset. By default their clock is taken as written.
        cell_miles: The side of a cell of the grid.
        step_minutes: The length of a step.
        encoding: As for `matchkit.io.read_table`, like the next three.
        separator: What stands between the cells of a CSV file.
        decimal: The decimal mark.
        sheet: The sheet of a workbook.
        time_unit: What times that are plain numbers count: `"seconds"`, `"minutes"` or `"hours"`
            from midnight, or a spreadsheet's `"days"`. By default their size tells.
        unit: `"m"`, `"km"`, `"mile"` or `"ft"`, if the coordinates lie on a plane.
        crs: The projection of the coordinates, such as `"EPSG:32632"`, if they are not degrees.
        leave_out: Any of `"cancelled"`, `"repeated"` and `"non-car"`. Such trips are otherwise
            replayed, and counted in `flagged`.
        network: Streets to drive on in place of the grid: from `load_network`, or a path for it.
        network_crs: The `crs` for `load_network`, if `network` is a path.
        snap_metres: Skip a trip with an end farther than this from any node of the network, unless
            it lies on a street.
        seats: With more than one, parties share a vehicle, up to this many riders.
        max_wait: No one is picked up more minutes than this after asking.
        max_delay: No one's wait plus ride exceeds the direct ride by more minutes than this.
        modes: Replay only the trips of these modes, such as `"car,taxi"`, if the file has modes.
        travel_times: A file of times that change through the day, as for `load_network`.
        fit_times: Multiply the network's times by a factor for each hour, so that rides take as
            long as the file records.
        avoid_zones: As for `load_network`, if `network` is a path.
        boarding_seconds: A vehicle stands this long for each pickup and for each drop-off.
        max_ride: No one is on board for more minutes than this.
        range_miles: How far a tank lasts. By default 400, or more in a very large region. With
            `math.inf` vehicles never refuel.
        refuel_minutes: How long refuelling takes. By default 10.
        battery_kwh: The size of an electric vehicle's battery.
        kwh_per_100km: The energy that it uses.

    Raises:
        InputError: A file cannot be read, is ambiguous or has no usable trip.

    Examples:
        >>> import pandas as pd
        >>> flows = pd.DataFrame({"time": ["08:00", "09:00"], "trips": [40, 60]})
        >>> load_trips(flows.assign(from_x=0, from_y=0, to_x=3, to_y=4), unit="km").used
        100
    """
    # Settings are checked before the files are read, which may take a while.
    speeds = (_checked_speed(speed, network),)
    draft = City(width=1, height=1, cell_miles=cell_miles, step_minutes=step_minutes, speeds=speeds)
    service = fleet_settings(
        {
            "seats": seats,
            "max_wait": max_wait,
            "max_delay": max_delay,
            "max_ride": max_ride,
            "boarding_seconds": boarding_seconds,
            "range_miles": range_miles,
            "refuel_minutes": refuel_minutes,
            "battery_kwh": battery_kwh,
            "kwh_per_100km": kwh_per_100km,
        }
    )
    checked_fleet(size=1 if fleet is None else fleet)
    window, system, doubts = _window(start, end), _system(unit, crs), _doubts(leave_out)
    zone = None if timezone is None else time_zone(timezone)
    if time_unit not in (None, *SECONDS_PER_UNIT):
        raise InputError("--time-unit: " + unknown_choice("unit", str(time_unit), SECONDS_PER_UNIT))
    if not (isinstance(snap_metres, Real) and snap_metres >= 0):
        raise InputError(f"--snap-metres should be a number of at least 0, not {snap_metres!r}")
    if zones is not None:
        check_path("zones", zones)
    saved_as = {"encoding": encoding, "separator": separator, "decimal": decimal, "sheet": sheet}
    sources = find_sources(file, saved_as)
    streets = _streets(network, network_crs, travel_times, avoid_zones)
    if fit_times and not streets:
        raise InputError("--fit-times needs --network; the grid takes the records' speed anyway")
    points = None if zones is None else Zones(zones, in_degrees=not system.is_planar)

    name = sources.name
    options = Options(columns, points, streets, system.is_planar, date_order, zone, time_unit)
    rows = read_rows(sources, options)
    sieve = Sieve(name, rows, *window)
    not_by_car = choose_modes(name, rows, sieve, _words(modes))
    if streets:
        ends = place_on_streets(name, rows, sieve, system, streets, snap_metres)
    else:
        places = place_on_grid(name, rows, sieve, system)
    rows.notes += sieve.judge_doubtful(doubts, not_by_car)
    examples = sieve.examples()
    if not sieve.used.any():
        raise _nothing_usable(name, rows, sieve.skipped, examples)
    trips = fitting.schedule(rows, sieve.chosen())
    if streets:
        fit = fitting.fit_streets(rows, ends, trips, streets, step_minutes, fit_times)
    else:
        fit = fitting.fit_grid(rows, places, trips, draft, keep_speed=speed is not None)
    passengers = fitting.party_sizes(rows, trips)
    if rows.placed_by == "zones":
        rows.notes.append("Trips run between their zones' points; one within a zone has no length.")

    longest_ride_cells = int(np.abs(fit.destinations - fit.origins).sum(axis=1).max())
    reserve_miles = (fit.city.span_cells + longest_ride_cells) * fit.city.cell_miles
    size = fitting.likely_fleet(trips, fit) if fleet is None else fleet
    service.setdefault("range_miles", max(Fleet(size=size).range_miles, 2 * reserve_miles))
    if fit.network:
        plain, doubtful = split_warnings(fit.network.notes)
        rows.notes += [f"Streets: {note}" for note in plain]
        rows.warnings += [f"Streets: {note}" for note in doubtful]
    warnings = tuple(WARNING + warning for warning in rows.warnings)
    return TripRecords(
        name=Path(name).name or Path(name).resolve().name,
        city=fit.city,
        fleet=checked_fleet(size=size, **service),
        longest_ride_cells=longest_ride_cells,
        skipped=sieve.skipped,
        examples=examples,
        notes=(*rows.notes, *warnings),
        angle_degrees=fit.angle_degrees,
        rounding_seconds=trips.rounding_seconds,
        miles=fit.miles_compared,
        minutes=fit.minutes_compared,
        _clock=trips.clock,
        _origins=fit.origins,
        _destinations=fit.destinations,
        _passengers=passengers,
        flagged=sieve.flagged,
        warnings=warnings,
        space=fit.network,
        _ids=fitting.own_ids(rows, trips),
    )


def _checked_speed(mph: float | None, network: object) -> Speed:
    if mph is not None and network is not None:
        raise InputError("--speed is for the grid; on a network each street has its own")
    try:
        return Speed(mph=DEFAULT_MPH if mph is None else mph)
    except InputError as error:
        raise InputError(f"speed in {error}") from None


def _window(start: Moment, end: Moment) -> tuple[Times | None, Times | None]:
    first = None if start is None else read_bound(start, "--start")
    last = None if end is None else read_bound(end, "--end")
    if first and last and last.seconds_since(first)[0] <= 0:
        raise InputError(f"--end {end} is not after --start {start}")
    return first, last


def _system(unit: str | None, crs: str | int | None) -> System:
    if unit is not None and crs is not None:
        raise InputError("give --unit or --crs, not both: a projection has its own unit")
    return System(
        None if unit is None else checked_unit(unit),
        None if crs is None else checked_crs(crs, "--crs"),
    )


def _words(given: str | Sequence[str] | None) -> set[str]:
    typed = given.split(",") if isinstance(given, str) else given or ()
    return {str(word).strip().lower() for word in typed} - {""}


def _doubts(leave_out: str | Sequence[str] | None) -> set[str]:
    doubts = {word.replace("canceled", "cancelled") for word in _words(leave_out)}
    for doubt in sorted(doubts - DOUBTS.keys()):
        raise InputError("--leave-out: " + unknown_choice("kind of trip", doubt, DOUBTS))
    return doubts


def _streets(
    network: Any, crs: str | int | None, travel_times: PathLike | None, avoid_zones: bool
) -> RoadNetwork | None:
    if network is not None and not isinstance(network, RoadNetwork):
        return load_network(network, crs=crs, travel_times=travel_times, avoid_zones=avoid_zones)
    if crs is not None or avoid_zones:
        option = "--avoid-zones" if avoid_zones else "--network-crs"
        raise InputError(f"{option} needs --network, with the path of the streets")
    if travel_times is None:
        return network
    if network is None:
        raise InputError("--travel-times needs --network, the streets whose times they are")
    return with_travel_times(network, travel_times)


def _nothing_usable(
    name: str, rows: Rows, skipped: Mapping[str, int], examples: Mapping[str, tuple[str, ...]]
) -> InputError:
    counts = ", ".join(f"{reason}: {count:,}" for reason, count in skipped.items())
    last_reason = list(skipped)[-1]
    detail = f"{_ADVICE.get(last_reason, '')}see {examples[last_reason][0]}"
    if last_reason == OUTSIDE_WINDOW:
        first, last = (
            as_datetime(np.nanmin(rows.times.clock)),
            as_datetime(np.nanmax(rows.times.clock)),
        )
        detail = f"its pickups run from {first} to {last}"
    return InputError(f"{name} has no usable trip ({counts}); {detail}")
