"""Fit a city to the usable rows: a grid with its speeds, or the streets; and then a fleet."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.demand.records import DAY, RideComparison
from carsim.model.city import Cells, City
from carsim.model.world import MAX_VEHICLES
from carsim.readers.coordinates import METRES_PER_UNIT, Floats
from carsim.readers.ids import WHOLE_NUMBER
from carsim.readers.trips import grid, rides, traffic
from carsim.readers.trips.clock import Times, without_jumps
from carsim.readers.trips.rows import Rows
from carsim.space.roads.graph import Nodes, RoadNetwork
from carsim.space.roads.times import travel_times

# Beyond the vehicles that carry someone at the peak, some are on their way to a pickup.
_FLEET_PER_PEAK_RIDE = 1.3
_LARGEST_PARTY = 1000


class Schedule(NamedTuple):
    """The trips in order of time: the row of each, its time, and the rounding of those times."""

    rows: NDArray[np.intp]
    clock: Floats
    rounding_seconds: int


class Fit(NamedTuple):
    """The trips of a `Schedule` in a city.

    Attributes:
        city: The cells, the clock and the speeds.
        origins: The cell of each pickup.
        destinations: The cell of each drop-off.
        minutes: How long each ride takes there.
        miles_compared: Recorded against simulated lengths.
        minutes_compared: Recorded against simulated times.
        angle_degrees: How far the grid is turned.
        network: The streets, if the trips are on any.
    """

    city: City
    origins: Cells
    destinations: Cells
    minutes: Floats
    miles_compared: RideComparison | None
    minutes_compared: RideComparison | None
    angle_degrees: float = 0.0
    network: RoadNetwork | None = None


def schedule(rows: Rows, chosen: NDArray[np.intp]) -> Schedule:
    """Put the chosen rows in order of time."""
    clock, jump_note = without_jumps(Times(rows.times.clock[chosen], rows.times.ahead[chosen]))
    rows.notes += [jump_note] if jump_note else []
    order = np.argsort(clock, kind="stable")
    is_flow = len(chosen) > len(rows.lines)
    rounding = 0 if rows.is_exact and not is_flow else _rounding_seconds(rows.times.clock, is_flow)
    if minutes := rounding // 60:
        rows.notes.append(
            f"Times are rounded to {minutes} minute{'s' * (minutes > 1)}, so each request is "
            "spread at random over the interval that starts at its time, from the seed."
        )
    return Schedule(chosen[order], clock[order], rounding)


def fit_grid(
    rows: Rows, places: grid.Places, trips: Schedule, draft: City, keep_speed: bool
) -> Fit:
    """Lay a grid over the trips. `draft` has its cell and step, and with `keep_speed` its speed."""
    (east, north), (to_east, to_north) = places.miles_from_centre(trips.rows)
    miles = _recorded_miles(rows, trips, np.hypot(to_east - east, to_north - north))
    angle = grid.fit_angle(to_east - east, to_north - north, miles)
    rows.notes.append(
        "The grid runs north, as there are too few recorded distances to fit its angle."
        if angle is None
        else f"The grid is turned {abs(angle):g}° {'east' if angle >= 0 else 'west'} of north, "
        "the angle that fits the recorded distances best."
    )
    origins, destinations = grid.to_cells(
        [east, to_east], [north, to_north], angle or 0.0, draft.cell_miles
    )
    grid_miles = np.abs(destinations - origins).sum(axis=1) * draft.cell_miles
    minutes = _recorded_minutes(rows, trips, grid_miles)
    hours = (trips.clock % DAY // 3600).astype(np.int64)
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
    width, height = (np.maximum(origins.max(0), destinations.max(0)) + 1).tolist()
    city = City(**{**dict(draft), "width": width, "height": height, "speeds": speeds})
    grid_minutes = grid_miles / rides.mph_by_hour(speeds)[hours] * 60
    compared = rides.compare_rides(miles, grid_miles), rides.compare_rides(minutes, grid_minutes)
    return Fit(city, origins, destinations, grid_minutes, *compared, angle or 0.0)


def fit_streets(
    rows: Rows,
    ends: tuple[Nodes, Nodes],
    trips: Schedule,
    network: RoadNetwork,
    step_minutes: float,
    fit_times: bool,
) -> Fit:
    """Put the trips between their nodes. With `fit_times`, slow the streets to the records."""
    origins, destinations = (nodes[trips.rows] for nodes in ends)
    mile = METRES_PER_UNIT["mile"]
    straight = np.hypot(*(network.xy[destinations] - network.xy[origins]).T) / mile
    miles, minutes = (
        _recorded_miles(rows, trips, straight),
        _recorded_minutes(rows, trips, straight),
    )
    leaving = trips.clock % DAY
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
            / mile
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
        network=network,
    )


def likely_fleet(trips: Schedule, fit: Fit) -> int:
    """A number of vehicles that serves most of the trips."""
    count = len(trips.clock)
    starts = trips.clock + np.random.default_rng(0).random(count) * trips.rounding_seconds
    ends = np.sort(starts + (fit.minutes + fit.city.step_minutes) * 60)
    peak = (np.arange(1, count + 1) - np.searchsorted(ends, np.sort(starts))).max()
    return min(math.ceil(_FLEET_PER_PEAK_RIDE * peak), MAX_VEHICLES)


def party_sizes(rows: Rows, trips: Schedule) -> NDArray[np.int16] | None:
    """The number of riders of each trip, if the files say. Where they say none, it is one."""
    if rows.passengers is None:
        return None
    stated = np.round(rows.passengers[trips.rows])
    usable = (stated >= 1) & (stated <= _LARGEST_PARTY)
    if others := np.count_nonzero(~usable):
        rows.notes.append(f"Trips without a usable passenger count ({others:,}) take one seat.")
    return np.where(usable, stated, 1).astype(np.int16)


def own_ids(rows: Rows, trips: Schedule) -> Any:
    """The trips' ids, if the files have any: as whole numbers if all are such, or else as text."""
    if rows.ids is None:
        return None
    ids = rows.ids.take(trips.rows)
    are_whole = pc.all(pc.match_substring_regex(ids, WHOLE_NUMBER), skip_nulls=False).as_py()
    return np.asarray(ids.cast("int64")) if are_whole else ids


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


def _rounding_seconds(clock: Floats, is_flow: bool) -> int:
    """The interval to which all times are rounded, or 0."""
    known = clock[~np.isnan(clock)]
    if (known % 1).any():
        return 0
    times = known.astype(np.int64)
    common = int(np.gcd.reduce(times, initial=3600))
    # A few times may all fall on the hour by chance, or because a person typed them.
    is_coarse = common >= 1800 and (is_flow or len(np.unique(times)) >= 20)
    intervals = (3600, 1800) if is_coarse else ()
    return next((each for each in (*intervals, 900, 600, 300, 60) if common % each == 0), 0)
