"""All parts of a service at once, under random settings, before the independent checker."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carsim import City, DetailedRequests, Fleet, Requests, Speed, simulate
from tests.carsim.checker import KM_PER_MILE, faults
from tests.carsim.planners import policy_called
from tests.carsim.streets import fastest_seconds, random_streets, with_rush_hours
from tests.carsim.worlds import distance

POLICIES = ["hungarian", "greedy+lookahead+rebalance", "scram+rebalance", "anticipatory"]
POLICIES += ["replan", "replan+rebalance", "random", "random+rebalance"]
SPACES = ["streets", "bays", "rush hours", "grid", "rings"]
SIDE = 6


@dataclass(frozen=True)
class Service:
    """A world whose requests are the rows of `asked`, with times in minutes of the run."""

    city: City
    space: object
    fleet: Fleet
    cells: np.ndarray
    asked: pd.DataFrame
    name: str = "service"

    @property
    def longest_ride_cells(self):
        return self.city.span_cells

    def place_vehicles(self, rng):
        return rng.choice(self.cells, self.fleet.size)

    def requests(self, days, seed, trial):
        for day, rows in self.asked.groupby(self.asked.minute // 1440):
            times = (rows[["minute", "earliest", "latest"]].to_numpy().T - day * 1440) * 60
            steps = (times[0] // (self.city.step_minutes * 60)).astype(int)
            yield DetailedRequests.of(
                Requests(int(day), steps, self.cells[rows.origin], self.cells[rows.destination]),
                seconds=times[0],
                passengers=rows.passengers.to_numpy(),
                earliest_seconds=times[1],
                latest_seconds=times[2],
                walk_metres=rows[["walk", "walk"]].to_numpy(),
            )


def random_requests(rng, places, count, is_on):
    """Six hours around a midnight. Some are booked for the next day."""
    minute = np.sort(rng.uniform(1200, 1560, count))
    lead = rng.choice([0.2, 5, 40, 200, 1400], count) * rng.uniform(0.5, 1, count)
    earliest = np.where(rng.random(count) < 0.4 * is_on(), minute + lead, np.nan)
    latest = np.fmax(minute, earliest) + rng.uniform(2, 25, count)
    return pd.DataFrame(
        {
            "minute": minute,
            "origin": rng.integers(places, size=count),
            "destination": rng.integers(places, size=count),
            "passengers": rng.choice([1, 1, 1, 2, 3], count),
            "earliest": earliest,
            "latest": np.where(rng.random(count) < 0.3 * is_on(), latest, np.nan),
            "walk": rng.choice([0, 30, 200, 200, 400, np.nan], count) if is_on() else 0.0,
        }
    )


def random_fleet(rng, cells, is_on):
    def cell():
        return tuple(cells[rng.integers(len(cells))].tolist())

    def vehicle():
        start = int(rng.choice([0, 600, 1190, 1290]))
        shift = {"start": start, "end": int(rng.choice([60, 1380, 1440, 1500, 1900]))}
        optional = [shift, shift, {"start": start}, {"end_cell": cell()}]
        optional += [{"seats": int(rng.integers(1, seats + 1))}]
        chosen = [part for part in optional if rng.random() < 0.5]
        return {"cell": cell()} | {key: value for part in chosen for key, value in part.items()}

    seats = int(rng.choice([1, 2, 4]))
    fleet = {"size": int(rng.choice([1, 2, 4, 7, 60])), "seats": seats}
    fleet |= {"max_wait_minutes": [None, 2, 6, 15][rng.integers(4)]}
    fleet |= {"max_delay_minutes": [None, 4, 12][rng.integers(3)]}
    fleet |= {"range_miles": [12, 1e9][rng.integers(2)]}
    if is_on():
        fleet["boarding_seconds"] = float(rng.choice([7, 30, 100]))
    if is_on():
        fleet["max_ride_minutes"] = float(rng.choice([3, 6, 20]))
    if is_on():
        fleet["vehicles"] = [vehicle() for _ in range(rng.integers(1, 8))]
    if is_on():
        fleet |= {"battery_kwh": float(rng.choice([2, 3, 6])), "kwh_per_100km": 20}
        fleet["chargers"] = [
            {"id": f"s{n}", "cell": cell(), "plugs": n % 2 + 1, "kw": float(rng.choice([3, 11]))}
            for n in range(rng.integers(1, 4))
        ]
    return fleet


def on_streets(rng, kind):
    network = random_streets(rng, stop_only=2 * (kind == "bays"))
    graph, ids = nx.MultiDiGraph(), network.ids
    edges = zip(ids[network.tails], ids[network.heads], network.edge_metres, strict=True)
    graph.add_weighted_edges_from(edges)
    seconds, metres = fastest_seconds(network), dict(nx.all_pairs_dijkstra_path_length(graph))
    node_of = dict(zip(map(tuple, network.cells.tolist()), ids, strict=True))
    known = {"km": lambda a, b: metres[a][b] / 1000, "node_of": lambda cell: node_of[tuple(cell)]}
    known["minutes"] = None if kind == "rush hours" else lambda a, b: seconds[a][b] / 60
    network = with_rush_hours(network, rng) if kind == "rush hours" else network
    return network.city(), network, network.cells, ids, known


def on_the_grid(kind):
    def cells_between(start, goal):
        return distance(divmod(start, SIDE), divmod(goal, SIDE))

    speeds = [Speed(mph=21), Speed(mph=13, within_cells=2)][: 1 + (kind == "rings")]
    city = City(width=SIDE, height=SIDE, cell_miles=0.25, step_minutes=1, speeds=speeds)
    known = {
        "minutes": None if kind == "rings" else lambda a, b: cells_between(a, b) / 1.4,
        "km": lambda a, b: cells_between(a, b) * 0.25 * KM_PER_MILE,
        "node_of": lambda cell: cell[1] * SIDE + cell[0],
    }
    cells = list(np.ndindex(SIDE, SIDE))
    return city, None, np.array(cells), cells, known


def run_and_check(seed, policy, kind, share_on):
    rng = np.random.default_rng(seed)

    def is_on():
        return rng.random() < share_on

    is_grid = kind in ("grid", "rings")
    city, network, cells, places, known = on_the_grid(kind) if is_grid else on_streets(rng, kind)
    asked, fleet = random_requests(rng, len(cells), 120, is_on), random_fleet(rng, cells, is_on)
    world = Service(city, network, Fleet(**fleet), cells, asked)
    result = simulate(world, policy_called(policy, places))
    stops, trips = result.stops, result.trips
    if is_grid:
        trips = trips.assign(
            origin_node=SIDE * trips.y + trips.x, destination_node=SIDE * trips.to_y + trips.to_x
        )
    assert faults(stops, trips, asked=asked, **known, **fleet) == []
    assert (trips.reason == "no stop in reach").fillna(False).tolist() == asked.walk.isna().tolist()
    miles = result.days.empty_miles.sum() + result.days.occupied_miles.sum()
    assert miles == pytest.approx(stops.groupby("vehicle").miles.last().sum())
    if "chargers" in fleet:
        left = stops.groupby("vehicle").battery_kwh.last().sum()
        used, charged = result.extras[["energy_kwh", "charged_kwh"]].sum()
        assert fleet["size"] * fleet["battery_kwh"] + charged - used == pytest.approx(left)
    return result


@pytest.mark.slow
@pytest.mark.parametrize("kind", SPACES)
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(POLICIES), st.sampled_from([1, 1, 0.5]))
def test_no_rule_is_broken(kind, seed, policy, share_on):
    run_and_check(seed, policy, kind, share_on)
