"""Plan rides that are all known ahead: serve as many as possible, with the least driving."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from carsim.model.fleet import SPARE_STOPS, Rules, Stations, blank_vehicles
from carsim.model.indices import NONE, Indices
from carsim.model.space import Geometry
from carsim.model.stops import CHARGE, END, START, STOP
from carsim.model.trips import Trips, copy_of
from carsim.plans.editing import replace_list
from carsim.plans.exchange import exchange
from carsim.plans.insertion import Weights
from carsim.plans.rebuilding import Ruin, rebuild
from carsim.plans.run_state import FleetState, Lists, first_state
from carsim.plans.schedule import after_standing, arrival_of, start_time, time_of
from carsim.plans.search import Search, new_search
from carsim.space.driving import arrival
from matchkit.compiled import kernel

RUIN = Ruin(vehicles=4, stops=8)
FIRST_TEMPERATURE, LAST_TEMPERATURE = 0.3, 0.02
"""As shares of the first plan's driving for one ride."""
CHANGES = 100_000
"""The effort of a search that has no time limit."""
BATCH_WORK = 30_000
"""A batch has this many changes divided by the riders, so that it takes a moment at any size."""
UNSERVED_STEPS = 1e7


class Route(NamedTuple):
    """Where one vehicle's route begins and ends. Windows are (earliest, latest, duration)."""

    start_place: int
    end_place: int
    seats: int
    start_window: tuple[float, float, float]
    end_window: tuple[float, float, float]
    longest: float = math.inf


Charging = Callable[[FleetState, Indices], object]
"""Adds charging stops to the lists that are low, and to those that could then take these trips."""


class Plan(NamedTuple):
    """Each vehicle's stops with their schedule, and the trips that no vehicle serves."""

    lists: Lists
    unserved: Indices


def plan_ahead(
    fleet: FleetState,
    rng: np.random.Generator,
    time_limit: float | None,
    charge: Charging | None = None,
    backend: Any = "native",
) -> Plan:
    """Search by simulated annealing, for a number of changes or else of seconds."""
    trips, size = fleet.trips, len(fleet.vehicles)
    if not len(trips):
        return Plan(Lists(*fleet[:2]), np.empty(0, np.int64))
    _tighten_windows(trips)
    penalties, spans = np.full(len(trips), UNSERVED_STEPS), np.tile([0, size], (len(trips), 1))
    everyone = np.arange(len(trips))
    search = new_search(fleet, everyone, penalties, spans, np.arange(size), Weights(0.0), rng)
    batch = max(1, BATCH_WORK // (len(trips) + 50))
    in_time_order = trips["latest_pickup"].argsort(kind="stable")
    at_once = min(batch, size) if charge else batch
    for first in range(0, len(trips), at_once):
        riders = in_time_order[first : first + at_once]
        rebuild(fleet, search, riders, Ruin(0, 0), 0.0)
        _insert_after_charging(fleet, search, riders, charge)
    exchange(fleet, search, backend)
    plan = _anneal(fleet, search, batch, rng, time_limit, charge, backend)
    best = fleet._replace(vehicles=plan.lists.vehicles, stops=plan.lists.stops)
    _drop_needless_charges(best)
    _leave_depot_late(best)
    return plan


def _anneal(
    fleet: FleetState,
    search: Search,
    batch: int,
    rng: np.random.Generator,
    time_limit: float | None,
    charge: Charging | None,
    backend: Any,
) -> Plan:
    """Cool from the first temperature to the last, and return the best plan on the way."""
    started, riders = time.monotonic(), len(search.movable)
    best, least = _snapshot(search), _cost(search)
    ride_steps = least[1] / max(1, riders - least[0])
    changes = since_exchange = 0
    while True:
        done = (
            changes / CHANGES if time_limit is None else (time.monotonic() - started) / time_limit
        )
        if done >= 1:
            return best
        temperature = FIRST_TEMPERATURE ** (1 - done) * LAST_TEMPERATURE**done * ride_steps
        seeds, unserved = rng.integers(riders, size=batch), np.flatnonzero(search.holder == NONE)
        if len(unserved):
            seeds[::4] = rng.choice(unserved, len(seeds[::4]))
        rebuild(fleet, search, seeds, RUIN, temperature)
        changes, since_exchange = changes + batch, since_exchange + batch
        if since_exchange >= riders:
            exchange(fleet, search, backend)
            since_exchange = 0
            if charge and len(unserved):
                _insert_after_charging(fleet, search, rng.permutation(unserved)[:batch], charge)
        if (cost := _cost(search)) < least:
            best, least = _snapshot(search), cost


def _insert_after_charging(
    fleet: FleetState, search: Search, riders: Indices, charge: Charging | None
) -> None:
    if charge:
        charge(fleet, riders := riders[search.holder[riders] == NONE])
        rebuild(fleet, search, riders, Ruin(0, 0), 0.0)


def _cost(search: Search) -> tuple[int, float]:
    """The riders unserved, and the steps of driving."""
    vehicles, stops = search.lists
    in_use = np.arange(stops.shape[1]) < vehicles["stop_count"][:, None]
    return int(np.count_nonzero(search.holder == NONE)), float(stops["leg"][in_use].sum())


def _snapshot(search: Search) -> Plan:
    lists = Lists(*map(copy_of, search.lists))
    return Plan(lists, np.flatnonzero(search.holder == NONE))


def _tighten_windows(trips: Trips) -> None:
    """A window at one end of a ride bounds the other end too, which rules out most positions."""
    boarding, longest = trips["boarding_steps"], trips["boarding_steps"] + trips["longest_ride"]
    for field, tighter, bound in (
        ("earliest_pickup", np.maximum, trips["earliest_dropoff"] - longest),
        ("latest_pickup", np.minimum, trips["latest_dropoff"] - boarding),
        ("earliest_dropoff", np.maximum, trips["earliest_pickup"] + boarding),
        ("latest_dropoff", np.minimum, trips["latest_pickup"] + longest),
    ):
        trips[field] = tighter(trips[field], bound)


def _drop_needless_charges(fleet: FleetState) -> None:
    for driver, position in np.argwhere(fleet.stops["kind"] == CHARGE)[::-1].tolist():
        stops = fleet.stops[driver, : fleet.vehicles["stop_count"][driver]]
        if position < len(stops):
            replace_list(fleet, driver, np.delete(stops, position), position)


def empty_routes(
    trips: Trips, routes: list[Route], rules: Rules, geometry: Geometry, stations: Stations
) -> tuple[FleetState, Indices]:
    """A fleet that has only the two ends of each route, and the routes that fail even so."""
    # A route has room for several times its share of the stops.
    max_stops = 2 + min(2 * len(trips), max(200, 8 * len(trips) // len(routes)))
    max_stops += max_stops // 4 * (len(stations) > 0)
    vehicles = blank_vehicles(len(routes), rules.seats)
    stops = np.zeros((len(routes), max_stops + SPARE_STOPS), STOP)
    starts, ends, vehicles["seats"], *windows, longest = zip(*routes, strict=True)
    vehicles["place"] = vehicles["target"] = starts
    vehicles["dry_at"] = rules.range_length if len(stations) else math.inf
    for position, (kind, places) in enumerate([(START, starts), (END, ends)]):
        stop = stops[:, position]
        stop["kind"], stop["place"], stop["trip"] = kind, places, NONE
        stop["earliest"], stop["latest"], stop["duration"] = np.transpose(windows[position])
        stop["held"], stop["longest"] = stop["earliest"], longest if kind == END else math.inf
    rules = rules._replace(max_stops=max_stops, limits_rides=True, has_depots=False)
    fleet = first_state(vehicles, stops, trips, rules, geometry, stations)
    keeps_rules = [replace_list(fleet, driver, row[:2], 0) for driver, row in enumerate(stops)]
    return fleet, np.flatnonzero(np.logical_not(keeps_rules))


@kernel
def _leave_depot_late(fleet: FleetState) -> None:
    """Start each route as late as its first pickup allows, by bisection. No other time changes."""
    for driver in range(len(fleet.vehicles)):
        depot, first = fleet.stops[driver, 0], fleet.stops[driver, 1]
        early, late = start_time(depot), min(depot.latest, start_time(first))
        for _ in range(60):
            middle = (early + late) / 2
            leave = after_standing(
                fleet.geometry, depot.place, arrival_of(depot), middle, depot.duration
            )
            reached = arrival(fleet.geometry, depot.place, 0.0, first.place, leave)
            early, late = (
                (middle, late) if time_of(reached) <= start_time(first) else (early, middle)
            )
        depot.held = early
