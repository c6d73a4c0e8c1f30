from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist

import matchkit as mk
from matchkit.testing.exhaustive import costs_of, matchings, total


@st.composite
def matrices(draw):
    # No two totals differ by as little as the tolerance, so that every verdict is certain.
    scale, offset = draw(st.sampled_from([(1, 0), (0.25, 0), (1, 2**70), (2.0**-900, 0)]))
    cell = st.integers(-2, 3).map(lambda n: n * scale + offset)
    width = draw(st.integers(1, 3))
    row = st.lists(st.one_of(cell, cell, st.none()), min_size=width, max_size=width)
    return draw(st.lists(row, min_size=1, max_size=3))


def assert_verdicts(matrix, model, rivals, value):
    """Exactly the best of `rivals` pass, and each of the others is shown a better one."""
    best = min(map(value, rivals))
    for pairs in rivals:
        arrays = [row for row, _ in pairs], [col for _, col in pairs]
        certificate = mk.verify(matrix, arrays, like=model)
        assert certificate.optimal == (value(pairs) == best), (pairs, certificate.reason)
        if not certificate:
            better = tuple(certificate.better.pairs)
            assert better in rivals
            assert value(better) < value(pairs)


TIE_BREAKS = {
    None: len,
    "sum": sum,
    "squares": lambda costs: sum(cost * cost for cost in costs),
    "lexicographic": list,
}


@pytest.mark.parametrize("then", TIE_BREAKS)
@settings(max_examples=20)
@given(matrix=matrices())
def test_every_matching_gets_the_right_bottleneck_verdict(matrix, then):
    def value(pairs):
        costs = costs_of(matrix, pairs)
        return -len(pairs), costs[:1], TIE_BREAKS[then](costs)

    assert_verdicts(matrix, mk.bottleneck(matrix, then=then), matchings(matrix), value)


@settings(max_examples=40)
@given(matrix=matrices(), data=st.data())
def test_every_matching_gets_the_right_min_cost_verdict(matrix, data):
    def each(values, count):
        return data.draw(st.none() | st.lists(values, min_size=count, max_size=count))

    rows, cols = each(st.integers(0, 2), len(matrix)), each(st.integers(0, 2), len(matrix[0]))
    sizes = [abs(cost) for row in matrix for cost in row if cost is not None]
    prices = each(st.sampled_from([0, *sizes]), len(matrix))
    model = mk.min_cost(matrix, row_capacity=rows, col_capacity=cols, unmatched_cost=prices)

    def value(pairs):
        if prices is None:
            return -len(pairs), total(matrix, pairs)
        left_out = set(range(len(matrix))) - {row for row, _ in pairs}
        return total(matrix, pairs) + total([prices], [(0, row) for row in left_out])

    assert_verdicts(matrix, model, matchings(matrix, rows, cols), value)


@pytest.fixture(params=["dense", "sparse", "points"])
def form(request):
    return request.param


def problem(form, shape):
    """Some costs, and their matrix."""
    rng = np.random.default_rng(3)
    rows, cols = rng.random((shape[0], 2)), rng.random((shape[1], 2))
    matrix = cdist(rows, cols)
    if form == "sparse":
        near = np.where(matrix < 0.12, matrix, 0)
        return sparse.csr_array(near), np.where(near, near, np.inf)
    return (mk.Points(rows, cols) if form == "points" else matrix), matrix


@pytest.mark.parametrize("shape", [(70, 70), (50, 80), (80, 50)], ids=str)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_duals_prove_the_total(form, shape, sign):
    costs, matrix = problem(form, shape)
    matching = mk.min_cost(costs, maximize=sign < 0)
    proof = mk.verify(costs, matching)
    slack = sign * (matrix - proof.row_duals[:, None] - proof.col_duals)
    assert slack[np.isfinite(matrix)].min() > -1e-10
    assert slack[matching.rows, matching.cols] == pytest.approx(0, abs=1e-10)
    for duals, left_out in (
        (sign * proof.row_duals, matching.unmatched_rows),
        (sign * proof.col_duals, matching.unmatched_cols),
    ):
        assert duals[left_out] == pytest.approx(duals.max(), abs=1e-10)
    if len(matching) == min(shape):
        assert proof.row_duals.sum() + proof.col_duals.sum() == pytest.approx(matching.total)


def test_the_duals_with_prices_add_up_to_the_total_with_prices(form):
    costs, matrix = problem(form, (40, 30))
    matching = mk.min_cost(costs, unmatched_cost=0.1)
    proof = mk.verify(costs, matching)
    assert (matrix - proof.row_duals[:, None] - proof.col_duals).min() > -1e-10
    assert proof.row_duals.max() <= 0.1 + 1e-10
    assert proof.col_duals.max() <= 0
    paid = matching.total + 0.1 * len(matching.unmatched_rows)
    assert proof.row_duals.sum() + proof.col_duals.sum() == pytest.approx(paid)


def test_the_covers_prove_size_and_bottleneck(form):
    costs, matrix = problem(form, (70, 60))
    matching = mk.bottleneck(costs, limit=0.15)
    proof = mk.verify(costs, matching)

    def uncovered(cover):
        return np.delete(np.delete(matrix, cover.rows, 0), cover.cols, 1)

    assert sum(map(len, proof.size_cover)) == len(matching) < 60
    assert (uncovered(proof.size_cover) > 0.15).all()
    assert sum(map(len, proof.bottleneck_cover)) < len(matching)
    assert (uncovered(proof.bottleneck_cover) >= matching.bottleneck - 1e-15).all()


@pytest.mark.parametrize(
    "solve",
    [
        mk.min_cost,
        partial(mk.min_cost, col_capacity=2, row_capacity=2),
        *(partial(mk.bottleneck, then=then) for then in ("sum", "squares", "lexicographic")),
    ],
)
def test_spoiled_matchings_are_rejected(form, solve):
    costs, _ = problem(form, (60, 60))
    matching = solve(costs)
    assert mk.verify(costs, matching)
    assert (
        "pairs, not"
        in mk.verify(costs, (matching.rows[1:], matching.cols[1:]), like=matching).reason
    )
    assert not mk.verify(costs, mk.k_best(costs, 40)[-1], like=matching)


def test_one_unit_in_a_huge_total_is_noticed():
    costs = [[10**40 + 1, 10**40], [10**40, 10**40]]
    assert not mk.verify(costs, ([0, 1], [0, 1]))
    proof = mk.verify(costs, ([0, 1], [1, 0]))
    assert sum(proof.row_duals) + sum(proof.col_duals) == 2 * 10**40


@pytest.mark.parametrize(("excess", "optimal"), [(1e-9, True), (3e-9, False)])
def test_the_float_tolerance_is_a_billionth_of_the_matched_costs(excess, optimal):
    costs = [[1 + excess, 1, 1e300], [1, 1, 1e300]]
    assert mk.verify(costs, ([0, 1], [0, 1])).optimal == optimal


def test_the_reason_uses_labels():
    costs = pd.DataFrame([[2, 3], [1, 9]], index=["a", "b"], columns=["x", "y"])
    assert mk.verify(costs, mk.greedy(costs, order="rows")).reason == (
        "replace ('a', 'x'), ('b', 'y') with ('a', 'y'), ('b', 'x'): the total goes from 11 to 4"
    )


@pytest.mark.parametrize(
    ("matching", "reason"),
    [
        (([0, 1], [0, 0]), "column 0 has 2 partners but may take 1"),
        (([0, 1], [0, 1]), "the pair (1, 1) is forbidden"),
        (([0, -1], [0, 1]), "there is no row -1"),
        (mk.min_cost([[1]]), "the matching is for shape (1, 1), but the costs have shape (2, 2)"),
        (
            mk.min_cost([[5, 0], [0, 5]]),
            "the pairs are optimal, but the matching states other costs",
        ),
    ],
)
def test_invalid_matchings(matching, reason):
    certificate = mk.verify([[1, 2], [3, None]], matching)
    assert (certificate.optimal, certificate.reason) == (False, reason)


def test_a_pair_counts_once_whatever_the_capacities():
    model = mk.min_cost(np.ones((2, 2)), row_capacity=2, col_capacity=2)
    assert "used twice" in mk.verify(np.ones((2, 2)), ([0, 0], [1, 1]), like=model).reason


@pytest.mark.parametrize("matching", [None, [0, 1], ([0], [0.5]), ([0], [0, 1])])
def test_what_is_no_matching_at_all(matching):
    with pytest.raises(mk.InputError):
        mk.verify([[1, 2], [3, 4]], matching)
