"""The simulator's speed and memory targets, on one core.

    python benchmarks/simulation.py [NYC_TRIPS.csv]

T is the time that SciPy's linear_sum_assignment alone needs for the matrices of one simulated day.
The optional file holds the yellow-cab trips of 10 January 2015.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import psutil
from scipy.optimize import linear_sum_assignment

import matchkit as mk
from carsim import City, Requests, Scenario, load_trips, simulate
from carsim.policies import BASE_POLICIES

PAPER = Scenario.preset("paper")
TENFOLD = PAPER.replace(
    city={"width": 126, "height": 127, "speeds": [{"mph": 24}, {"mph": 15, "within_cells": 31.62}]},
    fleet={"size": 10_000},
    demand={"rates": [[31.62, 30], [31.62, 8.5]]},
)


class Tiled:
    """Ten copies of the paper's demand side by side, with one fleet, at the nominal speed.

    TENFOLD's one large core runs short of vehicles. This keeps the paper's local balance.
    """

    name = "tiled"
    city = City(width=200, height=80, cell_miles=0.25, step_minutes=5, speeds=[{"mph": 19.5}])
    fleet = TENFOLD.fleet
    longest_ride_cells = PAPER.longest_ride_cells
    corners = np.mgrid[0:200:40, 0:80:40].reshape(2, -1).T

    def place_vehicles(self, rng):
        return np.concatenate([PAPER.place_vehicles(rng) + corner for corner in self.corners])

    def requests(self, days, seed, trial):
        tiles = [PAPER.requests(days, seed, tile) for tile in range(len(self.corners))]
        for parts in zip(*tiles, strict=True):
            steps = np.concatenate([part.steps for part in parts])
            shifts = self.corners.repeat([len(part.steps) for part in parts], axis=0)
            origins = np.concatenate([part.origins for part in parts]) + shifts
            destinations = np.concatenate([part.destinations for part in parts]) + shifts
            order = steps.argsort(kind="stable")
            yield Requests(parts[0].day, steps[order], origins[order], destinations[order])


class Recording:
    def __init__(self):
        self.matrices = []

    def assign(self, situation):
        self.matrices.append(situation.distances())
        return mk.min_cost(self.matrices[-1], backend="native")


def least_seconds(jobs, repeats):
    """Each job's least CPU time. They take turns, so that other load affects them alike."""
    times = {name: [] for name in jobs}
    for _ in range(repeats):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            times[name].append(time.process_time() - start)
    return {name: min(values) for name, values in times.items()}


def day(scenario, policy):
    return lambda: simulate(scenario, policy, days=1).days


def peak_megabytes(scenario, days):
    """The most memory that a fresh process holds at any decision of a run under hungarian."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_watch_memory, scenario, days).result() / 1e6


def _watch_memory(scenario, days):
    process, most = psutil.Process(), 0

    class Watching:
        def assign(self, situation):
            nonlocal most
            costs = situation.costs()
            matching = mk.min_cost(costs, backend="native")
            most = max(most, process.memory_info().rss)
            return matching

    simulate(scenario, Watching(), days=days, keep_trips=False)
    return most


def report(label, value, target=""):
    print(f"{label:<46}{value:<28}{target}", flush=True)


def paper_day():
    recording = Recording()
    simulate(PAPER, recording, days=1)
    jobs = {
        "scipy": lambda: [linear_sum_assignment(costs) for costs in recording.matrices],
        "native": lambda: [mk.min_cost(costs, backend="native") for costs in recording.matrices],
    }
    took = least_seconds(jobs | {policy: day(PAPER, policy) for policy in BASE_POLICIES}, 8)
    report("T", f"{took['scipy'] * 1000:.0f} ms")
    report("native on the same matrices", f"T/{took['scipy'] / took['native']:.1f}", "target T/6")
    targets = {"scram": "target T/2"} | dict.fromkeys(BASE_POLICIES[:3], "target T/3")
    for policy in BASE_POLICIES:
        value = f"{took[policy] * 1000:.0f} ms = T/{took['scipy'] / took[policy]:.1f}"
        report(f"a day under {policy}", value, targets.get(policy, ""))


def heavier_days():
    for label, job, target in [
        ("a day under hungarian+lookahead", day(PAPER, "hungarian+lookahead"), ""),
        ("a day under hungarian+rebalance", day(PAPER, "hungarian+rebalance"), ""),
        ("a day under anticipatory", day(PAPER, "anticipatory"), "target 5×"),
        ("ten times the city under hungarian", day(TENFOLD, "hungarian"), "target 20×"),
        ("ten tiled copies under hungarian", day(Tiled(), "hungarian"), ""),
    ]:
        took = least_seconds({"this": job, "paper": day(PAPER, "hungarian")}, 4)
        report(label, f"{took['this'] / took['paper']:.1f}× hungarian's day", target)


def memory():
    for days in (10, 100):
        report(f"memory over {days} days", f"{peak_megabytes(PAPER, days):.0f} MB", "target 500 MB")
    report("memory of ten times the city", f"{peak_megabytes(TENFOLD, 3):.0f} MB", "target 1 GB")


def dense_hour(path):
    records = load_trips(path, start="2015-01-10 00:00", fleet=9000)
    policies = ("decentralized", "hungarian", "scram", "anticipatory")
    for policy, took in least_seconds({name: day(records, name) for name in policies}, 2).items():
        report(f"the NYC hour under {policy}", f"{took:.2f} s")


if __name__ == "__main__":
    paper_day()
    heavier_days()
    memory()
    if len(sys.argv) > 1:
        dense_hour(sys.argv[1])
