"""Compiled code around a policy's decision: who takes part in it, and carrying it out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.engine.insertion import cheapest_insertion, fuel_after_stops
from carsim.engine.motion import fuel_of
from carsim.engine.stops import add_trip, head_for, moment_of
from carsim.model.fleet import CARRYING, IDLE, REBALANCING, REFUELLING, Rules, Stops, Vehicles
from carsim.model.indices import NONE, Indices, wide
from carsim.model.space import Distances, Geometry, Places
from carsim.model.trips import ASSIGNED, UNSERVED, WAITING, Trips
from carsim.space.driving import arrival, distance, start_of, steps_after
from matchkit.compiled import kernel


class Waiting(NamedTuple):
    """Riders without a vehicle, oldest request first."""

    trips: Indices
    origins: Places
    waited_steps: NDArray[np.int32]


class Offered(NamedTuple):
    """Vehicles that can take a rider, the places they would set out from, and the way to those."""

    vehicles: Indices
    places: Places
    remaining: Distances


@kernel
def waiting_riders(
    trips: Trips, first: int, end: int, step: int
) -> tuple[Indices, Places, NDArray[np.int32]]:
    """The fields of `Waiting`, for the trips from `first` to `end`."""
    indices, origins = np.empty(end - first, np.int64), np.empty(end - first, np.int64)
    waited = np.empty(end - first, np.int32)
    count = 0
    for index in range(first, end):
        trip = trips[index]
        if trip.status == WAITING:
            indices[count], origins[count], waited[count] = index, trip.origin, step - trip.step
            count += 1
    return indices[:count], origins[:count], waited[:count]


@kernel
def free_or_soon_free(
    vehicles: Vehicles, rules: Rules, geometry: Geometry, lookahead: int
) -> tuple[Indices, Places, Distances]:
    """The fields of `Offered`, for the free vehicles and those this near their last drop-off."""
    indices, places = np.empty(len(vehicles), np.int64), np.empty(len(vehicles), np.int64)
    remaining = np.empty(len(vehicles), np.int32)
    count = 0
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        offered = (vehicle.state == IDLE) | (vehicle.state == REBALANCING)
        place, left = vehicle.place, max(0.0, -vehicle.ahead)
        if lookahead and vehicle.state == CARRYING and vehicle.stop_count == 1:
            place, left = vehicle.target, left + distance(geometry, place, vehicle.target, wide(0))
            fuel = fuel_of(vehicle) - left * rules.length_per_distance
            offered = (left <= lookahead) & (fuel >= rules.reserve_length)
        # Writing every vehicle and keeping only some avoids a branch that cannot be predicted.
        indices[count], places[count], remaining[count] = index, place, np.ceil(left)
        count += offered
    return indices[:count], places[:count], remaining[:count]


@kernel
def open_to_sharing(
    vehicles: Vehicles, stops: Stops, among: Indices, now: int, rules: Rules
) -> tuple[Indices, Places, Distances]:
    """The fields of `Offered`, for the vehicles with the fuel and the room for more stops."""
    indices, places = np.empty(len(among), np.int64), np.empty(len(among), np.int64)
    remaining = np.empty(len(among), np.int32)
    count = 0
    for index in among:
        vehicle = vehicles[index]
        indices[count], places[count] = index, vehicle.place
        remaining[count] = np.ceil(max(0.0, -vehicle.ahead))
        count += (
            (vehicle.state != REFUELLING)
            & (vehicle.stop_count + 2 <= stops.shape[1])
            & (fuel_after_stops(vehicle, stops[index], now, rules) >= rules.reserve_length)
        )
    return indices[:count], places[:count], remaining[:count]


@kernel
def time_direct_rides(trips: Trips, geometry: Geometry) -> None:
    """How long each ride would take alone, if it began in the request's first round."""
    for trip in trips:
        start = start_of(geometry, trip.origin, trip.step)
        end = arrival(geometry, trip.origin, 0.0, trip.destination, start)
        trip.direct_steps = steps_after(trip.step, end)


@kernel
def cheapest_positions(
    vehicles: Vehicles,
    stops: Stops,
    trips: Trips,
    riders: Indices,
    chosen: Indices,
    now: int,
    rules: Rules,
    geometry: Geometry,
) -> Indices:
    """For each pair, where its pickup and its drop-off go, or NONE if it would break a promise."""
    positions = np.empty((len(riders), 2), np.int64)
    for pair in range(len(riders)):
        vehicle, plan, trip = vehicles[chosen[pair]], stops[chosen[pair]], trips[riders[pair]]
        best = cheapest_insertion(vehicle, plan, trip, now, rules, geometry)
        positions[pair, 0], positions[pair, 1] = best.pickup_at, best.dropoff_at
    return positions


@kernel
def assign(
    vehicles: Vehicles,
    stops: Stops,
    trips: Trips,
    riders: Indices,
    chosen: Indices,
    positions: Indices,
    now: int,
    rules: Rules,
    geometry: Geometry,
) -> None:
    """Give each rider's trip to its chosen vehicle, and quote the wait to those who are new.

    Without `positions`, each trip goes at the end of its vehicle's stops.
    """
    for pair in range(len(riders)):
        vehicle, plan, trip = vehicles[chosen[pair]], stops[chosen[pair]], trips[riders[pair]]
        last = wide(vehicle.stop_count)
        where = (positions[pair, 0], positions[pair, 1]) if len(positions) else (last, last)
        if where[0] == NONE:
            continue
        trip.status, trip.vehicle = ASSIGNED, chosen[pair]
        add_trip(vehicle, plan, trip, riders[pair], where, now, rules, geometry)
        if trip.step == now:
            trip.quote_steps = steps_after(now, moment_of(plan[where[0]])) + trip.early_steps


@kernel
def give_up(trips: Trips, riders: Indices, step: int, rules: Rules) -> tuple[int, int]:
    """Let riders leave who have asked for the last time, or whose party fits no vehicle.

    Returns how many still wait, and how many of those are new.
    """
    waiting = new = 0
    for index in riders:
        trip = trips[index]
        hopeless = step - trip.step + 1 >= rules.patience_steps or trip.passengers > rules.seats
        if trip.status == WAITING and hopeless:
            trip.status = UNSERVED
        waiting += trip.status == WAITING
        new += trip.status == WAITING and trip.step == step
    return waiting, new


@kernel
def send(vehicles: Vehicles, indices: Indices, targets: Places) -> None:
    """Start free vehicles on their way to other places."""
    for move in range(len(indices)):
        head_for(vehicles[indices[move]], REBALANCING, targets[move])
