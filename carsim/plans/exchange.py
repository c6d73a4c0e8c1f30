"""Take one rider out of each vehicle, and place them all again by a single matching.

Each vehicle gets one rider at most, so the costs of the pairs add up exactly. The matching finds
the best of all the chains and cycles in which riders take each other's places, and the riders who
have no vehicle join in.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

import matchkit as mk
from carsim.model.indices import NONE, Indices, wide
from carsim.model.stops import PICKUP
from carsim.plans.editing import add_trip, copy_list, drop_trip, reschedule_shorter, stops_in_use
from carsim.plans.insertion import COST, Feasible, try_pairs
from carsim.plans.run_state import FleetState
from carsim.plans.search import Search, below, list_cost, movable_rider
from matchkit.compiled import inner, kernel

COSTS_PER_STEP = 1000
"""Matchings are faster on whole numbers."""


def exchange(fleet: FleetState, search: Search, backend: Any, take_out: bool = True) -> int:
    """Make the best exchange among one rider of each vehicle. Returns how many riders moved.

    Without `take_out`, only the riders who have no vehicle take part.
    """
    riders, stay_costs, rows, drivers = _take_out(fleet, search, take_out)
    trips, size = riders + search.first_trip, len(fleet.vehicles)
    found = Feasible(*try_pairs(fleet, trips.take(rows), drivers, search.weights, False))
    rows, drivers = rows.take(found.pairs), drivers.take(found.pairs)
    if not (take_out or len(rows)):
        return 0
    # A rider may always stay: in its own vehicle, or else in a column that stands for none.
    holders, everyone = search.holder[riders], np.arange(len(riders))
    stay_cols = np.where(holders == NONE, size + everyone, holders)
    costs = np.concatenate([found.steps[:, COST], stay_costs])
    pairs = np.concatenate([rows, everyone]), np.concatenate([drivers, stay_cols])
    chosen = _best_pairs(costs, pairs, (len(riders), size + len(riders)), backend)
    moves = np.flatnonzero(chosen[rows] == drivers)
    moved = riders[rows[moves]], drivers[moves], found.positions[moves]
    _put_back(fleet, search, riders[chosen == holders], *moved)
    return len(moves)


def _best_pairs(
    costs: NDArray[np.float64], pairs: tuple[Indices, Indices], shape: tuple[int, int], backend: Any
) -> Indices:
    """The column of each row."""
    if not shape[0]:
        return np.empty(0, np.int64)
    whole = np.rint((costs - costs.min()) * COSTS_PER_STEP).astype(np.int64) + 1
    matching = mk.min_cost(csr_array((whole, pairs), shape), backend=backend)
    return np.asarray(matching.cols)[np.argsort(matching.rows)]


@kernel
def _take_out(
    fleet: FleetState, search: Search, take_out: bool
) -> tuple[Indices, NDArray[np.float64], Indices, Indices]:
    """The riders of an exchange and what it costs if each stays; and the other pairs to try."""
    riders, stay_costs = np.empty_like(search.movable), np.empty(len(search.movable))
    count = pairs = 0
    for driver in range(len(fleet.vehicles) if take_out else 0):
        rider = _random_rider(search, driver)
        if rider == NONE:
            continue
        copy_list(search.lists, search.saved, driver)
        before = list_cost(search, driver)
        first = drop_trip(fleet.vehicles[driver], fleet.stops[driver], rider + search.first_trip)
        if reschedule_shorter(fleet, driver, first):
            riders[count] = rider
            stay_costs[count] = before - list_cost(search, driver)
            count += 1
        else:
            copy_list(search.saved, search.lists, driver)
    for rider in search.movable:
        if search.holder[rider] == NONE:
            riders[count], stay_costs[count] = rider, search.penalty[rider]
            count += 1
    for row in range(count):
        pairs += search.spans[riders[row], 1] - search.spans[riders[row], 0]
    rows, drivers = np.empty(pairs, np.int64), np.empty(pairs, np.int64)
    pairs = 0
    for row in range(count):
        for entry in range(search.spans[riders[row], 0], search.spans[riders[row], 1]):
            rows[pairs], drivers[pairs] = row, search.candidates[entry]
            pairs += search.candidates[entry] != search.holder[riders[row]]
    return riders[:count], stay_costs[:count], rows[:pairs], drivers[:pairs]


@inner
def _random_rider(search: Search, driver: int) -> int:
    """One of a vehicle's movable riders, each as likely as the next, or NONE."""
    chosen: int = wide(NONE)
    seen = 0
    for position in range(stops_in_use(search.lists.vehicles[driver])):
        stop = search.lists.stops[driver, position]
        rider = movable_rider(search, wide(stop.trip))
        if stop.kind == PICKUP and rider != NONE:
            seen += 1
            chosen = chosen if below(search.random, seen) else rider
    return chosen


@kernel
def _put_back(
    fleet: FleetState,
    search: Search,
    staying: Indices,
    movers: Indices,
    drivers: Indices,
    positions: Indices,
) -> None:
    for rider in staying:
        copy_list(search.saved, search.lists, search.holder[rider])
    for move in range(len(movers)):
        index = movers[move] + search.first_trip
        add_trip(fleet, drivers[move], index, positions[move, 0], positions[move, 1])
        search.holder[movers[move]] = drivers[move]
