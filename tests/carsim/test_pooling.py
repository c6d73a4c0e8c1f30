"""Shared rides: insertions against exhaustive search, and what the outputs say."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matchkit as mk
from carsim import InputError, simulate
from carsim.incentives import survey_lies
from tests.carsim.streets import fastest_seconds, on_streets, random_streets
from tests.carsim.worlds import distance, scripted

MAX_WAIT, MAX_DELAY = 5.01, 4.01


class Exhaustive:
    """Fills one vehicle in the first round, and checks each offer against all orders of stops.

    A rider is (origin, destination, passengers). A plan is a tuple of (rider, 0 or 1 for the end).
    """

    def __init__(self, start, riders, seats, minutes):
        self.start, self.riders, self.seats, self.minutes = start, riders, seats, minutes
        self.waiting = list(range(len(riders)))
        self.plans, self.checked = [()], 0  # After a tie, the vehicle may have any of several.

    def cost(self, plan):
        place, now, load, delays = self.start, 0, 0, 0
        for rider, end in plan:
            *ends, passengers = self.riders[rider]
            place, now = ends[end], now + self.minutes(place, ends[end])
            load += -passengers if end else passengers
            delay = now - self.minutes(*ends) if end else 0
            if load > self.seats or (delay > MAX_DELAY if end else now > MAX_WAIT):
                return np.inf
            delays += delay
        return now + 0.3 * delays

    def added_costs(self, plan, rider):
        costs = {}
        for slots in combinations(range(len(plan) + 2), 2):
            old, new = iter(plan), iter([(rider, 0), (rider, 1)])
            longer = tuple(next(new if slot in slots else old) for slot in range(len(plan) + 2))
            costs[longer] = self.cost(longer) - self.cost(plan)
        return costs

    def assign(self, situation):
        if situation.minute:
            return [], []
        pairs, offered = situation.insertions(), np.full(len(self.waiting), np.inf)
        offered[pairs.riders] = pairs.added_driving + 0.3 * pairs.added_delay
        np.testing.assert_allclose(pairs.costs, 60 * offered[pairs.riders], atol=0.501)
        self.plans = [
            plan
            for plan in self.plans
            if np.allclose(offered, [min(self.added_costs(plan, r).values()) for r in self.waiting])
        ]
        assert self.plans
        self.checked += 1
        for row in pairs.riders[:1]:
            rider = self.waiting.pop(row)
            self.plans = [
                longer
                for plan in self.plans
                for longer, cost in self.added_costs(plan, rider).items()
                if np.isclose(cost, offered[row])
            ]
        return pairs.riders[:1], pairs.vehicles[:1]


@given(seed=st.integers(0, 10**6), seats=st.integers(2, 4), on_grid=st.booleans())
@pytest.mark.slow
def test_insertions_agree_with_exhaustive_search(seed, seats, on_grid):
    rng = np.random.default_rng(seed)
    service = {"seats": seats, "max_wait_minutes": MAX_WAIT, "max_delay_minutes": MAX_DELAY}
    ends = rng.integers(1, 25, (4, 2)).tolist()
    if on_grid:
        riders = [(divmod(origin, 5), divmod(goal, 5), 1) for origin, goal in ends]
        trips = [(0, *rider[:2]) for rider in riders]
        world = scripted([(0, 0)], trips, speed=3, step_minutes=1, **service)
        search = Exhaustive((0, 0), riders, seats, lambda a, b: distance(a, b) / 3)
    else:
        network, riders = random_streets(rng), [(*pair, rng.integers(1, 3)) for pair in ends]
        world = on_streets(network, [0], [(0.0, *rider) for rider in riders], **service)
        seconds = fastest_seconds(network)
        search = Exhaustive(0, riders, seats, lambda a, b: seconds[100 + a][100 + b] / 60)
    assert simulate(world, search).days.served[0] == 4 - len(search.waiting)
    assert search.checked


ALONG_ONE_STREET = [(0, (1, 0), (9, 0)), (0, (3, 0), (6, 1))]


def test_a_shared_ride_and_its_measures():
    world = scripted([(0, 0)], ALONG_ONE_STREET, speed=1, step_minutes=1, seats=2)
    result = simulate(world, "hungarian")
    assert result.trips[["wait", "ride", "delay"]].values.tolist() == [[1, 10, 3], [3, 4, 3]]
    assert result.days[["empty_miles", "occupied_miles"]].values.tolist() == [[0.25, 2.5]]
    assert result.extras[["delay_mean", "shared_share"]].values.tolist() == [[3, 1]]
    assert result.occupancy.sum().tolist() == [1430, 6, 4]


def test_a_later_request_cannot_break_an_earlier_promise():
    trips = [(0, (1, 0), (9, 0)), (2, (3, 1), (9, 0))]
    for max_delay, served in (3, [True, True]), (2.9, [True, False]):
        service = {"seats": 2, "max_delay_minutes": max_delay}
        world = scripted([(0, 0)], trips, speed=1, step_minutes=1, **service)
        assert simulate(world).trips.served.tolist() == served


def test_a_party_larger_than_the_vehicle_is_unserved_unless_rides_are_not_shared():
    network = random_streets(np.random.default_rng(0))
    for seats, served in (1, True), (2, False), (3, True):
        world = on_streets(network, [0], [(0.0, 1, 2, 3)], seats=seats)
        assert simulate(world).trips.served.tolist() == [served]


def test_a_policy_that_knows_only_distances_pools_too():
    class Plain:
        def assign(self, situation):
            return mk.min_cost(situation.distances())

    trips = [*ALONG_ONE_STREET, (0, (19, 19), (0, 0))]
    world = scripted([(0, 0)], trips, speed=1, step_minutes=1, seats=2, max_wait_minutes=5)
    assert simulate(world, Plain()).trips.shared.tolist() == [True, True, False]


def test_rebalancing_sends_an_idle_vehicle_to_where_a_request_found_none():
    trips = [(1, (8, 0), (8, 1)), (9, (8, 0), (8, 1))]
    world = scripted([(0, 0)], trips, speed=1, step_minutes=1, max_wait_minutes=3)
    assert simulate(world, "hungarian").trips.served.tolist() == [False, False]
    assert simulate(world, "hungarian+rebalance").trips.wait[1] == 2


@pytest.mark.parametrize("service", [{"seats": 2}, {"max_wait_minutes": 5}])
def test_lies_are_not_studied_with_seats_or_promises(service):
    with pytest.raises(InputError, match="one seat and no maximum wait"):
        survey_lies(scripted([(0, 0)], ALONG_ONE_STREET, **service), "hungarian")
