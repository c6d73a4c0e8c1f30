import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carsim import InputError, Scenario, simulate
from carsim.engine.motion import advance
from carsim.model import fleet
from carsim.plans.fixed_types import with_fixed_types
from carsim.results.trace import STATES
from tests.carsim.worlds import nearest_first_waits, scripted

TOWN = Scenario(
    city={"width": 14, "height": 12, "speeds": [{"mph": 13}, {"mph": 8, "within_cells": 3}]},
    fleet={"size": 25, "range_miles": 30},
    demand={"rates": [[0, 9], [8, 2]]},
)
POLICIES = [
    "decentralized",
    "greedy+rebalance",
    "hungarian",
    "scram+lookahead",
    "scram-squares",
    "squares+lookahead+rebalance",
    "anticipatory",
]

cell = st.tuples(st.integers(0, 9), st.integers(0, 9))


@given(
    st.lists(cell, min_size=1, max_size=3),
    st.lists(st.tuples(st.integers(280, 295), cell, cell), min_size=1, max_size=12),
    st.sampled_from([0.25, 1, 2.5, 5]),
)
def test_waits_equal_a_plain_restatement_of_the_model(cells, trips, speed):
    world = scripted(cells, trips, speed=speed)
    expected = nearest_first_waits(cells, world.trips, speed, patience_steps=6)
    expected = [np.nan if wait is None else 5 * float(wait) for wait in expected]
    np.testing.assert_allclose(simulate(world, "greedy").trips.wait, expected, atol=1e-9)


@pytest.fixture(scope="module", params=[(p, n) for p in POLICIES for n in (12, 60)], ids=str)
def run(request):
    policy, size = request.param
    return simulate(TOWN.with_fleet(size), policy, days=2, seed=3, trace_day=1)


def test_every_request_ends_served_or_unserved(run):
    assert list(run.days.requests) == [len(day.steps) for day in TOWN.requests(2, seed=3)]
    assert (run.days.served + run.days.unserved == run.days.requests).all()
    assert (run.trips.served == run.trips.wait.notna()).all()
    assert (run.trips.served == run.trips.vehicle.notna()).all()
    assert list(run.trips.groupby("day").served.sum()) == list(run.days.served)


def test_no_vehicle_has_two_jobs(run):
    rides = run.trips[run.trips.served].eval("pickup = day * 1440 + minute + wait")
    for _, own in rides.sort_values(["pickup", "ride"]).groupby("vehicle"):
        gaps = own.pickup - (own.pickup + own.ride).shift()
        between = (own.x - own.to_x.shift()).abs() + (own.y - own.to_y.shift()).abs()
        assert (gaps >= between * 0.25 / 13 * 60 - 1e-6)[1:].all()
        if not run.extras.rebalancing_miles.any():
            assert (own.empty_miles == between * 0.25)[1:].all()


def test_miles_add_up(run):
    trips = run.trips
    lengths = ((trips.x - trips.to_x).abs() + (trips.y - trips.to_y).abs()) * 0.25
    assert (trips.occupied_miles == lengths * trips.served).all()
    by_day = trips.groupby("day")
    assert list(by_day.occupied_miles.sum()) == list(run.days.occupied_miles)
    assert list(by_day.empty_miles.sum() + run.extras.rebalancing_miles) == list(
        run.days.empty_miles
    )


def test_the_summaries_agree_with_the_trips(run):
    waits = run.trips.dropna(subset="wait").groupby("day").wait
    np.testing.assert_allclose(run.days.wait_mean, waits.mean())
    np.testing.assert_allclose(run.days.wait_variance, waits.var(ddof=0))
    assert list(run.days.wait_10) == list(waits.agg(lambda day: (day.round(6) >= 10).sum()))
    seconds = np.ceil((run.trips.wait * 60).round(6)).value_counts()
    assert run.wait_counts.to_dict() == seconds.to_dict()
    by_cell = run.trips.groupby(["x", "y"])
    assert list(run.wait_map.requests) == list(by_cell.size())
    np.testing.assert_allclose(run.wait_map.wait_minutes, by_cell.wait.sum())
    np.testing.assert_allclose(run.fleet_states.sum(axis=1), run.fleet_size)


@pytest.mark.parametrize("policy", POLICIES)
def test_fuel_is_never_negative_and_free_vehicles_keep_the_reserve(policy, monkeypatch):
    lowest = []

    def watched(state, *arguments):
        driven, vehicles = advance(state, *arguments), state.vehicles
        free = np.isin(vehicles["state"], (fleet.IDLE, fleet.REBALANCING))
        fuel = vehicles["dry_at"] - vehicles["odometer"]
        lowest.append((fuel.min(), fuel[free].min(initial=99)))
        return driven

    def quick(kernel):
        return watched if kernel is advance else with_fixed_types(kernel)

    monkeypatch.setattr("carsim.plans.run_state.with_fixed_types", quick)
    simulate(TOWN.replace(fleet={"range_miles": 16, "size": 50}), policy)
    any_vehicle, free_vehicle = np.min(lowest, axis=0)
    assert 0 <= any_vehicle < 48 <= free_vehicle


def test_speed_is_that_of_the_cell_where_the_step_starts():
    # Five cells from inside the core, then eight from outside it.
    world = scripted([(27, 20)], [(0, (36, 20), (36, 30))], side=40)
    trip = simulate(replace(world, city=Scenario().city)).trips.iloc[0]
    assert trip.wait == 5 + 5 * 4 / 8
    assert trip.ride == 5 * 10 / 8


@pytest.mark.parametrize(("step", "wait"), [(83, 5 / 11), (84, 5 / 7), (95, 5 / 7), (96, 5 / 11)])
def test_speed_follows_the_time_of_day(step, wait):
    world = scripted([(0, 0)], [(step, (1, 0), (1, 1))])
    world = replace(world, city=Scenario.preset("fagnant2014").city)
    assert simulate(world).trips.wait[0] == pytest.approx(wait)


def test_a_vehicle_drives_along_x_first():
    trace = simulate(
        scripted([(0, 0)], [(0, (3, 9), (3, 9)), (2, (0, 0), (0, 0))]), trace_day=0
    ).trace
    assert trace.cells[:, 0].tolist() == [[0, 0], [3, 2], [3, 7]]
    assert [STATES[state] for state in trace.states[:, 0]] == ["fetching"] * 3


def test_the_frames_of_a_trace_agree_with_the_time_spent_in_each_state():
    # Nearly every pickup ends within its step, so no one is fetching when a step begins.
    busy = TOWN.replace(demand={"rates": [[0, 60]]}, fleet={"size": 150})
    result = simulate(busy, "hungarian", trace_day=0)
    spent = result.fleet_states.loc[result.trace.minutes]
    assert spent.fetching.mean() > 1
    for code, state in enumerate(spent.columns):
        shown = (result.trace.states == code).sum(axis=1)
        assert shown.mean() == pytest.approx(spent[state].mean(), rel=0.1)


@pytest.mark.parametrize(("busy_steps", "served"), [(5, True), (6, False)])
def test_a_user_asks_six_times(busy_steps, served):
    trips = [(0, (0, 0), (busy_steps, 0)), (0, (9, 0), (9, 1))]
    assert simulate(scripted([(0, 0)], trips, speed=1)).trips.served[1] == served


@pytest.mark.parametrize("step_minutes", [5, 0.5])
def test_refuelling_takes_ten_minutes_at_any_step_length(step_minutes):
    trips = [(0, (0, 0), (1, 0)), (1, (1, 0), (2, 0))]
    world = scripted([(0, 0)], trips, step_minutes=step_minutes, range_miles=19)
    assert simulate(world).trips.wait[1] == 10


def test_a_request_belongs_to_the_day_it_was_made():
    days = simulate(scripted([(0, 0)], [(287, (19, 19), (0, 0)), (290, (5, 5), (5, 6))])).days
    assert days[["day", "served", "unserved", "empty_miles"]].values.tolist() == [
        [0, 1, 0, 9.5],
        [1, 0, 1, 0],
    ]
    assert np.isnan(days.wait_mean[1])


@pytest.mark.parametrize("policy", ["hungarian", "anticipatory"])
def test_years_without_requests_are_skipped(policy):
    trips = [(0, (0, 0), (9000, 0)), (86_400 * 10**6, (9000, 0), (9000, 0))]
    result = simulate(scripted([(0, 0)], trips, side=10_000, step_minutes=1 / 60, speed=1), policy)
    assert list(result.days.day) == [0, 10**6]
    assert result.trips.served.all()
    assert result.block_cells == 50


def test_a_world_without_requests_gives_empty_tables():
    result = simulate(scripted([(0, 0)], []))
    assert result.days.empty and result.trips.empty and result.wait_counts.empty


def test_a_run_follows_from_its_seed_and_trial():
    def days(**options):
        return simulate(pickle.loads(pickle.dumps(TOWN)), "decentralized+rebalance", **options).days

    pd.testing.assert_frame_equal(days(seed=1), days(seed=1, trace_day=0, keep_trips=False))
    assert len({days(seed=s, trial=t).empty_miles[0] for s in (0, 1) for t in (0, 1)}) == 4


def test_memory_does_not_grow_with_the_days():
    def peak(days):
        tracemalloc.start()
        simulate(TOWN.replace(city={"step_minutes": 60}), days=days, keep_trips=False)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)
    bytes_of_a_days_trips = 64 * len(next(TOWN.requests()).steps)
    assert (peak(44) - peak(4)) / 40 < bytes_of_a_days_trips / 3


def test_trips_that_were_not_kept_say_how_to_keep_them():
    with pytest.raises(InputError, match="keep_trips=True"):
        _ = simulate(TOWN, keep_trips=False).trips


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 0}, "days should be a whole number of at least 1, not 0"),
        ({"days": 1.5}, "days should be a whole number"),
        ({"seed": -1}, "seed should be"),
        ({"policy": "greedy", "backend": "scipi"}, "unknown backend 'scipi'.*ortools"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate(TOWN, **options)


@pytest.mark.parametrize(
    ("cells", "trips", "message"),
    [
        ([(0, 20)], [(0, (0, 0), (1, 1))], "inside the city"),
        ([(0, 0)], [(0, (0, 0), (20, 1))], "outside"),
        ([(0, 0)], [(0, (0.5, 0), (1, 1))], "whole numbers"),
        ([(0, 0)], [(-1, (0, 0), (1, 1))], "out of order"),
    ],
)
def test_a_faulty_world_is_refused(cells, trips, message):
    with pytest.raises(InputError, match=message):
        simulate(scripted(cells, trips))
