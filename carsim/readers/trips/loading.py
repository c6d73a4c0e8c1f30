"""From files of trips to a world: read the rows, skip the unusable, and fit a city to the rest."""

from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from carsim.demand.records import TripRecords, as_datetime
from carsim.errors import InputError, check_path, unknown_choice
from carsim.model.city import City
from carsim.model.world import Fleet, reserve_miles
from carsim.readers.files import own_errors
from carsim.readers.service import Service, checked_fleet
from carsim.readers.service.stops import StopFile
from carsim.readers.times import SECONDS_PER_UNIT
from carsim.readers.trips import arguments, fitting
from carsim.readers.trips.arguments import Moment, PathLike
from carsim.readers.trips.bookings import DUE_TOO_SOON, TOO_FAR_AHEAD, UNREADABLE
from carsim.readers.trips.clock import time_zone
from carsim.readers.trips.grounds import GridGround, StreetGround
from carsim.readers.trips.modes import choose_modes
from carsim.readers.trips.places import FAR_OFF, PLANAR_ADVICE, place_on_grid
from carsim.readers.trips.population import read_populations
from carsim.readers.trips.rows import Options, Rows, read_rows
from carsim.readers.trips.schedule import Schedule, own_ids, party_sizes, schedule
from carsim.readers.trips.skipping import NO_TIME, OUTSIDE_WINDOW, Sieve
from carsim.readers.trips.snapping import TOO_FAR, UNKNOWN_NODE, Streets, place_on_streets
from carsim.readers.trips.sources import find_sources
from carsim.readers.trips.zones import Zones
from carsim.readers.unused import WARNING
from carsim.space.roads.graph import RoadNetwork

if TYPE_CHECKING:
    import pandas as pd

_ADVICE = {
    NO_TIME: "a time is written as 2015-01-10 18:30 or 18:30, or is a number of seconds; ",
    FAR_OFF: f"places must be degrees of latitude and longitude in one region; {PLANAR_ADVICE}; ",
    TOO_FAR: "check that the network is of the same city, and --crs, --unit and --snap-metres; ",
    UNKNOWN_NODE: "the ids must be those of the network's nodes; ",
    **dict.fromkeys(
        (UNREADABLE, TOO_FAR_AHEAD, DUE_TOO_SOON),
        "--columns earliest_pickup=,latest_dropoff= replays the trips without their bookings; ",
    ),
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
    stops: "PathLike | pd.DataFrame | None" = None,
    max_walk: float | None = None,
    vehicles: "PathLike | pd.DataFrame | None" = None,
    chargers: "PathLike | pd.DataFrame | None" = None,
    charger_kw: float | str | Mapping[str, float] | None = None,
) -> TripRecords:
    """Load trips, to replay them with `simulate` or `run_study`.

    Args:
        file: CSV, Parquet or xlsx, compressed or not; a folder, a zip or a list of such files,
            which are read as one; a DataFrame; MATSim's population; or `"-"` for standard input.
        start: Skip pickups before this time, such as `"2015-01-10 18:30"`.
        end: Skip pickups at this time or later.
        zones: For trips that have only zone ids: a table of their coordinates, or GeoJSON.
        columns: The columns whose names are not recognised, as `{"pickup_time": "t0"}` or
            `"pickup_time=t0,pickup_lat=y0"`. An empty name leaves an optional role unused.
            A booking has the roles `earliest_pickup` and `latest_dropoff`.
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
        max_wait: No one is picked up more minutes than this after being ready to leave.
        max_delay: No one's wait plus ride exceeds the direct ride by more minutes than this.
        modes: Replay only the trips of these modes, such as `"car,taxi"`, if the file has modes.
            A population's default is its drt and taxi trips, or else those by car.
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
        stops: Riders walk to the nearest of these, and from the one nearest to where they go.
        max_walk: The longest such walk, in metres in a straight line. By default 500.
        vehicles: The operator's own, with their places, seats and shifts. Their number is the
            default of `fleet`, and `seats` overrides theirs.
        chargers: The stations at which electric vehicles charge, with their plugs and powers.
        charger_kw: The power of the plugs for which that file has none: one for all, or one for
            each type, as in `"fast=50,level2=7"`.

    Returns:
        The trips with their city and fleet. Each row is used or counted in `skipped`, and the
        `notes` say what was assumed.

    Raises:
        InputError: A file cannot be read, is ambiguous or has no usable trip.

    Examples:
        >>> import pandas as pd
        >>> flows = pd.DataFrame({"time": ["08:00", "09:00"], "trips": [40, 60]})
        >>> load_trips(flows.assign(from_x=0, from_y=0, to_x=3, to_y=4), unit="km").used
        100
    """
    # Settings are checked before the files are read, which may take a while.
    speeds = (arguments.checked_speed(speed, network),)
    draft = City(width=1, height=1, cell_miles=cell_miles, step_minutes=step_minutes, speeds=speeds)
    service = Service(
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
            "vehicles": vehicles,
            "chargers": chargers,
            "charger_kw": charger_kw,
        }
    )
    checked_fleet(size=1 if fleet is None else fleet)
    window, system = arguments.checked_window(start, end), arguments.checked_system(unit, crs)
    doubts = arguments.checked_doubts(leave_out)
    if stops is None and max_walk is not None:
        raise InputError("--max-walk needs --stops, the places to which riders walk")
    sites = fitting.Sites(None if stops is None else StopFile(stops, max_walk), service.places)
    zone = None if timezone is None else time_zone(timezone)
    if time_unit not in (None, *SECONDS_PER_UNIT):
        raise InputError("--time-unit: " + unknown_choice("unit", str(time_unit), SECONDS_PER_UNIT))
    if not (isinstance(snap_metres, Real) and snap_metres >= 0):
        raise InputError(f"--snap-metres should be a number of at least 0, not {snap_metres!r}")
    if zones is not None:
        check_path("zones", zones)
    saved_as = {"encoding": encoding, "separator": separator, "decimal": decimal, "sheet": sheet}
    sources = find_sources(file, saved_as)
    streets = arguments.load_streets(network, network_crs, travel_times, avoid_zones)
    if fit_times and not streets:
        raise InputError("--fit-times needs --network; the grid takes the records' speed anyway")
    demand = read_populations(sources, system, arguments.words_in(modes), streets)
    name, system = sources.name, demand.system
    time_unit = time_unit if demand.sources is sources else "seconds"
    points = None if zones is None else Zones(zones, in_degrees=not system.is_planar)

    options = Options(columns, points, streets, system.is_planar, date_order, zone, time_unit)
    rows = read_rows(demand.sources, options)
    rows.add_notes(demand.notes)
    sieve = Sieve(name, rows, *window)
    not_by_car = choose_modes(name, rows, sieve, demand.modes)
    if streets:
        ground = StreetGround(Streets(streets, snap_metres), system)
        ends = place_on_streets(name, rows, sieve, system, ground.streets, bool(sites.stops))
    else:
        places = place_on_grid(name, rows, sieve, system)
    rows.notes += sieve.judge_doubtful(doubts, not_by_car)
    examples = sieve.examples()
    if not sieve.used.any():
        raise _nothing_usable(name, rows, sieve.skipped, examples)
    trips = schedule(rows, sieve.chosen(), window[0])
    if streets:
        fit = fitting.fit_streets(rows, ends, ground, trips, sites.stops, step_minutes, fit_times)
    else:
        fit = fitting.fit_grid(rows, places, system, trips, sites, draft, speed is not None)
    return _records(name, rows, sieve, examples, trips, fit, service, fleet)


def _records(
    name: str,
    rows: Rows,
    sieve: Sieve,
    examples: Mapping[str, tuple[str, ...]],
    trips: Schedule,
    fit: fitting.Fit,
    service: Service,
    size: int | None,
) -> TripRecords:
    """Give the fitted trips their fleet."""
    passengers = party_sizes(rows, trips)
    if rows.placed_by == "zones":
        rows.notes.append("Trips run between their zones' points; one within a zone has no length.")
    settings, service_notes = service.settings(fit.ground)
    rows.add_notes([*(fit.walks.notes if fit.walks else ()), *service_notes])
    if fit.network:
        rows.add_notes(fit.network.notes, "Streets: ")
    longest_ride_cells = int(np.abs(fit.destinations - fit.origins).sum(axis=1).max())
    longest_miles = (fit.city.span_cells + longest_ride_cells) * fit.city.cell_miles
    settings.setdefault("range_miles", max(Fleet(size=1).range_miles, 2 * longest_miles))
    boarding_seconds = settings.get("boarding_seconds", 0)
    size = size or settings.get("size") or fitting.likely_fleet(trips, fit, boarding_seconds)
    warnings = tuple(WARNING + warning for warning in rows.warnings)
    grid = fit.ground if isinstance(fit.ground, GridGround) else None
    records = TripRecords(
        name=Path(name).name or Path(name).resolve().name,
        city=fit.city,
        fleet=checked_fleet(**(settings | {"size": size})),
        longest_ride_cells=longest_ride_cells,
        skipped=sieve.skipped,
        examples=examples,
        notes=(*rows.notes, *warnings),
        angle_degrees=grid.angle_degrees if grid else 0.0,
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
        _ids=own_ids(rows, trips),
        ground=grid.cell_map() if grid else None,
        stops=fit.walks.stops if fit.walks else 0,
        max_walk=fit.walks.max_walk if fit.walks else None,
        times_fitted=fit.times_fitted,
        _earliest=trips.earliest,
        _latest=trips.latest,
        _walks=fit.walks.metres if fit.walks else None,
        _columns=fit.coordinates,
    )
    reserve_miles(records)  # This refuses a range that is too short.
    return records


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
