"""`pair_up` against exhaustive search, NetworkX and published totals."""

import functools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import matchkit as mk

KINDS = {
    "ties": lambda rng, size: rng.integers(0, 3, size),
    "signed": lambda rng, size: rng.integers(-1000, 1000, size),
    "floats": lambda rng, size: rng.random(size),
    "tenths": lambda rng, size: rng.integers(0, 4, size) * 0.1,
    "mixed sizes": lambda rng, size: rng.normal(size=size) * 10.0 ** rng.integers(-20, 20, size),
    "extremes": lambda rng, size: rng.random(size) * 10.0 ** rng.integers(-300, 307, size),
    "filler": lambda rng, size: np.where(rng.random(size) < 0.3, 1e18, rng.random(size)),
    "53 bits": lambda rng, size: 2**53 - rng.integers(1, 9, size),
    "huge": lambda rng, size: (
        rng.integers(0, 3, size).astype(object) * 10**30 + rng.integers(0, 9, size).astype(object)
    ),
}


def random_costs(rng, kind, count):
    """Symmetric lists, with None for a forbidden pair."""
    upper = np.triu(KINDS[kind](rng, (count, count)), 1)
    share = rng.choice([1, 0.5, 3 / (count + 1), 1.5 / (count + 1)])
    allowed = np.triu(rng.random((count, count)) < share, 1)
    return np.where(allowed | allowed.T, (upper + upper.T).astype(object), None).tolist()


def all_pairings(costs, members):
    if not members:
        yield []
        return
    first, *others = members
    yield from all_pairings(costs, others)
    for mate in others:
        if costs[first][mate] is not None:
            rest = [other for other in others if other != mate]
            yield from ([(first, mate), *pairs] for pairs in all_pairings(costs, rest))


def score(costs, prices, sign, by_bottleneck, pairs):
    """What is minimised, in exact numbers. A price of None is infinite."""
    chosen = [sign * Fraction(costs[one][other]) for one, other in pairs]
    alone = [prices[at] for at in set(range(len(costs))).difference(*pairs)]
    paid = sum(sign * Fraction(price) for price in alone if price is not None)
    return alone.count(None), max(chosen, default=0) * by_bottleneck, sum(chosen) + paid


def assert_as_good(pairing, own, best):
    is_float = pairing.costs.dtype.kind == "f"
    tolerance = is_float * sum(abs(Fraction(cost)) for cost in pairing.costs.tolist()) / 10**9
    assert own[:2] == best[:2]
    assert own[2] - best[2] <= tolerance


def check_small(backend, seed):
    rng = np.random.default_rng(seed)
    kind, count = list(KINDS)[seed % len(KINDS)], int(rng.integers(0, 9))
    given = costs = random_costs(rng, kind, count)
    sign, prices = int(rng.choice([1, 1, -1])), [None] * count
    options = {"maximize": sign < 0, "objective": "total"}
    if rng.random() < 0.3:
        options["limit"] = limit = KINDS[kind](rng, 1).tolist()[0]
        costs = [
            [c if c is not None and sign * c <= sign * limit else None for c in r] for r in costs
        ]
    choice = rng.integers(5)
    if choice == 0:
        options["objective"] = "bottleneck"
    elif choice == 1:
        options["unmatched_cost"] = KINDS[kind](rng, 1).tolist()[0]
        prices = [options["unmatched_cost"]] * count
    elif choice == 2:
        prices = [None if rng.random() < 0.4 else p for p in KINDS[kind](rng, count).tolist()]
        options["unmatched_cost"] = [sign * np.inf if p is None else p for p in prices]
    pairing = mk.pair_up(given, backend=backend, **options)
    judge = functools.partial(score, costs, prices, sign, choice == 0)
    best = min(map(judge, all_pairings(costs, list(range(count)))))
    assert_as_good(pairing, judge(pairing.pairs), best)
    assert pairing.backend == backend
    assert mk.verify(given, pairing)


def test_small_graphs_equal_exhaustive_search(backend):
    for seed in range(45):
        check_small(backend, seed)


@pytest.mark.slow
def test_many_small_graphs_equal_exhaustive_search(backend):
    for seed in range(45, 900):
        check_small(backend, seed)


def nested_triangles(rng, depth):
    """Triangles of triangles, ever further apart, so that each is a blossom in the next."""
    points = np.zeros((1, 2))
    for level in range(depth):
        corners = 4.0**level * np.array([[0, 0], [10, 0], [5, 8.66]])
        points = (points + corners[:, None]).reshape(-1, 2)
    points = rng.permutation(np.vstack([points, rng.normal(size=(3, 2)) * 4.0**depth]))
    costs = np.rint(cdist(*[points + rng.random(points.shape)] * 2)).astype(int).astype(object)
    np.fill_diagonal(costs, None)
    return costs.tolist()


def check_against_networkx(seed, largest):
    rng = np.random.default_rng(seed)
    kind = [*KINDS, "nested"][seed % (len(KINDS) + 1)]
    if kind == "nested":
        costs = nested_triangles(rng, int(rng.choice([2, 3, 4], p=[0.3, 0.65, 0.05])))
    else:
        # Most graphs are small, because NetworkX takes cubic time.
        costs = random_costs(rng, kind, int(12 + (largest - 11) * rng.random() ** 10))
    count, takes_most = len(costs), bool(rng.integers(3))
    edges = [
        (i, j, Fraction(c))
        for i, row in enumerate(costs)
        for j, c in enumerate(row[:i])
        if c is not None
    ]
    unit = max((cost.denominator for *_, cost in edges), default=1)
    sign = -1 if takes_most else 1
    graph = nx.Graph((i, j, {"weight": int(sign * cost * unit)}) for i, j, cost in edges)
    theirs = nx.max_weight_matching(graph, takes_most, backend="networkx")
    options = {} if takes_most else {"maximize": True, "unmatched_cost": 0}
    pairing = mk.pair_up(costs, **options, backend="native")
    judge = functools.partial(score, costs, [None if takes_most else 0] * count, -sign, False)
    assert_as_good(pairing, judge(pairing.pairs), judge(theirs))


def test_larger_graphs_equal_networkx():
    for seed in range(60):
        check_against_networkx(seed, 60)


@pytest.mark.slow
def test_thousands_of_graphs_equal_networkx():
    for seed in range(2000):
        check_against_networkx(seed, 200)


def clusters(rng, count):
    return rng.integers(0, 4, (count, 2)) * 15 + rng.random((count, 2))


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "manhattan", "haversine"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"maximize": True},
        {"limit": 0.4},
        {"unmatched_cost": 0.2},
        {"objective": "bottleneck"},
        {"objective": "bottleneck", "maximize": True},
    ],
    ids=str,
)
def test_points_and_matrices_are_solved_over_all_pairs(metric, options):
    rng = np.random.default_rng(1)
    for points in clusters(rng, 151), rng.integers(0, 7, (120, 2)):
        if metric == "haversine":
            matrix = np.array([[great_circle(one, other) for one in points] for other in points])
        else:
            matrix = cdist(points, points, metric.replace("manhattan", "cityblock"))
        rows, cols = np.triu_indices(len(points), 1)
        listed = sparse.coo_array((matrix[rows, cols], (rows, cols)), matrix.shape)
        expected = mk.pair_up(listed, **options, backend="native")
        for costs in mk.Points(points, metric=metric), matrix:
            pairing = mk.pair_up(costs, **options, backend="native")
            assert len(pairing) == len(expected)
            assert pairing.total == pytest.approx(expected.total, rel=1e-9)
            assert mk.verify(costs, pairing)


def great_circle(one, other):
    (north, east), (other_north, other_east) = map(math.radians, one), map(math.radians, other)
    ring = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(math.sin((north - other_north) / 2) ** 2 + ring))


def test_cheapest_pairs_that_all_members_share_are_not_enough():
    sizes = np.random.default_rng(2).permutation(np.arange(1, 201))
    # The rearrangement inequality pairs the smallest with the largest.
    assert mk.pair_up(np.outer(sizes, sizes), backend="native").total == sum(
        size * (201 - size) for size in range(1, 101)
    )


def test_a_long_chain_is_flipped_whatever_it_costs():
    count = 3000
    costs = np.where(np.arange(count - 1) % 2, 0.1, 1e6 + 0.3)
    pairing = mk.pair_up(sparse.diags_array([costs], offsets=[1]), backend="native")
    assert pairing.pairs == [(at, at + 1) for at in range(0, count, 2)]


def test_blossoms_nest_deeper_than_python_recurses():
    count = 6001
    ramp = np.arange(1, count) * 2
    strip = sparse.diags_array([ramp, ramp[:-1] + 1], offsets=[1, 2], dtype=np.int64)
    pairing = mk.pair_up(strip, backend="native")
    assert (pairing.total, pairing.unmatched) == (ramp[::2].sum(), [count - 1])
    assert mk.verify(strip, pairing)


def test_a_prohibitive_price_does_not_blur_the_pairs(backend):
    costs = [[0, 2e-9, 1e-9], [2e-9, 0, 3e-9], [1e-9, 3e-9, 0]]
    for price in 1e30, [1e30, 1e30, 2e30]:
        assert mk.pair_up(costs, unmatched_cost=price, backend=backend).pairs == [(0, 2)]


@pytest.mark.parametrize(
    ("name", "total"), [("pr1002", 112_630), ("pcb3038", 64_487), ("d18512", 294_729)]
)
def test_published_totals_of_neighbour_graphs(public_data, name, total):
    lines = (public_data / "graphs" / f"{name}.tsp").read_text().splitlines()
    points = np.loadtxt([line for line in lines if line.strip()[:1].isdigit()])[:, 1:]
    distances, neighbours = KDTree(points).query(points, range(2, 22))
    cells = np.arange(len(points)).repeat(20), neighbours.ravel()
    costs = np.floor(distances.ravel() + 0.5).astype(int)
    graph = sparse.coo_array((costs, cells), (len(points), len(points)))
    assert mk.pair_up(graph, require_full=True, backend="native").total == total
