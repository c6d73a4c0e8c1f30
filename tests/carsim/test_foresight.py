import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

from carsim import InputError, Scenario, foresight_fleet, load_trips, write_sample_town
from carsim.analyses.foresight import least_fleet
from tests.carsim.streets import RUSH_STARTS, as_clock, random_streets, with_rush_hours


def over_all_pairs(can_follow):
    np.fill_diagonal(can_follow, False)
    return np.count_nonzero(~can_follow[linear_sum_assignment(can_follow, maximize=True)])


def on_streets(trips):
    days, network = list(trips.requests(None, 0, 0)), trips.space
    ids = dict(zip(map(tuple, network.cells.tolist()), network.ids, strict=True))
    origins = [ids[x, y] for day in days for x, y in day.origins]
    destinations = [ids[x, y] for day in days for x, y in day.destinations]
    starts = np.concatenate([day.day * 86400 + day.seconds for day in days])
    ends = starts + network.seconds(origins, destinations).diagonal()
    return over_all_pairs(ends[:, None] + network.seconds(destinations, origins) <= starts + 1e-6)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    write_sample_town(folder, 1)
    return folder


def random_trips(town, count, seconds):
    rng = np.random.default_rng(count)
    start, end = rng.integers(726, size=(2, count))
    times = 85_000 + rng.integers(seconds, size=count)  # They run past midnight.
    return load_trips(pd.DataFrame({"rq_time": times, "start": start, "end": end}), network=town)


@pytest.mark.parametrize(("count", "seconds"), [(1, 1), (40, 9), (900, 3600), (700, 200_000)])
def test_on_streets_it_equals_a_matching_over_all_pairs(town, count, seconds):
    trips = random_trips(town, count, seconds)
    assert foresight_fleet(trips)[:2] == (on_streets(trips), True)


def test_on_streets_with_periods_each_drive_takes_the_time_of_its_hour():
    rng = np.random.default_rng(0)
    network = with_rush_hours(random_streets(rng), rng)
    starts = np.sort(rng.integers(RUSH_STARTS[0] - 600, RUSH_STARTS[-1] + 600, 120))
    origins, destinations = rng.choice(network.ids, (2, 120))
    rides = zip(origins, destinations, starts, strict=True)
    ends = starts + [network.seconds(a, b, at=as_clock(start)).item() for a, b, start in rides]
    onward = zip(destinations, ends, strict=True)
    drives = np.vstack([network.seconds(a, origins, at=as_clock(end)) for a, end in onward])
    least = over_all_pairs(ends[:, None] + drives <= starts + 1e-6)
    table = pd.DataFrame({"rq_time": starts, "start": origins, "end": destinations})
    assert foresight_fleet(load_trips(table, network=network))[:2] == (least, True)
    assert foresight_fleet(load_trips(table, network=network.with_periods([0]))).fleet != least


def test_every_backend_finds_it(town, backend):
    trips = random_trips(town, 150, 3600)
    assert foresight_fleet(trips, backend=backend).fleet == on_streets(trips)


def test_a_vehicle_may_arrive_on_the_dot_and_trips_of_no_length_still_need_one(town):
    def fleet(*rows):
        trips = pd.DataFrame(rows, columns=["rq_time", "start", "end"])
        return foresight_fleet(load_trips(trips, network=town)).fleet

    block = pd.read_csv(town / "edges.csv").set_index(["from", "to"]).seconds
    due = 100 + block[0, 1] + block[1, 2]
    assert fleet((100, 0, 1), (due, 2, 3)) == 1
    assert fleet((100, 0, 1), (due - 0.01, 2, 3)) == 2
    assert fleet((100, 5, 9), (100, 5, 5), (100, 5, 5)) == 1


def grid(*speeds):
    city = {"width": 15, "height": 15, "cell_miles": 0.25, "step_minutes": 5, "speeds": speeds}
    return Scenario(city=city, demand={"rates": [[0, 2]]})


def test_on_the_grid_vehicles_drive_at_each_hour_s_speed():
    world = grid({"mph": 9}, {"mph": 3, "start": "07:00", "end": "19:00"})
    ((_, steps, origins, destinations),) = world.requests(1, 0, 0)
    cells_per_step = np.where((np.arange(288) >= 84) & (np.arange(288) < 228), 1, 3)
    can_cover = np.array([[cells_per_step[a:b].sum() for b in range(288)] for a in range(288)])
    ride = np.abs(destinations - origins).sum(axis=1)
    needed = ride[:, None] + np.abs(destinations[:, None] - origins).sum(axis=2)
    can_follow = np.triu(needed <= can_cover[np.ix_(steps, steps)])
    assert foresight_fleet(world, 1).fleet == over_all_pairs(can_follow)
    with pytest.raises(InputError, match="same all over"):
        foresight_fleet(grid({"mph": 9}, {"mph": 3, "within_cells": 4}))


def test_past_its_limits_it_gives_an_upper_bound_or_refuses(town, monkeypatch):
    trips = random_trips(town, 900, 3600)
    monkeypatch.setattr(least_fleet, "MAX_LINKS", 5400)  # Enough for the first round alone.
    bound = foresight_fleet(trips)
    assert not bound.exact and "upper bound" in bound.note
    assert on_streets(trips) <= bound.fleet < trips.used
    monkeypatch.setattr(least_fleet, "MAX_TRIPS", 899)
    with pytest.raises(InputError, match="up to 899 trips"):
        foresight_fleet(trips)
