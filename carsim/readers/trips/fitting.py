"""Fit a city to the usable rows: a grid with its speeds, or the streets; and then a fleet."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from carsim.demand.records import DAY, RideComparison
from carsim.model.city import Cells, City
from carsim.model.world import MAX_VEHICLES
from carsim.readers.coordinates import Floats
from carsim.readers.service.ground import Points
from carsim.readers.service.stops import StopFile, Walks
from carsim.readers.trips import grid, rides, traffic
from carsim.readers.trips.grounds import MILE, GridGround, StreetGround
from carsim.readers.trips.places import System, end_columns
from carsim.readers.trips.rows import Rows
from carsim.readers.trips.schedule import Schedule
from carsim.readers.trips.snapping import StreetEnds
from carsim.space.roads.graph import RoadNetwork
from carsim.space.roads.times import travel_times

# Beyond the vehicles that carry someone at the peak, some are on their way to a pickup.
_FLEET_PER_PEAK_RIDE = 1.3


class Fit(NamedTuple):
    """The trips of a `Schedule` in a city.

    Attributes:
        city: The cells, the clock and the speeds.
        origins: The cell of each pickup.
        destinations: The cell of each drop-off.
        minutes: How long each ride takes there.
        miles_compared: Recorded against simulated lengths.
        minutes_compared: Recorded against simulated times.
        ground: What finds other places in the city.
        coordinates: The riders' own places, by their names in `Result.trips`.
        walks: Their walks to the stops and from them, if there are stops.
        network: The streets, if the trips are on any.
        times_fitted: Whether their times were scaled to the recorded rides.
    """

    city: City
    origins: Cells
    destinations: Cells
    minutes: Floats
    miles_compared: RideComparison | None
    minutes_compared: RideComparison | None
    ground: GridGround | StreetGround
    coordinates: dict[str, Floats]
    walks: Walks | None
    network: RoadNetwork | None = None
    times_fitted: bool = False


class Sites(NamedTuple):
    """What a service adds to the trips: the riders' stops, and the other places to cover."""

    stops: StopFile | None
    others: Sequence[Points]


def fit_grid(
    rows: Rows,
    places: grid.Places,
    system: System,
    trips: Schedule,
    sites: Sites,
    draft: City,
    keep_speed: bool,
) -> Fit:
    """Lay a grid over the trips. `draft` has its cell and step, and with `keep_speed` its speed."""
    (east, north), (to_east, to_north) = ends = places.miles_from_centre(trips.rows)
    miles = _recorded_miles(rows, trips, np.hypot(to_east - east, to_north - north))
    angle = grid.fit_angle(to_east - east, to_north - north, miles)
    rows.notes.append(
        "The grid runs north, as there are too few recorded distances to fit its angle."
        if angle is None
        else f"The grid is turned {abs(angle):g}° {'east' if angle >= 0 else 'west'} of north, "
        "the angle that fits the recorded distances best."
    )
    bounds = [[(axis.min(), axis.max()) for axis in end] for end in ends]
    extent = np.array([np.min(bounds, axis=(0, 2)), np.max(bounds, axis=(0, 2))])
    ground = GridGround(places.centre(trips.rows), system, extent, angle or 0.0, draft.cell_miles)
    origins, destinations, walks = ground.cells(*ends[0]), ground.cells(*ends[1]), None
    grid_miles = np.abs(destinations - origins).sum(axis=1) * draft.cell_miles
    minutes = _recorded_minutes(rows, trips, grid_miles)
    hours = (trips.leaving % DAY // 3600).astype(np.int64)
    speeds, note = draft.speeds, f"Vehicles drive at {draft.speeds[0].mph:g} mph, as given."
    if not keep_speed:
        coarse = trips.rounding_seconds > 60 and rows.timed_by_clock
        best_miles = grid_miles if np.isnan(miles).all() else miles
        speeds, note = rides.recorded_speeds(best_miles, minutes, hours, coarse)
    rows.notes += [
        note,
        f"Cells are {draft.cell_miles:g} miles wide and steps {draft.step_minutes * 60:g} "
        "seconds long.",
    ]
    # The speed is that of the recorded rides from door to door, so the stops come only now.
    if sites.stops:
        walks = sites.stops.walks(ground, *(np.column_stack(end) * MILE for end in ends))
        origins, destinations = walks.origins.cells, walks.destinations.cells
        grid_miles = np.abs(destinations - origins).sum(axis=1) * draft.cell_miles
        miles, minutes = _where_ridden(walks, miles, minutes)
    others = [located.cells[located.found] for located in map(ground.locate, sites.others)]
    corner, (width, height) = _bounding_box([origins, destinations, *others])
    city = City(**{**dict(draft), "width": width, "height": height, "speeds": speeds})
    grid_minutes = grid_miles / rides.mph_by_hour(speeds)[hours] * 60
    compared = rides.compare_rides(miles, grid_miles), rides.compare_rides(minutes, grid_minutes)
    y, x, to_y, to_x = (v[trips.rows] for v in (rows.places if system.unit else places[:4]))
    return Fit(
        city,
        origins - corner,
        destinations - corner,
        grid_minutes,
        *compared,
        ground._replace(corner=tuple(corner.tolist())),
        end_columns([(x, y), (to_x, to_y)], in_degrees=not system.unit),
        walks,
    )


def fit_streets(
    rows: Rows,
    ends: StreetEnds,
    ground: StreetGround,
    trips: Schedule,
    stops: StopFile | None,
    step_minutes: float,
    fit_times: bool,
) -> Fit:
    """Put the trips between their nodes. With `fit_times`, slow the streets to the records."""
    network = ground.streets.network
    origins, destinations, walks = ends.origins[trips.rows], ends.destinations[trips.rows], None
    places = [network.xy[origins], network.xy[destinations]]
    if stops:
        places = ends.true_places(rows, trips.rows, network)
        walks = stops.walks(ground, *places)
        origins, destinations = (np.asarray(end.nodes) for end in walks[:2])
    straight = np.hypot(*(places[1] - places[0]).T) / MILE
    miles, minutes = _where_ridden(
        walks,
        _recorded_miles(rows, trips, straight),
        _recorded_minutes(rows, trips, straight),
    )
    leaving = trips.leaving % DAY
    route_minutes = travel_times(network).between(origins, destinations, leaving) / 60
    if fit_times:
        network = traffic.fitted(network, minutes, route_minutes, leaving)
        route_minutes = travel_times(network).between(origins, destinations, leaving) / 60
    elif not len(network.period_starts):
        rows.notes += traffic.offer_to_fit(minutes, route_minutes)
    route_miles, known = np.full(len(miles), np.nan), ~np.isnan(miles)
    if known.any():
        route_miles[known] = (
            travel_times(network).metres_between(
                origins[known], destinations[known], leaving[known]
            )
            / MILE
        )
    rows.notes.append(
        f"Vehicles take the fastest routes on {network.name}, and are matched every "
        f"{step_minutes * 60:g} seconds."
    )
    compared = rides.compare_rides(miles, route_miles), rides.compare_rides(minutes, route_minutes)
    cells = network.cells
    return Fit(
        network.city(step_minutes),
        cells[origins],
        cells[destinations],
        route_minutes,
        *compared,
        ground,
        ends.coordinates(rows, trips.rows, network),
        walks,
        network,
        bool(fit_times),
    )


def likely_fleet(trips: Schedule, fit: Fit, boarding_seconds: float) -> int:
    """A number of vehicles that serves most of the trips."""
    spread = np.random.default_rng(0).random(len(trips.clock)) * trips.rounding_seconds
    if trips.earliest is not None:
        spread[~np.isnan(trips.earliest)] = 0
    starts, minutes = _where_ridden(fit.walks, trips.leaving + spread, fit.minutes)
    ends = np.sort(starts + (minutes + fit.city.step_minutes) * 60 + 2 * boarding_seconds)
    starts = np.sort(starts[~np.isnan(starts)])
    peak = (np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts)).max(initial=0)
    return min(max(math.ceil(_FLEET_PER_PEAK_RIDE * peak), 1), MAX_VEHICLES)


def _where_ridden(walks: Walks | None, *measures: Floats) -> Sequence[Floats]:
    """Measures of the trips, with NaN for those that have no stop in reach."""
    if walks is None:
        return measures
    return [np.where(np.isnan(walks.metres).any(axis=1), np.nan, each) for each in measures]


def _bounding_box(cells: list[Cells]) -> tuple[Cells, list[int]]:
    """The first cell and the size of the smallest grid that holds all of these."""
    cells = [some for some in cells if len(some)]
    corner = np.min([some.min(axis=0) for some in cells], axis=0)
    return corner, (np.max([some.max(axis=0) for some in cells], axis=0) - corner + 1).tolist()


def _recorded_miles(rows: Rows, trips: Schedule, straight_miles: Floats) -> Floats:
    distances = rows.distances[trips.rows]
    miles, note = rides.recorded_miles(distances, straight_miles, rows.distances_in_miles)
    rows.notes += [note] if note else []
    return miles


def _recorded_minutes(rows: Rows, trips: Schedule, miles: Floats) -> Floats:
    minutes = rows.minutes[trips.rows]
    if rows.durations is not None and not np.isnan(rows.durations).all():
        stated, note = rides.in_minutes(rows.durations[trips.rows], miles)
        minutes = np.where(np.isnan(stated), minutes, stated)
        rows.notes.append(note)
    return rides.recorded_minutes(
        minutes if rows.waits is None else minutes - rows.waits[trips.rows]
    )
