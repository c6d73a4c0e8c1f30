"""The routes of a dial-a-ride service, for a benchmark instance or for trip records on streets."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.engine.depots import no_way_home
from carsim.errors import InputError
from carsim.model.fleet import STATION, Rules
from carsim.model.fleet_setup import new_fleet, new_stations, rules_of
from carsim.model.indices import NONE, Indices
from carsim.model.service import listed_vehicles, shift_minutes, station_ids
from carsim.model.settings import MINUTES_PER_DAY
from carsim.model.space import Geometry, Space
from carsim.model.stops import CHARGE, KINDS, Stops
from carsim.model.trips import (
    WAITING,
    Trips,
    blank_trips,
    has_windows,
    joined,
    new_trips,
    ready_steps,
)
from carsim.model.world import World, random_stream
from carsim.plans.ahead import Plan, Route, empty_routes, plan_ahead
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import set_promises
from carsim.policies.charging import charge_for_riders, send_to_chargers
from carsim.readers.dial_a_ride import DialARide
from carsim.space.choice import network_of, space_of
from carsim.space.roads.graph import METRES_PER_MILE, RoadNetwork
from carsim.space.roads.space import geometry_of_matrix

MAX_RIDES = 20_000
_ALWAYS = (0.0, math.inf, 0.0)


class _Details(NamedTuple):
    """What names a plan's stops: the minutes of a step, and the request of each planned trip."""

    network: RoadNetwork
    minutes: float
    riders: Indices
    request_ids: list[Any]
    stations: list[int | str]


def plan_instance(instance: DialARide, seed: int, time_limit: float | None) -> dict[str, Any]:
    """The plan as `carsim plan --json` prints it. A step is one unit of the file's time."""
    count = len(instance.xy) // 2 - 1
    pickups, dropoffs = np.arange(1, count + 1), np.arange(count + 1, 2 * count + 1)
    trips = blank_trips(np.zeros(count, np.int64), pickups, dropoffs)
    trips["passengers"], trips["longest_ride"] = instance.load[pickups], instance.longest_ride
    for nodes, end, duration in (pickups, "pickup", "boarding"), (dropoffs, "dropoff", "alighting"):
        trips[f"earliest_{end}"] = instance.earliest[nodes]
        trips[f"latest_{end}"] = instance.latest[nodes]
        trips[f"{duration}_steps"] = instance.service[nodes]
    departure, arrival = (
        (
            float(instance.earliest[node]),
            float(instance.latest[node]),
            float(instance.service[node]),
        )
        for node in (0, -1)
    )
    lengths = np.hypot(*(axis[:, None] - axis for axis in instance.xy.T))
    rules = Rules(
        steps_per_day=MINUTES_PER_DAY,
        top_speed=1.0,
        detours_only_delay=True,
        length_per_distance=1.0,
        range_length=0.0,
        reserve_length=0.0,
        refuel_steps=0,
        patience_steps=1,
        seats=instance.seats,
        max_wait_steps=math.inf,
        max_delay_steps=math.inf,
        max_stops=0,
    )
    route = Route(0, 0, instance.seats, departure, arrival, instance.longest_route)
    fleet, _ = empty_routes(
        trips,
        [route] * min(instance.vehicles, count),
        rules,
        geometry_of_matrix(lengths, 1.0),
        np.zeros(0, STATION),
    )
    plan = plan_ahead(fleet, random_stream(seed, 0, "plan"), time_limit)
    routes = list(_used(plan).values())
    return {
        "length": sum(float(stops["leg"].sum()) for stops in routes),
        "unserved": (plan.unserved + 1).tolist(),
        "routes": [
            [
                {"node": node, "start": start}
                for node, start in zip(stops["place"].tolist(), _starts(stops), strict=True)
            ]
            for stops in routes
        ],
    }


def plan_records(
    world: World, depot: str | None, seed: int, time_limit: float | None
) -> dict[str, Any]:
    """The same for trips on streets, in miles, and in minutes from the first midnight."""
    network, space, minutes = network_of(world), space_of(world), world.city.step_minutes
    assert network is not None
    rules, days = rules_of(world, space), list(world.requests(None, seed, 0))
    if (count := sum(len(day.steps) for day in days)) > MAX_RIDES:
        raise InputError(
            f"a plan holds {MAX_RIDES:,} rides at most, not {count:,}; narrow them by --start and "
            "--end"
        )
    trips = joined(
        [new_trips(day, space, world.longest_ride_cells, rules.seats > 1) for day in days]
    )
    space = space.at(int(np.median(ready_steps(trips))))
    geometry, rules = space.geometry, rules._replace(has_windows=has_windows(trips))
    if trips["booked"].any():
        rules = rules.with_limited_detours()
    set_promises(trips, rules, geometry)
    trips["earliest_pickup"] = ready_steps(trips)
    routes, names = _listed_routes(world, space, rules, trips)
    answer: dict[str, Any] = {}
    if not world.fleet.vehicles:
        node = _depot_node(network, trips, depot)
        routes = [Route(node, node, rules.seats, _ALWAYS, _ALWAYS)] * min(world.fleet.size, count)
        answer["depot"] = network.ids[[node]].tolist()[0]
    riders = np.flatnonzero(trips["status"] == WAITING)
    stations = new_stations(world.fleet, space, rules)
    fleet, failing = empty_routes(trips[riders], routes, rules, geometry, stations)
    if len(failing):
        raise no_way_home(names[failing[0]] if names else 0, len(stations) > 0)
    charge = partial(_charge, space)
    rng = random_stream(seed, 0, "plan")
    plan = plan_ahead(fleet, rng, time_limit, charge if len(stations) else None)
    used, ids = _used(plan), [name for day in days for name in _ids_of(day)]
    details = _Details(network, minutes, riders, ids, station_ids(world.fleet))
    visits = {route: _visits(stops, details) for route, stops in used.items()}
    for route in visits if names else ():
        visits[route][0]["vehicle"] = names[route]
    served = np.delete(riders, plan.unserved)
    return {
        "length": sum(_metres(geometry, each, minutes) for each in used.values()) / METRES_PER_MILE,
        "driving_minutes": sum(float(stops["leg"].sum()) for stops in used.values()) * minutes,
        **answer,
        "unserved": np.setdiff1d(np.arange(count), served).tolist(),
        "routes": list(visits.values()),
    }


def _charge(space: Space, fleet: FleetState, unserved: Indices) -> None:
    send_to_chargers(fleet, space, "native", top_up=False)
    routes = np.arange(len(fleet.vehicles))
    pairs = unserved.repeat(len(routes)), np.tile(routes, len(unserved))
    charge_for_riders(fleet, space, "native", *pairs)


def _listed_routes(
    world: World, space: Space, rules: Rules, trips: Trips
) -> tuple[list[Route], list[int | str]]:
    """A route for each shift of the operator's own vehicles, and the name of its vehicle."""
    routes: list[Route] = []
    names: list[int | str] = []
    if not (listed := listed_vehicles(world.fleet)):
        return routes, names
    vehicles, _ = new_fleet(world, space, rules, np.random.default_rng(0))
    day = rules.steps_per_day
    days = np.unique(trips["earliest_pickup"] // day).tolist()
    for number, vehicle in enumerate(listed):
        start, end = (minute / space.city.step_minutes for minute in shift_minutes(vehicle))
        place, depot, seats = (int(vehicles[name][number]) for name in ("place", "depot", "seats"))
        wraps = vehicle.end is not None and vehicle.end < vehicle.start
        shift_days = (
            sorted({*days, *(each - wraps for each in days)}) if end < math.inf else days[:1]
        )
        for midnight in np.array(shift_days) * day:
            # A shift of over a day ends where the next begins.
            is_last = midnight == shift_days[-1] * day
            closing = midnight + (end if is_last else min(end, start + day))
            windows = (midnight + start, math.inf, 0.0), (0.0, closing, 0.0)
            routes.append(Route(place, place if depot == NONE else depot, seats, *windows))
            names.append(number if vehicle.id is None else vehicle.id)
    return routes, names


def _used(plan: Plan) -> dict[int, Stops]:
    """The lists that have stops between their ends, by their numbers."""
    counts, stops = plan.lists.vehicles["stop_count"].tolist(), plan.lists.stops
    return {route: stops[route, :count] for route, count in enumerate(counts) if count > 2}


def _starts(stops: Stops, step_minutes: float = 1.0) -> list[float]:
    steps = np.maximum(stops["step"] + stops["covered"] / stops["speed"], stops["held"])
    starts: list[float] = (steps * step_minutes).tolist()
    return starts


def _visits(stops: Stops, details: _Details) -> list[dict[str, Any]]:
    nodes, starts = details.network.ids[stops["place"]].tolist(), _starts(stops, details.minutes)
    visits = []
    for stop, node, start in zip(stops, nodes, starts, strict=True):
        visit = {"node": node, "start": start, "kind": KINDS[stop["kind"]]}
        if stop["trip"] != NONE:
            rider = int(details.riders[stop["trip"]])
            visit |= {"rider": rider, "request_id": details.request_ids[rider]}
        if stop["kind"] == CHARGE:
            station, minutes = details.stations[stop["station"]], stop["duration"] * details.minutes
            visit |= {"station": station, "minutes": float(minutes)}
        visits.append(visit)
    return visits


def _ids_of(day: Any) -> list[Any]:
    ids: NDArray[Any] | None = getattr(day, "ids", None)
    return [None] * len(day.steps) if ids is None else list(ids.tolist())


def _metres(geometry: Geometry, stops: Stops, step_minutes: float) -> float:
    places = stops["place"].copy()
    leave_seconds = (np.array(_starts(stops)) + stops["duration"])[:-1] * step_minutes * 60
    return float(geometry.times.metres_between(places[:-1], places[1:], leave_seconds).sum())


def _depot_node(network: RoadNetwork, trips: Trips, name: str | None) -> int:
    """The node with this id, or else the one in the middle of the pickups."""
    if name is None:
        return int(network.nearest(np.median(network.xy[trips["origin"]], axis=0))[0][0])
    node = int(network.find([name])[0])
    if node < 0 or not network.usable[node]:
        raise InputError(f"--depot {name} is not the id of a usable node of the network")
    return node
