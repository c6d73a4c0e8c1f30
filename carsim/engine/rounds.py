"""The decisions of one step: matching riders to vehicles, and moving idle ones."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from carsim.engine import dispatch
from carsim.engine.dispatch import Offered, Waiting
from carsim.engine.fixed_types import with_fixed_types
from carsim.engine.offers import Offers
from carsim.engine.quotes import quote_passed_over
from carsim.engine.state import State
from carsim.model.fleet import IDLE
from carsim.model.indices import NONE, Indices
from carsim.model.space import Places
from carsim.policies import Anticipating, Outlook, Rebalancing, Situation, forecast
from carsim.policies.matching import Hungarian
from carsim.policies.rebalancing import horizon_minutes, match_forecast
from carsim.policies.situation import decide

_AT_THE_END = np.empty((0, 2), np.int64)


class Dispatcher:
    """Asks a policy, and carries out what it decides."""

    def __init__(
        self, state: State, policy: Anticipating, backend: Any, rng: np.random.Generator
    ) -> None:
        self.state, self.policy, self.backend, self.rng = state, policy, backend, rng
        self.lookahead = state.space.distance_in(policy.lookahead_minutes)
        self.pooling = state.rules.seats > 1
        self._assign = with_fixed_types(dispatch.assign)
        self._free_or_soon_free = with_fixed_types(dispatch.free_or_soon_free)

    def match(self, first_waiting: int) -> int:
        """Hold a round for the trips from this one on. Returns the first that may still wait."""
        state = self.state
        waiting = self._waiting(first_waiting)
        if self.pooling:
            self._pool(waiting)
        elif len(self._ask(waiting, self._free_within(self.lookahead))) == len(waiting.trips):
            return state.asked
        left, new = dispatch.give_up(state.trips, waiting.trips, state.step, state.rules)
        if new and self.policy.rebalancing and state.rules.restricts_pairs:
            self._send_towards_passed_over(waiting, self.policy.rebalancing)
        if new:
            quote_passed_over(state, self.pooling or self.lookahead > 0)
        return int(waiting.trips[0]) if left else state.asked

    def rebalance(self, settings: Rebalancing) -> None:
        """Send free vehicles towards the forecast demand."""
        state, space, outlook = self.state, self.state.space, self._outlook()
        if not (minutes := horizon_minutes(settings, outlook)):
            return
        expected = forecast.expected_origins(outlook, minutes, self.rng)
        offered = self._free_within(space.distance_in(minutes))
        free = state.vehicles["stop_count"][offered.vehicles] == 0
        if state.rules.restricts_pairs:  # Those on their way may be going to unmet demand.
            free = state.vehicles["state"][offered.vehicles] == IDLE
        if len(expected) and free.any():
            rows, cols = match_forecast(expected, space.cells(offered.places), self.backend)
            goals = space.places(expected[rows[free[cols]]])
            self._send(offered.vehicles[cols[free[cols]]], goals, settings)

    def _send_towards_passed_over(self, waiting: Waiting, settings: Rebalancing) -> None:
        """Where a new request found no vehicle in reach, the next ones will need one."""
        state = self.state
        is_unmet = state.trips["vehicle"][waiting.trips] == NONE
        is_unmet &= state.trips["passengers"][waiting.trips] <= state.rules.seats
        unmet = Waiting(*(field[is_unmet & (waiting.waited_steps == 0)] for field in waiting))
        idle = np.flatnonzero(state.vehicles["state"] == IDLE)
        if len(idle) and len(unmet.trips):
            offered = Offered(idle, state.vehicles["place"][idle], np.zeros(len(idle), np.int32))
            nearest = Hungarian().assign(replace(self._situation(unmet, offered), _rules=None))
            self._send(idle[nearest.cols], unmet.origins[nearest.rows], settings)

    def _send(self, movers: Indices, goals: Places, settings: Rebalancing) -> None:
        space, vehicles = self.state.space, self.state.vehicles
        slack = space.distance_in(settings.slack_minutes)
        far, targets = space.short_of(vehicles["place"][movers], goals, slack)
        dispatch.send(vehicles, movers[far], targets[far])

    def _pool(self, waiting: Waiting) -> None:
        """A matching gives a vehicle one party, so those that got one are offered to the rest."""
        state = self.state
        among = np.arange(len(state.vehicles))
        while len(among) and len(waiting.trips):
            room = dispatch.open_to_sharing(
                state.vehicles, state.stops, among, state.step, state.rules
            )
            among = np.sort(self._ask(waiting, Offered(*room)))
            waiting = self._waiting(int(waiting.trips[0]))

    def _ask(self, waiting: Waiting, offered: Offered) -> Indices:
        """Carry out the policy's pairs that break no promise. Returns their vehicles."""
        state = self.state
        if not len(offered.vehicles):
            return offered.vehicles
        rows, cols = decide(self.policy.policy, self._situation(waiting, offered))
        chosen = offered.vehicles.take(cols)
        pairs = state.vehicles, state.stops, state.trips, waiting.trips.take(rows), chosen
        setting = state.step, state.rules, state.geometry
        if not state.rules.restricts_pairs:
            self._assign(*pairs, _AT_THE_END, *setting)
            return chosen
        positions = dispatch.cheapest_positions(*pairs, *setting)
        self._assign(*pairs, positions, *setting)
        return chosen.compress(positions[:, 0] != NONE)

    def _situation(self, waiting: Waiting, offered: Offered) -> Situation:
        state, space = self.state, self.state.space
        return Situation(
            space.cells(waiting.origins),
            space.cells(offered.places),
            offered.remaining,
            waiting.waited_steps,
            state.step * space.city.step_minutes,
            self.backend,
            self.rng,
            self._outlook(),
            space,
            state.rules,
            lambda: self._offers.insertions(waiting, offered),
        )

    @cached_property
    def _offers(self) -> Offers:
        return Offers(self.state)

    def _outlook(self) -> Outlook:
        state = self.state
        return Outlook(state.space, state.step, state.trips[: state.asked], state.vehicles)

    def _waiting(self, first: int) -> Waiting:
        state = self.state
        return Waiting(*dispatch.waiting_riders(state.trips, first, state.asked, state.step))

    def _free_within(self, distance: int) -> Offered:
        state = self.state
        free = self._free_or_soon_free(state.vehicles, state.rules, state.geometry, distance)
        return Offered(*free)
