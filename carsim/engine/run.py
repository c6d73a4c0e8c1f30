"""Run one trial: feed the requests to a policy, step by step, and move the fleet."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from carsim.engine import motion
from carsim.engine.dispatch import time_direct_rides
from carsim.engine.fixed_types import with_fixed_types
from carsim.engine.rounds import Dispatcher
from carsim.engine.state import State
from carsim.errors import InputError, check_backend, check_whole
from carsim.model.fleet import new_fleet, rules_of
from carsim.model.indices import NEVER
from carsim.model.space import Space
from carsim.model.trips import SERVED, TRIP, joined, new_trips
from carsim.model.world import Requests, World, random_stream
from carsim.policies import Anticipating, Policy, forecast, get_policy, policy_name
from carsim.results.metrics import Metrics
from carsim.results.result import Result
from carsim.results.trace import Tracer
from carsim.space.choice import space_of


def simulate(
    scenario: World,
    policy: str | Policy = "hungarian",
    *,
    days: int | None = None,
    seed: int = 0,
    backend: Any = "native",
    trial: int = 0,
    keep_trips: bool | None = None,
    trace_day: int | None = None,
) -> Result:
    """Simulate consecutive days under one policy, until every request is served or has left.

    Args:
        scenario: A `Scenario`, trip records, or any other `World`.
        policy: A name such as `"scram"` or `"hungarian+lookahead"`, or an object with `assign`.
        days: How many days. By default one of a scenario, and all of trip records.
        seed: With `trial`, fixes the requests, the first placement and every random choice. All
            policies face the same requests for the same pair.
        backend: The matchkit backend, by name or as an object.
        trial: The number of this repetition.
        keep_trips: Whether to keep `Result.trips`. By default, in runs of up to a million requests.
        trace_day: Record `Result.trace` on this day, or on the next that has requests.

    Raises:
        InputError: An argument cannot be used, or the policy's answer is not a matching.
    """
    _check_arguments(scenario, days, seed, trial, trace_day, backend)
    if keep_trips not in (None, True, False):
        raise InputError(f"keep_trips should be True, False or None, not {keep_trips!r}")
    plan, space = get_policy(policy), space_of(scenario)
    metrics = Metrics(space, scenario.fleet, keep_trips)
    run = _Run(scenario, space, plan, backend, seed, trial, metrics)
    tracer = None
    for requests in scenario.requests(days, seed, trial):
        run.open_day(requests)
        if tracer is None and trace_day is not None and requests.day >= trace_day:
            tracer = Tracer(requests.day, requests.steps, space, scenario.fleet.size)
            for frame, step in enumerate(tracer.steps):
                run.run_until(step)
                tracer.record(frame, run.state.vehicles)
        run.run_until((requests.day + 1) * scenario.city.steps_per_day)
    run.finish()
    trace = tracer.trace if tracer else None
    return Result(policy_name(policy), trial, scenario.city, scenario.fleet.size, trace, metrics)


def _check_arguments(
    scenario: World, days: int | None, seed: int, trial: int, trace_day: int | None, backend: Any
) -> None:
    if not hasattr(scenario, "place_vehicles"):
        raise InputError(
            f"simulate needs a scenario such as Scenario.load('paper'), "
            f"not a {type(scenario).__name__}"
        )
    check_whole("seed", seed, 0)
    check_whole("trial", trial, 0)
    check_whole("days", 1 if days is None else days, 1)
    check_whole("trace_day", 0 if trace_day is None else trace_day, 0)
    check_backend(backend)


@dataclass
class _OpenDay:
    """A day that is not counted yet. Its trips lie together in the run's array."""

    day: int
    requests: int
    rebalancing_length: float = 0.0


class _Run:
    """The clock of a trial. It holds the trips of unfinished days only."""

    def __init__(
        self,
        world: World,
        space: Space,
        policy: Anticipating,
        backend: Any,
        seed: int,
        trial: int,
        metrics: Metrics,
    ) -> None:
        rules = rules_of(world, space)
        vehicles, stops = new_fleet(world, space, rules, random_stream(seed, trial, "fleet"))
        self.state = State(space, space.geometry, rules, vehicles, stops, np.empty(0, TRIP))
        self.dispatcher = Dispatcher(
            self.state, policy, backend, random_stream(seed, trial, "policy")
        )
        self.city, self.longest_ride_cells = world.city, world.longest_ride_cells
        self.rebalancing, self.metrics = policy.rebalancing, metrics
        self.forecast_until = 0
        self.memory_steps = self.city.steps_in(forecast.MEMORY_MINUTES)
        self.open_days: deque[_OpenDay] = deque()
        # For each coming step with requests: the step, and where its trips end in the array.
        self.arrivals: deque[tuple[int, int]] = deque()
        self.first_waiting = 0
        self._advance = with_fixed_types(motion.advance)

    def open_day(self, requests: Requests) -> None:
        """Run up to the day's midnight, and take on its requests."""
        state, midnight = self.state, requests.day * self.city.steps_per_day
        if midnight < state.step:
            raise InputError(f"day {requests.day} is out of order: days count up from 0")
        self.run_until(midnight, counted=False)
        # Yesterday stays, finished or not: policies and quotes may look back a day.
        self._close_finished_days(before=requests.day - 1)
        pooling = state.rules.seats > 1
        trips = new_trips(requests, state.space, self.longest_ride_cells, pooling)
        if pooling:
            time_direct_rides(trips, state.geometry)
        ends = np.flatnonzero(np.diff(trips["step"], append=NEVER)) + 1
        steps = trips["step"][ends - 1]
        self.arrivals.extend(zip(steps.tolist(), (ends + len(state.trips)).tolist(), strict=True))
        state.trips = joined([state.trips, trips]) if len(state.trips) else trips
        self.open_days.append(_OpenDay(int(requests.day), len(trips)))

    def run_until(self, end: int, counted: bool = True) -> None:
        """Run the steps before `end`, coming back to Python only for those with a decision."""
        state, vehicle_steps = self.state, self.metrics.vehicle_steps
        if not counted:  # The time lies outside the days that the means are taken over.
            vehicle_steps = np.zeros_like(vehicle_steps)
        while state.step < end:
            # On roads, a day's last requests and the next day's first can share a round.
            while self.arrivals and self.arrivals[0][0] == state.step:
                _, state.asked = self.arrivals.popleft()
                self.forecast_until = state.step + self.memory_steps
            if self.first_waiting < state.asked:
                self.first_waiting = self.dispatcher.match(self.first_waiting)
            if self.rebalancing and self._next_rebalancing(state.step) == state.step:
                self.dispatcher.rebalance(self.rebalancing)
            until = int(min(end, self._next_decision()))
            fleet = state.vehicles, state.stops, state.trips, state.rules, state.geometry
            if rebalancing_length := self._advance(*fleet, state.step, until, vehicle_steps):
                self.open_days[-1].rebalancing_length += rebalancing_length
            state.step = until

    def finish(self) -> None:
        """See every open request to its end."""
        self.run_until(NEVER, counted=False)
        self._close_finished_days(before=NEVER)

    def _next_decision(self) -> int:
        if self.first_waiting < self.state.asked:
            return self.state.step + 1
        next_request = self.arrivals[0][0] if self.arrivals else NEVER
        return min(next_request, self._next_rebalancing(self.state.step + 1))

    def _next_rebalancing(self, earliest: int) -> int:
        if self.rebalancing is None:
            return NEVER
        step = earliest + -earliest % self.city.steps_in(self.rebalancing.every_minutes)
        return step if step < self.forecast_until else NEVER

    def _close_finished_days(self, before: int) -> None:
        while self.open_days and self.open_days[0].day < before:
            oldest = self.open_days[0]
            trips = self.state.trips[: oldest.requests]
            if trips["status"].min(initial=SERVED) < SERVED:
                return
            self.metrics.add_day(oldest.day, trips, oldest.rebalancing_length)
            self.open_days.popleft()
            self.state.forget_trips(len(trips))
            self.first_waiting = max(0, self.first_waiting - len(trips))
