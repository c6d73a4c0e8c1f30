"""Time allocations under rules, beside HiGHS on the relaxation that a modeller would write.

python benchmarks/rules.py [conference] [workshops] [growth] [fairness] [changes] [controls]
"""

import sys
import time

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import matchkit as mk

LOADS = {"row_capacity": 3, "row_minimum": 3, "col_minimum": 5, "col_capacity": 12}
KINDS = ("uniform", "topics", "popular", "bids")


def timed(call, repeats=3):
    """The least time, by the clock since HiGHS may run in another process, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def conference(kind, scale=1):
    """Costs of papers by reviewers, one quota on institutions, and one on seniors."""
    rng = np.random.default_rng(0)
    shape = 700 * scale, 220 * scale
    costs = rng.random(shape)
    if kind == "topics":
        papers, reviewers = (rng.dirichlet(np.full(12, 0.3), count) for count in shape)
        costs = 1 - papers @ reviewers.T + 0.05 * costs
    elif kind == "popular":
        costs += 2 * rng.random(shape[1]) * rng.random((shape[0], 1))
    elif kind == "bids":
        keenness = costs / rng.lognormal(0, 0.8, (shape[0], 1)) * scale
        costs = 1 + np.digitize(keenness, [0.02, 0.06, 0.15])
    institution = rng.zipf(1.3, shape[1]) % (50 * scale)
    rank = np.where(rng.random(shape[1]) < 0.35, "senior", "junior")
    apart = mk.Quota(rows="each", cols=institution, at_most=1)
    return costs, apart, mk.Quota(rows="each", cols=rank, at_least={"senior": 1})


def relaxation(costs, apart, senior=None):
    papers, reviewers = (sparse.eye_array(count) for count in costs.shape)
    members = sparse.csr_array((np.unique(apart.cols)[:, None] == apart.cols) * 1.0)
    rules = [
        LinearConstraint(sparse.kron(papers, np.ones((1, costs.shape[1])), "csr"), 3, 3),
        LinearConstraint(sparse.kron(np.ones((1, len(costs))), reviewers, "csr"), 5, 12),
        LinearConstraint(sparse.kron(papers, members, "csr"), 0, 1),
    ]
    if senior:
        seniors = sparse.csr_array((senior.cols == "senior")[None] * 1.0)
        rules.append(LinearConstraint(sparse.kron(papers, seniors, "csr"), 1, np.inf))
    return milp(costs.ravel(), constraints=rules, bounds=(0, 1)).fun


def time_conference():
    print("700 papers, 220 reviewers. Targets: 10 times HiGHS's speed, and 1 with seniors.")
    for kind in KINDS:
        costs, *quotas = conference(kind)
        for name, some in ("institutions", quotas[:1]), ("and seniors", quotas):
            ours, matching = timed(lambda c=costs, q=some: mk.min_cost(c, quotas=q, **LOADS))
            theirs, bound = timed(lambda c=costs, q=some: relaxation(c, *q), 1)
            print(
                f"  {kind:8} {name:13}{ours:7.3f} s, HiGHS {theirs:5.2f} s: {theirs / ours:5.1f} "
                f"times; total {matching.total:.4f}, bound {bound:.4f}, {matching.method}"
            )


def time_growth():
    print("Ten times the papers and the reviewers. Target: at most 30 times as long.")
    for kind in KINDS:
        small, large = (
            timed(lambda c=costs, q=apart: mk.min_cost(c, quotas=q, **LOADS))[0]
            for costs, apart, _ in (conference(kind), conference(kind, 10))
        )
        print(f"  {kind:8} {small:.3f} s, then {large:.3f} s: {large / small:.0f} times")
    small, large = (
        timed(lambda c=ranks, q=quota: mk.min_cost(c, col_capacity=30, col_minimum=12, quotas=q))[0]
        for ranks, quota in (school(None), school(None, 10))
    )
    print(f"  pupils   {small:.3f} s, then {large:.3f} s: {large / small:.0f} times")


def school(choices, scale=1):
    """Each pupil's rank for some workshops or for all, and a quota on each year."""
    rng = np.random.default_rng(1)
    appeal = rng.normal(0, 1, 25 * scale) + rng.gumbel(size=(600 * scale, 25 * scale))
    ranks = (-appeal).argsort(axis=1).argsort(axis=1) + 1
    year = rng.integers(7, 11, len(ranks))
    quota = mk.Quota(rows=year, cols="each", at_most=10)
    return np.ma.masked_greater(ranks, choices) if choices else ranks, quota


def time_workshops():
    print("600 pupils in 25 workshops that may close. Target: proven in seconds.")
    for choices in 3, 5, None:
        ranks, quota = school(choices)
        for least, most in (12, 35), (20, 30), (33, 36):
            options = {"col_minimum": least, "col_capacity": most, "may_close": True}
            for solve in mk.min_cost, mk.bottleneck:
                seconds, found = timed(
                    lambda s=solve, r=ranks, q=quota, o=options: s(r, quotas=q, time_limit=60, **o),
                    1,
                )
                print(
                    f"  {choices or 'all'} choices, {least} to {most} places, {solve.__name__}: "
                    f"{seconds:.2f} s, {len(found)} placed, {len(found.unmatched_cols)} closed, "
                    f"total {found.total}, gap {found.gap:.2g}"
                )


def time_fairness():
    print("The conference with institutions, at its least bottleneck.")
    for kind in "topics", "bids":
        costs, apart, _ = conference(kind)
        for options in {}, {"then": "lexicographic"}, {"per": "row"}, {"per": "col"}:
            seconds, found = timed(
                lambda c=costs, q=apart, o=options: mk.bottleneck(
                    c, quotas=q, time_limit=10, **LOADS, **o
                ),
                1,
            )
            outcome = f"total {found.total:.2f}, gap {found.gap:.2g}"
            print(f"  {kind:8} {options}: {seconds:.2f} s, {outcome}")


def time_changes():
    print("5,000 riders and vehicles, after 1% of the riders have moved.")
    rng = np.random.default_rng(2)
    riders, vehicles = rng.random((2, 5000, 2))
    before = mk.min_cost(mk.Points(riders, vehicles))
    riders[:50] = rng.random((50, 2))
    points = mk.Points(riders, vehicles)
    for options in {}, {"previous": before}, {"previous": before, "change_cost": 0.01}:
        seconds, after = timed(lambda o=options: mk.min_cost(points, **o), 1)
        changed = np.count_nonzero(after.cols != before.cols)
        print(f"  {list(options)}: {seconds:.2f} s, {changed} changed, total {after.total:.2f}")


def time_controls():
    print("5,000 treated and 100,000 controls, two each. Target: seconds.")
    rng = np.random.default_rng(3)
    for dimensions in 5, 12:
        mixing = rng.normal(size=(dimensions, dimensions))
        treated, controls = (
            rng.normal(mean, 1, (n, dimensions)) for mean, n in [(0.3, 5000), (0, 100_000)]
        )
        scores = [side.mean(axis=1) for side in (treated, controls)]
        strata = {"strata": [rng.integers(0, 8, len(side)) for side in scores]}
        caliper = {"caliper": (*scores, 0.2 * scores[1].std())}
        for options in {}, strata, caliper, strata | caliper:
            sides = treated @ mixing, controls @ mixing
            seconds, found = timed(
                lambda s=sides, o=options: mk.min_cost(
                    mk.Points(*s, "mahalanobis", **o), row_capacity=2
                ),
                1,
            )
            print(
                f"  {dimensions} covariates, {list(options)}: {seconds:.2f} s, {len(found)} pairs"
            )


if __name__ == "__main__":
    parts = time_conference, time_workshops, time_growth, time_fairness, time_changes, time_controls
    for part in parts:
        if part.__name__.removeprefix("time_") in sys.argv[1:] or not sys.argv[1:]:
            part()
