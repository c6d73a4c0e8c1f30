"""Why a new request got no vehicle: the first thing that would have to change for it to get one."""

import numpy as np
from numpy.typing import NDArray

from carsim.model.fleet import IDLE, OFF_SHIFT, REBALANCING, REFUELLING
from carsim.model.indices import Indices
from carsim.model.trips import (
    BATTERY,
    NO_SEAT,
    NO_SHIFT,
    NOT_CHOSEN,
    OUT_OF_REACH,
    PROMISES,
    TOO_LARGE,
    ready_steps,
)
from carsim.plans.insertion import Weights
from carsim.plans.run_state import FleetState, RunState, supposing
from carsim.policies.offers import free_in_time, likely_pairs, open_to_riders, pairs_in_reach

AMPLE_SEATS = 2**20
CHARGING_SHARE = 0.25
"""Vehicles that are charging count as a cause where they are this share of those in reach."""
_ANY = Weights(delay=0.0)


def reasons_of(run: RunState, riders: Indices) -> NDArray[np.int8]:
    """The reason of each of these trips, once the round's plan is committed."""
    vehicles, _, trips, rules, *_ = run.fleet
    is_free = _is_free(run.fleet)
    if not rules.restricts_pairs:
        return np.full(len(riders), NOT_CHOSEN if is_free.any() else NO_SEAT, np.int8)
    reasons = np.full(len(riders), OUT_OF_REACH, np.int8)
    parties, charged = trips["passengers"][riders], _with_ample_batteries(run.fleet)
    rows, drivers = _in_reach(run, charged, riders)
    if rules.kwh_per_length:  # One vehicle on a plug is not to blame for all that a peak loses.
        is_charging = vehicles["state"][drivers] == REFUELLING
        share = np.bincount(rows, is_charging)[rows] / np.bincount(rows)[rows]
        rows, drivers = (each[~is_charging | (share >= CHARGING_SHARE)] for each in (rows, drivers))
    reasons[rows] = NO_SEAT
    if len(alone := np.flatnonzero(reasons == OUT_OF_REACH)):
        reasons[alone[~_finds_a_shift(run.fleet, riders[alone])]] = NO_SHIFT

    def feasible(fleet: FleetState) -> Indices:
        return likely_pairs(run, fleet, riders[rows], drivers, _ANY, not rules.inserts).pairs

    if rules.inserts:
        has_room = vehicles["load"][drivers] + parties[rows] <= vehicles["seats"][drivers]
        reasons[rows[has_room]] = PROMISES
        kept = feasible(supposing(charged, "seats", AMPLE_SEATS) if rules.seats > 1 else charged)
        reasons[rows[kept]] = NO_SEAT
    else:
        kept = np.flatnonzero(_is_free(charged)[drivers])
    rows, drivers = rows[kept], drivers[kept]
    if rules.kwh_per_length:
        reasons[rows[feasible(charged)]] = BATTERY
        offered = open_to_riders(run, run.fleet, np.unique(drivers), 0).vehicles
        kept = np.flatnonzero(np.isin(drivers, offered) & (is_free[drivers] | rules.inserts))
        rows, drivers = rows[kept], drivers[kept]
    reasons[rows[feasible(run.fleet)]] = NOT_CHOSEN
    reasons[parties > rules.seats] = TOO_LARGE
    return reasons


def _is_free(fleet: FleetState) -> NDArray[np.bool_]:
    states = fleet.vehicles["state"]
    return np.asarray((states == IDLE) | (states == REBALANCING))


def _finds_a_shift(fleet: FleetState, riders: Indices) -> NDArray[np.bool_]:
    """Whether any vehicle is on shift at some time at which each of these may be picked up."""
    vehicles, trips, day = fleet.vehicles, fleet.trips[riders], fleet.rules.steps_per_day
    latest, endless = trips["latest_pickup"], vehicles["shift_end"] == np.inf
    opening = np.where(vehicles["state"] == OFF_SHIFT, vehicles["leaves_at"], 0)
    finds: NDArray[np.bool_] = opening[endless].min(initial=np.inf) <= latest
    if endless.all():
        return finds
    ends, lengths = np.array(list(set(vehicles[["shift_end", "shift_steps"]][~endless].tolist()))).T
    ends = ends + day * np.ceil((ready_steps(trips)[:, None] - ends) / day).clip(0)
    return np.asarray(finds | (ends - lengths <= latest[:, None]).any(axis=1))


def _with_ample_batteries(fleet: FleetState) -> FleetState:
    """The fleet as it would be if no electric vehicle had to charge."""
    if not fleet.rules.kwh_per_length:
        return fleet
    fleet = supposing(fleet, "dry_at", np.inf)
    vehicles, is_charging = fleet.vehicles, fleet.vehicles["state"] == REFUELLING
    for field, value in ("state", IDLE), ("stop_count", 0), ("leaves_at", 0):
        vehicles[field][is_charging] = value
    return fleet


def _in_reach(run: RunState, fleet: FleetState, riders: Indices) -> tuple[Indices, Indices]:
    """The pairs of a position in `riders` and a vehicle that could come in time with no stops.

    A vehicle that is filling its tank, or must do so after its stops, is out of service.
    """
    offered = open_to_riders(run, fleet, free_in_time(fleet, riders), 0)
    among = offered.vehicles
    if not len(among):
        return among, among
    near = pairs_in_reach(run, fleet, riders, offered)
    drivers, emptied = among[near.cols], supposing(fleet, "stop_count", 0)
    in_time = likely_pairs(run, emptied, riders[near.rows], drivers, _ANY, True).pairs
    return near.rows[in_time], drivers[in_time]
