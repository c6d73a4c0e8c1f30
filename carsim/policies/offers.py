"""Who takes part in a round: the riders, the vehicles on offer, and the pairs that are in reach."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carsim.model.city import ROUNDING
from carsim.model.fleet import CARRYING, IDLE, REBALANCING, REFUELLING, Rules, Vehicle
from carsim.model.indices import Indices
from carsim.model.space import Distances, Places
from carsim.model.trips import WAITING, Trips
from carsim.plans.editing import stops_in_use
from carsim.plans.fuel import keeps_reserve
from carsim.plans.insertion import Feasible, Weights, try_pairs
from carsim.plans.run_state import FleetState, RunState
from carsim.policies.draft import Draft
from carsim.policies.upcoming import vehicles_to_try
from carsim.space.driving import distance
from matchkit.compiled import inner, kernel

ROUNDED_DISTANCE = 2
"""The most by which a whole distance, with its whole remainder, can exceed the exact one."""
UNLIMITED_REACH = 2**30


class Waiting(NamedTuple):
    """Riders without a vehicle, oldest request first."""

    trips: Indices
    origins: Places
    waited_steps: NDArray[np.int32]

    def only(self, which: Indices | NDArray[np.bool_]) -> "Waiting":
        return Waiting._make(field[which] for field in self)


class Offered(NamedTuple):
    """Vehicles that can take a rider, the places they would set out from, and the way to those."""

    vehicles: Indices
    places: Places
    remaining: Distances


class InReach(NamedTuple):
    """Pairs of a rider and a vehicle, by their positions among those given, in order of both."""

    rows: Indices
    cols: NDArray[np.int32]
    distances: Distances


def waiting_riders(run: RunState) -> Waiting:
    return Waiting(*_waiting_riders(run.fleet.trips, run.first_waiting, run.fleet.now))


def free_within(draft: Draft, lookahead: int) -> Offered:
    """The free vehicles, and those that are this near their last drop-off."""
    return Offered(*draft.run.kernel(_free_within)(draft.fleet, lookahead))


def free_in_time(fleet: FleetState, riders: Indices) -> Indices:
    """The vehicles, without those that are off shift or charging until it is too late for all."""
    latest = fleet.trips["latest_pickup"][riders].max(initial=-np.inf) + ROUNDING
    return np.flatnonzero(fleet.vehicles["leaves_at"] <= latest)


def open_to_riders(run: RunState, fleet: FleetState, among: Indices, room: int) -> Offered:
    """Those of these vehicles that have the fuel for another ride, and room for so many stops."""
    return Offered(*run.kernel(_open_to_riders)(fleet, among, room))


def pairs_in_reach(
    run: RunState,
    fleet: FleetState,
    riders: Indices,
    offered: Offered,
    farthest: ArrayLike = UNLIMITED_REACH,
    is_last_chance: bool = False,
) -> InReach:
    """The vehicles that may come in time for each trip by driving straight there, up to so far.

    A rider who is not ready yet gets the vehicles of `vehicles_to_try`, at a distance of 0.
    """
    if not (fleet.rules.has_windows and len(offered.vehicles)):
        return _in_reach_now(run, riders, offered, farthest)
    earliest = fleet.trips["earliest_pickup"][riders]
    ready, later = np.flatnonzero(earliest <= fleet.now), np.flatnonzero(earliest > fleet.now)
    later = later[earliest[later].argsort(kind="stable")]
    nearest = vehicles_to_try(run, fleet, riders[later], offered.vehicles, is_last_chance)
    rows, cols = later.repeat(nearest.shape[1]), nearest.ravel()
    distances = np.zeros(len(cols), np.int32)
    if len(ready):
        reaches = np.broadcast_to(farthest, len(riders))[ready]
        now = _in_reach_now(run, riders[ready], offered, reaches)
        rows, cols = np.append(rows, ready[now.rows]), np.append(cols, now.cols)
        distances = np.append(distances, now.distances)
    order = rows.argsort(kind="stable")
    return InReach(rows.take(order), cols.take(order), distances.take(order))


def _in_reach_now(run: RunState, riders: Indices, offered: Offered, farthest: ArrayLike) -> InReach:
    trips, rules = run.fleet.trips, run.fleet.rules

    def reach(waited_steps: NDArray[np.float64]) -> Distances:
        exact = (rules.max_wait_steps - waited_steps) * rules.top_speed
        return np.minimum(exact + ROUNDED_DISTANCE, UNLIMITED_REACH).astype(np.int32)

    search = run.space.vehicle_search(int(reach(np.zeros(1))[0]))
    waited = run.fleet.now - trips["step"][riders] + trips["early_steps"][riders]
    if rules.has_windows:
        waited -= trips["lead_steps"][riders]
    reaches = np.minimum(reach(waited), farthest).astype(np.int32)
    near = search(trips["origin"][riders], reaches, offered.places, offered.remaining)
    return InReach(np.arange(len(riders)).repeat(near.counts), near.cols, near.distances)


def likely_pairs(
    run: RunState,
    fleet: FleetState,
    riders: Indices,
    drivers: Indices,
    weights: Weights,
    at_the_end: bool = False,
) -> Feasible:
    """`feasible_pairs`, but quicker, for pairs that are tested again if they are chosen.

    It takes a battery to last if it would do so at twice the streets' mean speed.
    """
    rules = fleet.rules
    if rules.kwh_per_length:
        likely = min(rules.top_length_per_distance, 2 * rules.length_per_distance)
        fleet = fleet._replace(rules=rules._replace(top_length_per_distance=likely))
    return feasible_pairs(run, fleet, riders, drivers, weights, at_the_end)


def feasible_pairs(
    run: RunState,
    fleet: FleetState,
    riders: Indices,
    drivers: Indices,
    weights: Weights,
    at_the_end: bool = False,
) -> Feasible:
    """The cheapest insertion of each trip in the vehicle beside it, where there is one."""
    return Feasible(*run.kernel(try_pairs)(fleet, riders, drivers, weights, at_the_end))


@kernel
def _waiting_riders(
    trips: Trips, first: int, step: int
) -> tuple[Indices, Places, NDArray[np.int32]]:
    room = len(trips) - first
    indices, origins = np.empty(room, np.int64), np.empty(room, np.int64)
    waited = np.empty(room, np.int32)
    count = 0
    for index in range(first, len(trips)):
        trip = trips[index]
        if trip.status == WAITING:
            indices[count], origins[count], waited[count] = index, trip.origin, step - trip.step
            count += 1
    return indices[:count], origins[:count], waited[:count]


@kernel
def _free_within(fleet: FleetState, lookahead: int) -> tuple[Indices, Places, Distances]:
    vehicles, rules = fleet.vehicles, fleet.rules
    indices, places = np.empty(len(vehicles), np.int64), np.empty(len(vehicles), np.int64)
    remaining = np.empty(len(vehicles), np.int32)
    count = 0
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        offered = (vehicle.state == IDLE) | (vehicle.state == REBALANCING)
        place, left = vehicle.place, _held_up(vehicle, fleet.now, rules)
        if lookahead and vehicle.state == CARRYING and vehicle.stop_count == (vehicle.load > 0):
            stop_steps = rules.boarding_steps * vehicle.stop_count
            goal = fleet.stops[index, 0].place if vehicle.stop_count else place
            left += distance(fleet.geometry, place, goal, fleet.now) + stop_steps * rules.top_speed
            place = goal
            fuel = vehicle.dry_at - vehicle.odometer - left * rules.length_per_distance
            offered = (left <= lookahead) & (fuel >= rules.reserve_length)
        # Writing every vehicle and keeping only some avoids a branch that cannot be predicted.
        indices[count], places[count], remaining[count] = index, place, np.ceil(left)
        count += offered
    return indices[:count], places[:count], remaining[:count]


@kernel
def _open_to_riders(
    fleet: FleetState, among: Indices, room: int
) -> tuple[Indices, Places, Distances]:
    indices, places = np.empty(len(among), np.int64), np.empty(len(among), np.int64)
    remaining, rules = np.empty(len(among), np.int32), fleet.rules
    count = 0
    for index in among:
        vehicle = fleet.vehicles[index]
        indices[count], places[count] = index, vehicle.place
        remaining[count] = np.ceil(_held_up(vehicle, fleet.now, rules))
        stops = fleet.stops[index, : stops_in_use(vehicle)]
        count += (
            ((vehicle.state != REFUELLING) | (rules.kwh_per_length > 0))
            & (len(stops) + room <= rules.max_stops)
            & keeps_reserve(vehicle, stops, fleet.now, rules)
        )
    return indices[:count], places[:count], remaining[:count]


@inner
def _held_up(vehicle: Vehicle, now: int, rules: Rules) -> float:
    """The rest of the vehicle's edge or of the stop that it is making, as a distance."""
    standing = min(max(0.0, vehicle.leaves_at - now) * rules.top_speed, UNLIMITED_REACH // 2)
    way: float = max(0.0, -vehicle.ahead) + standing
    return way
