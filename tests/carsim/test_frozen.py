"""Released results, byte for byte. SciPy solves, since its ties do not change with our engine."""

from pathlib import Path

import pandas as pd
import pytest

from carsim import Scenario, load_trips, simulate, write_sample_town
from carsim.policies import BASE_POLICIES

FROZEN = Path(__file__).with_name("frozen_days.csv")
SUFFIXES = ("", "+lookahead", "+rebalance", "+lookahead+rebalance")
POLICIES = [*(base + suffix for base in BASE_POLICIES for suffix in SUFFIXES), "anticipatory"]
TOWN = Scenario(
    city={
        "width": 16,
        "height": 13,
        "speeds": [
            {"mph": 13},
            {"mph": 8, "within_cells": 3},
            {"mph": 6.5, "start": "07:00", "end": "09:00"},
        ],
    },
    fleet={"range_miles": 30},
    demand={"rates": [[0, 9], [8, 2]]},
)


def days_csv(policy):
    """Two days with too few vehicles, and two with enough."""
    runs = [
        simulate(TOWN.with_fleet(size), policy, days=2, seed=7, backend="scipy")
        for size in (20, 70)
    ]
    return pd.concat(run.days for run in runs).to_csv(index=False, header=False).splitlines()


@pytest.mark.parametrize("policy", POLICIES)
def test_days_are_as_they_were_frozen(policy):
    frozen = [line for line in FROZEN.read_text().splitlines() if line.startswith(f"{policy},")]
    assert days_csv(policy) == frozen


FROZEN_STREETS = Path(__file__).with_name("frozen_street_days.csv")
STREET_POLICIES = ["hungarian", "hungarian+rebalance", "greedy", "scram", "anticipatory"]
SERVICES = [
    {"fleet": 14, "seats": 4, "max_wait": 5, "max_delay": 10},
    {"fleet": 8, "seats": 2},
    {"fleet": 20, "max_wait": 6},
]


@pytest.fixture(scope="module")
def street_worlds(tmp_path_factory):
    town = tmp_path_factory.mktemp("town")
    write_sample_town(town, 1500)
    return [load_trips(town / "trips.csv", network=town, **service) for service in SERVICES]


def street_days_csv(worlds, policy):
    """A pooled day with promises, one without, and one with a longest wait and no sharing."""
    days = [simulate(world, policy, seed=7, backend="scipy").days for world in worlds]
    return [day.to_csv(index=False, header=False).strip() for day in days]


@pytest.mark.parametrize("policy", STREET_POLICIES)
def test_days_on_streets_are_as_they_were_frozen(street_worlds, policy):
    lines = FROZEN_STREETS.read_text().splitlines()
    frozen = [line for line in lines if line.startswith(f"{policy},")]
    assert street_days_csv(street_worlds, policy) == frozen
