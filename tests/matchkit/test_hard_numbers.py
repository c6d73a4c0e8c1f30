"""Options on the native engine, with numbers that floats round, against exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import matchkit as mk

COSTS = {
    "tenths": lambda rng, shape: rng.integers(0, 6, shape) / 10,
    "zeros": lambda rng, shape: rng.integers(0, 2, shape) * 0.3,
    "wide range": lambda rng, shape: 10 ** rng.uniform(-30, 30, shape),
    "negative": lambda rng, shape: rng.normal(size=shape) * 10 ** rng.uniform(0, 12, shape),
    "filler": lambda rng, shape: np.where(rng.random(shape) < 0.5, rng.random(shape), 1e18),
    "small integers": lambda rng, shape: rng.integers(-3, 9, shape),
    "integer filler": lambda rng, shape: rng.choice([0, 1, 2, 10**15], shape),
    "huge integers": lambda rng, shape: 2**60 + rng.integers(0, 9, shape),
}
PRICES = [0.3, 2.5, 1e18, 3, [0.1, 3.1, 2.7, np.inf], [1e18, 1e18 + 128, 1, 2**40], [0, 1e-9, 5]]


def random_options(rng, shape):
    options = {
        "row_capacity": rng.integers(1, rng.choice([2, 4]), shape[0]),
        "col_capacity": rng.integers(1, rng.choice([2, 4]), shape[1]),
    }
    if rng.random() < 0.4:
        side = rng.integers(2)
        options[("row_minimum", "col_minimum")[side]] = rng.random(shape[side]) < 0.3
    if (kind := rng.integers(4)) < 2:
        options["unmatched_cost"] = np.resize(PRICES[rng.integers(len(PRICES))], shape[0])
    elif kind == 2:
        options["balance"] = ("rows", "cols")[rng.integers(2)]
    return options


def aims(matching, options):
    """What comes before the total, and the total with the unmatched costs, with no rounding."""
    total = sum(map(Fraction, matching.costs.tolist()))
    if "unmatched_cost" in options:
        paid = options["unmatched_cost"][matching.unmatched_rows]
        return np.isinf(paid).sum(), total + sum(map(Fraction, paid[paid < np.inf].tolist()))
    loads = np.bincount(matching.cols if options.get("balance") == "cols" else matching.rows)
    return (len(matching), (loads**2).sum() if "balance" in options else 0), total


def solve(costs, options, backend):
    try:
        return mk.min_cost(costs, **options, backend=backend)
    except mk.InfeasibleError:
        return None


@pytest.mark.parametrize("kind", COSTS)
@pytest.mark.parametrize("draws", [25, pytest.param(400, marks=pytest.mark.slow)])
def test_options_are_as_exact_as_promised(kind, draws):
    rng = np.random.default_rng(draws)
    for _ in range(draws):
        shape = tuple(rng.integers(1, 9, 2))
        costs, options = COSTS[kind](rng, shape), random_options(rng, shape)
        if rng.random() < 0.5:
            allowed = rng.random(shape) < 0.5
            costs = sparse.coo_array((costs[allowed], allowed.nonzero()), shape)
        ours, exact = solve(costs, options, "native"), solve(costs, options, "networkx")
        assert (ours is None) == (exact is None)
        if exact is not None:
            (our_aims, our_total), (best_aims, least) = aims(ours, options), aims(exact, options)
            sizes = [np.abs(each.costs.astype(float)).sum() for each in (ours, exact)]
            assert our_aims == best_aims
            assert our_total - least <= (1e-9 * max(sizes) if costs.dtype.kind == "f" else 0)


@pytest.mark.parametrize(
    "options", [{"unmatched_cost": 22.5}, {"unmatched_cost": 22.5, "col_capacity": 2}]
)
def test_pairs_that_cost_nothing_need_no_second_solve(options):
    costs = abs(np.arange(600)[:, None] - np.arange(599) + 5) / 10
    matching = mk.min_cost(costs, **options, backend="native")
    assert "sparse search" not in matching.method
    assert mk.verify(costs, matching)


def test_a_small_gain_is_seen_beside_a_filler_and_a_huge_price():
    costs = [[2e18, 2e18], [0.25, 2e18]]
    options = {"unmatched_cost": [1e18, 1.0], "row_capacity": 2, "col_capacity": 2}
    assert mk.min_cost(costs, **options, backend="native").pairs == [(1, 0)]


def test_a_filler_beside_capacities_needs_no_second_method():
    rng = np.random.default_rng(0)
    costs = np.full((400, 300), 1e18)
    costs[:200, :150], costs[200:, 150:] = rng.random((2, 200, 150))
    matching = mk.min_cost(costs, row_capacity=3, col_capacity=4, backend="native")
    assert matching.method == "network simplex"
    assert matching.total == pytest.approx(
        sum(
            mk.min_cost(block, row_capacity=3, col_capacity=4).total
            for block in (costs[:200, :150], costs[200:, 150:])
        ),
        rel=1e-9,
    )
