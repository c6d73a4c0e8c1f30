"""Times that change through the day: what a network answers, and what vehicles then do."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

from carsim import InputError, RoadNetwork, simulate
from carsim.space.roads import space, times
from tests.carsim.streets import (
    RUSH_STARTS,
    as_clock,
    fastest_seconds,
    on_streets,
    random_streets,
    with_rush_hours,
)
from tests.carsim.test_plans import policy_called

pytestmark = pytest.mark.slow

HOUR = 3600


def with_own_times(network, seconds):
    ids, ends = network.ids, (network.ids[network.tails], network.ids[network.heads])
    return RoadNetwork(
        ids, network.xy, *ends, seconds, network.edge_metres, stop_only=network.stop_only
    )


def two_roads():
    """From a to b lead a short road and a long one. From 08:00 to 09:00 the short one is jammed."""
    ends, seconds = (list("aab"), list("bba")), [100, 200, 50]
    network = RoadNetwork(list("ab"), [(0, 0), (900, 0)], *ends, seconds, [1000, 3000, 1000])
    return network.with_periods([8 * HOUR, 9 * HOUR], [[400, np.nan, 0], [100, 200, 60]])


def rush(seed, nodes=40):
    rng = np.random.default_rng(seed)
    return with_rush_hours(random_streets(rng, nodes, stop_only=3 * (seed % 2)), rng)


@pytest.mark.parametrize(
    ("at", "there", "back"),
    [
        (None, 100, 50),
        ("03:00", 100, 60),
        ("8:00", 200, 50),
        ("07:59:30", 30 + 0.7 * 200, 30 + 0.5 * 50),
        (datetime.time(8, 59, 10), 50 + 0.75 * 100, 50),
        ("23:59:59.5", 100, 60),
        ("24:00", 100, 60),
    ],
)
def test_a_drive_does_the_rest_of_its_way_at_the_next_period_s_time(at, there, back):
    seconds = two_roads().seconds(["a", "b"], ["b", "a"], at=at)
    assert seconds == pytest.approx(np.array([[there, 0], [0, back]]))


def test_within_a_period_every_time_is_that_period_s_fastest():
    rng = np.random.default_rng(0)
    plain = random_streets(rng, stop_only=3)
    seconds, factors = rng.uniform(5, 100, (3, len(plain.tails))), [1, 1.5, 0.7]
    network = plain.with_periods([2 * HOUR, 8 * HOUR, 20 * HOUR], seconds, factors)
    for at, period in ("00:30", 2), ("02:00", 0), ("12:00", 1), ("23:59", 2):
        fastest = fastest_seconds(with_own_times(plain, seconds[period] * factors[period]))
        expected = pd.DataFrame(fastest).T.loc[plain.ids, plain.ids]
        np.testing.assert_allclose(network.seconds(plain.ids, plain.ids, at=at), expected)
        np.testing.assert_allclose(network.seconds(plain.ids, 103, at=at), expected[[103]])


@pytest.mark.parametrize("seed", range(2))
def test_leaving_later_never_arrives_earlier(seed):
    network, leaves = rush(seed), np.arange(0, 1500, 7.5)
    drives = [network.seconds(network.ids, network.ids, at=as_clock(leave)) for leave in leaves]
    arrivals = leaves[:, None, None] + drives
    assert (arrivals[1:] > arrivals[:-1]).all()
    assert np.ptp(drives, axis=0).max() > 100


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ([[]], "from 1 to 1,440 periods"),
        ([[60, 60]], "increasing"),
        ([[0, 86_400]], "under 86,400"),
        ([[np.nan]], "increasing"),
        ([[0, HOUR], [[1, 1, 1]]], "one time for each edge"),
        ([[0, HOUR], [[1, 1, 1], [1, 1, -1]]], "from 'b' to 'a' has -1 seconds from 01:00"),
        ([[0], [[1, np.inf, 1]]], "has inf seconds"),
        ([[0, HOUR], None, [1]], "one factor"),
        ([[0, HOUR], None, [1, 0]], "from 01:00 has the factor 0"),
    ],
)
def test_bad_periods_are_refused(arguments, problem):
    with pytest.raises(InputError, match=problem):
        two_roads().with_periods(*arguments)


@pytest.mark.parametrize("at", ["8", 8, "24:01", "08:60", "8am"])
def test_a_bad_time_of_day_is_refused(at):
    with pytest.raises(InputError, match="time of day such as"):
        two_roads().seconds("a", "b", at=at)


def test_the_periods_are_part_of_a_network_and_travel_with_it():
    network = two_roads()
    assert network.with_periods([0], factors=[2]).fingerprint != network.fingerprint
    copy = pickle.loads(pickle.dumps(network))
    assert copy.fingerprint == network.fingerprint
    assert copy.seconds("a", "b", at="08:30").item() == 200


def test_a_network_s_mean_speed_is_that_of_the_whole_day():
    plain = two_roads().with_periods([0])
    slower = plain.with_periods([6 * HOUR, 12 * HOUR], factors=[5, 1])
    assert slower.city().speeds[0].mph == pytest.approx(plain.city().speeds[0].mph / 2)


def test_a_vehicle_takes_the_road_that_is_fastest_at_the_time_on_every_day():
    for second, seconds, metres in (7 * HOUR, 100, 1000), (32 * HOUR, 200, 3000):
        trip = simulate(on_streets(two_roads(), [0], [(second, 0, 1, 1)])).trips.iloc[0]
        assert [trip.ride * 60, trip.occupied_miles * 1609.344] == pytest.approx([seconds, metres])


def test_a_maximum_wait_allows_for_the_jam_that_is_about_to_start():
    for second, served in (8 * HOUR - 90, True), (8 * HOUR - 30, False):
        world = on_streets(two_roads(), [0], [(second, 1, 0, 1)], max_wait_minutes=2)
        assert simulate(world).trips.served[0] == served


def busy_run(network, policy="hungarian+rebalance", **service):
    rng = np.random.default_rng(0)
    ends = rng.integers(len(network.ids), size=(2, 200))
    trips = zip(rng.uniform(0, 1600, 200), *ends, [1] * 200, strict=True)
    return simulate(on_streets(network, range(20), trips, **service), policy)


def busy_trips(*arguments, **service):
    return busy_run(*arguments, **service).trips


def direct_minutes(network, trips, leave_minutes):
    legs = zip(trips.origin_node, trips.destination_node, leave_minutes, strict=True)
    seconds = [network.seconds(a, b, at=as_clock(60 * leave)).item() for a, b, leave in legs]
    return np.array(seconds) / 60


@pytest.mark.parametrize(
    "policy", ["greedy", "scram", "hungarian+lookahead", "hungarian+rebalance", "anticipatory"]
)
def test_a_ride_alone_takes_the_network_s_time_and_a_quote_at_once_is_kept(policy):
    network = rush(1)
    trips = busy_trips(network, policy, max_wait_minutes=4).query("served")
    assert len(trips) > 50
    expected = direct_minutes(network, trips, trips.minute + trips.wait)
    np.testing.assert_allclose(trips.ride, expected, atol=1e-6)
    assert trips.wait.max() <= 4 + 1e-6
    first = trips.sort_values("minute").head(10)
    np.testing.assert_allclose(first.quote, first.wait, atol=1e-6)


@pytest.mark.parametrize("policy", ["hungarian+rebalance", "replan+rebalance", "random"])
@pytest.mark.parametrize("seed", range(2))
def test_no_promise_to_a_sharing_rider_breaks_at_a_period_s_edge(seed, policy):
    network, service = rush(seed), {"seats": 3, "max_wait_minutes": 3, "max_delay_minutes": 4}
    result = busy_run(network, policy_called(policy, network.ids), **service)
    trips = result.trips.query("served")
    direct = direct_minutes(network, trips, np.ceil(trips.minute * 2) / 2)
    assert trips.shared.any()
    assert 2.7 < trips.wait.max() <= 3 + 1e-6
    assert 3.6 < (trips.wait + trips.ride - direct).max() <= 4 + 1e-6
    legs = result.stops.join(result.stops.groupby("vehicle").shift(-1).add_suffix("_next"))
    periods = [np.searchsorted(RUSH_STARTS, 60 * time) for time in (legs.leave, legs.arrive_next)]
    for leg in legs[periods[0] == periods[1]].dropna(subset="node_next").itertuples():
        fastest = network.seconds(leg.node, int(leg.node_next), at=as_clock(60 * leg.leave)).item()
        assert 60 * (leg.arrive_next - leg.leave) >= fastest - 1e-5


@pytest.mark.parametrize("seats", [1, 3])
def test_tables_labels_and_lists_of_nearby_nodes_give_the_same_run(monkeypatch, seats):
    network, runs = rush(1), []
    for table_nodes, near_share in (6000, 1), (6000, 0), (0, 0):
        monkeypatch.setattr(space, "MAX_TABLE_NODES", table_nodes)
        monkeypatch.setattr(space, "MAX_NEAR_SHARE", near_share)
        runs.append(busy_trips(network, seats=seats, max_wait_minutes=2))
        pd.testing.assert_frame_equal(runs[0], runs[-1])


@pytest.mark.parametrize("table_nodes", [0, 6000])
def test_a_period_that_lasts_the_whole_run_is_like_a_network_with_its_times(
    monkeypatch, table_nodes
):
    monkeypatch.setattr(times, "MAX_TABLE_NODES", table_nodes)
    monkeypatch.setattr(times, "_latest", {})
    plain, service = random_streets(np.random.default_rng(0), 40), {"max_wait_minutes": 3}
    expected = busy_trips(with_own_times(plain, 2 * plain.edge_seconds), **service)
    expected = expected.drop(columns="quote")  # Estimates use the mean speed of the whole day.
    for network in (
        plain.with_periods([0], factors=[2]),
        plain.with_periods([0, 20 * HOUR], factors=[2, 1]),
        plain.with_periods([0, 20 * HOUR], [2 * plain.edge_seconds, plain.edge_seconds]),
    ):
        found = busy_trips(network, **service)[expected.columns]
        pd.testing.assert_frame_equal(found, expected, atol=1e-6)
