"""`carsim plan`, against exhaustive search with a linear program for each schedule."""

import json
from itertools import pairwise, permutations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import carsim
from carsim.cli import main

pytestmark = pytest.mark.slow

TOLERANCE = 1e-6


@pytest.fixture
def plan(capsys, monkeypatch):
    def run(*arguments, changes=1500):
        monkeypatch.setattr("carsim.plans.ahead.CHANGES", changes)
        with pytest.raises(SystemExit) as stopped:
            main(["plan", *map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        return err if stopped.value.code else json.loads(out)

    return run


class Instance:
    def __init__(self, path):
        self.header, self.rows = np.loadtxt(path, max_rows=1), np.loadtxt(path, skiprows=1)
        self.n = (len(self.rows) - 1) // 2

    def way(self, start, goal):
        return np.hypot(*(self.rows[start, 1:3] - self.rows[goal, 1:3]))

    def length(self, nodes):
        return sum(self.way(*leg) for leg in pairwise(nodes))

    def limits(self, nodes):
        """Each (i, j, most) says that start[j] - start[i] is at most that."""
        _, _, longest_route, _, longest_ride = self.header
        yield 0, len(nodes) - 1, longest_route
        for at, (node, following) in enumerate(pairwise(nodes)):
            yield at + 1, at, -self.rows[node, 3] - self.way(node, following)
            if 1 <= node <= self.n:
                yield at, nodes.index(node + self.n), longest_ride + self.rows[node, 3]

    def is_in_order(self, nodes):
        pickups = [node for node in nodes if 1 <= node <= self.n]
        fits = self.rows[nodes, 4].cumsum().max() <= self.header[3]
        return fits and all(nodes.index(node) < nodes.index(node + self.n) for node in pickups)

    def has_schedule(self, nodes):
        unit, limits = np.eye(len(nodes)), list(self.limits(nodes))
        sides = [unit[j] - unit[i] for i, j, _ in limits], [most for *_, most in limits]
        return linprog(np.zeros(len(nodes)), *sides, bounds=self.rows[nodes, 5:]).success

    def check(self, answer):
        routes, visited = answer["routes"], []
        for route in routes:
            nodes, starts = ([stop[key] for stop in route] for key in ("node", "start"))
            assert nodes[0] == nodes[-1] == 0 and self.is_in_order(nodes)
            assert all(
                starts[j] - starts[i] <= most + TOLERANCE for i, j, most in self.limits(nodes)
            )
            assert (self.rows[nodes, 5] - TOLERANCE <= starts).all()
            assert (starts <= self.rows[nodes, 6] + TOLERANCE).all()
            visited += nodes[1:-1]
        missed = [node + shift for node in answer["unserved"] for shift in (0, self.n)]
        assert sorted(visited + missed) == list(range(1, 2 * self.n + 1))
        assert len(routes) <= self.header[0]
        lengths = (self.length([stop["node"] for stop in route]) for route in routes)
        assert answer["length"] == pytest.approx(sum(lengths))


def random_instance(path, rng, n=3):
    """One vehicle. Each ride has a window at one end, and a longest ride that makes it wait."""
    rows = np.zeros((2 * n + 1, 7))
    rows[:, 0], rows[1:, 1:3], rows[1:, 3], rows[:, 6] = (
        range(2 * n + 1),
        rng.uniform(-5, 5, (2 * n, 2)),
        1,
        300,
    )
    rows[1 : n + 1, 4] = rng.integers(1, 3, n)
    rows[n + 1 :, 4] = -rows[1 : n + 1, 4]
    for node in np.arange(1, n + 1) + n * rng.integers(2, size=n):
        rows[node, 5:] = rng.uniform(30, 70) + np.array([0, 8])
    np.savetxt(path, rows, "%g", header=f"1 {2 * n} 65 3 16", comments="")
    return Instance(path)


@pytest.mark.parametrize("seed", range(12))
def test_small_instances_are_solved_exactly(plan, tmp_path, seed):
    instance = random_instance(tmp_path / "rides.txt", np.random.default_rng(seed))
    answer = plan(tmp_path / "rides.txt")
    instance.check(answer)
    routes = [
        [0, *order, 0]
        for count in (2, 4, 6)
        for order in permutations(range(1, 7), count)
        if all((node + 2) % 6 + 1 in order for node in order)
    ]
    routes.sort(key=lambda nodes: (-len(nodes), instance.length(nodes)))
    best = next(
        nodes for nodes in filter(instance.is_in_order, routes) if instance.has_schedule(nodes)
    )
    assert len(answer["unserved"]) == 4 - len(best) // 2
    assert answer["length"] == pytest.approx(instance.length(best))


@pytest.mark.parametrize(
    ("name", "optimum"), [("a2-16", 294.25), ("a4-40", 557.69), ("b6-72", 978.47)]
)
def test_cordeaus_instances_come_near_their_optima(plan, public_data, name, optimum):
    path = public_data / "dial-a-ride" / f"{name}.txt"
    answer = plan(path, changes=50_000)
    Instance(path).check(answer)
    assert not answer["unserved"] and optimum - 0.01 <= answer["length"] <= 1.02 * optimum


GOOD = "1 2 100 3 30\n0 0 0 0 0 0 200\n1 3 4 1 1 0 200\n2 3 0 1 -1 50 60\n"


@pytest.mark.parametrize(
    "text", [GOOD, GOOD.replace("1 2 100", "1 1 100"), GOOD + "3 0 0 0 0 0 90\n"]
)
def test_each_form_of_a_benchmark_file(plan, tmp_path, text):
    (tmp_path / "rides.txt").write_text(text)
    answer = plan(tmp_path / "rides.txt")
    assert answer["length"] == 12
    assert [stop["start"] for stop in answer["routes"][0]] == pytest.approx([14, 19, 50, 54])


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("2 3 0 1 -1 50 60\n", "", "cut short"),
        ("-1 50", "-2 50", "line 4: a drop-off's load"),
        ("50 60", "60 50", "line 4: .* cannot end before"),
        ("3 4", "3 nan", "line 3: expected 7 numbers"),
        ("1 2 100 3 30", "time,from,to", "line 1: .* need --network"),
        (GOOD, "", "is empty"),
    ],
)
def test_a_wrong_benchmark_file_is_refused(plan, tmp_path, old, new, complaint):
    (tmp_path / "rides.txt").write_text(GOOD.replace(old, new))
    assert pd.Series(plan(tmp_path / "rides.txt")).str.contains(complaint).item()


def test_trips_on_streets_keep_their_windows_seats_and_longest_ride(plan, tmp_path):
    carsim.write_sample_town(tmp_path, 80)
    network = carsim.load_network(tmp_path)
    trips = carsim.simulate(
        carsim.load_trips(tmp_path / "trips.csv", network=network, seats=4)
    ).trips
    options = "--fleet 3 --seats 4 --max-wait 10 --max-ride 14 --boarding-seconds 30 --depot 346"
    answer = plan(tmp_path / "trips.csv", "--network", tmp_path, *options.split())
    minutes, served = network.seconds(network.ids, network.ids) / 60, []
    for route in answer["routes"]:
        aboard = {}
        assert route[0]["node"] == route[-1]["node"] == 346
        for before, stop in pairwise(route):
            left = before["start"] + 0.5 * ("rider" in before)
            assert stop["start"] >= left + minutes[before["node"], stop["node"]] - TOLERANCE
            trip = trips.iloc[stop.get("rider", 0)]
            if stop["kind"] == "pickup":
                assert stop["node"] == trip.origin_node
                assert -TOLERANCE <= stop["start"] - trip.minute <= 10 + TOLERANCE
                aboard[trip.rider] = stop["start"] + 0.5
                assert trips.passengers[list(aboard)].sum() <= 4
            elif stop["kind"] == "dropoff":
                assert stop["node"] == trip.destination_node
                assert stop["start"] - aboard.pop(trip.rider) <= 14 + TOLERANCE
                served.append(trip.rider)
    assert sorted(served + answer["unserved"]) == list(range(80)) and len(served) > 60
