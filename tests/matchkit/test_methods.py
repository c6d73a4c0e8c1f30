"""Each of the native engine's methods is reached, and proved right at sizes in the hundreds."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import matchkit as mk
from matchkit.backends.choice import Method


def uniform(n, m):
    return lambda rng: rng.random((n, m))


def distances(n, m):
    return lambda rng: cdist(rng.random((n, 2)), rng.random((m, 2)))


def points(n, m, axes=2, shift=0, metric="euclidean"):
    return lambda rng: mk.Points(rng.random((n, axes)), rng.random((m, axes)) + shift, metric)


def edges(n, m, per_row):
    def make(rng):
        scattered = sparse.random_array((n, m), density=per_row / m, rng=rng)
        return (scattered + sparse.eye_array(n, m)).tocsr()

    return make


def ratings(rng):
    return np.rint(rng.normal(3, 1, 600) + rng.normal(0, 0.5, (600, 600))).clip(1, 5)


def ties(low, high, dtype):
    return lambda rng: rng.integers(low, high, (600, 650), dtype, endpoint=True)


def products(rng):
    return np.outer(rng.permutation(700), rng.permutation(700)).astype(float)


def city_blocks(rng):
    return mk.Points(rng.integers(0, 30, (500, 2)), rng.integers(0, 30, (600, 2)), "manhattan")


def popular(rng):
    return rng.random((600, 180)) + rng.random(180)


def with_an_outlier(rng):
    cols = np.vstack([rng.random((499, 2)) + 3, [[-1e17, 0]]])
    return mk.Points(rng.random((450, 2)), cols, "manhattan")


def by_row(count, *values):
    return np.resize(values, count)


CASES = [
    (Method.DENSE, uniform(150, 200), {"limit": 0.02}),
    (Method.DENSE, uniform(300, 120), {"maximize": True, "unmatched_cost": 0.99}),
    (Method.SIMPLEX, uniform(900, 500), {"unmatched_cost": by_row(900, 0.001, 0.004, np.inf)}),
    (Method.DENSE, uniform(20_000, 4), {"unmatched_cost": by_row(20_000, 9, np.inf)}),
    (Method.DENSE, uniform(4, 20_000), {"unmatched_cost": [1e-9, 9, np.inf, 1e15]}),
    (Method.DENSE, uniform(500, 700), {"unmatched_cost": 1e18}),
    (Method.DENSE, ties(0, 3, np.int32), {"unmatched_cost": 1}),
    (Method.DENSE, ties(-128, -126, np.int8), {}),
    (Method.DENSE, ties(-1, 1, np.int64), {"maximize": True}),
    (Method.DENSE, ties(253, 255, np.uint8), {"maximize": True, "limit": 254}),
    (Method.SPARSE, edges(500, 500, 5), {}),
    (Method.SPARSE, edges(500, 500, 80), {"maximize": True}),
    (Method.SPARSE, edges(500, 400, 3), {"limit": 0.5}),
    (Method.SPARSE, edges(500, 600, 4), {"unmatched_cost": by_row(500, 0.1, 0.4, np.inf)}),
    (Method.HUNGARIAN, ratings, {"maximize": True}),
    (Method.HUNGARIAN, ratings, {"limit": 4}),
    (Method.SHORTLISTS, points(500, 500), {"unmatched_cost": 0.04}),
    (Method.SHORTLISTS, distances(1200, 1200), {"unmatched_cost": 0.3}),
    (Method.AUCTION, distances(800, 800), {"maximize": True}),
    (Method.SORTING, points(400, 500, axes=1), {}),
    (Method.MONGE, products, {}),
    (Method.MONGE, products, {"maximize": True}),
    (Method.MONGE, points(700, 700, shift=(5, 0), metric="manhattan"), {}),
    (Method.MONGE, lambda rng: products(rng)[:690], {}),
    (Method.MONGE, lambda rng: products(rng)[:, :400], {"unmatched_cost": 1e6}),
    (Method.SIMPLEX, points(600, 600, axes=1), {"maximize": True}),
    (
        Method.SIMPLEX,
        points(300, 2000, axes=1),
        {"row_capacity": 3, "balance": "rows", "limit": 0.001},
    ),
    (Method.SIMPLEX, uniform(200, 150), {"row_capacity": 40, "col_capacity": 50}),
    (
        Method.SIMPLEX,
        uniform(90, 220),
        {"row_capacity": np.inf, "col_minimum": 1, "unmatched_cost": 0.5},
    ),
    (Method.LATTICE, city_blocks, {}),
    (Method.DISTANCE_MATRIX, points(300, 350, axes=40), {"limit": 2.1}),
    (Method.DISTANCE_MATRIX, points(450, 400, shift=(1, -0.5), metric="manhattan"), {}),
    (Method.DISTANCE_MATRIX, with_an_outlier, {}),
    (Method.TRANSPORT, points(900, 12), {"col_capacity": 70, "unmatched_cost": 0.3}),
    (Method.SIMPLEX, popular, {"row_capacity": 3, "col_capacity": 10}),
    (Method.SIMPLEX, popular, {"row_capacity": 3, "col_capacity": 10, "limit": 1.02}),
    (Method.SIMPLEX, uniform(300, 400), {"row_capacity": 2, "col_capacity": 3}),
    (
        Method.TRANSPORT,
        uniform(4, 9000),
        {"row_capacity": [0, 3, 9, 4], "row_minimum": [0, 1, 1, 4]},
    ),
    (Method.SIMPLEX, uniform(5000, 4), {"row_capacity": 2, "col_capacity": [0, 3, 9, 4]}),
    (Method.SIMPLEX, uniform(700, 200), {"col_capacity": 2, "unmatched_cost": 1e12}),
    (Method.SIMPLEX, edges(500, 400, 6), {"row_capacity": 2, "col_capacity": 3, "maximize": True}),
]


def ran(matching, method):
    return method in matching.method.split(" + ")


@pytest.mark.parametrize(("method", "make", "options"), CASES, ids=[case[0].name for case in CASES])
def test_least_total(method, make, options):
    costs = make(np.random.default_rng(0))
    matching = mk.min_cost(costs, **options)
    assert ran(matching, method), matching.method
    assert (certificate := mk.verify(costs, matching)), certificate.reason


def test_forbidden_pairs_do_not_pass_for_ties():
    blocks = np.rint(40 * distances(450, 450)(np.random.default_rng(0)))
    costs = np.where(blocks <= 6, blocks**2, np.inf)
    matching = mk.min_cost(costs)
    assert not ran(matching, Method.HUNGARIAN), matching.method
    assert mk.verify(costs, matching)


@pytest.mark.parametrize(
    ("method", "make", "options"),
    [
        (Method.DENSE, distances(150, 170), {"maximize": True}),
        (Method.THRESHOLDS, points(500, 450), {"limit": 0.05}),
        (Method.LEXICOGRAPHIC, edges(300, 320, 8), {"then": "lexicographic"}),
    ],
)
def test_bottleneck(method, make, options):
    costs = make(np.random.default_rng(1))
    matching = mk.bottleneck(costs, **options)
    assert ran(matching, method), matching.method
    assert (certificate := mk.verify(costs, matching)), certificate.reason


def test_the_second_best_is_the_best_without_one_pair():
    costs = np.random.default_rng(2).random((100, 110))
    best, second, *_ = mk.k_best(costs, 3, maximize=True, backend="native")
    totals = []
    for pair in best.pairs:
        without = costs.copy()
        without[pair] = -np.inf
        totals.append(without[linear_sum_assignment(without, maximize=True)].sum())
    assert ran(second, Method.MURTY)
    assert second.total == pytest.approx(max(totals), rel=1e-12)


def test_greedy_takes_the_cheapest_pair_left():
    costs = np.random.default_rng(3).random((200, 250))
    matching = mk.greedy(costs, limit=0.01)
    left, pairs = costs.copy(), []
    while left.min() <= 0.01:
        pairs.append(row_col := np.unravel_index(left.argmin(), left.shape))
        left[row_col[0]] = left[:, row_col[1]] = np.inf
    assert ran(matching, Method.GREEDY)
    assert matching.pairs == sorted(pairs)


def test_no_method_is_left_out():
    tested_above = {Method.THRESHOLDS, Method.LEXICOGRAPHIC, Method.MURTY, Method.GREEDY}
    assert {method for method, *_ in CASES} | tested_above == set(Method)


@pytest.mark.parametrize(
    ("name", "make", "method"),
    [
        ("scipy", uniform(200, 220), "linear_sum_assignment"),
        ("scipy", edges(500, 500, 4), "min_weight_full_bipartite_matching"),
        ("ortools", edges(300, 320, 6), "cost scaling"),
        ("networkx", edges(150, 160, 4), "network simplex"),
    ],
)
def test_each_library_says_what_it_ran(name, make, method):
    costs = make(np.random.default_rng(4))
    matching = mk.min_cost(costs, unmatched_cost=0.4, backend=name)
    assert ran(matching, method), matching.method
    assert mk.verify(costs, matching)


@pytest.mark.parametrize("name", ["native", "ortools"])
def test_a_large_sparse_problem_with_capacities_is_a_flow(name):
    costs = edges(5200, 5100, 3)(np.random.default_rng(6))
    matching = mk.min_cost(costs, row_capacity=2, col_capacity=2, col_minimum=1, backend=name)
    assert ran(matching, "min-cost flow"), matching.method
    assert mk.verify(costs, matching)


@pytest.mark.parametrize("options", [{}, {"maximize": True, "limit": 5}, {"unmatched_cost": 3}])
@pytest.mark.parametrize("dtype", [np.float32, np.int16])
def test_a_batch_of_unlike_shapes(dtype, options):
    rng = np.random.default_rng(5)
    batch = [(40 * rng.random(shape)).astype(dtype) for shape in rng.integers(0, 40, (60, 2))]
    for costs, matching in zip(batch, mk.min_cost_batch(batch, **options), strict=True):
        assert mk.verify(costs, matching)
        assert matching.pairs == mk.min_cost(costs, **options).pairs
        assert matching.costs.dtype.kind == costs.dtype.kind or not costs.size
        assert not matching.rows.flags.writeable
