"""Lexicographic order, ranking, the trade-off, payments, capacities and prices."""

from itertools import pairwise
from random import Random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linear_sum_assignment, linprog
from scipy.spatial.distance import cdist

import matchkit as mk
from matchkit.testing.checks import CHECKS

CELLS = [
    st.integers(0, 2),
    st.integers(-20, 20),
    st.integers(-2, 2).map(lambda n: 2**60 + n),
    st.integers(-(10**25), 10**25),
    st.floats(-1e30, 1e30),
    st.integers(0, 9).map(lambda n: n / 10),
]


@st.composite
def problems(draw):
    """A matrix, and the same costs as nested lists or as a sparse array."""
    cell, width = draw(st.sampled_from(CELLS)), draw(st.integers(1, 4))
    row = st.lists(st.one_of(cell, cell, st.none()), min_size=width, max_size=width)
    matrix = draw(st.lists(row, min_size=1, max_size=4))
    allowed = np.not_equal(np.array(matrix, object), None)
    values = np.array([cost for row in matrix for cost in row if cost is not None])
    exact = values.tolist() == [cost for row in matrix for cost in row if cost is not None]
    if values.dtype.kind in "if" and exact and draw(st.booleans()):
        return matrix, sparse.coo_array((values, allowed.nonzero()), shape=allowed.shape)
    return matrix, matrix


@pytest.mark.parametrize("check", CHECKS[1:], ids=lambda check: check.__name__)
@settings(max_examples=25)
@given(problem=problems(), seed=st.integers(0, 999))
def test_equals_exhaustive_search(backend, check, problem, seed):
    check(*problem, backend, Random(seed))


def medium(kind, shape):
    rng = np.random.default_rng(1)
    return {
        "floats": rng.normal(size=shape),
        "ties": rng.integers(0, 6, shape),
        "geometric": cdist(rng.random((shape[0], 2)), rng.random((shape[1], 2))),
        "holes": np.where(rng.random(shape) < 0.1, rng.integers(1, 30, shape), np.inf),
    }[kind]


@pytest.fixture(params=["floats", "ties", "geometric", "holes"])
def kind(request):
    return request.param


@pytest.fixture(params=[(18, 18), (12, 25), (25, 12)], ids=str)
def costs(request, kind):
    return medium(kind, request.param)


def on_native_and_scipy(solve):
    return solve(backend="native"), solve(backend="scipy")


def test_native_short_cuts_agree_with_the_general_methods(costs):
    ours, theirs = on_native_and_scipy(lambda **o: mk.bottleneck(costs, then="lexicographic", **o))
    assert sorted(ours.costs) == sorted(theirs.costs)
    ours, theirs = on_native_and_scipy(lambda **o: mk.k_best(costs, 6, **o))
    assert [m.total for m in ours] == pytest.approx([m.total for m in theirs])
    assert len({tuple(m.pairs) for m in ours}) == len(ours)
    ours, theirs = on_native_and_scipy(lambda **o: mk.tradeoff(costs, **o))
    assert [m.bottleneck for m in ours] == [m.bottleneck for m in theirs]
    assert [m.total for m in ours] == pytest.approx([m.total for m in theirs])


def test_k_best_lists_every_matching_when_asked_for_more():
    ranked = mk.k_best(medium("floats", (5, 5)), 1000, backend="native")
    assert len({tuple(m.pairs) for m in ranked}) == len(ranked) == 120
    assert all(first.total <= second.total for first, second in pairwise(ranked))


def test_k_best_looks_beyond_edges_that_are_cheap_but_of_no_use():
    # The upper triangle is free, yet only an edge of the lower one leaves the diagonal.
    costs = np.tril(np.arange(900).reshape(30, 30), -1)
    assert [m.total for m in mk.k_best(costs, 3, backend="native")] == [0, 30, 60]


@pytest.mark.parametrize("capacities", [(1, 2), (9, 1), (2, 3)], ids=str)
def test_capacities_reach_the_linear_programs_optimum(costs, capacities):
    row_capacity, col_capacity = capacities
    found = mk.min_cost(
        costs, row_capacity=row_capacity, col_capacity=col_capacity, backend="native"
    )
    rows, cols = np.isfinite(costs).nonzero()
    touches = np.vstack([np.eye(costs.shape[0])[:, rows], np.eye(costs.shape[1])[:, cols]])
    best = linprog(
        costs[rows, cols] - 10_000, touches, np.repeat(capacities, costs.shape), bounds=(0, 1)
    )
    assert len(found) == round(best.x.sum())
    assert found.total == pytest.approx(best.x @ costs[rows, cols])


def test_payments_equal_solving_again_without_each_row(backend):
    costs = medium("geometric", (15, 18))

    def optimum(matrix):
        return matrix[linear_sum_assignment(matrix)].sum()

    own = costs[linear_sum_assignment(costs)]
    due = [own.sum() - own[row] - optimum(np.delete(costs, row, 0)) for row in range(15)]
    assert mk.vcg_payments(costs, backend=backend) == pytest.approx(due, abs=1e-12)


def test_points_give_what_their_matrix_gives():
    rows, cols = np.random.default_rng(2).integers(0, 9, (2, 14, 2))
    points, matrix = mk.Points(rows, cols, "manhattan"), cdist(rows, cols, "cityblock")
    for solve in (
        lambda costs: mk.min_cost(costs, row_capacity=2).total,
        lambda costs: mk.min_cost(costs, row_capacity=2, col_capacity=3).total,
        lambda costs: len(m := mk.min_cost(costs, unmatched_cost=2.5)) * -2.5 + m.total,
        lambda costs: sorted(mk.bottleneck(costs, then="lexicographic").costs),
        lambda costs: [m.total for m in mk.k_best(costs, 5) + mk.tradeoff(costs)],
    ):
        assert solve(points) == solve(matrix)


def test_maximising_mirrors_minimising():
    values = medium("floats", (5, 6))
    for solve in (
        lambda costs, sign, **o: [mk.min_cost(costs, unmatched_cost=-sign, **o)],
        lambda costs, sign, **o: [mk.min_cost(costs, row_capacity=2, limit=sign, **o)],
        lambda costs, sign, **o: [mk.bottleneck(costs, then="lexicographic", **o)],
        lambda costs, sign, **o: mk.k_best(costs, 4, **o),
    ):
        mirrored = [m.pairs for m in solve(-values, -1, maximize=True)]
        assert mirrored == [m.pairs for m in solve(values, 1)]


def test_a_huge_price_does_not_swallow_the_costs(backend):
    costs = medium("geometric", (9, 4))
    priced = mk.min_cost(costs, unmatched_cost=1e30, backend=backend)
    assert priced.pairs == mk.min_cost(costs).pairs


def test_a_row_of_infinite_price_is_matched_first():
    assert mk.min_cost([[1], [50]], unmatched_cost=[9, np.inf]).pairs == [(1, 0)]


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0)])
def test_empty_problems(backend, shape):
    costs = np.zeros(shape)
    results = [
        mk.bottleneck(costs, then="lexicographic", backend=backend),
        mk.min_cost(costs, unmatched_cost=1, backend=backend),
        mk.min_cost(costs, row_capacity=2, col_capacity=2, require_full=True, backend=backend),
        *mk.k_best(costs, 3, backend=backend),
        *mk.tradeoff(costs, backend=backend),
    ]
    assert [len(m) for m in results] == [0] * 5
    assert all(mk.verify(costs, m) for m in results)


def test_unfillable_capacities_name_the_rows():
    costs = pd.DataFrame([[1, np.inf, np.inf], [1, 2, 3]], index=["a", "b"], columns=[*"xyz"])
    with pytest.raises(mk.InfeasibleError, match="row 'a' cannot be filled from only column 'x'"):
        mk.min_cost(costs, row_capacity=[2, 1], require_full=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"row_capacity": -1}, "row_capacity must be whole numbers from 0 up, not -1"),
        ({"col_capacity": [1, 1.5]}, "col_capacity .* not 1.5"),
        ({"col_capacity": np.nan}, "not nan"),
        ({"row_capacity": "2"}, "not '2'"),
        ({"row_capacity": [1, 2, 3]}, "one number or 2 numbers"),
        ({"unmatched_cost": [1]}, "one number or 2 numbers"),
        ({"unmatched_cost": [1, np.nan]}, "row 1.*unmatched_cost.*NaN"),
        ({"unmatched_cost": -1, "row_capacity": 2}, "cannot gain"),
        ({"unmatched_cost": 1, "require_full": True}, "require_full cannot go with"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mk.InputError, match=message):
        mk.min_cost([[1, 2], [3, 4]], **options)


@pytest.mark.parametrize("k", [-1, 2.5, None])
def test_bad_k(k):
    with pytest.raises(mk.InputError, match="k must be a whole number"):
        mk.k_best([[1]], k)
