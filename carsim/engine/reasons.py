"""Why a new request got no vehicle: the first thing that would have to change for it to get one."""

import numpy as np
from numpy.typing import NDArray

from carsim.model.fleet import IDLE, REBALANCING
from carsim.model.indices import Indices
from carsim.model.trips import NO_SEAT, NOT_CHOSEN, OUT_OF_REACH, PROMISES, TOO_LARGE, copy_of
from carsim.plans.insertion import Weights
from carsim.plans.run_state import RunState
from carsim.policies.offers import feasible_pairs, open_to_riders, pairs_in_reach

AMPLE_SEATS = 2**20
_ANY = Weights(delay=0.0)


def reasons_of(run: RunState, riders: Indices) -> NDArray[np.int8]:
    """The reason of each of these trips, once the round's plan is committed."""
    vehicles, _, trips, rules, *_ = run.fleet
    is_free = (vehicles["state"] == IDLE) | (vehicles["state"] == REBALANCING)
    if not rules.restricts_pairs:
        return np.full(len(riders), NOT_CHOSEN if is_free.any() else NO_SEAT, np.int8)
    parties, reasons = trips["passengers"][riders], np.full(len(riders), OUT_OF_REACH, np.int8)
    rows, drivers = _in_reach(run, riders)
    reasons[rows] = NO_SEAT
    if rules.seats == 1:
        reasons[rows[is_free[drivers]]] = NOT_CHOSEN
    else:
        has_room = vehicles["load"][drivers] + parties[rows] <= vehicles["seats"][drivers]
        reasons[rows[has_room]] = PROMISES
        with_seats = _feasible_if(run, riders[rows], drivers, "seats", AMPLE_SEATS)
        rows, drivers = rows[with_seats], drivers[with_seats]
        reasons[rows] = NO_SEAT
        reasons[rows[feasible_pairs(run, run.fleet, riders[rows], drivers, _ANY).pairs]] = (
            NOT_CHOSEN
        )
    reasons[parties > rules.seats] = TOO_LARGE
    return reasons


def _in_reach(run: RunState, riders: Indices) -> tuple[Indices, Indices]:
    """The pairs of a position in `riders` and a vehicle that could come in time with no stops.

    A vehicle that is refuelling, or must do so after its stops, is out of service.
    """
    offered = open_to_riders(run, run.fleet, np.arange(len(run.fleet.vehicles)), 0)
    among = offered.vehicles
    if not len(among):
        return among, among
    near = pairs_in_reach(run, riders, offered)
    drivers = among[near.cols]
    in_time = _feasible_if(run, riders[near.rows], drivers, "stop_count", 0, at_the_end=True)
    return near.rows[in_time], drivers[in_time]


def _feasible_if(
    run: RunState,
    riders: Indices,
    drivers: Indices,
    field: str,
    value: int,
    at_the_end: bool = False,
) -> Indices:
    """The pairs that would have an insertion if every vehicle had this value."""
    vehicles = copy_of(run.fleet.vehicles)
    vehicles[field] = value
    supposed = run.fleet._replace(vehicles=vehicles)
    return feasible_pairs(run, supposed, riders, drivers, _ANY, at_the_end).pairs
