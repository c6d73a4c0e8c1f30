"""Measure the tables and charts of docs/speed.md, which also says what DATA holds.

    python benchmarks/tables.py DATA [TABLE ...] [--write]

Each table is measured in a process of its own and printed. With --write, it also replaces the one
that follows its name's comment on the page. All of them take about a quarter of an hour.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import re
import shutil
import tempfile
from functools import partial
from pathlib import Path

import everyday
import numpy as np
import pairing
import plans
import service
import simulation
import start_up
import streets
import trip_records
from everyday import ALL_DENSE, FLOWS, SCIPY, Row

import carsim
import matchkit as mk
from matchkit.compare import FAMILIES, compare
from matchkit.compare.families import Case
from matchkit.io.members import read_member_file

DOCS = Path(__file__).resolve().parents[1] / "docs"
PEER_NAMES = {"scipy": "SciPy", "pot": "POT", "ortools": "OR-Tools"}
LEADING_DENSE = ["lapx.lapjvr", "lapx.lapjvh", "fastlap.auction", "pot.emd", "scipy.dense"]


def duration(seconds):
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.{int(seconds * scale < 9.95)}f} {unit}"


def against(label, ours, peer, theirs):
    ratio = theirs / ours
    speed_up = f"**{ratio:.2f}**" if ratio < 1 else f"{ratio:,.{int(ratio < 9.95)}f}"
    return label, duration(ours), f"{peer}, {duration(theirs)}", speed_up


def peers(data):
    yield "Call", "matchkit", "Fastest peer", "Speed-up"

    def seeded(family, size, rivals):
        return Row(Case(family, size, 0), rivals, target=0)

    real = list(everyday.real_rows(data))
    few, _, many = (row for row in real if row.case.family == "tracking")
    matrices = {row.source: row for row in real}
    rows = {
        f"Tracking {few.case.size} real boxes": few,
        f"Tracking {many.case.size} real boxes": many,
        "The drop-in for SciPy, 10 × 10 distances": seeded("stream-drop-in", 10, SCIPY),
        "The same, 150 × 150": seeded("stream-drop-in", 150, SCIPY),
        "A batch of 400 matrices, 300 × up to 19": seeded("detections", 400, SCIPY),
        "4,000 students rank 40 projects of 100 places": seeded("students", 4000, FLOWS),
        "1,500 papers get 3 of 450 reviewers": seeded("reviews", 1500, ["ortools.flow"]),
        "`Points`: 8,000 homes, 80 depots of 100": seeded("depots", 8000, ["pot.emd"]),
        "`Points`: 1,500 a side in 512 dimensions": seeded("embeddings", 1500, SCIPY),
        "2,000 × 2,000 random floats": seeded("uniform", 2000, LEADING_DENSE),
        "2,000 × 2,000 random integers": seeded("integers", 2000, LEADING_DENSE),
        "2,000 × 2,000 distances": seeded("euclidean", 2000, LEADING_DENSE),
        "1,000 × 4,000 random floats": seeded("rectangular", 2000, ALL_DENSE),
        "1,000 × 1,000 products i·j (Machol–Wien)": seeded("machol-wien", 1000, ALL_DENSE),
        "Sparse: the largest diagonal of `cryg2500`": matrices["cryg2500"],
        "The same for `bayer10`": matrices["bayer10"],
    }
    for label, row in rows.items():
        seconds = everyday.measure(row)
        peer = min(row.peers, key=seconds.get)
        package = peer.partition(".")[0]
        yield against(label, seconds["auto"], PEER_NAMES.get(package, package), seconds[peer])


def graphs(data):
    yield "Graph", "`pair_up`", "Peer", "Speed-up"
    rng = np.random.default_rng(0)
    point_sets = {
        "2,000 random points": pairing.random_points(rng, 2000),
        "A lattice of 2,000": pairing.lattice(rng, 2000, filled=1),
        "20,000 random points": pairing.random_points(rng, 20_000),
        "TSPLIB's `d18512`": read_member_file(data / "graphs" / "d18512.tsp").costs.row_points,
    }
    with tempfile.TemporaryDirectory() as folder:
        if (lemon := pairing.build_lemon(folder)) is None:
            raise SystemExit("this table needs a C++ compiler and LEMON's headers")
        for label, points in point_sets.items():
            costs = pairing.neighbour_graph(points)
            mk.pair_up(costs)  # This call may compile.
            ours, found = pairing.best_of(partial(pairing.timed, mk.pair_up, costs))
            graph = len(points), pairing.edges_of(costs), not found.unmatched
            theirs, total = pairing.best_of(partial(pairing.by_lemon, lemon, *graph))
            assert total == found.total, f"{label}: LEMON has another total"
            yield against(label, ours, "LEMON", theirs)


def alone(data):
    yield "Call", "Time"
    lexicographic = partial(mk.bottleneck, then="lexicographic")
    for label, solve, family, size in [
        ("`min_cost`: a million rows with ten pairs each", mk.min_cost, "sparse", 10**6),
        ("`min_cost`: 20,000 × 100,000 `Points`", mk.min_cost, "points-wide", 20_000),
        ("`min_cost`: 100,000 × 100,000 `Points`", mk.min_cost, "points", 100_000),
        ("`pair_up`: 200,000 `Points`", mk.pair_up, "graph-points", 200_000),
        ("500 × 500 distances: the lexicographic bottleneck", lexicographic, "euclidean", 500),
        ("The 100 best", partial(mk.k_best, k=100), "euclidean", 500),
        ("`vcg_payments`", mk.vcg_payments, "euclidean", 500),
        ("`tradeoff`", mk.tradeoff, "euclidean", 500),
    ]:
        solve(FAMILIES[family](min(size, 10_000), np.random.default_rng(0)))  # It may compile.
        costs = FAMILIES[family](size, np.random.default_rng(0))
        yield label, duration(pairing.best_of(partial(pairing.timed, solve, costs))[0])


def starting(data):
    yield "A new process, up to its first answer", "Compiling", "From the cache"
    points = "import matchkit as mk; " + start_up.OTHER_CALLS["5,000 Points a side"]
    for label, program in {
        "`min_cost`, 1,000 × 1,000": start_up.FLOATS,
        "SciPy on the same matrix": start_up.SCIPY,
        "`min_cost`, 5,000 `Points` a side": points,
        "A day of the paper's city": "import carsim; carsim.simulate(carsim.Scenario(), 'scram')",
    }.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, *warm = (start_up.seconds(program, cache) for _ in range(4))
        yield label, "" if program == start_up.SCIPY else duration(cold), duration(min(warm))


def grid(data):
    yield "A day of the paper's city", "Time", "Against `hungarian`"
    policies = "hungarian", "scram", "anticipatory"
    jobs = {f"`{policy}`": simulation.day(simulation.PAPER, policy) for policy in policies}
    jobs["`hungarian`, with ten times the area, demand and fleet"] = simulation.day(
        simulation.TENFOLD, "hungarian"
    )
    took = simulation.least_seconds(jobs, 4)
    for label, seconds in took.items():
        yield label, duration(seconds), f"{seconds / took['`hungarian`']:.1f}"


def roads(data):
    yield "Run", "Time", "Searches", "Memory"

    def cells(label, run):
        return label, duration(run.seconds), f"{run.units:.0f}", f"{run.gibibytes:.1f} GiB"

    replan = streets.POOLED.replace("hungarian", "replan")
    hourly = "--travel-times", streets.hourly_times(data)
    with tempfile.TemporaryDirectory() as folder:
        for label, options in {
            "Manhattan: 5,000 vehicles of one seat, `hungarian`": [streets.ALONE],
            "1,400 vehicles of four seats, `hungarian+rebalance`": [streets.POOLED],
            "The same with hourly travel times": [streets.POOLED, *hourly],
            "1,400 vehicles of four seats, `replan+rebalance`": [replan],
        }.items():
            replay = partial(streets.replay, data, *streets.manhattan(data), *options)
            replay("--end", "2016-04-04 00:20")  # This short run may compile.
            yield cells(label, replay())
        service.write_files(data, Path(folder))
        run = service.run(data, Path(folder), list(service.parts(data, Path(folder))))
        yield cells("`hungarian+rebalance` with all parts of a real service", run)
        streets.write_city(Path(folder), streets.with_fast_streets)
        run = streets.replay(data, f"{folder}/trips.csv", folder, streets.CITY)
        yield cells("A lattice of 102,400 nodes: 10,000 trips, 2,000 vehicles", run)


def _measured(work):
    (_, seconds), gigabytes = trip_records.peak_memory_of(lambda: trip_records.cpu_seconds_of(work))
    return duration(seconds), f"{gigabytes * 1e9 / 2**30:.1f} GiB"


def files(data):
    yield "Task", "Time", "Memory"
    trips, network = streets.manhattan(data)
    carsim.foresight_fleet(carsim.load_trips(trips, network=network, end="2016-04-04 00:20"))
    day = carsim.load_trips(trips, network=network)
    yield "The fleet with foresight for Manhattan", *_measured(lambda: carsim.foresight_fleet(day))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trips.csv"
        trip_records.in_own_process(carsim.write_sample_trips, path, 10**7, days=30)
        yield "Loading a CSV file of 10 million trips", *_measured(lambda: carsim.load_trips(path))


def plan(data):
    names = "a7-70", "a8-96", "b6-72", "b8-96"
    yield "Instance", *(f"`{name}`" for name in names)
    gaps = []
    for name in names:
        file = data / "dial-a-ride" / f"{name}.txt"
        answer = json.loads(plans.carsim("plan", file, "--time-limit", 10, "--json"))
        assert not answer["unserved"], f"{name}: some requests are unserved"
        gaps.append(f"{max(0, answer['length'] / plans.OPTIMA[name] - 1):.1%}")
    yield "Above the optimum", *gaps


def draw_charts():
    backends = ["native", "scipy", "ortools", "networkx"]
    comparison = compare(
        families=["uniform", "euclidean", "sparse", "points"],
        sizes=[20, 200, 2000],
        solvers=[*backends, "scipy.dense", "lapx.lapjvr", "lapx.lapmod", "pot.emd", "fastlap.lbap"],
        cpu_time=True,
    )
    with tempfile.TemporaryDirectory() as folder:
        comparison.write(folder)
        for name in "min-cost-time.png", "bottleneck-time.png":
            shutil.copy(Path(folder, name), DOCS / "assets")


TABLES = {
    table.__name__: table for table in (peers, graphs, alone, starting, grid, roads, files, plan)
}


def as_markdown(name, data):
    header, *rows = TABLES[name](data)
    rule = ["---", *["--:"] * (len(header) - 1)]
    lines = [f"| {' | '.join(cells)} |\n" for cells in (header, *rows)]
    return "".join([lines[0], f"|{'|'.join(rule)}|\n", *lines[1:]])


def replace_on_page(name, table):
    page = DOCS / "speed.md"
    pattern = rf"(?<=<!-- {name} -->\n\n)(\|.*\n)+"
    text, count = re.subn(pattern, lambda _: table, page.read_text(encoding="utf-8"))
    assert count == 1, f"the page has no table called {name}"
    page.write_text(text, encoding="utf-8")


def main():
    known = [*TABLES, "charts"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("names", nargs="*", metavar="TABLE", help=", ".join(known))
    parser.add_argument("--write", action="store_true", help="update the page; charts need this")
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"unknown table {unknown.pop()}; choose from {', '.join(known)}")
    for name in options.names or known:
        if name in TABLES:
            table = trip_records.in_own_process(as_markdown, name, options.data)
            print(table, flush=True)
            if options.write:
                replace_on_page(name, table)
        elif options.write:
            draw_charts()


if __name__ == "__main__":
    main()
