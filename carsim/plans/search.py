"""What the searches for better lists share: the riders that may move, and a way back."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.model.indices import NONE, Indices, wide
from carsim.model.stops import DROPOFF, PICKUP
from carsim.model.trips import Trips
from carsim.plans.editing import stops_in_use
from carsim.plans.evaluation import delay_steps
from carsim.plans.insertion import Weights
from carsim.plans.run_state import FleetState, Lists
from carsim.plans.schedule import driving_steps, start_time
from matchkit.compiled import inner

LEAST_GAIN = 1e-6
"""A change that saves fewer steps than this may only be rounding, and is not made."""


class Search(NamedTuple):
    """A search over a fleet's lists. Its riders are the trips from index `first_trip` on.

    The cost of a plan is its driving, its delays and its rides by `weights`, plus the penalty of
    each rider who has no vehicle. All are in steps.

    Attributes:
        lists: With the next two, the fleet that is changed.
        movable: The riders whose stops may be changed.
        penalty: By rider. It is infinite for one who was promised a ride, and NaN for one who may
            not be moved.
        holder: Each rider's vehicle, or NONE.
        spans: By rider, where its vehicles begin and end in `candidates`.
        candidates: The vehicles that are tried.
        saved: The lists as they were before the present change.
        random: The state of a generator of random numbers.
    """

    lists: Lists
    trips: Trips
    now: int
    first_trip: int
    weights: Weights
    movable: Indices
    penalty: NDArray[np.float64]
    holder: Indices
    spans: Indices
    candidates: Indices
    saved: Lists
    random: NDArray[np.uint64]


def new_search(
    fleet: FleetState,
    trips: Indices,
    penalties: NDArray[np.float64],
    spans: Indices,
    candidates: Indices,
    weights: Weights,
    rng: np.random.Generator,
) -> Search:
    """A search that may move these trips, which are in order. Each has a penalty and a span."""
    first, end = int(trips[0]), int(trips[-1]) + 1
    penalty, all_spans = np.full(end - first, np.nan), np.zeros((end - first, 2), np.int64)
    penalty[trips - first], all_spans[trips - first] = penalties, spans
    holder = fleet.trips["vehicle"][first:end].astype(np.int64)
    lists = Lists(fleet.vehicles, fleet.stops)
    saved = Lists(np.empty_like(fleet.vehicles), np.empty_like(fleet.stops))
    random = rng.integers(2**63, size=1, dtype=np.uint64)
    riders = trips - first, penalty, holder, all_spans, candidates
    return Search(lists, fleet.trips, fleet.now, first, weights, *riders, saved, random)


@inner
def movable_rider(search: Search, trip: int) -> int:
    """The rider of a stop's trip, or NONE if it may not be moved."""
    rider = trip - search.first_trip
    is_movable = 0 <= rider < len(search.penalty) and not math.isnan(search.penalty[rider])
    return rider if is_movable else wide(NONE)


@inner
def list_cost(search: Search, driver: int) -> float:
    """The cost of a vehicle's list, but for a part that no change of it alters."""
    vehicle, weights = search.lists.vehicles[driver], search.weights
    stops = search.lists.stops[driver, : stops_in_use(vehicle)]
    cost = driving_steps(vehicle, stops, search.now)
    if weights.delay:
        cost += weights.delay * delay_steps(stops, search.trips)
    for position in range(len(stops) if weights.ride else 0):
        sign = wide(stops[position].kind == DROPOFF) - wide(stops[position].kind == PICKUP)
        cost += weights.ride * sign * (start_time(stops[position]) - search.now)
    return cost


@inner
def uniform(random: NDArray[np.uint64]) -> float:
    """A number from 0 up to 1, by Knuth's linear congruential generator."""
    state = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    random[0] = state
    return float(state >> np.uint64(11)) / 2.0**53


@inner
def below(random: NDArray[np.uint64], end: int) -> int:
    """A random whole number from 0 up to `end`."""
    return int(uniform(random) * end)
