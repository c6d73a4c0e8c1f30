"""Run one trial: feed the requests to a policy, step by step, and move the fleet."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from carsim import dispatch, fleet
from carsim.errors import InputError, check_backend, check_whole
from carsim.metrics import Metrics
from carsim.policies import (
    Anticipating,
    Outlook,
    Policy,
    Rebalancing,
    Situation,
    forecast,
    get_policy,
    policy_name,
)
from carsim.policies.rebalancing import plan_moves
from carsim.policies.situation import decide
from carsim.quotes import quote_assigned, quote_passed_over
from carsim.result import Result
from carsim.trace import Tracer
from carsim.trips import NEVER, NONE, SERVED, TRIP, joined, new_trips
from carsim.world import Requests, World, random_stream

__all__ = ["simulate"]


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
    metrics = Metrics(scenario.city, keep_trips)
    run = _Run(scenario, get_policy(policy), backend, seed, trial, metrics)
    tracer = None
    for requests in scenario.requests(days, seed, trial):
        run.open_day(requests)
        if tracer is None and trace_day is not None and requests.day >= trace_day:
            tracer = Tracer(requests.day, requests.steps, scenario.city, scenario.fleet.size)
            for frame, step in enumerate(tracer.steps):
                run.run_until(step)
                tracer.record(frame, run.vehicles)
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
    rebalancing_cells: int = 0


class _Run:
    """The state of a trial. It holds the trips of unfinished days only."""

    def __init__(
        self,
        world: World,
        policy: Anticipating,
        backend: Any,
        seed: int,
        trial: int,
        metrics: Metrics,
    ) -> None:
        self.city, self.longest_ride_cells = world.city, world.longest_ride_cells
        self.policy, self.backend, self.metrics = policy, backend, metrics
        self.rules, self.roads = fleet.rules_of(world), fleet.roads_of(world)
        self.vehicles = fleet.new_vehicles(world, self.rules, random_stream(seed, trial, "fleet"))
        self.rng = random_stream(seed, trial, "policy")
        self.lookahead_cells = self.city.cells_in(policy.lookahead_minutes)
        self.forecast_until = 0
        self.memory_steps = self.city.steps_in(forecast.MEMORY_MINUTES)
        self.step = 0
        self.open_days: deque[_OpenDay] = deque()
        self.trips = np.empty(0, TRIP)
        # For each coming step with requests: the step, and where its trips end in the array.
        self.arrivals: deque[tuple[int, int]] = deque()
        self.first_waiting = self.asked = 0

    def open_day(self, requests: Requests) -> None:
        """Run up to the day's midnight, and take on its requests."""
        midnight = requests.day * self.city.steps_per_day
        if midnight < self.step:
            raise InputError(f"day {requests.day} is out of order: days count up from 0")
        self.run_until(midnight, counted=False)
        # Yesterday stays, finished or not: policies and quotes may look back a day.
        self._close_finished_days(before=requests.day - 1)
        trips = new_trips(requests, self.city, self.longest_ride_cells)
        ends = np.flatnonzero(np.diff(requests.steps, append=NEVER)) + 1
        steps = trips["step"][ends - 1]
        self.arrivals.extend(zip(steps.tolist(), (ends + len(self.trips)).tolist(), strict=True))
        self.trips = joined([self.trips, trips]) if len(self.trips) else trips
        self.open_days.append(_OpenDay(int(requests.day), len(trips)))

    def run_until(self, stop: int, counted: bool = True) -> None:
        """Run the steps before `stop`, coming back to Python only for those with a decision."""
        time_in_state = self.metrics.time_in_state
        if not counted:  # The time lies outside the days that the means are taken over.
            time_in_state = np.zeros_like(time_in_state)
        while self.step < stop:
            if self.arrivals and self.arrivals[0][0] == self.step:
                _, self.asked = self.arrivals.popleft()
                self.forecast_until = self.step + self.memory_steps
            if self.first_waiting < self.asked:
                self._dispatch()
            if self.policy.rebalancing and self._next_rebalancing(self.step) == self.step:
                self._rebalance(self.policy.rebalancing)
            until = min(stop, self._next_decision())
            rebalancing_cells = fleet.advance(
                self.vehicles, self.trips, self.rules, self.roads, self.step, until, time_in_state
            )
            if rebalancing_cells:
                self.open_days[-1].rebalancing_cells += rebalancing_cells
            self.step = until

    def finish(self) -> None:
        """See every open request to its end."""
        self.run_until(NEVER, counted=False)
        self._close_finished_days(before=NEVER)

    def _next_decision(self) -> int:
        if self.first_waiting < self.asked:
            return self.step + 1
        next_request = self.arrivals[0][0] if self.arrivals else NEVER
        return min(next_request, self._next_rebalancing(self.step + 1))

    def _next_rebalancing(self, earliest: int) -> int:
        if self.policy.rebalancing is None:
            return NEVER
        step = earliest + -earliest % self.city.steps_in(self.policy.rebalancing.every_minutes)
        return step if step < self.forecast_until else NEVER

    def _outlook(self) -> Outlook:
        return Outlook(self.city, self.step, self.trips[: self.asked], self.vehicles)

    def _dispatch(self) -> None:
        vehicles, trips, step = self.vehicles, self.trips, self.step
        users, origins, waited = dispatch.waiting_users(trips, self.first_waiting, self.asked, step)
        offered, cells, remaining = dispatch.candidates(vehicles, self.rules, self.lookahead_cells)
        if len(offered):
            minute = step * self.city.step_minutes
            situation = Situation(
                origins, cells, remaining, waited, minute, self.backend, self.rng, self._outlook()
            )
            dispatch.assign(vehicles, trips, users, offered, *decide(self.policy.policy, situation))
        still_waiting = dispatch.give_up(trips, users, step, self.rules.patience_steps)
        if quote_assigned(vehicles, trips, users, step, self.rules, self.roads):
            lookahead = self.lookahead_cells > 0
            quote_passed_over(
                vehicles, trips[: self.asked], step, self.rules, self.roads, lookahead
            )
        self.first_waiting = int(users[0]) if still_waiting else self.asked

    def _rebalance(self, settings: Rebalancing) -> None:
        expected = forecast.expected_origins(self._outlook(), settings.horizon_minutes, self.rng)
        horizon_cells = self.city.cells_in(settings.horizon_minutes)
        offered, cells, remaining = dispatch.candidates(self.vehicles, self.rules, horizon_cells)
        if len(expected) and len(offered):
            slack_cells = self.city.cells_in(settings.slack_minutes)
            movers, targets = plan_moves(expected, cells, slack_cells, self.backend)
            free = remaining[movers] == 0
            dispatch.send(self.vehicles, offered[movers[free]], targets[free])

    def _close_finished_days(self, before: int) -> None:
        while self.open_days and self.open_days[0].day < before:
            oldest = self.open_days[0]
            trips = self.trips[: oldest.requests]
            if trips["status"].min(initial=SERVED) < SERVED:
                return
            self.metrics.add_day(oldest.day, trips, oldest.rebalancing_cells)
            self.open_days.popleft()
            self.trips = self.trips[len(trips) :]
            self.asked -= len(trips)
            self.first_waiting = max(0, self.first_waiting - len(trips))
            for job in ("trip", "next_trip"):
                self.vehicles[job][self.vehicles[job] != NONE] -= len(trips)
