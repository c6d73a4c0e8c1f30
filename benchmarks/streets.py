"""The targets on streets: speed, memory, shared rides and `anticipatory`.

    python benchmarks/streets.py DATA [targets] [city] [hourly] [anticipatory] [other_days] [fleets]

DATA holds networks/manhattan, trips/manhattan_day.parquet and travel-times/manhattan_weekday.csv;
docs/speed.md says where they come from.
Without a choice, the first four run; `fleets` is the table of docs/pooling.md. The unit is SciPy's
all-pairs search of Manhattan.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from carsim import load_network, load_trips, simulate

PROMISES = {"max_wait": 5, "max_delay": 10}
ALONE = "--policies hungarian --fleet 5000 --max-wait 5"
POOLED = "--policies hungarian+rebalance --fleet 1400 --seats 4 --max-wait 5 --max-delay 10"
CITY = "--policies hungarian --fleet 2000"
CITY_SIDE, BLOCK_METRES = 320, 100


class Run(NamedTuple):
    seconds: float
    units: float
    gibibytes: float
    summary: dict

    @property
    def cost(self):
        return f"{self.seconds:.0f} s, {self.units:.1f} units, {self.gibibytes:.2f} GiB"


def manhattan(data):
    return data / "trips" / "manhattan_day.parquet", data / "networks" / "manhattan"


def hourly_times(data):
    return data / "travel-times" / "manhattan_weekday.csv"


def unit_seconds(data):
    network = load_network(manhattan(data)[1])
    graph = csr_array((network.edge_seconds, (network.tails, network.heads)))
    started = time.perf_counter()
    dijkstra(graph)
    return time.perf_counter() - started


def replay(data, trips, network, options, *more, cache=None):
    """The whole command, between two timings of the unit. Without `cache`, no routes are stored."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "carsim", "replay", trips, "--network", network]
        command += [*options.split(), *more]
        command += ["--trials", "1", "--workers", "1", "--out", f"{out}/study"]
        environment = os.environ | {"CARSIM_CACHE_DIR": cache or f"{out}/cache"}
        unit, started = unit_seconds(data), time.perf_counter()
        process = subprocess.Popen(
            command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            sys.exit(f"{command} failed")
        summary = json.loads(Path(out, "study", "summary.json").read_text())
    units = 2 * seconds / (unit + unit_seconds(data))
    return Run(seconds, units, usage.ru_maxrss / 2**20, summary)


def warm_replay(data, *options):
    """Manhattan's day, after a first run has compiled the kernels."""
    replay(data, *manhattan(data), *options)
    return replay(data, *manhattan(data), *options)


def report(label, value, target):
    print(f"{label:<44}{value:<30}{target}", flush=True)


def targets(data):
    run = warm_replay(data, ALONE)
    report("5,000 vehicles, waits of 5 minutes", f"{run.units:.1f} units", "at most 8")
    run = warm_replay(data, POOLED)
    means = {
        name: each["mean"] for name, each in run.summary["policies"]["hungarian+rebalance"].items()
    }
    report("1,400 vehicles of 4 seats", f"{run.units:.1f} units", "at most 16")
    report("  served", f"{means['served_share']:.2%}", "at least 92%")
    report("  mean delay", f"{means['delay_mean'] * 60:.0f} s", "at most 360")


def hourly(data):
    for label, options in ("5,000 vehicles", ALONE), ("1,400 vehicles of 4 seats", POOLED):
        plain = warm_replay(data, options)
        timed = warm_replay(data, options, "--travel-times", hourly_times(data))
        report(f"{label}, one period", plain.cost, "")
        report("  24 periods", timed.cost, "")
        ratios = f"{timed.units / plain.units:.2f}×, {timed.gibibytes / plain.gibibytes:.2f}×"
        report("  ratios", ratios, "at most 3×, 2×")


def with_fast_streets(rng, shape):
    kmh = np.where(np.arange(CITY_SIDE) % 10, 30, 50)[:, None]
    return 3.6 * BLOCK_METRES / kmh * rng.uniform(0.8, 1.2, shape)


CITIES = {
    "a fast street in every ten": with_fast_streets,
    "random times of 8 to 20 s": lambda rng, shape: rng.uniform(8, 20, shape),
    "equal times": lambda rng, shape: np.full(shape, 12.0),
}


def write_city(folder, edge_seconds):
    """A grid of two-way streets, and trips between random nodes."""
    rng = np.random.default_rng(0)
    nodes = np.arange(CITY_SIDE**2).reshape(CITY_SIDE, CITY_SIDE)
    xy = BLOCK_METRES * np.column_stack(np.divmod(nodes.ravel(), CITY_SIDE))
    pd.DataFrame({"id": nodes.ravel(), "x": xy[:, 0], "y": xy[:, 1]}).to_csv(
        folder / "nodes.csv", index=False
    )
    streets = [nodes, nodes.T, nodes[:, ::-1], nodes.T[:, ::-1]]
    seconds = edge_seconds(rng, (4, CITY_SIDE, CITY_SIDE - 1))
    edges = {
        "from": np.ravel([street[:, :-1] for street in streets]),
        "to": np.ravel([street[:, 1:] for street in streets]),
        "metres": BLOCK_METRES,
        "seconds": seconds.ravel(),
    }
    pd.DataFrame(edges).to_csv(folder / "edges.csv", index=False)
    start, end = rng.integers(nodes.size, size=(2, 10_000))
    trips = {"rq_time": np.sort(rng.integers(7200, size=10_000)), "start": start, "end": end}
    pd.DataFrame(trips).to_csv(folder / "trips.csv", index=False)


def city(data):
    for number, (name, edge_seconds) in enumerate(CITIES.items()):
        with tempfile.TemporaryDirectory() as folder:
            write_city(Path(folder), edge_seconds)
            files = data, f"{folder}/trips.csv", folder
            if not number:
                replay(*files, CITY)  # This run compiles the kernels.
            print(f"{CITY_SIDE**2:,} nodes, 2,000 vehicles, {name}")
            for label in "  first run", "  with the routes stored":
                run = replay(*files, CITY, cache=f"{folder}/cache")
                report(label, run.cost, "at most 40 units, 2 GiB")


def one_day(data, policy, trips=None, **fleet):
    recorded, network = manhattan(data)
    records = load_trips(recorded if trips is None else trips, network=network, **fleet)
    result = simulate(records, policy)
    return pd.concat([result.days.iloc[0], result.extras.iloc[0]])


def anticipatory(data, trips=None):
    policies = "anticipatory", "hungarian"
    ours, plain = (one_day(data, policy, trips, fleet=4800) for policy in policies)
    limits = {"empty_miles": "most 1", "wait_mean": "most 0.9", "wait_variance": "most 0.7"}
    for measure, limit in (limits | {"served": "least 1"}).items():
        label = f"{measure}: {ours[measure]:,.2f} against {plain[measure]:,.2f}"
        report(label, f"{ours[measure] / plain[measure]:.2f}×", f"at {limit}")


def other_days(data):
    """Days of other sizes: trips drawn from the recorded one, each some ten minutes off."""
    day, rng = pd.read_parquet(manhattan(data)[0]), np.random.default_rng(7)
    time_column = day.columns[0]
    midnight = day[time_column].min().normalize()
    for size in 0.7, 1.15, 1.25:
        trips = day.sample(frac=size, replace=True, random_state=rng)
        seconds = (trips[time_column] - midnight).dt.total_seconds()
        seconds = (seconds + rng.normal(0, 600, len(trips))).round() % 86400
        print(f"{size} times the requests")
        anticipatory(data, trips.assign(**{time_column: midnight + pd.to_timedelta(seconds, "s")}))


def fleets(data):
    promises = PROMISES | {"travel_times": hourly_times(data)}
    print("| Vehicles | Seats | Served | Mean wait | Mean delay | Shared | Miles | Of them empty |")
    for size in 1400, 2000, 3000:
        for seats in 1, 4:
            day = one_day(data, "hungarian+rebalance", fleet=size, seats=seats, **promises)
            miles = day.empty_miles + day.occupied_miles
            print(
                f"| {size:,} | {seats} | {day.served / day.requests:.1%} "
                f"| {day.wait_mean * 60:.0f} s | {day.delay_mean * 60:.0f} s "
                f"| {day.shared_share:.0%} | {miles:,.0f} | {day.empty_miles / miles:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (targets, city, hourly, anticipatory, other_days, fleets)
    }
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[2:] or list(parts)[:4]:
        parts[name](Path(sys.argv[1]))
