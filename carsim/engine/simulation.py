"""Run one trial, round by round: take a plan, check it, commit it and drive it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from carsim.engine import motion
from carsim.engine.calls import calls, turns_away
from carsim.engine.commit import commit
from carsim.engine.days import Days
from carsim.engine.depots import send_home, start_shifts
from carsim.engine.events import Events, events_of
from carsim.engine.reasons import reasons_of
from carsim.errors import InputError, check_backend, check_whole
from carsim.model.fleet_setup import new_fleet, new_stations, rules_of
from carsim.model.indices import NEVER, NONE, Indices
from carsim.model.service import has_shifts
from carsim.model.stops import END, START, VISIT, Stop, Visits
from carsim.model.trips import SERVED, TRIP, UNSERVED, joined
from carsim.model.world import World, random_stream
from carsim.plans.run_state import FleetState, Lists, RunState, first_state
from carsim.policies import Planner, Policy, State, charging, forecast, get_policy, policy_name
from carsim.policies.draft import Draft
from carsim.policies.quotes import asks_again, quote_passed_over
from carsim.results.metrics import Metrics
from carsim.results.result import Result
from carsim.results.trace import Tracer
from carsim.space.choice import network_of, space_of

_NO_VISITS = np.empty(0, VISIT)


def simulate(
    scenario: World,
    policy: str | Policy | Planner = "hungarian",
    *,
    days: int | None = None,
    seed: int = 0,
    backend: Any = "native",
    trial: int = 0,
    keep_trips: bool | None = None,
    trace_day: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Result:
    """Simulate consecutive days under one policy, until every request is served or has left.

    Args:
        scenario: A `Scenario`, trip records, or any other `World`.
        policy: A name such as `"scram"` or `"replan+rebalance"`, or an object with `assign` or
            `plan`.
        days: How many days. By default one of a scenario, and all of trip records.
        seed: With `trial`, fixes the requests, the first placement and every random choice. All
            policies face the same requests for the same pair.
        backend: The matchkit backend, by name or as an object.
        trial: The number of this repetition.
        keep_trips: Whether to keep `Result.trips` and `Result.stops`. By default, in runs of up to
            a million requests.
        trace_day: Record `Result.trace` on this day, or on the next that has requests.
        progress: Called before each round with the minutes since the start of the first day.

    Returns:
        The trial's tables, such as `days`, `trips` and `stops`.

    Raises:
        InputError: An argument cannot be used, or the policy's answer breaks a rule.
    """
    options = {"backend": backend, "keep_trips": keep_trips, "trace_day": trace_day}
    planner = get_policy(policy)
    auto_charge = getattr(planner.policy, "auto_charge", True) is not False
    simulation = Simulation(scenario, seed, trial, days, auto_charge=auto_charge, **options)
    while not simulation.done:
        state = simulation.state
        if progress:
            progress(state.minute)
        simulation._hold_round(planner.plan(state), planner._next_round(state))
    return simulation.result(policy)


class Simulation:
    """A trial that its caller runs one round at a time, as for reinforcement learning.

    There is a round in every step from the first midnight on. The last is half an hour after the
    last request, or once every rider has arrived or left if that is later. Days without requests
    are passed over. The arguments are those of `simulate`. With `auto_charge=False`, electric
    vehicles charge only where the plans say so.

    Attributes:
        state: The riders and the fleet at the start of the next round.
        done: Whether the last round is over.

    Raises:
        InputError: An argument cannot be used.

    Examples:
        >>> from carsim import Anticipating, Scenario, Simulation
        >>> town = Scenario(city={"width": 12, "height": 12}, demand={"rates": [[0, 2]]})
        >>> sim, policy, served = Simulation(town.with_fleet(20)), Anticipating("greedy"), 0
        >>> while not sim.done:
        ...     served += len(sim.step(policy.plan(sim.state)).dropoffs)
        >>> served == sim.result().days.served.item()
        True
    """

    def __init__(
        self,
        world: World,
        seed: int = 0,
        trial: int = 0,
        days: int | None = None,
        *,
        backend: Any = "native",
        keep_trips: bool | None = None,
        trace_day: int | None = None,
        auto_charge: bool = True,
    ) -> None:
        _check_arguments(world, days, seed, trial, trace_day, backend)
        if keep_trips not in (None, True, False):
            raise InputError(f"keep_trips should be True, False or None, not {keep_trips!r}")
        space = space_of(world)
        rules, space_now = rules_of(world, space), space.at(0)
        vehicles, stops = new_fleet(world, space, rules, random_stream(seed, trial, "fleet"))
        stations, no_trips = new_stations(world.fleet, space, rules), np.empty(0, TRIP)
        fleet = first_state(vehicles, stops, no_trips, rules, space_now.geometry, stations)
        rng, charges = random_stream(seed, trial, "policy"), auto_charge and len(stations) > 0
        run = RunState(space_now, network_of(world), fleet, backend, rng, world.fleet, charges)
        self._run, self._metrics = run, Metrics(space, world.fleet, rules, stations, keep_trips)
        requests = world.requests(days, seed, trial)
        self._days = Days(run, requests, world.longest_ride_cells, self._metrics)
        self._trial, self._trace_day, self._visits = trial, trace_day, _NO_VISITS
        self._tracer: Tracer | None = None
        midnight = 0
        if has_shifts(world.fleet) and self._days.next_midnight != NEVER:
            start_shifts(run, midnight := self._days.next_midnight)
        self._metrics.add_visits(calls(run, START, np.arange(len(vehicles)), midnight))
        self._begin_round(self._days.next_midnight)

    def step(self, plans: Mapping[int, Sequence[Stop]]) -> Events:
        """Hold one round, and drive until the next.

        Args:
            plans: The whole new list of stops of each vehicle that changes.

        Raises:
            InputError: The run is over, or a list breaks a rule. The error names the vehicle, the
                stop and the rule. Nothing has changed then, so the round can be held again.
        """
        if self.done:
            raise InputError("the simulation is over; see result(), or make a new Simulation")
        events = self._hold_round(plans, None, wants_events=True)
        assert events is not None
        return events

    def result(self, policy: str | Policy | Planner = "policy") -> Result:
        """What `simulate` gives. Its tables call the policy by this name, or by this object's.

        Raises:
            InputError: The run is not over.
        """
        if not self.done:
            raise InputError("the simulation is not over: call step until done is true")
        trace, size = self._tracer.trace if self._tracer else None, len(self._run.fleet.vehicles)
        city = self._metrics.space.city
        return Result(policy_name(policy), self._trial, city, size, trace, self._metrics)

    def _hold_round(
        self, plans: Mapping[int, Sequence[Stop]], wanted: int | None, wants_events: bool = False
    ) -> Events | None:
        """`wanted` is the policy's next round if no rider waits by then, or None for every step."""
        run, in_detail = self._run, wants_events or self._metrics.keeps_trips
        draft, now = Draft.checked(run, plans), run.fleet.now
        if run.auto_charge and charging.next_round(run.space, now) == now and self._goes_on():
            sent = charging.send_to_chargers(draft.fleet, run.space, run.backend, top_up=True)
            draft.is_changed[sent] = True
        lost = self._commit(draft)
        step = self._next_round(wanted)
        if run.fleet.rules.has_depots:
            step = run.kernel(send_home)(run.fleet, step)
        odometers = run.fleet.vehicles["odometer"]
        before = odometers.copy() if wants_events else odometers
        visits = self._drive(step, in_detail)
        events = None
        if wants_events:
            events = events_of(run, visits, lost, float((odometers - before).sum()))
        self._begin_round(step)
        return events

    def _commit(self, draft: Draft) -> Indices:
        """Take over a plan, and answer the riders that it leaves out. Returns those who leave."""
        run, fleet, changed = self._run, self._run.fleet, draft.changed
        if self._metrics.keeps_trips and (run.network is not None or fleet.rules.restricts_pairs):
            self._metrics.add_visits(turns_away(run, draft))
        lists = Lists(*fleet[:2]), Lists(*draft.fleet[:2])
        wasted, left = run.kernel(commit)(
            *lists, changed, fleet.trips, run.first_waiting, fleet.now
        )
        self._days.open_days[-1].rebalancing_length += wasted
        run.first_waiting = len(fleet.trips)
        if not len(left):
            return left
        if len(new := left[fleet.trips["step"][left] == fleet.now]):
            fleet.trips["reason"][new] = reasons_of(run, new)
        quote_passed_over(run, left, draft.books_busy_vehicles)
        stays = asks_again(fleet.trips, left, fleet.now, fleet.rules)
        fleet.trips["status"][left[~stays]] = UNSERVED
        if stays.any():
            run.first_waiting = int(left[stays][0])
        return left[~stays]

    def _next_round(self, wanted: int | None) -> int:
        fleet, days = self._run.fleet, self._days
        if self._run.first_waiting < len(fleet.trips) or (wanted is None and self._goes_on()):
            return fleet.now + 1
        due = self._tracer.next_step if self._tracer else NEVER
        if self._run.auto_charge and self._goes_on():
            due = min(due, charging.next_round(self._run.space, fleet.now + 1))
        return min(wanted or NEVER, days.next_request, days.next_midnight, due)

    def _goes_on(self) -> bool:
        """Whether a plan in the next step could still matter."""
        trips, step, days = self._run.fleet.trips, self._run.fleet.now + 1, self._days
        return bool(
            days.next_request < NEVER
            or (step < days.end and days.next_midnight < NEVER)
            or (len(trips) and step < forecast.last_step(trips, self._run.space.city))
            or trips["status"].min(initial=SERVED) < SERVED
        )

    def _drive(self, end: int, in_detail: bool) -> Visits:
        """Move the fleet until a step. Returns the stops made, with their riders' ids."""
        run, fleet, counted = self._run, self._run.fleet, self._metrics.vehicle_steps
        # Each vehicle makes its stops, and may refuel before them and after them.
        if in_detail and len(self._visits) < (room := fleet.stops.size + 2 * len(fleet.stops)):
            self._visits = np.empty(room, VISIT)
        log, made = self._visits if in_detail else _NO_VISITS, 0
        while fleet.now < end:
            # The time after the day's end lies outside the days that the means are taken over.
            in_day = fleet.now < self._days.end
            until = min(end, self._days.end) if in_day else end
            vehicle_steps = counted if in_day else np.zeros_like(counted)
            length, count = run.kernel(motion.advance)(fleet, until, vehicle_steps, log[made:])
            self._days.open_days[-1].rebalancing_length += length
            made += count
            if until == end:
                break
            fleet = fleet._replace(now=until)
        if not made:
            return _NO_VISITS
        visits = joined([log[:made]], VISIT)
        visits["trip"][visits["trip"] != NONE] += fleet.first_rider
        self._metrics.add_visits(visits)
        return visits

    def _begin_round(self, step: int) -> None:
        run, days = self._run, self._days
        if self._tracer:
            self._tracer.end_frame(run.fleet.vehicles)
        self.done = step == NEVER
        if self.done:
            self._finish()
            return
        run.space = run.space.at(step)
        if step == days.next_midnight:
            day = days.begin_day()
            if not self._tracer and self._trace_day is not None and day.day >= self._trace_day:
                size = len(run.fleet.vehicles)
                self._tracer = Tracer(day.day, day.steps, self._metrics.space, size)
        vehicles, stops, _, rules, geometry, *_ = run.fleet
        asked = days.asked_by(step)
        run.fleet = FleetState(vehicles, stops, asked, rules, geometry, step, *run.fleet[6:])
        if self._tracer and self._tracer.next_step == step:
            self._tracer.begin_frame(vehicles)
        self.state = State(run)

    def _finish(self) -> None:
        fleet = self._run.fleet
        last_step = max(fleet.now + 1, self._metrics.last_leave)
        without_depot = np.flatnonzero(fleet.vehicles["depot"] == NONE)
        self._metrics.add_visits(calls(self._run, END, without_depot, last_step))
        self._days.count_charging()
        self._days.count_finished(before=NEVER)
        self._run.fleet, self._run.first_waiting = fleet, len(fleet.trips)
        self.state = State(self._run)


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
