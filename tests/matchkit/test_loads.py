"""Minimums and even loads, against an integer program."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import matchkit as mk

STAFF = pd.DataFrame([[1, 5], [2, 6], [3, 9]], index=["ann", "bo", "cy"], columns=["lab", "desk"])


@cache
def random_case(seed):
    """Whole costs with inf for some pairs, options, and the best `rank`."""
    largest = 6 if seed < 44 else 12
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, largest + 1, 2)
    # Some rows and columns are far more open than others, so that loads cannot be level.
    is_open = rng.random(shape) < rng.uniform(0.3, 2, (shape[0], 1)) * rng.uniform(0.2, 1, shape[1])
    costs = np.where(is_open, rng.integers(-5, 20, shape) + rng.integers(0, 15, shape[1]), np.inf)
    options = {}
    for side, name in enumerate(("row", "col")):
        capacity = rng.integers(rng.random() < 0.8, rng.choice([2, 4, largest + 1]), shape[side])
        minimum = rng.integers(0, 3, shape[side]) * (rng.random(shape[side]) < rng.random())
        options[f"{name}_capacity"] = capacity
        options[f"{name}_minimum"] = np.minimum(
            minimum, np.minimum(capacity, is_open.sum(1 - side))
        )
    options["balance"] = ["rows", "cols", None, None][seed % 4]
    if seed % 4 == 3:
        options["unmatched_cost"] = rng.integers(0, 25, shape[0])
    return costs, options, best_rank(costs, options)


def rank(costs, options, rows, cols):
    """What is minimised, with weights that put the size first and then the squared loads."""
    total = costs[rows, cols].sum()
    if "unmatched_cost" in options:
        return total + np.delete(options["unmatched_cost"], rows).sum()
    loads = np.bincount({"rows": rows, "cols": cols, None: rows[:0]}[options["balance"]])
    return total + 10**4 * (loads**2).sum() - 10**6 * len(rows)


def best_rank(costs, options):
    """The least `rank` by an integer program, or None if no matching meets the minimums."""
    rows, cols = np.isfinite(costs).nonzero()
    touches = [
        np.eye(count)[:, side] for count, side in zip(costs.shape, (rows, cols), strict=True)
    ]
    # Further variables: whether each row is left out, or whether each load reaches 1, 2, 3 ...
    if "unmatched_cost" in options:
        weights = np.append(costs[rows, cols], options["unmatched_cost"])
        link = LinearConstraint(np.hstack([touches[0], np.eye(len(costs))]), 1, np.inf)
    else:
        own, steps = touches[options["balance"] == "cols"], np.arange(max(costs.shape))
        squares = np.tile(2 * steps + 1, len(own)) * 10**4 * bool(options["balance"])
        weights = np.append(costs[rows, cols] - 10**6, squares)
        link = LinearConstraint(np.hstack([own, -np.eye(len(own)).repeat(len(steps), 1)]), 0, 0)
    bounds = LinearConstraint(
        np.pad(np.vstack(touches), [(0, 0), (0, len(weights) - len(rows))]),
        np.append(options["row_minimum"], options["col_minimum"]),
        np.append(options["row_capacity"], options["col_capacity"]),
    )
    found = milp(
        weights,
        constraints=[link, bounds],
        integrality=1,
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    return round(found.fun) if found.success else None


def as_sparse(costs):
    allowed = np.isfinite(costs)
    return sparse.coo_array((costs[allowed].astype(int), allowed.nonzero()), shape=costs.shape)


def test_loads_agree_with_an_integer_program(backend):
    for seed in range(60):
        costs, options, best = random_case(seed)
        given = as_sparse(costs) if seed % 3 else costs
        if best is None:
            with pytest.raises(mk.InfeasibleError, match="minimum cannot be met"):
                mk.min_cost(given, **options, backend=backend)
            continue
        found = mk.min_cost(given, **options, backend=backend)
        assert rank(costs, options, found.rows, found.cols) == best
        assert mk.verify(given, found)


@pytest.mark.parametrize("unit", [1, 0.25])
def test_one_partner_each_with_minimums_and_unmatched_costs(backend, unit):
    rng = np.random.default_rng(5)
    for _ in range(10):
        costs = rng.integers(-3, 20, (12, 4)) + rng.integers(0, 15, 4)
        options = {"row_capacity": np.ones(12, int), "col_capacity": np.full(4, 3), "balance": None}
        options |= {"row_minimum": rng.random(12) // 0.8, "col_minimum": rng.integers(0, 4, 4)}
        options["unmatched_cost"] = rng.integers(0, 12, 12) * unit
        found = mk.min_cost(costs, **options, backend=backend)
        quartered = options | {"unmatched_cost": 4 * options["unmatched_cost"]}
        assert 4 * rank(costs, options, found.rows, found.cols) == best_rank(4 * costs, quartered)


@pytest.mark.parametrize("balance", [None, "cols"])
@pytest.mark.parametrize("share", [0.04, 0.5])
def test_many_columns_on_the_native_backend(share, balance):
    rng = np.random.default_rng(3)
    costs = rng.integers(0, 9, (300, 140)) + rng.integers(0, 9, 140)
    costs = np.where(rng.random(costs.shape) < share, costs, np.inf)
    given = as_sparse(costs) if share < 0.1 else costs
    options = {"row_capacity": 2, "col_capacity": 9, "col_minimum": 3, "balance": balance}
    found = mk.min_cost(given, **options, backend="native")
    assert "network simplex" in found.method
    assert mk.verify(given, found)


def test_verify_accepts_only_the_best():
    for seed in range(60):
        costs, options, best = random_case(seed)
        if best is None:
            continue
        model = mk.min_cost(costs, **options, backend="scipy")
        other_costs = (
            costs if seed % 8 < 2 else np.where(costs < np.inf, costs.clip(max=99) % 7, np.inf)
        )
        other_options = {**options, "balance": None} if seed % 8 < 2 else options
        other = mk.min_cost(other_costs, **other_options, backend="scipy")
        reached = rank(costs, options, other.rows, other.cols)
        proof = mk.verify(costs, (other.rows, other.cols), like=model)
        assert proof.optimal == (reached == best)
        if not proof:
            assert rank(costs, options, proof.better.rows, proof.better.cols) < reached


def test_the_duals_and_levels_prove_the_result():
    rng = np.random.default_rng(0)
    costs = rng.integers(0, 20, (30, 6)) + 5 * np.arange(6)
    found = mk.min_cost(costs, col_capacity=8, col_minimum=3, backend="scipy")
    proof, loads = mk.verify(costs, found), np.bincount(found.cols)
    reduced = costs - proof.row_duals[:, None] - proof.col_duals
    assert (reduced[found.rows, found.cols] <= 0).all()
    reduced[found.rows, found.cols] = 0
    assert (reduced >= 0).all()
    assert proof.col_duals[loads > 3].max() <= proof.col_duals[loads < 8].min()
    found = mk.min_cost([[1, None]] * 4 + [[1, 9]], col_capacity=5, balance="cols")
    proof = mk.verify([[1, None]] * 4 + [[1, 9]], found)
    assert (proof.row_levels.tolist(), proof.col_levels.tolist()) == ([4, 4, 4, 4, 1], [4, 1])


def test_loads_by_label_in_every_form(backend):
    fewest, on = {"desk": 1, "lab": 0}, {"backend": backend}
    assert mk.min_cost(STAFF, col_capacity=3, col_minimum=fewest, **on).total == 10
    assert mk.min_cost(STAFF.T, row_capacity=3, row_minimum=pd.Series(fewest), **on).total == 10
    assert mk.min_cost(-STAFF, col_capacity=3, balance="cols", maximize=True, **on).total == -10
    batch = mk.min_cost_batch(np.stack([STAFF, STAFF]), row_minimum=[0, 0, 1], **on)
    assert [matching.total for matching in batch] == [8, 8]
    points = mk.Points([0, 1, 2, 3], [0, 10])
    assert mk.min_cost(points, col_capacity=4, col_minimum=1, backend="scipy").total == 10


@pytest.mark.parametrize("scale", [2**70, 1e-300, 1e290])
def test_loads_stay_exact_at_any_size(backend, scale):
    costs = [[cost * scale for cost in row] for row in ([1, 5], [2, 7], [3, 9])]
    for options in {"col_minimum": 1}, {"balance": "cols"}:
        found = mk.min_cost(costs, col_capacity=3, **options, backend=backend)
        assert found.cols.tolist() == [1, 0, 0]
        assert mk.verify(costs, found)


@pytest.mark.parametrize(
    ("options", "message", "rows", "cols"),
    [
        ({"row_minimum": 1}, "3 rows .* 2 of the 3 partners", ["ann", "bo", "cy"], ["lab", "desk"]),
        ({"col_minimum": [np.inf, 0]}, "above the number of rows for column 'lab'", [], ["lab"]),
        ({"col_minimum": [0, 2]}, "above col_capacity for column 'desk'", [], ["desk"]),
        (
            {"col_capacity": 3, "col_minimum": [0, 2], "limit": 5},
            "column 'desk' can get 1 of the 2 partners needed, from row 'ann'",
            ["ann"],
            ["desk"],
        ),
        ({"row_minimum": [0, 0, 1], "limit": 2, "unmatched_cost": 1}, "no column", ["cy"], []),
    ],
)
def test_unmet_minimums_name_who_cannot_be_served(options, message, rows, cols):
    with pytest.raises(mk.InfeasibleError, match=message) as caught:
        mk.min_cost(STAFF, **options)
    assert (caught.value.rows, caught.value.cols) == (rows, cols)


def test_verify_names_a_load_below_its_minimum():
    model = mk.min_cost(STAFF, col_capacity=3, col_minimum=1)
    proof = mk.verify(STAFF, ([0, 1, 2], [0, 0, 0]), like=model)
    assert (proof.optimal, proof.reason) == (False, "column 'desk' has 0 partners but needs 1")


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0)])
def test_empty_problems(shape):
    found = mk.min_cost(np.zeros(shape), balance="cols", row_minimum=0)
    assert len(found) == 0
    assert mk.verify(np.zeros(shape), found)
    if any(shape):
        with pytest.raises(mk.InfeasibleError):
            mk.min_cost(np.zeros(shape), row_minimum=1, col_minimum=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"balance": "both"}, "unknown balance 'both'"),
        ({"balance": "rows", "unmatched_cost": 1}, "balance cannot go with"),
        ({"row_minimum": -1}, "row_minimum must be whole numbers"),
        ({"col_minimum": {"lab": 1}}, "no value for the column 'desk'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mk.InputError, match=message):
        mk.min_cost(STAFF, **options)
