"""Points for statistical matching, against SciPy's own distances in a whole matrix."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import matchkit as mk


def study(treated, controls, dimensions):
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(dimensions, dimensions)) * 10.0 ** np.arange(dimensions)
    sides = [rng.normal(size=(count, dimensions)) @ mixing for count in (treated, controls)]
    strata = [rng.choice(["f", "m", "x"], len(side), p=[0.5, 0.47, 0.03]) for side in sides]
    scores = [rng.normal(mean, 1, len(side)) for mean, side in zip((1, 0), sides, strict=True)]
    matrix = cdist(*sides, "mahalanobis")
    matrix[(strata[0][:, None] != strata[1]) | (abs(scores[0][:, None] - scores[1]) > 0.3)] = np.inf
    return mk.Points(*sides, "mahalanobis", strata=strata, caliper=(*scores, 0.3)), matrix


def assert_alike(points, matrix, backend):
    for solve, options in [
        (mk.min_cost, {}),
        (mk.min_cost, {"row_capacity": 2}),
        (mk.min_cost, {"unmatched_cost": 1.5, "limit": 2}),
        (mk.min_cost, {"maximize": True}),
        (mk.bottleneck, {}),
    ]:
        costs = np.where(matrix < np.inf, matrix, -np.inf) if "maximize" in options else matrix
        found, best = (
            solve(points, backend=backend, **options),
            solve(costs, backend="scipy", **options),
        )
        assert len(found) == len(best) > 0 and found.total == pytest.approx(best.total, rel=1e-7)
        assert mk.verify(points, found)


@pytest.mark.parametrize(
    "backend", ["scipy", "ortools", "networkx", pytest.param("native", marks=pytest.mark.slow)]
)
def test_strata_and_a_caliper_forbid_just_their_pairs(backend):
    assert_alike(*study(12, 60, 3), backend)


@pytest.mark.slow
@pytest.mark.parametrize("size", [(300, 3000, 1), (300, 3000, 4), (900, 800, 2)])
def test_the_tree_of_boxes_keeps_to_them(size):
    assert_alike(*study(*size), "native")


def test_a_covariate_with_no_variance_of_its_own_does_not_count():
    rng = np.random.default_rng(1)
    sides = rng.normal(size=(2, 9, 2))
    padded = [np.column_stack([side, side.sum(axis=1), np.full(9, 0.1)]) for side in sides]
    plain = mk.min_cost(mk.Points(*sides, "mahalanobis"))
    assert mk.min_cost(mk.Points(*padded, "mahalanobis")).total == pytest.approx(plain.total)
    own = mk.Points(*sides, "mahalanobis", covariance=4 * np.eye(2))
    assert mk.min_cost(own).total == pytest.approx(mk.min_cost(mk.Points(*sides)).total / 2)


def test_strata_of_several_columns_go_by_label():
    treated = pd.DataFrame({"age": [30, 50], "sex": ["f", "f"], "site": [1, 2]}, index=["a", "b"])
    controls = pd.DataFrame({"age": [31, 49], "sex": ["f", "f"], "site": [2, 1]}, index=["c", "d"])
    strata = treated[["sex", "site"]], controls[["sex", "site"]][::-1]
    points = mk.Points(treated[["age"]], controls[["age"]], labels=True, strata=strata)
    assert mk.min_cost(points).pairs == [("a", "d"), ("b", "c")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strata": (["a"], ["a", "b"])}, "one value for each of the 2 rows"),
        ({"strata": (["a", None], ["a", "b"])}, "no value for the row at 1"),
        ({"strata": ([1, 2], ["1", "2"])}, "no stratum has both sides"),
        ({"caliper": 0.2}, "caliper must be"),
        ({"caliper": ([0, 1], [0, np.nan], 1)}, "no finite number for the column at 1"),
        ({"covariance": [[1]]}, "covariance is for"),
        ({"metric": "mahalanobis", "covariance": [[-1]]}, "positive semidefinite"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(mk.InputError, match=message):
        mk.Points([1, 2], [3, 4], **options)
