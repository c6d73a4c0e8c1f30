"""Plan rides that are all known ahead: serve as many as possible, with the least driving."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from carsim.model.fleet import FETCHING, VEHICLE, Rules
from carsim.model.indices import NONE, Indices, wide
from carsim.model.space import Geometry
from carsim.model.stops import END, START, STOP
from carsim.model.trips import Trips, copy_of
from carsim.plans.editing import reschedule, write_plain_stop
from carsim.plans.exchange import exchange
from carsim.plans.insertion import Weights
from carsim.plans.rebuilding import Ruin, rebuild
from carsim.plans.run_state import FleetState, Lists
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


class Depot(NamedTuple):
    """Where routes begin and end. Windows are (earliest, latest, duration), in steps."""

    place: int
    start_window: tuple[float, float, float]
    end_window: tuple[float, float, float]
    longest_route: float


class Plan(NamedTuple):
    """Each vehicle's stops with their schedule, and the trips that no vehicle serves."""

    lists: Lists
    unserved: Indices


def plan_ahead(
    trips: Trips,
    vehicles: int,
    depot: Depot,
    rules: Rules,
    geometry: Geometry,
    rng: np.random.Generator,
    time_limit: float | None,
    backend: Any = "native",
) -> Plan:
    """Search by simulated annealing, for a number of changes or else of seconds."""
    _tighten_windows(trips)
    fleet = _empty_fleet(trips, min(vehicles, len(trips)), depot, rules, geometry)
    everyone, size = np.arange(len(trips)), len(fleet.vehicles)
    penalties, spans = np.full(len(trips), UNSERVED_STEPS), np.tile([0, size], (len(trips), 1))
    search = new_search(fleet, everyone, penalties, spans, np.arange(size), Weights(0.0), rng)
    batch = max(1, BATCH_WORK // (len(trips) + 50))
    in_time_order = trips["latest_pickup"].argsort(kind="stable")
    for first in range(0, len(trips), batch):
        rebuild(fleet, search, in_time_order[first : first + batch], Ruin(0, 0), 0.0)
    exchange(fleet, search, backend)
    plan = _anneal(fleet, search, batch, rng, time_limit, backend)
    _leave_depot_late(fleet._replace(vehicles=plan.lists.vehicles, stops=plan.lists.stops))
    return plan


def _anneal(
    fleet: FleetState,
    search: Search,
    batch: int,
    rng: np.random.Generator,
    time_limit: float | None,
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
        if (cost := _cost(search)) < least:
            best, least = _snapshot(search), cost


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


def _empty_fleet(
    trips: Trips, size: int, depot: Depot, rules: Rules, geometry: Geometry
) -> FleetState:
    # A route has room for several times its share of the stops.
    max_stops = 2 + min(2 * len(trips), max(200, 8 * len(trips) // size))
    vehicles, stops = np.zeros(size, VEHICLE), np.zeros((size, max_stops), STOP)
    vehicles["place"] = vehicles["target"] = depot.place
    vehicles["seats"], vehicles["dry_at"], vehicles["state"] = rules.seats, math.inf, FETCHING
    rules = rules._replace(max_stops=max_stops, limits_rides=True)
    fleet = FleetState(vehicles, stops, trips, rules, geometry, 0, 0)
    _write_empty_routes(fleet, depot)
    return fleet


@kernel
def _write_empty_routes(fleet: FleetState, depot: Depot) -> None:
    for driver in range(len(fleet.vehicles)):
        start, end = fleet.stops[driver, 0], fleet.stops[driver, 1]
        write_plain_stop(start, wide(START), depot.place)
        write_plain_stop(end, wide(END), depot.place)
        start.earliest, start.latest, start.duration = depot.start_window
        end.earliest, end.latest, end.duration = depot.end_window
        start.held, end.held, end.longest = start.earliest, end.earliest, depot.longest_route
        fleet.vehicles[driver].stop_count = 2
        reschedule(fleet, driver, wide(0))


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
