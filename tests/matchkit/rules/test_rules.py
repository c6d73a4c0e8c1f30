"""Rules by label, their errors, and problems too large for a search through every matching."""

import pickle
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import matchkit as mk

EFFORT = pd.DataFrame([[1, 2, 5, 9], [2, 1, 7, 4]], ["p", "q"], ["ann", "bo", "cy", "di"])
INSTITUTION = {"ann": "Oslo", "bo": "Oslo", "cy": "Lima", "di": "Kyiv"}
APART = mk.Quota(rows="each", cols=INSTITUTION, at_most=1)
LOADS = {"row_capacity": 2, "col_capacity": 2}
SPREAD = [("p", "ann"), ("p", "cy"), ("q", "bo"), ("q", "di")]


def as_graph(frame):
    return nx.DiGraph((row, col, {"weight": cost}) for (row, col), cost in frame.stack().items())


@pytest.mark.parametrize(
    "form", [pd.DataFrame, pd.DataFrame.stack, lambda frame: frame.to_dict("index"), as_graph]
)
@pytest.mark.parametrize(
    "groups",
    [
        INSTITUTION,
        pd.Series(INSTITUTION)[::-1],
        pd.Series({**INSTITUTION, "gone": "Oslo"}, dtype="category"),
        {"ann": "Oslo", "bo": "Oslo"},
        np.array([7, 7, np.nan, np.nan]),
    ],
)
def test_groups_go_by_label_or_by_position(form, groups):
    quota = mk.Quota(rows="each", cols=groups, at_most=1)
    assert mk.min_cost(form(EFFORT), quotas=quota, **LOADS).pairs == SPREAD


@pytest.mark.parametrize(
    ("quota", "total"),
    [
        (mk.Quota(rows="each", cols=INSTITUTION, at_least={"Kyiv": 1}), 15),
        (mk.Quota(cols=INSTITUTION, at_most=pd.Series({"Oslo": 3})), 8),
        (mk.Quota(cols="each", at_most={"bo": 0}), 12),
        (mk.Quota(rows=["x", "y"], cols=INSTITUTION, at_least={("y", "Lima"): 1}), 11),
        (mk.Quota(rows="each", cols="each", at_least={("p", "di"): 1}), 13),
        (mk.Quota(at_most=1), 1),
    ],
)
def test_bounds_by_group(quota, total):
    assert mk.min_cost(EFFORT, quotas=[quota], **LOADS).total == total


def test_a_matching_keeps_its_rules_in_another_order_and_when_stored():
    found = mk.min_cost(EFFORT, quotas=[APART], fixed=[("q", "cy")], previous=SPREAD, **LOADS)
    found, shuffled = pickle.loads(pickle.dumps(found)), EFFORT.iloc[::-1, [2, 0, 3, 1]]
    assert mk.verify(shuffled, found)
    assert mk.why_not(shuffled, found, "p", "di").removed == [("p", "cy")]
    verdict = mk.verify(EFFORT, mk.min_cost(EFFORT, **LOADS), like=found)
    assert not verdict.feasible
    assert verdict.reason.startswith("quotas[0] allows 1 for row 'p' with the 2 columns of 'Oslo'")


def test_earlier_pairs_stay_when_a_reviewer_drops_out():
    earlier = mk.min_cost(EFFORT, quotas=[APART], **LOADS)
    cheaper = EFFORT.drop(columns="cy").assign(bo=[0, 1])
    for previous in earlier, earlier.pairs, earlier.to_frame():
        later = mk.min_cost(cheaper, quotas=[APART], previous=previous, **LOADS)
        assert set(earlier.pairs) - set(later.pairs) == {("p", "cy")}
    with pytest.warns(UserWarning, match="no pair of previous"):
        mk.min_cost(cheaper, previous=[(0, 1)])


@pytest.mark.parametrize("change_cost", [np.inf, 0.05, 1e12])
@pytest.mark.parametrize("limit", [None, 0.2])
def test_plain_changes_equal_the_flow(change_cost, limit):
    riders, cars = np.random.default_rng(0).random((2, 30, 2))
    options = {
        "limit": limit,
        "change_cost": change_cost,
        "previous": mk.min_cost(mk.Points(riders, cars)),
    }
    points = mk.Points(np.vstack([1 - riders[:5], riders[5:]]), cars[:28])
    by_flow = mk.min_cost(points, quotas=[mk.Quota()], **options)
    assert mk.min_cost(points, **options).pairs == by_flow.pairs


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quotas": [{"rows": "each"}]}, "made with matchkit.Quota"),
        ({"quotas": [mk.Quota(rows="all")]}, "rows of quotas[0] must be 'each', None or"),
        ({"quotas": [APART, mk.Quota(cols=[1, 2])]}, "cols of quotas[1] has 2 groups for 4"),
        ({"quotas": [mk.Quota(cols={"anne": "Oslo"})]}, "'anne', which is not among the columns"),
        ({"quotas": [mk.Quota(rows=[[1], [2]])]}, "one group"),
        ({"quotas": [mk.Quota(cols=INSTITUTION, at_most={"oslo": 1})]}, "'oslo', which is not"),
        ({"quotas": [mk.Quota(at_most={"a": 1})]}, "has no groups"),
        ({"quotas": [mk.Quota(at_least=-1, name="few")]}, "at_least of few must be a whole"),
        ({"quotas": [mk.Quota(at_most=np.nan)]}, "must be a whole"),
        ({"fixed": [("p", "zed")]}, "'zed', which is not among the columns"),
        ({"fixed": ("p", "bo")}, "list of (row, column) pairs"),
        ({"fixed": [("p", "di")], "limit": 8}, "the fixed pair ('p', 'di') is forbidden"),
        ({"previous": SPREAD, "change_cost": -1}, "change_cost must be a number from 0"),
        ({"quotas": [APART], "time_limit": np.nan}, "time_limit must be a number"),
        ({"may_close": "yes"}, "may_close must be"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(mk.InputError, match=re.escape(message)):
        mk.min_cost(EFFORT, **options)


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
@pytest.mark.parametrize("solve", [mk.min_cost, mk.bottleneck])
@pytest.mark.parametrize("options", [{}, {"may_close": True, "col_minimum": 2}])
def test_an_empty_problem(shape, solve, options):
    found = solve(np.zeros(shape), quotas=[mk.Quota("each", "each", at_most=1)], **options)
    assert found.pairs == [] and mk.verify(np.zeros(shape), found)


def conference(papers, reviewers, kind="float"):
    rng = np.random.default_rng(0)
    costs = rng.random((papers, reviewers)) + rng.random(reviewers)
    if kind == "bids":
        costs = np.ceil(2 * costs).astype(int)
    elif kind == "outliers":
        costs[rng.random(costs.shape) < 0.5] = 1e18
    apart = mk.Quota("each", rng.integers(0, 6, reviewers), at_most=1)
    rank = np.where(np.arange(reviewers) % 3, "junior", "senior")
    return costs, apart, mk.Quota("each", rank, at_least={"senior": 1})


def by_hand(costs, apart, senior=None):
    """The least total of a model that is written out whole."""
    eye, count = sparse.eye_array(len(costs)), costs.shape[1]
    rules = [
        LinearConstraint(sparse.kron(eye, np.ones((1, count))), 2, 2),
        LinearConstraint(sparse.kron(np.ones((1, len(costs))), sparse.eye_array(count)), 2, 5),
        LinearConstraint(sparse.kron(eye, 1 * (np.arange(6)[:, None] == apart.cols)), 0, 1),
    ]
    if senior:
        rules.append(LinearConstraint(sparse.kron(eye, 1 * (senior.cols == "senior")[None]), 1, 2))
    flat = np.minimum(costs, 1000).ravel()
    return milp(
        flat, constraints=rules, bounds=(0, 1), integrality=1, options={"mip_rel_gap": 0}
    ).fun


@pytest.mark.parametrize(
    "kind",
    ["float", *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("bids", "outliers"))],
)
def test_a_few_pairs_of_each_row_give_the_best_of_all(backend, kind):
    costs, *quotas = conference(90, 60, kind)
    loads = {"row_capacity": 2, "col_minimum": 2, "col_capacity": 5, "backend": backend}
    for some, method in (quotas[:1], "min-cost flow"), (quotas, "integer program"):
        found = mk.min_cost(costs, quotas=some, **loads)
        assert found.method.startswith(method) and len(found) == 180
        assert found.total == pytest.approx(by_hand(costs, *some), rel=1e-9)


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(n, marks=pytest.mark.slow) for n in range(6, 60))]
)
def test_shortlists_equal_the_whole_list(seed):
    rng = np.random.default_rng(seed)
    costs, apart, senior = conference(*[(90, 70), (60, 110), (170, 50)][seed % 3], "bids")
    costs = costs * 10 + rng.integers(0, rng.choice([1, 10]), costs.shape)
    costs = np.ma.masked_array(costs, rng.random(costs.shape) < rng.choice([0, 0.9]))
    previous = [(row, rng.integers(20)) for row in range(50)]
    solve, options = [
        (mk.min_cost, {"balance": "cols"}),
        (mk.min_cost, {"unmatched_cost": rng.choice([15, 25, np.inf], len(costs))}),
        (mk.min_cost, {"previous": previous, "change_cost": rng.choice([7, np.inf])}),
        (mk.min_cost, {"col_minimum": 1, "maximize": True}),
        (mk.bottleneck, {"then": "lexicographic"}),
    ][seed % 5]
    options.update(
        row_capacity=2, col_capacity=rng.choice([2, 8]), quotas=[apart, senior][rng.integers(2)]
    )
    rows, cols = np.nonzero(~costs.mask)
    whole = sparse.coo_array((costs.data[rows, cols], (rows, cols)), costs.shape)
    try:
        best = solve(whole, **options)
    except mk.InfeasibleError:
        with pytest.raises(mk.InfeasibleError, match="needed"):
            solve(costs, **options)
    else:
        assert mk.verify(whole, solve(costs, **options), like=best)


@pytest.mark.parametrize("scale", [1, 2])
def test_a_conflict_names_just_its_rules(scale):
    costs, apart, senior = conference(90 * scale, 60 * scale)
    with pytest.raises(mk.InfeasibleError) as caught:
        mk.min_cost(costs, row_capacity=2, col_capacity=4, quotas=[apart, senior], fixed=[(0, 1)])
    message = str(caught.value)
    assert f"{90 * scale} pairs are needed" in message and f"only {80 * scale}" in message
    assert f"the {20 * scale} columns of 'senior'" in message
    assert "quotas[0]" not in message and "fixed" not in message and "row_capacity" not in message
    assert caught.value.cols == list(range(0, 60 * scale, 3))


def test_a_conflict_of_closing_names_its_rules():
    with pytest.raises(mk.InfeasibleError, match=r"row_minimum.*may_close, none or at least 3"):
        mk.min_cost(EFFORT, row_minimum=1, col_minimum=3, col_capacity=4, may_close=True)


def test_no_time_at_all_is_an_error(backend):
    with pytest.raises(mk.TimeLimitError):
        mk.bottleneck(EFFORT, per="row", time_limit=0, backend=backend, **LOADS)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["scipy", "ortools"])
def test_a_time_limit_gives_the_best_so_far_and_its_gap(backend):
    costs, apart, _ = conference(90, 30)
    loads = {"row_capacity": 2, "col_capacity": 12, "quotas": [apart], "backend": backend}
    found, cheapest = (
        mk.bottleneck(costs, per="col", time_limit=6, **loads),
        mk.min_cost(costs, **loads),
    )
    worst, plain = (np.bincount(each.cols, each.costs).max() for each in (found, cheapest))
    assert len(found) == 180 and 0 < found.gap < 1 and worst < plain
    verdict = mk.verify(costs, found)
    assert verdict.feasible and not verdict.optimal


@pytest.mark.slow
def test_a_solver_that_ignores_its_limit_is_ended(tmp_path, monkeypatch):
    # The process that runs HiGHS imports this module at its start, and so never answers.
    (tmp_path / "sitecustomize.py").write_text("import time; time.sleep(3600)")
    monkeypatch.syspath_prepend(tmp_path)
    costs, apart, _ = conference(90, 30)
    found = mk.bottleneck(
        costs, per="col", row_capacity=2, col_capacity=12, quotas=apart, time_limit=3
    )
    assert found.gap > 0 and len(found) == 180
