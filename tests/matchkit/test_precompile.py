"""After `precompile`, a new process compiles nothing, whatever it is given."""

import itertools
import logging
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import matchkit as mk

DTYPES = "?bBhHiIlLefdg"
OPTIONS = [
    {},
    {"maximize": True, "limit": 1},
    {"unmatched_cost": 3},
    {"col_capacity": 4, "col_minimum": 1},
    {"row_capacity": 2, "col_capacity": 3, "balance": "cols"},
]


def layouts(matrix):
    frozen = matrix.copy()
    frozen.flags.writeable = False
    swapped = matrix.astype(matrix.dtype.newbyteorder())
    return [matrix, np.asfortranarray(matrix), matrix.repeat(2, axis=1)[:, ::2], frozen, swapped]


def many_inputs(rng):
    structures = [
        lambda n, m: 100 * rng.random((n, m)),
        lambda n, m: 100 * cdist(rng.random((n, 2)), rng.random((m, 2)) + 0.2, "sqeuclidean") / 3,
        lambda n, m: (rng.normal(3, 1, m) + rng.normal(0, 0.7, (n, m))).round().clip(1, 5),
        lambda n, m: 100 * np.outer(rng.random(n), rng.random(m)),
    ]
    shapes = [(6, 4), (120, 150), (700, 30), (620, 600), (600, 600)]
    for turn, (dtype, shape, make) in enumerate(itertools.product(DTYPES, shapes, structures)):
        if (turn + turn // 20) % 3 == 0:
            yield layouts(make(*shape).astype(dtype))[turn % 7 % 5]
    for dtype in "fdil":
        yield (2e9 * rng.random((1200, 1200))).astype(dtype)
        for density in 0.01, 0.2:
            edges = sparse.random_array((600, 600), density=density, rng=rng) * 1000
            edges = (edges + sparse.eye_array(600)).tocsr().astype(dtype)
            edges.data.flags.writeable = edges.indices.flags.writeable = dtype in "fi"
            yield from (edges, edges[:, :40], edges.tocoo())
        for axes, metric in itertools.product((1, 2, 12), ("manhattan", "sqeuclidean")):
            rows, cols = ((30 * rng.random((count, axes))).astype(dtype) for count in (500, 520))
            yield mk.Points(layouts(rows)[3], layouts(cols)[1], metric)
            yield mk.Points(rows, cols[:20], metric)
    yield mk.Points(*(50 * rng.random((2, 400, 2))), "haversine")


def solve_everything():
    for costs in many_inputs(np.random.default_rng(0)):
        for options in OPTIONS:
            try:
                mk.min_cost(costs, **options)
            except mk.InfeasibleError:
                assert "col_minimum" in options
        mk.bottleneck(costs, maximize=costs.shape[1] % 3 == 0)
        mk.greedy(costs, order="rows")
        if costs.shape == (120, 150):
            mk.bottleneck(costs, then="lexicographic", backend="native")
            mk.k_best(costs, 3)
            mk.vcg_payments(costs)
            mk.tradeoff(costs, backend="native")
            mk.min_cost_batch([costs, costs[:5]])
            mk.min_cost(costs, quotas=[mk.Quota(rows=np.arange(120) % 3, at_most=30)])
            mk.pair_up(np.maximum(costs[:, :120], costs[:, :120].T))


@pytest.mark.slow
def test_nothing_compiles_after_precompile(tmp_path):
    pytest.importorskip("numba")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, __file__, step], env=environment, capture_output=True, text=True
        )
        for step in ("precompile", "solve")
    )
    assert first.returncode == second.returncode == 0, first.stderr + second.stderr
    assert "Compiling" in first.stderr
    assert "Compiling" not in second.stderr, second.stderr


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO)
    mk.precompile() if sys.argv[1] == "precompile" else solve_everything()
