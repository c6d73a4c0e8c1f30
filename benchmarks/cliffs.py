"""Look for cliffs: draw random calls, change one thing, and list the worst ratios of their times.

    python benchmarks/cliffs.py [--draws N] [--seed N] [--only DRAW ...]

Each draw is a call of `min_cost` and a neighbour of it. A call that takes over 20 ms is also given
to every peer that can solve it, in the form that the peer takes, and the answers must agree. Times
are processor times on one thread. A ratio above 3 is timed again before it counts.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import time
from typing import NamedTuple

import numpy as np
from flow_peers import peers_for
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import matchkit as mk

SLOW_SECONDS, WORST_RATIO = 0.02, 3


def clusters(rng, count):
    return rng.random((6, 2))[rng.integers(0, 6, count)] + rng.normal(0, 0.04, (count, 2))


def scattered_edges(rng, n, m):
    cols = rng.integers(0, m, (n, 10))
    return sparse.csr_array(
        (rng.random(cols.size), (np.arange(n).repeat(10), cols.ravel())), (n, m)
    )


def nearest_edges(rng, n, m):
    distances, cols = KDTree(rng.random((m, 2))).query(rng.random((n, 2)), min(12, m))
    rows = np.arange(n).repeat(cols.shape[1])
    return sparse.csr_array((distances.ravel(), (rows, cols.ravel())), (n, m))


MATRICES = {
    "uniform": lambda rng, n, m: rng.random((n, m)),
    "ratings": lambda rng, n, m: (rng.normal(3, 1, m) + rng.normal(size=(n, m))).round().clip(1, 5),
    "popular": lambda rng, n, m: rng.random((n, m)) + rng.random(m),
    "distances": lambda rng, n, m: cdist(rng.random((n, 2)), rng.random((m, 2))),
    "clusters": lambda rng, n, m: cdist(clusters(rng, n), clusters(rng, m)),
    "apart": lambda rng, n, m: cdist(rng.random((n, 2)), rng.random((m, 2)) + 2, "sqeuclidean"),
    "products": lambda rng, n, m: np.outer(rng.random(n), rng.random(m)),
    "low rank": lambda rng, n, m: rng.random((n, 4)) @ rng.random((4, m)),
    "shifted": lambda rng, n, m: abs(np.arange(n)[:, None] - np.arange(m) + 5.0),
    "wide range": lambda rng, n, m: 10 ** rng.uniform(-3, 3, (n, m)),
}
EDGES = {"scattered edges": scattered_edges, "nearest edges": nearest_edges}
POINTS = {
    "points": lambda rng, n, m: mk.Points(rng.random((n, 2)), rng.random((m, 2))),
    "point clusters": lambda rng, n, m: mk.Points(clusters(rng, n), clusters(rng, m)),
    "scores": lambda rng, n, m: mk.Points(rng.normal(0.5, 1, (n, 1)), rng.normal(0, 1, (m, 1))),
}
STRUCTURES = MATRICES | EDGES | POINTS
DTYPES = ["float64", "float32", "int64", "int32"]
OPTIONS = [
    *("maximize", "limit", "unmatched_cost", "unmatched_cost by row"),
    *("col_capacity", "row_capacity", "minimum", "balance"),
]
CLASHES = [{"unmatched_cost", "unmatched_cost by row", "balance"}]


class Call(NamedTuple):
    """With `col_capacity`, there are `tightness` times the places wanted, and `spare` more."""

    seed: int
    structure: str
    rows: int
    cols: int
    dtype: str
    options: frozenset
    tightness: float
    spare: int

    def __str__(self):
        places = f" x{self.tightness:g}{self.spare:+}" if "col_capacity" in self.options else ""
        options = ", ".join(sorted(self.options))
        return f"{self.structure} {self.rows}x{self.cols} {self.dtype} [{options}]{places}"

    def costs(self):
        costs = STRUCTURES[self.structure](np.random.default_rng(self.seed), self.rows, self.cols)
        if self.structure in POINTS:
            return costs
        is_whole = self.structure in ("ratings", "shifted")
        return (costs if is_whole or "float" in self.dtype else costs * 1000).astype(self.dtype)

    def arguments(self, costs):
        rng, sample = np.random.default_rng(self.seed + 1), some_costs(costs)
        limit_share, price_share = rng.choice([0.01, 0.1, 0.5, 0.9], 2)
        partners, side = int(rng.choice([2, 3, 3, 10])), rng.choice(["row", "col", "col"])
        if maximize := "maximize" in self.options:
            limit_share, price_share = 1 - limit_share, 1 - price_share
        price = np.quantile(sample, price_share, method="lower").item()
        found = {"maximize": maximize}
        if "limit" in self.options:
            found["limit"] = np.quantile(sample, limit_share, method="lower").item()
        if "unmatched_cost" in self.options:
            found["unmatched_cost"] = price
        if "unmatched_cost by row" in self.options:
            found["unmatched_cost"] = (price * rng.uniform(0.5, 2, self.rows)).astype(sample.dtype)
        if maximize and "unmatched_cost" in found and "row_capacity" in self.options:
            found[
                "unmatched_cost"
            ] *= -1  # A row with several partners may not gain by having none.
        if "row_capacity" in self.options:
            found["row_capacity"] = partners
        wanted = self.rows * found.get("row_capacity", 1)
        if "col_capacity" in self.options:
            places = max(round(wanted * self.tightness) + self.spare, 1)
            found["col_capacity"] = (places + np.arange(self.cols)) // self.cols
        col_places = np.broadcast_to(found.get("col_capacity", 1), self.cols)
        if "minimum" in self.options:
            if side == "row" or wanted < self.cols:
                has_one = np.arange(self.rows) < 0.8 * col_places.sum()
                found["row_minimum"] = has_one.astype(int)
            else:
                found["col_minimum"] = np.minimum(col_places, max(wanted // (2 * self.cols), 1))
        if "balance" in self.options:
            found["balance"] = "cols" if "col_capacity" in self.options else "rows"
        return found


def some_costs(costs):
    if isinstance(costs, mk.Points):
        return cdist(costs.rows[:100], costs.cols[:100]).ravel()
    values = costs.data if sparse.issparse(costs) else costs.ravel()
    return values[:: len(values) // 5000 * 2 + 1]


def is_valid(options):
    return all(len(options & clash) < 2 for clash in CLASHES)


def draw(seed):
    """A call, and one that differs from it in one thing."""
    rng = np.random.default_rng(seed)
    structure = str(rng.choice(list(STRUCTURES)))
    side = 10 ** (rng.uniform(2.7, 3.8) if structure in EDGES else rng.uniform(2.2, 3.05))
    stretch = 1 if rng.random() < 0.35 else 10 ** rng.uniform(-0.5, 0.9)
    options = frozenset(OPTIONS)
    while not is_valid(options):
        options = frozenset(rng.choice(OPTIONS, rng.choice([0, 1, 2, 2, 3, 3]), False).tolist())
    call = Call(
        int(rng.integers(2**32)),
        structure,
        round(side * stretch),
        round(side / stretch),
        str(rng.choice(DTYPES)),
        options,
        float(rng.choice([0.5, 1, 1, 1, 1.2, 3])),
        int(rng.choice([-5, 0, 0, 1])),
    )
    toggled = [options ^ {name} for name in OPTIONS if is_valid(options ^ {name})]
    changes = [
        {"cols": call.cols + 1},
        {"rows": call.rows + 1},
        {"spare": call.spare + 1} if "col_capacity" in options else {"cols": call.cols - 1},
        {"dtype": DTYPES[DTYPES.index(call.dtype) - rng.integers(1, len(DTYPES))]},
        *[{"options": toggled[rng.integers(len(toggled))]}] * 2,
    ]
    return call, call._replace(**changes[rng.integers(len(changes))])


def timed(solve):
    start = time.process_time()
    answer = solve()
    return time.process_time() - start, answer


class Trial:
    """The best times so far of one call: ours, and the quickest peer's."""

    def __init__(self, call):
        self.call, self.costs = call, call.costs()
        self.arguments = call.arguments(self.costs)
        self.seconds, self.peer, self.peer_seconds = np.inf, None, np.inf
        self.run()
        if self.seconds > SLOW_SECONDS:
            self.run()
        if self.seconds > SLOW_SECONDS and self.matching is not None:
            self.run_peers()
        if self.against_peer > WORST_RATIO:
            self.run()
            self.run_peers()

    def solve(self):
        try:
            return mk.min_cost(self.costs, **self.arguments)
        except mk.InfeasibleError:
            return None

    def run(self):
        seconds, self.matching = timed(self.solve)
        self.seconds = min(self.seconds, seconds)

    def run_peers(self):
        for peer in peers_for(self.costs, self.arguments):
            # No flow solver lists the pairs and finishes sooner than this.
            if peer.least_seconds > min(self.peer_seconds, self.seconds):
                continue
            seconds, pairs = timed(peer.prepare())
            if pairs is not None:
                peer.check(pairs, self.matching, str(self.call))
                if seconds < self.peer_seconds:
                    self.peer, self.peer_seconds = peer.name, seconds

    @property
    def against_peer(self):
        return self.seconds / self.peer_seconds if self.seconds > SLOW_SECONDS else 0

    def __str__(self):
        method = "infeasible" if self.matching is None else self.matching.method
        peer = f"; {self.peer} {1000 * self.peer_seconds:.1f} ms" if self.peer else ""
        return f"{self.call}: {1000 * self.seconds:.1f} ms by {method}{peer}"


def main(seeds, listed):
    against_peers, against_neighbours, timed_by_peers = [], [], 0
    for seed in seeds:
        trials = sorted(map(Trial, draw(seed)), key=lambda trial: trial.seconds)
        timed_by_peers += sum(trial.seconds > SLOW_SECONDS for trial in trials)
        against_peers += [(trial.against_peer, seed, str(trial)) for trial in trials]
        quick, slow = trials
        if slow.seconds > SLOW_SECONDS:
            line = f"{slow}\n{'against':>16} {quick}"
            against_neighbours.append((slow.seconds / quick.seconds, seed, line))
    print(f"{len(seeds):,} draws; {timed_by_peers:,} calls took over {1000 * SLOW_SECONDS:g} ms")
    for title, ratios in ("the best peer", against_peers), ("the neighbour", against_neighbours):
        count = sum(ratio > WORST_RATIO for ratio, *_ in ratios)
        print(f"\n{count} of them took over {WORST_RATIO} times as long as {title}. The worst:")
        for ratio, seed, line in sorted(ratios, reverse=True)[:listed]:
            print(f"{ratio:6.1f}x  #{seed:<6} {line}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0, help="the number of the first draw")
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of the draws to run")
    parser.add_argument("--list", type=int, default=15, help="how many of the worst to show")
    options = parser.parse_args()
    main(options.only or range(options.seed, options.seed + options.draws), options.list)
