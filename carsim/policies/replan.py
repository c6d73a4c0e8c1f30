"""The policy that plans again in every round."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from carsim.model.fleet import IDLE
from carsim.model.indices import NONE, Indices
from carsim.model.settings import Number, Settings, Whole
from carsim.model.stops import Stop
from carsim.model.trips import UNSERVED, made_after
from carsim.plans.exchange import exchange
from carsim.plans.insertion import COST, Weights
from carsim.plans.rebuilding import Ruin, rebuild
from carsim.plans.reopening import keep_changes, keep_riders_aboard, least_in_rows, not_picked_up
from carsim.plans.reordering import reorder
from carsim.plans.run_state import Lists, RunState
from carsim.plans.search import Search, new_search
from carsim.policies.assigning import after_charging, insert_riders
from carsim.policies.draft import Draft
from carsim.policies.matching import Hungarian
from carsim.policies.offers import (
    UNLIMITED_REACH,
    Offered,
    feasible_pairs,
    open_to_riders,
    pairs_in_reach,
    waiting_riders,
)
from carsim.policies.state import State

__all__ = ["Replan"]

RIDE_WEIGHT = 0.3
"""A minute of a party's ride counts as this much of a minute's driving, for the seat it takes."""
UNSERVED_MINUTES = 10_000.0
"""The penalty for leaving a rider out, which no detour outweighs."""
IDLE_SHARE = 0.03
"""A fleet with fewer idle vehicles than this is full."""
LEAST_SAMPLE = 20
"""It takes this many new riders in a round to tell which insertions are costly."""
NEAREST_VEHICLES = 250
"""A rider is tried in so many vehicles at most."""
RIVAL_VEHICLES = 16
"""A rider who has a vehicle is tried in so many of those, the ones that could be cheapest."""
RIVAL_MINUTES = 5.0
"""They are at most this far away."""
HORIZON_MINUTES = 15.0
"""A booking is inserted when it is made, and is moved only once its pickup is this near."""
RUIN = Ruin(vehicles=3, stops=6)
CHANGES_PER_RIDER = 0.5
TRIES_PER_RIDER_LEFT = 10


class Replan(Settings):
    """Riders who are not yet on board are placed again in every round, and stops are reordered.

    It seeks to serve the most riders, and then the least driving plus weighted delays and
    rides. The name `"replan"` stands for `Replan()`.

    Attributes:
        delay_weight: A minute of a party's delay counts as this much of a minute's driving.
        effort: The passes of the search in each round. With 0, riders are only inserted.
        selectivity: While the fleet is full and losing riders, this part of that loss is chosen:
            the costliest insertions are put off, which are mostly those of long rides. With 0,
            every rider who fits is taken.

    Examples:
        >>> from carsim import Replan, Scenario, simulate
        >>> town = Scenario(city={"width": 8, "height": 8}, demand={"rates": [[0, 2]]})
        >>> result = simulate(town.replace(fleet={"size": 9, "seats": 4}), Replan(delay_weight=1))
        >>> result.policy, int(result.days.unserved.sum())
        ('replan', 0)
    """

    name: ClassVar[str] = "replan"
    delay_weight: Annotated[Number, Field(ge=0, le=100)] = 0.4
    effort: Annotated[Whole, Field(ge=0, le=1000)] = 2
    selectivity: Annotated[Number, Field(ge=0, le=0.9)] = 0.7

    def plan(self, state: State) -> Mapping[int, Sequence[Stop]]:
        """The new lists of the vehicles that change."""
        run, draft = state._run, Draft(state._run)
        fleet, live = draft.fleet, Lists(*run.fleet[:2])
        offered = open_to_riders(run, fleet, np.arange(len(fleet.vehicles)), 0)
        waiting, horizon = waiting_riders(run), fleet.now + HORIZON_MINUTES / run.step_minutes
        is_booked = fleet.trips["booked"][waiting.trips]
        trips = np.append(not_picked_up(live, offered.vehicles, horizon), waiting.trips[~is_booked])
        if len(trips) and len(offered.vehicles):
            self._improve(draft, self._search(draft, np.sort(trips), offered))
        if is_booked.any():
            insert_riders(draft, Hungarian(), waiting.only(is_booked))
        if run.auto_charge and len(waiting.trips):
            is_left = np.isin(waiting.trips, draft.riders_left()) & ~is_booked
            after_charging(draft, Hungarian(), waiting.only(is_left))
        return draft

    def _improve(self, draft: Draft, search: Search) -> None:
        run, fleet, live = draft.run, draft.fleet, Lists(*draft.run.fleet[:2])
        while exchange(fleet, search, run.backend, take_out=False):
            pass
        for turn in range(self.effort):
            exchange(fleet, search, run.backend)
            run.kernel(rebuild)(fleet, search, _seeds(search, run.rng), RUIN, 0.0)
            if not turn:
                reorder(fleet, search, keep_changes(live, search.lists))
        draft.is_changed[keep_changes(live, search.lists)] = True

    def _search(self, draft: Draft, trips: Indices, offered: Offered) -> Search:
        """A search in which each rider has the vehicles that could take it beside those aboard."""
        run, weights = draft.run, Weights(float(self.delay_weight), RIDE_WEIGHT)
        holders = run.fleet.trips["vehicle"][trips]
        is_new = holders == NONE
        farthest = np.where(is_new, UNLIMITED_REACH, run.space.distance_in(RIVAL_MINUTES))
        near = pairs_in_reach(run, run.fleet, trips, offered, farthest)
        most = np.full(len(trips), NEAREST_VEHICLES)
        nearest = least_in_rows(near.rows, near.distances.astype(np.float64), most)
        rows, drivers = near.rows.take(nearest), offered.vehicles.take(near.cols.take(nearest))

        emptied = Draft(run).fleet
        run.kernel(keep_riders_aboard)(emptied, offered.vehicles)
        found = feasible_pairs(run, emptied, trips.take(rows), drivers, weights)
        rows, drivers = rows.take(found.pairs), drivers.take(found.pairs)
        costs = np.where(drivers == holders[rows], -np.inf, found.steps[:, COST])
        best = least_in_rows(rows, costs, np.where(is_new, most, RIVAL_VEHICLES))

        price = _price_of_refusal(run, trips.take(rows), drivers, weights, self.selectivity)
        starts = rows.take(best).searchsorted(np.arange(len(trips) + 1))
        spans = np.column_stack([starts[:-1], starts[1:]])
        penalties = np.where(is_new, price, np.inf)
        candidates = drivers.take(best)
        return new_search(draft.fleet, trips, penalties, spans, candidates, weights, run.rng)


def _price_of_refusal(
    run: RunState, riders: Indices, drivers: Indices, weights: Weights, selectivity: float
) -> float:
    """The cost in steps above which a rider is left to wait for a cheaper insertion.

    There is no such cost unless the fleet is full and losing riders. Some must then be turned away
    anyhow, and it serves more if those are the ones who would take most of its time.
    """
    vehicles, _, asked, rules, _, now, *_ = run.fleet
    patience, first_new = rules.patience_steps, made_after(asked, now - 1)
    settled = asked[made_after(asked, now - 2 * patience) : made_after(asked, now - patience)]
    share = selectivity * np.count_nonzero(settled["status"] == UNSERVED) / max(1, len(settled))
    is_full = np.count_nonzero(vehicles["state"] == IDLE) < IDLE_SHARE * len(vehicles)
    if share and is_full and len(asked) - first_new >= LEAST_SAMPLE:
        new, drivers = riders[riders >= first_new], drivers[riders >= first_new]
        found = feasible_pairs(run, run.fleet, new, drivers, weights)
        cheapest = np.full(len(asked) - first_new, np.inf)
        np.minimum.at(cheapest, new[found.pairs] - first_new, found.steps[:, COST])
        if len(found.pairs):
            return float(np.quantile(cheapest[cheapest < np.inf], 1 - share))
    return UNSERVED_MINUTES / run.step_minutes


def _seeds(search: Search, rng: np.random.Generator) -> Indices:
    """The riders around whom changes are tried: some of all, and often those still left out."""
    riders = search.movable
    has_candidates = search.spans[riders, 1] > search.spans[riders, 0]
    left = riders[(search.holder[riders] == NONE) & has_candidates]
    # When many are left out, the fleet is full, and more tries would find no more room.
    tries = np.tile(rng.permutation(left), TRIES_PER_RIDER_LEFT)[: 2 * len(riders)]
    some = rng.choice(riders, math.ceil(CHANGES_PER_RIDER * len(riders)))
    return np.concatenate([some, tries])
