"""Tell each new rider who got no vehicle at once whether and when one will come.

The coming steps are rehearsed: each vehicle, as it finishes its stops, takes the rider that it can
reach soonest, and the requests of the last patience period recur as rivals.
"""

import numpy as np
from numpy.typing import NDArray

from carsim.model.city import ROUNDING
from carsim.model.fleet import IDLE, Rules
from carsim.model.indices import NEVER, Indices, wide
from carsim.model.space import Moment, Places
from carsim.model.trips import UNSERVED, Trips, made_after
from carsim.plans.editing import stops_in_use
from carsim.plans.run_state import FleetState, RunState
from carsim.plans.schedule import arrival_of, wait_until
from carsim.policies.draft import Draft
from carsim.policies.nearest import RiderTree, nearest_asking, new_tree, postpone
from carsim.space.driving import arrival, start_of, steps_after
from matchkit.compiled import kernel, subroutine


def quote_passed_over(run: RunState, left: Indices, books_busy_vehicles: bool) -> None:
    """Quote the new ones among these trips, which are all that got no vehicle in this round."""
    trips, quotes = _estimates(run, run.fleet, left, books_busy_vehicles, by_road=True)
    run.fleet.trips["quote_steps"][trips] = quotes


def estimate_roughly(draft: Draft, left: Indices) -> None:
    """The same by cells, for the horizon of adaptive rebalancing, whose constants suit them."""
    trips, quotes = _estimates(draft.run, draft.fleet, left, draft.books_busy_vehicles, False)
    draft.fleet.trips["rough_quote_steps"][trips] = quotes


def asks_again(trips: Trips, indices: Indices, now: int, rules: Rules) -> NDArray[np.bool_]:
    """Which of these riders stay for another round. A booking does not, nor too large a party."""
    is_patient = now - trips["step"][indices] + 1 < rules.patience_steps
    stays: NDArray[np.bool_] = is_patient & (trips["passengers"][indices] <= rules.seats)
    return stays & ~trips["booked"][indices] if rules.has_windows else stays


def _estimates(
    run: RunState, fleet: FleetState, left: Indices, lookahead: bool, by_road: bool
) -> tuple[Indices, NDArray[np.float64]]:
    """The new riders who stay, and the wait of each, or NaN."""
    trips, rules, now = fleet.trips, fleet.rules, fleet.now
    staying = left[asks_again(trips, left, now, rules)]
    new = staying[trips["step"][staying] == now]
    if not len(new):
        return new, np.empty(0)
    first = made_after(trips, now - rules.patience_steps)
    recent = trips[first:]
    # Each of these stands for its rider while he waits, and for a new rider at the same place from
    # the step at which the first would have given up.
    asks_from = recent["step"] + rules.patience_steps
    asks_from[staying - first] -= rules.patience_steps
    is_rival = np.ones(len(recent), np.bool_)
    if rules.restricts_pairs:  # Other requests find vehicles that the waiting riders cannot use.
        is_rival = recent["status"] == UNSERVED
        is_rival[left - first] = True
        is_rival &= ~recent["booked"] & (recent["latest_pickup"] > -np.inf)
    rivals = np.flatnonzero(is_rival)
    tree = new_tree(run.space, recent["origin"][rivals], asks_from[rivals], by_road)
    tree = tree._replace(order=rivals[tree.order])
    quotes = np.full(len(recent), np.nan)
    run.kernel(_rehearse)(fleet, recent, tree, lookahead, quotes)
    return new, quotes[new - first]


@subroutine
def _ends_of_work(fleet: FleetState) -> tuple[Places, NDArray[np.float64]]:
    """Where and when each vehicle is free."""
    idle_are_too_far = fleet.rules.seats > 1 or fleet.rules.max_wait_steps < np.inf
    places, free_at = np.empty(len(fleet.vehicles), np.int64), np.empty(len(fleet.vehicles))
    for index in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[index]
        places[index], free_at[index] = vehicle.place, max(fleet.now, vehicle.leaves_at)
        if stops_in_use(vehicle):
            last = fleet.stops[index, vehicle.stop_count - 1]
            places[index], free_at[index] = last.place, steps_after(wide(0), arrival_of(last))
        elif vehicle.state == IDLE and idle_are_too_far:
            free_at[index] = np.inf
    return places, free_at


@kernel
def _rehearse(
    fleet: FleetState, recent: Trips, tree: RiderTree, lookahead: bool, quotes: NDArray[np.float64]
) -> None:
    now, rules, geometry = fleet.now, fleet.rules, fleet.geometry
    places, free_at = _ends_of_work(fleet)
    unquoted = 0
    for asks_from in tree.asks_from:
        unquoted += asks_from == now
    for step in range(now + 1, now + rules.patience_steps):
        for vehicle in range(len(places)):
            if not unquoted:
                return
            if free_at[vehicle] > step + lookahead:
                continue
            rider = nearest_asking(tree, geometry, places[vehicle], step)
            trip = recent[tree.order[rider]]
            recurs_at = trip.step + rules.patience_steps
            speed = start_of(geometry, places[vehicle], step).speed
            start = Moment(step, max(0.0, free_at[vehicle] - step) * speed, speed)
            pickup = arrival(geometry, places[vehicle], 0.0, trip.origin, start)
            deadline = trip.latest_pickup + rules.patience_steps * (step >= recurs_at)
            if steps_after(now, pickup) > deadline - now + ROUNDING:
                free_at[vehicle] = np.inf
                continue
            dropoff = arrival(geometry, trip.origin, 0.0, trip.destination, pickup)
            places[vehicle], free_at[vehicle] = trip.destination, steps_after(wide(0), dropoff)
            postpone(tree, rider, recurs_at if step < recurs_at else NEVER)
            if trip.step == now:
                quotes[tree.order[rider]] = max(0.0, wait_until(trip, pickup))
                unquoted -= 1
