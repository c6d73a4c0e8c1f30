"""The routes of a dial-a-ride service, for a benchmark instance or for trip records on streets."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.fleet import Rules, rules_of
from carsim.model.indices import NONE
from carsim.model.settings import MINUTES_PER_DAY
from carsim.model.space import Geometry
from carsim.model.stops import KINDS, Stops
from carsim.model.trips import Trips, blank_trips, joined, new_trips
from carsim.model.world import World, random_stream
from carsim.plans.ahead import Depot, Plan, plan_ahead
from carsim.plans.schedule import set_promises
from carsim.readers.dial_a_ride import DialARide
from carsim.space.choice import network_of, space_of
from carsim.space.roads.graph import METRES_PER_MILE, RoadNetwork
from carsim.space.roads.space import geometry_of_matrix

MAX_RIDES = 20_000
_ALWAYS = (0.0, math.inf, 0.0)


class Terms(NamedTuple):
    """What a plan for trip records keeps to, beside the seats and promises of their fleet."""

    max_ride_minutes: float | None
    boarding_seconds: float
    depot: str | None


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
        range_length=0,
        reserve_length=0,
        refuel_steps=0,
        patience_steps=1,
        seats=instance.seats,
        max_wait_steps=math.inf,
        max_delay_steps=math.inf,
        max_stops=0,
    )
    depot, rng = (
        Depot(0, departure, arrival, instance.longest_route),
        random_stream(seed, 0, "plan"),
    )
    geometry = geometry_of_matrix(lengths, 1.0)
    plan = plan_ahead(trips, instance.vehicles, depot, rules, geometry, rng, time_limit)
    routes = _routes(plan)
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


def plan_records(world: World, terms: Terms, seed: int, time_limit: float | None) -> dict[str, Any]:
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
    geometry = space.at(int(np.median(trips["step"]))).geometry
    set_promises(trips, rules, geometry)
    trips["earliest_pickup"] = trips["step"] - trips["early_steps"]
    trips["boarding_steps"] = trips["alighting_steps"] = terms.boarding_seconds / 60 / minutes
    trips["latest_dropoff"] += trips["boarding_steps"]  # A delay leaves out the own boarding.
    if terms.max_ride_minutes is not None:
        trips["longest_ride"] = terms.max_ride_minutes / minutes
    depot = Depot(_depot_node(network, trips, terms.depot), _ALWAYS, _ALWAYS, math.inf)
    rng = random_stream(seed, 0, "plan")
    plan = plan_ahead(trips, world.fleet.size, depot, rules, geometry, rng, time_limit)
    routes = _routes(plan)
    ids = [name for day in days for name in _ids_of(day)]
    return {
        "length": sum(_metres(geometry, stops, minutes) for stops in routes) / METRES_PER_MILE,
        "driving_minutes": sum(float(stops["leg"].sum()) for stops in routes) * minutes,
        "depot": network.ids[[depot.place]].tolist()[0],
        "unserved": plan.unserved.tolist(),
        "routes": [_visits(network, stops, minutes, ids) for stops in routes],
    }


def _routes(plan: Plan) -> list[Stops]:
    """The lists of the vehicles that are used."""
    counts, stops = plan.lists.vehicles["stop_count"], plan.lists.stops
    return [row[:count] for row, count in zip(stops, counts, strict=True) if count > 2]


def _starts(stops: Stops, step_minutes: float = 1.0) -> list[float]:
    steps = np.maximum(stops["step"] + stops["covered"] / stops["speed"], stops["held"])
    starts: list[float] = (steps * step_minutes).tolist()
    return starts


def _visits(
    network: RoadNetwork, stops: Stops, step_minutes: float, ids: list[Any]
) -> list[dict[str, Any]]:
    nodes, starts = network.ids[stops["place"]].tolist(), _starts(stops, step_minutes)
    visits = []
    for stop, node, start in zip(stops, nodes, starts, strict=True):
        visit = {"node": node, "start": start, "kind": KINDS[stop["kind"]]}
        if (rider := int(stop["trip"])) != NONE:
            visit |= {"rider": rider, "request_id": ids[rider]}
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
