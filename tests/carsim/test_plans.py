"""Policies that plan stops, the rules that their lists must keep, and the run round by round."""

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import carsim
from carsim import Anticipating, InputError, Simulation, Stop, simulate
from carsim.policies import evaluate_riders
from tests.carsim.checker import faults
from tests.carsim.planners import policy_called
from tests.carsim.streets import fastest_seconds, on_streets, random_streets
from tests.carsim.worlds import distance, scripted

pickup, dropoff, move = Stop.pickup, Stop.dropoff, Stop.move


RUNS = {
    "seed": st.integers(0, 10**6),
    "policy": st.sampled_from(
        ["random", "random+rebalance", "replan", "replan+rebalance", "hungarian+rebalance"]
    ),
    "service": st.fixed_dictionaries(
        {
            "seats": st.integers(1, 4),
            "max_wait_minutes": st.sampled_from([None, 2, 6]),
            "max_delay_minutes": st.sampled_from([None, 1.5, 8]),
            "range_miles": st.sampled_from([12, 1e9]),
        }
    ),
}


@settings(max_examples=25)
@given(**RUNS)
@pytest.mark.slow
def test_every_promise_is_kept_on_streets(seed, policy, service):
    rng = np.random.default_rng(seed)
    network = random_streets(rng, stop_only=seed % 3)
    times, ends = rng.uniform(85_800, 87_000, 40), rng.integers(25, size=(2, 40))
    trips = zip(times, *ends, rng.choice([1, 1, 1, 2, 3], 40), strict=True)
    world = on_streets(network, rng.integers(25, size=1 + seed % 7), trips, **service)
    result, seconds = simulate(world, policy_called(policy, network.ids)), fastest_seconds(network)
    assert faults(result.stops, result.trips, lambda a, b: seconds[a][b] / 60, **service) == []


@settings(max_examples=25)
@given(**RUNS, speed=st.sampled_from([0.7, 1, 2.5]))
@pytest.mark.slow
def test_every_promise_is_kept_on_the_grid(seed, policy, service, speed):
    rng = np.random.default_rng(seed)
    requests = zip(rng.integers(40, size=40), *rng.integers(6, size=(2, 40, 2)), strict=True)
    cells = rng.integers(6, size=(1 + seed % 7, 2))
    world = scripted(cells, requests, speed=speed, side=6, step_minutes=1, **service)
    result = simulate(world, policy_called(policy, list(np.ndindex(6, 6))))
    trips = result.trips.eval("origin_node = 6 * y + x\ndestination_node = 6 * to_y + to_x")

    def minutes(start, goal):
        return distance(divmod(start, 6), divmod(goal, 6)) / speed

    assert faults(result.stops, trips, minutes, **service) == []


def test_the_checker_notices_a_broken_promise():
    network = random_streets(np.random.default_rng(0))
    result = simulate(on_streets(network, [0], [(0.0, 9, 17, 1)]))
    seconds, tables = fastest_seconds(network), (result.stops, result.trips)
    assert faults(*tables, lambda a, b: seconds[a][b] / 60) == []
    assert "too fast" in faults(*tables, lambda a, b: seconds[a][b] / 50)[0]
    assert "wait" in faults(*tables, lambda a, b: seconds[a][b] / 60, max_wait_minutes=0.1)[0]


def street(vehicles, trips, **fleet):
    """Vehicles and requests (minute, from, to) along one street, at a cell a minute."""
    requests = [(minute, (start, 0), (goal, 0)) for minute, start, goal in trips]
    return scripted([(x, 0) for x in vehicles], requests, speed=1, step_minutes=1, **fleet)


def booked_street():
    """In minute 2, vehicle 0 carries rider 0 and is to fetch rider 1. Riders 2 and 3 wait."""
    trips = [(0, 1, 9), (0, 4, 8), (2, 5, 7), (2, 5, 6), (9, 1, 2)]
    sim = Simulation(street([0, 6], trips, seats=2, max_wait_minutes=5))
    sim.step({0: [pickup(0), pickup(1), dropoff(1), dropoff(0)]})
    sim.step({})
    return sim


BOOKED = [pickup(1), dropoff(1), dropoff(0)]


@pytest.mark.parametrize(
    ("plans", "complaint"),
    [
        ({0: [dropoff(0)]}, "vehicle 0, old stop 0, the pickup of rider 1: .* promised a ride"),
        ({0: BOOKED[:2]}, "vehicle 0, old stop 2, the dropoff of rider 0: .* never dropped off"),
        ({1: [pickup(2)]}, "vehicle 1, stop 0, the pickup of rider 2: .* never dropped off"),
        (
            {1: [dropoff(2), pickup(2)]},
            "vehicle 1, stop 0, the dropoff of rider 2: .* not on board",
        ),
        ({1: [dropoff(0)]}, "vehicle 1, stop 0, the dropoff of rider 0: .* not on board"),
        ({1: [pickup(0), dropoff(0)]}, "vehicle 1, stop 0, .* no longer waiting"),
        ({1: [pickup(2), dropoff(2)] * 2}, "vehicle 1, stop 2, .* picked up twice"),
        ({1: BOOKED[:2]}, "vehicle 1, stop 0, the pickup of rider 1: another vehicle's list"),
        ({0: [pickup(1), pickup(2), dropoff(2), *BOOKED[1:]]}, "vehicle 0, stop 1, .* free seats"),
        ({0: [dropoff(0), *BOOKED[:2]]}, "vehicle 0, stop 1, .* at minute 14.00 and not by 5.00"),
        ({1: [move((0, 0), latest=4)]}, r"vehicle 1, stop 0, the move to \(0, 0\): .* latest time"),
        ({1: [pickup(4), dropoff(4)]}, "vehicle 1, stop 0: no open request has the id 4"),
        ({1: [move((20, 0))]}, r"vehicle 1, stop 0: a place on the grid .* \(19, 19\)"),
        ({1: [move((2, 0), duration=np.nan)]}, "vehicle 1, stop 0: the times of a move"),
        ({1: ["pickup"]}, "vehicle 1, stop 0: 'pickup' is not a Stop"),
        ({1: pickup(2)}, "vehicle 1 needs a list of stops"),
        ({2: []}, "numbered from 0 to 1"),
        (None, "a plan is a mapping"),
    ],
)
def test_a_plan_that_breaks_a_rule_is_named_and_changes_nothing(plans, complaint):
    sim = booked_street()
    with pytest.raises(InputError, match=complaint):
        sim.step(plans)
    assert (sim.state.minute, sim.state.stops(0), sim.state.stops(1)) == (2, BOOKED, [])
    sim.step({})


def test_a_list_must_fit_the_fuel():
    sim = Simulation(street([0], [(0, 1, 2)], seats=2, side=4, range_miles=3))
    ride, round_trip = [pickup(0), dropoff(0)], [move((3, 3)), move((0, 0))]
    assert sim.state.evaluate(0, ride + round_trip)
    with pytest.raises(InputError, match="stop 2, the pickup of rider 0: the fuel would not last"):
        sim.step({0: round_trip + ride})


def test_what_a_state_shows():
    state = booked_street().state
    assert state.waiting.tolist() == [2, 3]
    assert state.riders.origin[state.waiting].tolist() == [[5, 0], [5, 0]]
    assert state.riders.status[[0, 1, 2]].tolist() == ["riding", "assigned", "waiting"]
    assert (state.riders.vehicle[1], state.riders["latest_pickup"][2]) == (0, 7)
    assert state.vehicles.load.tolist() == [1, 0] and state.vehicles.idle.tolist() == [False, True]
    assert state.minutes(state.vehicles.place, [(5, 0)]).tolist() == [[3], [1]]
    with pytest.raises(InputError, match="ids from 0 to 3"):
        state.riders.origin[4]
    with pytest.raises(ValueError, match="read-only"):
        state.vehicles.load[0] = 0


@pytest.mark.slow
def test_an_evaluation_by_hand_and_from_compiled_code():
    state = booked_street().state
    found = state.evaluate(
        0, [pickup(2), dropoff(2), move((8, 0), earliest=9, duration=2), dropoff(0)]
    )
    assert [found.arrive.tolist(), found.leave.tolist()] == [[5, 7, 8, 12], [5, 7, 11, 12]]
    assert (found.driving, found.waits, found.delays) == (7, {2: 3}, {2: 3, 0: 4})
    assert state.evaluate(0, [dropoff(0), pickup(2), dropoff(2)]) is None

    @numba.njit
    def mine(fleet, riders):
        return evaluate_riders(fleet, 0, riders)

    assert mine(state.compiled, np.array([2, 2, 0])) == (7, 4)
    for riders in [0, 2, 2], [2, 0], [99, 99, 0]:
        assert mine(state.compiled, np.array(riders)) == (np.inf, np.inf)


def test_a_rider_changes_vehicle_and_the_miles_in_vain_still_count():
    sim = Simulation(street([0, 9], [(0, 6, 7)]))
    sim.step({0: [pickup(0), dropoff(0)]})
    events = [sim.step({0: [], 1: sim.state.stops(0)})]
    while not sim.done:
        events.append(sim.step({}))
    assert [round_.waits.tolist() for round_ in events if len(round_.pickups)] == [[4]]
    assert sum(round_.miles for round_ in events) == 1
    result = sim.result()
    assert result.trips[["vehicle", "wait"]].values.tolist() == [[1, 4]]
    assert result.days[["empty_miles", "occupied_miles"]].values.tolist() == [[1, 0.25]]
    assert result.stops.kind.tolist() == ["start", "end", "start", "pickup", "dropoff", "end"]


@pytest.mark.parametrize("name", ["hungarian+rebalance", "replan+rebalance", "random"])
def test_round_by_round_gives_what_simulate_gives(name):
    rng = np.random.default_rng(3)
    steps = rng.integers(20, size=60) + rng.choice([1425, 1440, 5 * 1440], 60)
    requests = zip(steps, *rng.integers(8, size=(2, 60, 2)), strict=True)
    world = scripted([(0, 0)] * 4, requests, speed=1, step_minutes=1, seats=3, max_wait_minutes=6)
    policy = Anticipating(policy_called(name, [(1, 1), (5, 6)]))
    sim, arrived, lost = Simulation(world, seed=2), [], {}
    while not sim.done:
        events = sim.step(dict(policy.plan(sim.state)))
        arrived += events.dropoffs.tolist()
        lost |= zip(events.lost.tolist(), events.reasons, strict=True)
    whole, stepped = simulate(world, policy, seed=2), sim.result(policy)
    for table in "days", "trips":
        pd.testing.assert_frame_equal(getattr(stepped, table), getattr(whole, table))
    assert sorted(arrived) == whole.trips.query("served").rider.tolist()
    assert lost == whole.trips.reason.dropna().to_dict()
    with pytest.raises(InputError, match="is over"):
        sim.step({})


class Refusing:
    def plan(self, state):
        return {}


@pytest.mark.parametrize(
    ("trips", "policy", "reason"),
    [
        ([(0, 10, 11)], "hungarian", "no vehicle in reach"),
        ([(0, 5, 19)] * 2 + [(1, 7, 19)], "hungarian", "no free seat"),
        ([(0, 5, 19), (1, 4, 0)], "replan", "other riders' promises"),
        ([(0, 5, 6)], Refusing(), "not chosen"),
    ],
)
def test_why_a_rider_is_unserved(trips, policy, reason):
    world = street([5], trips, seats=2, max_wait_minutes=4, max_delay_minutes=4)
    assert simulate(world, policy).trips.reason.dropna().tolist() == [reason]


def test_a_party_that_fits_no_vehicle_is_told_so():
    world = on_streets(random_streets(np.random.default_rng(0)), [0], [(0.0, 1, 2, 3)], seats=2)
    assert simulate(world, "replan").trips.reason.tolist() == ["party too large"]


@pytest.mark.parametrize("seats", [1, 2])
def test_replan_hands_a_rider_on_to_make_room_for_another(backend, seats):
    # Only the vehicle that is nearer to the first rider can reach the second.
    world = street([6, 14], [(0, 9, 19), (1, 3, 0)], seats=seats, max_wait_minutes=6)
    assert simulate(world, "hungarian").trips.served.tolist() == [True, False]
    assert simulate(world, "replan", backend=backend).trips.vehicle.tolist() == [1, 0]


def test_replan_reorders_the_stops_of_riders_on_board():
    sim = Simulation(street([0], [(0, 0, 9), (0, 0, 5), (1, 10, 12)], seats=2))
    sim.step({0: [pickup(0), pickup(1), dropoff(0), dropoff(1)]})
    assert carsim.Replan().plan(sim.state) == {0: [dropoff(1), dropoff(0), pickup(2), dropoff(2)]}


@pytest.mark.slow
def test_a_full_fleet_serves_more_by_putting_off_the_costliest_rides():
    rng = np.random.default_rng(0)
    requests = zip(rng.integers(60, size=2400), *rng.integers(14, size=(2, 2400, 2)), strict=True)
    service = {"seats": 4, "max_wait_minutes": 4, "max_delay_minutes": 6}
    world = scripted([(7, 7)] * 60, requests, speed=1, side=14, step_minutes=1, **service)
    chosen, all_who_fit = (simulate(world, carsim.Replan(selectivity=s)) for s in (0.7, 0))
    assert chosen.days.served[0] > 1.03 * all_who_fit.days.served[0]


def test_a_released_policy_may_have_a_method_called_plan():
    class Old:
        def plan(self, users):
            return [0], [0]

        def assign(self, situation):
            return self.plan(situation.users)

    assert simulate(street([0], [(0, 1, 2)]), Old()).trips.served.all()


class Handover:
    """Gives each rider to the idle vehicle that comes soonest, also one who has a vehicle."""

    def plan(self, state):
        plans, idle = {}, np.flatnonzero(state.vehicles.idle).tolist()
        jobs = [(rider, None, np.inf) for rider in state.waiting]
        for vehicle in np.flatnonzero(state.vehicles.state == "fetching"):
            stops = state.stops(vehicle)
            jobs.append((stops[0].rider, vehicle, state.evaluate(vehicle, stops).start[0]))
        for rider, old, promised in jobs:
            ride = [pickup(rider), dropoff(rider)]
            offers = [(e.start[0], v) for v in idle if (e := state.evaluate(v, ride))]
            if offers and min(offers)[0] < promised:
                idle.remove(new := min(offers)[1])
                plans |= {new: ride} if old is None else {new: ride, old: []}
        return plans | {v: [move(346)] for v in idle if state.vehicles.place[v] != 346}


@pytest.mark.slow
def test_a_users_planner_runs_on_workers_and_resumes(tmp_path):
    carsim.write_sample_town(tmp_path, 100)
    network = carsim.load_network(tmp_path)
    world = carsim.load_trips(tmp_path / "trips.csv", network=network, fleet=8, max_wait=9)
    policies, options = (
        [Handover(), "replan+rebalance"],
        {"out": tmp_path / "out", "keep_trips": True},
    )
    first, calls = carsim.run_study(world, policies, trials=1, workers=2, **options), []
    next((tmp_path / "out" / "trials").glob("*andover*")).unlink()
    again = carsim.run_study(
        world, policies, trials=1, workers=1, progress=lambda *n: calls.append(n), **options
    )
    assert calls[-1] == (1, 1)
    assert again.days.equals(first.days)
    seconds = network.seconds(network.ids, network.ids)
    stops, trips = (pd.read_parquet(tmp_path / "out" / f"{n}.parquet") for n in ("stops", "trips"))
    assert set(stops.query("policy == 'Handover' and kind == 'move'").node) == {346}
    runs = zip(stops.groupby(["policy", "trial"]), trips.groupby(["policy", "trial"]), strict=True)
    for (_, made), (_, asked) in runs:
        assert faults(made, asked, lambda a, b: seconds[a, b] / 60, max_wait_minutes=9) == []


def test_a_long_trial_tells_how_far_it_has_got(monkeypatch):
    from carsim.study.plan import Question

    monkeypatch.setattr("carsim.study.progress.REPORT_EVERY_SECONDS", 0)
    monkeypatch.setattr("carsim.report.publish.draw_charts", lambda charts: {})
    monkeypatch.setattr("carsim.api.default_path", lambda *parts: None)
    news, world = [], street([0], [(510, 1, 2)])
    carsim.run_study(
        world, "greedy", trials=1, workers=1, question=Question("run", on_news=news.append)
    )
    assert "greedy is at 08:30 of day 0" in news
