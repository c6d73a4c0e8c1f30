"""List the pairs of a rider and a vehicle for which every promise can be kept."""

import numpy as np
from numpy.typing import NDArray

from carsim.engine.dispatch import Offered, Waiting
from carsim.engine.insertion import cheapest_insertion, cost_of
from carsim.engine.state import State
from carsim.model.fleet import Rules, Stops, Vehicles
from carsim.model.indices import NONE, Indices
from carsim.model.space import Distances, Geometry, NearPairs
from carsim.model.trips import Trips
from carsim.policies.insertions import Insertions
from matchkit.compiled import kernel

ROUNDED_DISTANCE = 2
"""The most by which a whole distance, with its whole remainder, can exceed the exact one."""
UNLIMITED_REACH = 2**30


class Offers:
    """Tries the insertions of the vehicles that could come in time if they drove straight there."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.search = state.space.vehicle_search(int(self._reach(np.zeros(1))[0]))

    def insertions(self, waiting: Waiting, offered: Offered) -> Insertions:
        state, shape = self.state, (len(waiting.trips), len(offered.vehicles))
        reach = self._reach(waiting.waited_steps + state.trips["early_steps"][waiting.trips])
        near = self.search(waiting.origins, reach, offered.places, offered.remaining)
        counts, vehicles, costs, minutes = _try_pairs(
            state.vehicles,
            state.stops,
            state.trips,
            waiting.trips,
            offered.vehicles,
            near,
            state.step,
            state.space.city.step_minutes,
            state.rules,
            state.geometry,
        )
        return Insertions(shape, np.arange(shape[0]).repeat(counts), vehicles, costs, *minutes.T)

    def _reach(self, waited_steps: NDArray[np.float64]) -> Distances:
        rules = self.state.rules
        reach = (rules.max_wait_steps - waited_steps) * rules.top_speed + ROUNDED_DISTANCE
        return np.minimum(reach, UNLIMITED_REACH).astype(np.int32)


@kernel
def _try_pairs(
    vehicles: Vehicles,
    stops: Stops,
    trips: Trips,
    riders: Indices,
    offered: Indices,
    near: NearPairs,
    now: int,
    step_minutes: float,
    rules: Rules,
    geometry: Geometry,
) -> tuple[Indices, NDArray[np.int32], Distances, NDArray[np.float64]]:
    """Each rider's number of pairs; each pair's column and cost; its wait, driving and delay."""
    counts, minutes = np.zeros(len(riders), np.int64), np.empty((len(near.cols), 3))
    cols, costs = np.empty_like(near.cols), np.empty_like(near.distances)
    kept = end = 0
    for row in range(len(riders)):
        trip, end = trips[riders[row]], end + near.counts[row]
        for pair in range(end - near.counts[row], end):
            vehicle = offered[near.cols[pair]]
            best = cheapest_insertion(vehicles[vehicle], stops[vehicle], trip, now, rules, geometry)
            if best.pickup_at == NONE:
                continue
            seconds = np.int32(max(0.0, cost_of(best)) * step_minutes * 60 + 0.5)
            cols[kept] = near.cols[pair]
            costs[kept] = seconds if rules.seats > 1 else near.distances[pair]
            minutes[kept, 0] = best.wait * step_minutes
            minutes[kept, 1] = best.added_driving * step_minutes
            minutes[kept, 2] = best.added_delay * step_minutes
            counts[row], kept = counts[row] + 1, kept + 1
    return counts, cols[:kept], costs[:kept], minutes[:kept]
