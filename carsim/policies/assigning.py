"""Turn the answers of a policy with `assign` into lists of stops."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from carsim.model.indices import NONE, Indices, wide
from carsim.model.trips import NOT_CHOSEN
from carsim.plans.editing import add_trip, stops_in_use
from carsim.plans.insertion import ADDED_DELAY, COST, WAIT, Weights
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import wait_for
from carsim.policies.charging import charge_for_riders, next_round, send_to_chargers
from carsim.policies.draft import Draft
from carsim.policies.insertions import Insertions
from carsim.policies.offers import (
    Offered,
    Waiting,
    feasible_pairs,
    free_in_time,
    free_within,
    likely_pairs,
    open_to_riders,
    pairs_in_reach,
    waiting_riders,
)
from carsim.policies.situation import Policy, Situation, decide
from carsim.policies.upcoming import SOONEST_VEHICLES
from matchkit.compiled import kernel

WEIGHTS = Weights(delay=0.3)
RETRY_MINUTES = 2
FEW_RIDERS = 10

_AT_THE_END = np.empty((0, 2), np.int64)


def assign_riders(draft: Draft, policy: Policy, lookahead_minutes: float) -> Indices:
    """Put the riders that the policy matches on their vehicles' lists. Returns the other trips."""
    run, inserts = draft.run, draft.fleet.rules.inserts
    lookahead = run.space.distance_in(lookahead_minutes) if lookahead_minutes else 0
    draft.books_busy_vehicles = inserts or lookahead > 0
    waiting = waiting_riders(run)
    if inserts:
        return insert_riders(draft, policy, waiting)
    if not len(waiting.trips):
        return waiting.trips
    rows, _ = _ask(draft, policy, waiting, free_within(draft, lookahead), False)
    if len(rows) == len(waiting.trips):
        return rows[:0]
    if run.auto_charge:
        after_charging(draft, policy, waiting.only(np.delete(np.arange(len(waiting.trips)), rows)))
    return np.delete(waiting.trips, rows)


def insert_riders(draft: Draft, policy: Policy, waiting: Waiting) -> Indices:
    """The same for these riders, who may be put anywhere among a vehicle's stops."""
    run, fleet, trips = draft.run, draft.fleet, draft.fleet.trips
    if not fleet.rules.has_windows:
        return after_charging(draft, policy, _in_turns(draft, policy, waiting, False)).trips
    # A rider whom no vehicle could take seldom finds one a moment later, and lists are long here.
    reasons, retry_steps = trips["reason"][waiting.trips], run.space.city.steps_in(RETRY_MINUTES)
    rests = (reasons != NONE) & (reasons != NOT_CHOSEN) & (waiting.waited_steps % retry_steps > 0)
    left, waiting = [waiting.trips[rests]], waiting.only(~rests)
    # A whole day's bookings may come in one round. They are placed in order of their times.
    order = trips["earliest_pickup"][waiting.trips].argsort(kind="stable")
    at_once = np.count_nonzero(~trips["booked"][waiting.trips]) + len(fleet.vehicles)
    for first in range(0, len(order), at_once):
        if first and run.auto_charge:
            draft.is_changed[send_to_chargers(fleet, run.space, run.backend, top_up=False)] = True
        batch = waiting.only(np.sort(order[first : first + at_once]))
        rest = _in_turns(draft, policy, batch, False)
        is_later = (trips["earliest_pickup"][rest.trips] > fleet.now) & (rest.waited_steps == 0)
        refused = _in_turns(draft, policy, rest.only(is_later), True)
        rest = rest.only(~is_later | np.isin(rest.trips, refused.trips))
        left.append(after_charging(draft, policy, rest).trips)
    return np.sort(np.concatenate(left))


def after_charging(draft: Draft, policy: Policy, waiting: Waiting) -> Waiting:
    """Offer these riders the vehicles that can take them once a charge is planned."""
    if not (draft.run.auto_charge and len(charging := _charge_for(draft, waiting))):
        return waiting
    if not draft.fleet.rules.inserts:  # With one seat, a vehicle is offered once it has charged.
        return waiting
    return _in_turns(draft, policy, waiting, True, np.sort(charging))


def _charge_for(draft: Draft, waiting: Waiting) -> Indices:
    """Plan charges for the new ones among these riders. Returns the vehicles that got one."""
    run, vehicles = draft.run, draft.fleet.vehicles
    riders = waiting.trips[waiting.waited_steps == 0]
    if len(riders) > FEW_RIDERS and next_round(run.space, run.fleet.now) != run.fleet.now:
        riders = riders[run.fleet.trips["booked"][riders]]  # The fleet is full, charged or not.
    # In a large fleet, others take the rides of the vehicles that are on their way.
    is_at_hand = (vehicles["place"] == vehicles["target"]) & (vehicles["leaves_at"] == 0)
    among = np.flatnonzero(is_at_hand | (len(vehicles) <= SOONEST_VEHICLES))
    if not (len(riders) and len(among)):
        return among[:0]
    offered = Offered(among, vehicles["place"][among], np.zeros(len(among), np.int32))
    near = pairs_in_reach(run, draft.fleet, riders, offered)
    pairs = riders[near.rows], among[near.cols]
    sent = np.array(charge_for_riders(draft.fleet, run.space, run.backend, *pairs), np.int64)
    draft.is_changed[sent] = True
    return sent


def _in_turns(
    draft: Draft,
    policy: Policy,
    waiting: Waiting,
    is_last_chance: bool,
    among: Indices | None = None,
) -> Waiting:
    """A matching gives a vehicle one party, so those that got one are offered to the rest."""
    among = free_in_time(draft.fleet, waiting.trips) if among is None else among
    while len(among) and len(waiting.trips):
        offered = open_to_riders(draft.run, draft.fleet, among, 2)
        rows, chosen = _ask(draft, policy, waiting, offered, is_last_chance)
        is_left = np.ones(len(waiting.trips), np.bool_)
        is_left[rows] = False
        among, waiting = np.sort(chosen), waiting.only(is_left)
    return waiting


def _ask(
    draft: Draft, policy: Policy, waiting: Waiting, offered: Offered, is_last_chance: bool
) -> tuple[Indices, Indices]:
    """Take up the policy's pairs that break no promise. Returns their rows and their vehicles."""
    run, fleet = draft.run, draft.fleet
    if not len(offered.vehicles):
        return offered.vehicles, offered.vehicles
    insertions: Callable[[], Insertions]
    insertions = partial(_insertions, draft, waiting, offered, is_last_chance)
    # Bookings take several turns in a round, and the last of each has no pair to choose.
    if fleet.rules.has_windows and not len((insertions := cache(insertions))().riders):
        return offered.vehicles[:0], offered.vehicles[:0]
    rows, cols = decide(policy, _situation(draft, waiting, offered, insertions))
    riders, chosen, positions = waiting.trips.take(rows), offered.vehicles.take(cols), _AT_THE_END
    if fleet.rules.restricts_pairs:
        kept, positions, _ = feasible_pairs(
            run, fleet, riders, chosen, WEIGHTS, not fleet.rules.inserts
        )
        rows, riders, chosen = rows[kept], riders[kept], chosen[kept]
    run.kernel(_add_trips)(fleet, riders, chosen, positions)
    draft.is_changed[chosen] = True
    return rows, chosen


def _situation(
    draft: Draft, waiting: Waiting, offered: Offered, insertions: Callable[[], Insertions]
) -> Situation:
    run, space = draft.run, draft.run.space
    return Situation(
        space.cells(waiting.origins),
        space.cells(offered.places),
        offered.remaining,
        waiting.waited_steps,
        draft.fleet.now * space.city.step_minutes,
        run.backend,
        run.rng,
        draft.outlook(),
        space,
        draft.fleet.rules,
        insertions,
    )


def _insertions(
    draft: Draft, waiting: Waiting, offered: Offered, is_last_chance: bool
) -> Insertions:
    step_minutes, unshared = draft.run.space.city.step_minutes, not draft.fleet.rules.inserts
    near = pairs_in_reach(
        draft.run, draft.fleet, waiting.trips, offered, is_last_chance=is_last_chance
    )
    pairs = waiting.trips.take(near.rows), offered.vehicles.take(near.cols)
    test = feasible_pairs if is_last_chance else likely_pairs
    kept, _, steps = test(draft.run, draft.fleet, *pairs, WEIGHTS, unshared)
    if unshared:
        costs = near.distances.take(kept)
    else:
        costs = (np.maximum(steps[:, COST], 0) * step_minutes * 60 + 0.5).astype(np.int32)
    minutes = steps[:, WAIT : ADDED_DELAY + 1] * step_minutes
    shape = len(waiting.trips), len(offered.vehicles)
    return Insertions(shape, near.rows.take(kept), near.cols.take(kept), costs, *minutes.T)


@kernel
def _add_trips(fleet: FleetState, riders: Indices, drivers: Indices, positions: Indices) -> None:
    """Give each trip to its vehicle. Without `positions`, it goes at the end of the list."""
    for pair in range(len(riders)):
        driver, trip = drivers[pair], fleet.trips[riders[pair]]
        pickup_at = dropoff_at = wide(stops_in_use(fleet.vehicles[driver]))
        if len(positions):
            pickup_at, dropoff_at = positions[pair, 0], positions[pair, 1]
        add_trip(fleet, driver, riders[pair], pickup_at, dropoff_at)
        if trip.step == fleet.now:
            trip.rough_quote_steps = wait_for(trip, fleet.stops[driver, pickup_at])
