from itertools import product

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import matchkit as mk
from carsim import InputError, Scenario
from carsim.incentives import best_lie, misreport, survey_lies
from carsim.policies import BASE_POLICIES

VEHICLES, USERS = [(0, 0), (7, 0)], [(1, 4), (2, 2)]


@pytest.mark.parametrize(
    ("policy", "report", "cancel_after"), [("scram", (1, 5), 3), ("hungarian", (0, 2), 2)]
)
def test_figure_5(policy, report, cancel_after, backend):
    outcome = misreport(VEHICLES, USERS, 1, report, cancel_after, policy, backend=backend)
    assert (outcome.truthful_wait, outcome.wait, outcome.gain) == (7, 4, 3)
    assert (outcome.truthful_total, outcome.total) == (12, 14)
    assert (outcome.truthful_makespan, outcome.makespan) == (7, 10)
    assert (outcome.truthful_vehicles, outcome.vehicles) == ((0, 1), (1, 0))
    assert outcome.vcg_fee == 5


def test_fees_scale_with_the_value_of_time():
    plain, dear = (
        misreport(VEHICLES, USERS, 1, (1, 5), 3, "scram", value_of_time=v) for v in (1, 3)
    )
    assert (dear.vcg_fee, dear.deterrent_fee, dear.gain) == (15, 3 * plain.deterrent_fee, 3)


def test_the_vehicle_waits_at_the_false_cell_and_a_spare_may_take_over():
    assert misreport([(0, 0)], [(3, 0)], 0, (1, 0), 10).wait == 12
    outcome = misreport([(0, 0), (9, 0)], [(2, 0)], 0, (8, 0), 1)
    assert (outcome.drawn_vehicle, outcome.drawn_to, outcome.vehicles) == (1, (8, 0), (0,))
    assert outcome.wait == 3


def test_a_lie_pays_under_each_central_policy():
    assert best_lie([(2, 0), (9, 0)], [(3, 0), (0, 0)], 1, "greedy").gain == 7
    assert best_lie(VEHICLES, USERS, 1, "hungarian").gain == 3
    assert best_lie(VEHICLES, USERS, 1, "scram").gain == 3


def test_the_vcg_fee_fails_to_deter_under_scram():
    # Figure 1's last example: the first user is made to wait for the sake of the second.
    vehicles, users = [(1, 2), (2, 0)], [(0, 2), (5, 2)]
    outcome = best_lie(vehicles, users, 0, "scram", fee="vcg")
    assert (outcome.gain, outcome.vcg_fee) == (3, 1)
    assert best_lie(vehicles, users, 0, "scram", fee="deterrent") is None


class Farthest:
    def assign(self, situation):
        return mk.min_cost(situation.distances(), maximize=True)


CITY = (4, 3)
CELLS = list(product(*map(range, CITY)))
LIES = list(product(CELLS, range(5)))
cells = st.sampled_from(CELLS)


@st.composite
def situations(draw):
    users = draw(st.lists(cells, min_size=2, max_size=3))
    vehicles = draw(st.lists(cells, min_size=len(users), max_size=len(users) + 1))
    return vehicles, users, draw(st.integers(0, len(users) - 1))


# Few random situations hold a paying lie. This one does, under every central policy.
TEMPTING = [(0, 0), (3, 2)], [(1, 0), (1, 1)], 1


def every_lie(situation, policy):
    return [misreport(*situation, *lie, policy, city=CITY, backend="native") for lie in LIES]


@settings(max_examples=15)
@given(situations())
@example(TEMPTING)
def test_theorem_1_no_lie_pays_under_hungarian_with_the_vcg_fee(situation):
    for outcome in every_lie(situation, "hungarian"):
        assert outcome.gain <= outcome.deterrent_fee <= outcome.vcg_fee


@settings(max_examples=8)
@given(situations())
@example(TEMPTING)
def test_no_lie_pays_under_decentralized(situation):
    assert all(outcome.gain <= 0 for outcome in every_lie(situation, "decentralized"))


@settings(max_examples=3)
@given(situations(), st.just("scram"))
@example(TEMPTING, "scram")
@example(TEMPTING, "greedy")
@example(TEMPTING, Farthest())
def test_the_deterrent_fee_is_the_least_that_deters_a_user_at_any_cell(situation, policy):
    vehicles, users, liar = situation
    homes = [[*users[:liar], home, *users[liar + 1 :]] for home in CELLS]
    by_home = [every_lie((vehicles, moved, liar), policy) for moved in homes]
    for same_lie in zip(*by_home, strict=True):
        largest_gain = max(0, *(outcome.gain for outcome in same_lie))
        assert {outcome.deterrent_fee for outcome in same_lie} == {largest_gain}


@settings(max_examples=15)
@given(situations(), st.sampled_from([*BASE_POLICIES, Farthest()]))
@example(TEMPTING, "scram")
def test_the_search_finds_the_best_of_all_lies(situation, policy):
    outcomes = every_lie(situation, policy)
    for fee, left in ((None, lambda o: o.gain), ("vcg", lambda o: o.gain - max(0, o.vcg_fee))):
        best = best_lie(*situation, policy, fee=fee, city=CITY, backend="native")
        assert (left(best) if best else 0) == max(0, *map(left, outcomes))


@pytest.mark.parametrize("policy", ["greedy", "hungarian", "scram"])
def test_the_tempting_situation_holds_a_paying_lie(policy):
    assert best_lie(*TEMPTING, policy, city=CITY, backend="native").gain == 1


def test_the_city_defaults_to_the_box_around_the_given_cells():
    def fee(**city):
        return misreport(VEHICLES, USERS, 1, (1, 5), 3, "scram", **city).deterrent_fee

    assert fee() == fee(city=(8, 6)) == fee(city=((0, 0), (7, 5)))
    assert fee() <= fee(city=((-9, -9), (9, 9)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vehicles": [(0, 0)]}, "at least as many vehicles as users"),
        ({"liar": 2}, "liar should be a whole number from 0 to 1"),
        ({"cancel_after": -1}, "cancel_after should be"),
        ({"report": (1.5, 2)}, "report: expected cells"),
        ({"users": [(1, 2), (3,)]}, "users: expected cells"),
        ({"users": []}, "users: expected cells"),
        ({"value_of_time": np.nan}, "value_of_time"),
        ({"city": (4, 4)}, r"\(7, 0\) lies outside the city"),
        ({"report": (10**6, 10**6)}, "too large"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    story = {"vehicles": VEHICLES, "users": USERS, "liar": 1, "report": (1, 5), "cancel_after": 3}
    with pytest.raises(InputError, match=message):
        misreport(**story | changes)


def test_a_survey_shows_the_theorems_in_a_simulated_day():
    town = Scenario(city={"width": 8, "height": 8}, fleet={"size": 50})
    names = ("decentralized", "hungarian", "scram")
    surveys = {name: survey_lies(town, name, samples=30) for name in names}
    assert not surveys["decentralized"].gain.any()
    assert surveys["hungarian"].gain.any() and not surveys["hungarian"].gain_after_vcg.any()
    assert surveys["scram"].gain.any() and not surveys["scram"].gain_after_deterrent.any()
