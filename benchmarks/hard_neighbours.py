"""Calls that lie one step from a tuned case, against a peer or that case, as ratios in one run.

    python benchmarks/hard_neighbours.py [--data FOLDER] [WORD ...]

FOLDER may hold `matrices/cryg2500.mtx.gz`, from the SuiteSparse Matrix Collection. Only the rows
with one of the words in their name are run. Each call's best processor time counts.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import time
from functools import partial
from pathlib import Path

import lap
import numpy as np
from flow_peers import Model
from scipy.io import mmread
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial.distance import cdist

import matchkit as mk
from matchkit.compare.everyday import pivot_costs


def call(costs, **options):
    return partial(mk.min_cost, costs, **options)


def against_ortools(name, costs, **options):
    return f"{name}, against OR-Tools", call(costs, **options), Model(costs, options).by_flow(), 1


def scipy_loop(matrices):
    return lambda: [linear_sum_assignment(matrix) for matrix in matrices]


def rows(rng, data):
    """A name, our call, the other call, and the most that the ratio of their times may be."""
    apart = cdist(rng.random((1500, 2)), rng.random((129, 2)) + 2, "sqeuclidean")
    yield against_ortools("a few places too few", apart, row_capacity=3, col_capacity=34)

    popular, places = rng.random((2000, 600)) + rng.random(600), np.full(600, 10)
    tight = call(popular, row_capacity=3, col_capacity=10)
    places[0] += 1
    options = {"row_capacity": 3, "col_capacity": places}
    yield against_ortools("one place to spare", popular, **options)
    yield "one place to spare, against none", call(popular, **options), tight, 3

    options = {"row_capacity": np.inf, "col_minimum": 1, "unmatched_cost": 50}
    yield against_ortools("minimums and unmatched costs", 100 * rng.random((360, 880)), **options)

    shifted = abs(np.arange(770)[:, None] - np.arange(769) + 5.0)
    ours, theirs = (partial(module.lapjv, shifted, True, 225.0) for module in (mk, lap))
    yield "lapjv on shifted positions, against lap", ours, theirs, 1.5

    scores = mk.Points(rng.normal(1, 1, 5000), rng.normal(0, 1, 100_000))
    first = call(scores, row_capacity=2, limit=0.2)
    has_control = np.abs(scores.rows.ravel()) < 3  # The others may have none within the limit.
    yield (
        "scores with row_minimum, against without",
        partial(first, row_minimum=has_control),
        first,
        3,
    )
    yield "scores with balance, against without", partial(first, balance="rows"), first, 3

    weights, positions = rng.random(1000), rng.random(1001)
    for name, monge in {
        "Machol-Wien": np.outer(np.arange(1, 1001), np.arange(1, 1002)),
        "products": np.outer(weights, positions),
        "squared gaps": (weights[:, None] - positions) ** 2,
    }.items():
        square = call(monge[:, :-1].copy())
        yield f"Monge: {name} with one more column, against without", call(monge), square, 3

    small = [rng.random((100, count), np.float32) for count in rng.integers(1, 20, 16)]
    yield "batch of 16, against SciPy", partial(mk.min_cost_batch, small), scipy_loop(small), 1
    many = [rng.random((300, count), np.float32) for count in rng.integers(0, 20, 400)]
    ours = partial(mk.min_cost_batch, many, workers=1)
    yield "batch of 400, against SciPy", ours, scipy_loop(many), 1 / 1.2

    for path in data.glob("matrices/cryg2500.mtx*") if data else ():
        costs = pivot_costs(mmread(path))
        theirs = partial(min_weight_full_bipartite_matching, costs)
        yield "cryg2500, against SciPy", call(costs), theirs, 1 / 1.2


def best_seconds(calls):
    """The calls take turns, for a second at least."""
    calls[0]()  # This may compile.
    best, turns, end = np.full(len(calls), np.inf), 0, time.process_time() + 1
    while turns < 2 or time.process_time() < end:
        for index, solve in enumerate(calls):
            start = time.process_time()
            solve()
            best[index] = min(best[index], time.process_time() - start)
        turns += 1
    return best


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*")
    parser.add_argument("--data", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name, *calls, most in rows(np.random.default_rng(options.seed), options.data):
        if any(word in name for word in options.words or [""]):
            ours, theirs = 1000 * best_seconds(calls)
            verdict = "met   " if ours <= most * theirs else "MISSED"
            times = f"{ours:.3g} ms against {theirs:.3g} ms"
            print(
                f"{verdict} {name:<58} {ours / theirs:5.2f} (most {most:.2g})  {times}", flush=True
            )
