"""Driving on roads: routes, continuous time, and the three ways to look a time up."""

import numpy as np
import pandas as pd
import pytest

from carsim import InputError, RoadNetwork, load_network, load_trips, simulate
from carsim.incentives import survey_lies
from carsim.space.roads import space, times
from tests.carsim.streets import fastest_seconds, on_streets, random_streets

MILE = 1609.344


def ring():
    """Four nodes, one way round. Each edge takes 100 s and is a mile long."""
    corners = [(0, 0), (MILE, 0), (MILE, MILE), (0, MILE)]
    return RoadNetwork(range(4), corners, range(4), [1, 2, 3, 0], [100] * 4, [MILE] * 4)


def test_a_vehicle_obeys_one_way_streets_and_a_wait_counts_from_the_request():
    trip = simulate(on_streets(ring(), [1], [(12.0, 0, 2, 1)])).trips.iloc[0]
    assert [trip.minute, trip.wait, trip.quote, trip.ride] == pytest.approx(
        np.array([12, 18 + 300, 18 + 300, 200]) / 60
    )
    assert [trip.empty_miles, trip.occupied_miles] == pytest.approx([3, 2])


def test_the_nearest_vehicle_is_the_one_that_arrives_first():
    assert simulate(on_streets(ring(), [1, 2], [(0.0, 0, 1, 1)])).trips.vehicle[0] == 1


def test_a_vehicle_that_has_just_left_a_node_cannot_turn_back():
    world = on_streets(ring(), [0], [(0.0, 0, 1, 1), (30.0, 0, 1, 1)], seats=2)
    assert simulate(world).trips.wait.tolist() == pytest.approx([0, 370 / 60])


def test_a_wait_may_reach_the_limit_but_not_pass_it():
    for second, served in (30.0, True), (29.0, False):
        world = on_streets(ring(), [1], [(second, 0, 1, 1)], max_wait_minutes=5)
        assert simulate(world).trips.served[0] == served


def busy_hour(network, **service):
    rng = np.random.default_rng(0)
    ends = rng.integers(len(network.ids), size=(2, 150))
    trips = zip(rng.uniform(0, 1500, 150), *ends, [1] * 150, strict=True)
    return simulate(on_streets(network, range(15), trips, **service), "hungarian+rebalance").trips


@pytest.mark.parametrize(
    "limit",
    ["MAX_TABLE_NODES", "MIN_SWEPT_NODES"],
    ids=["labels", "sweeps"],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_methods_for_large_networks_give_the_same_times_and_runs(monkeypatch, limit, seed):
    network = random_streets(np.random.default_rng(seed), 60, stop_only=4)
    plain = busy_hour(network, seats=2, max_wait_minutes=4)
    monkeypatch.setattr(times, limit, 0)
    monkeypatch.setattr(times, "_latest", {})
    expected = pd.DataFrame(fastest_seconds(network)).T.loc[network.ids, network.ids]
    found = times.travel_times(network).between(*np.divmod(np.arange(3600), 60))
    np.testing.assert_allclose(found.reshape(60, 60), expected)
    pd.testing.assert_frame_equal(busy_hour(network, seats=2, max_wait_minutes=4), plain)


@pytest.mark.parametrize("seats", [1, 3])
def test_visiting_nearby_nodes_finds_the_same_vehicles_as_measuring_every_pair(monkeypatch, seats):
    network, runs = random_streets(np.random.default_rng(0), 60, stop_only=4), []
    for share in 0, 1:
        monkeypatch.setattr(space, "MAX_NEAR_SHARE", share)
        runs.append(busy_hour(network, seats=seats, max_wait_minutes=2))
    assert 0.3 < runs[0].served.mean() < 1
    pd.testing.assert_frame_equal(*runs)


def test_lies_are_not_studied_on_roads():
    with pytest.raises(InputError, match="grid only"):
        survey_lies(on_streets(ring(), [1], [(0.0, 0, 1, 1)]), "hungarian")


def test_the_rides_in_munich_are_the_fastest_routes(public_data):
    network = load_network(public_data / "networks" / "munich")
    world = load_trips(public_data / "trips" / "munich_400.csv", network=network, fleet=100)
    direct = pd.read_csv(public_data / "trips" / "munich_400_direct.csv")
    rides = simulate(world).trips
    np.testing.assert_allclose(
        np.sort(rides.ride * 60), np.sort(direct.direct_route_travel_time), atol=0.01
    )
    np.testing.assert_allclose(
        np.sort(rides.occupied_miles * MILE), np.sort(direct.direct_route_distance), atol=0.1
    )
