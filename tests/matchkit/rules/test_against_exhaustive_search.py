"""Random combinations of rules and objectives, against a search through every set of pairs."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction

import pytest

import matchkit as mk

COSTS = {
    "few": lambda rng: rng.randint(1, 3),
    "signed": lambda rng: rng.randint(-9, 9),
    "float": lambda rng: rng.uniform(-1, 3),
    "huge": lambda rng: rng.randint(1, 3) * 10**25 + rng.randint(0, 9),
    "outliers": lambda rng: rng.choice([rng.random(), rng.random(), 1e18]),
}


def draw_quota(rng, shape):
    rows, cols = (
        rng.choice(
            [None, "each", *2 * [[rng.choice(["a", "b", "a", "b", None]) for _ in range(n)]]]
        )
        for n in shape
    )
    least, most = rng.choice([0, 0, 0, 1]), rng.choice([1, 1, 2, 3, math.inf])
    if isinstance(cols, list) and "a" in cols and not isinstance(rows, list) and rng.random() < 0.5:
        least = {"a": 1}
    return mk.Quota(rows, cols, least, most)


def draw_call(seed):
    rng = random.Random(seed)
    shape = rng.choice([(3, 3), (3, 4), (4, 3), (2, 5), (5, 2), (1, 3)])
    kind = rng.choice([*COSTS, "few", "signed", "float"])
    cost = COSTS[kind]
    costs = [
        [cost(rng) if rng.random() < 0.87 else None for _ in range(shape[1])]
        for _ in range(shape[0])
    ]
    allowed = [(r, c) for r, row in enumerate(costs) for c, x in enumerate(row) if x is not None]
    options = {
        "maximize": rng.random() < 0.25,
        "row_capacity": [rng.choice([0, 1, 1, 2, 2, 2, 3]) for _ in costs],
        "col_capacity": rng.choice([1, 2, 2, 3, 4]),
        "row_minimum": [int(rng.random() < 0.15) for _ in costs],
        "col_minimum": rng.choice([0, 0, 0, 1]),
        "quotas": [draw_quota(rng, shape) for _ in range(rng.choice([0, 1, 1, 2, 3]))],
        "fixed": rng.sample(allowed, min(len(allowed), rng.choice([0, 0, 1]))),
        "may_close": False,
    }
    if rng.random() < 0.3:
        options.update(may_close=True, col_minimum=rng.choice([2, 2, 3]))
    if rng.random() < 0.45:
        per = "pair" if kind == "huge" else rng.choice(["pair", "pair", "row", "col"])
        thens = ["sum", None] + ["squares", "lexicographic", "lexicographic"] * (per == "pair")
        return mk.bottleneck, costs, {**options, "per": per, "then": rng.choice(thens)}
    if rng.random() < 0.5:
        cells = list(itertools.product(*map(range, shape)))
        options.update(previous=rng.sample(cells, 3), change_cost=rng.choice([math.inf, 2, 0.5]))
    extra = rng.random()
    if extra < 0.3:
        sign = -1 if options["maximize"] else 1
        options["unmatched_cost"] = [sign * rng.choice([0, 2, 2.5, math.inf]) for _ in costs]
    elif extra < 0.5:
        options["balance"] = rng.choice(["rows", "cols"])
    return mk.min_cost, costs, options


def keeps_quota(quota, pairs, shape):
    rows, cols = (
        [0] * n if given is None else range(n) if given == "each" else given
        for given, n in zip((quota.rows, quota.cols), shape, strict=True)
    )
    counts = Counter((rows[r], cols[c]) for r, c in pairs)
    for row, col in itertools.product(set(rows) - {None}, set(cols) - {None}):
        least = quota.at_least.get(col, 0) if isinstance(quota.at_least, dict) else quota.at_least
        if not least <= counts[row, col] <= quota.at_most:
            return False
    return True


def feasible_sets(costs, options):
    shape = len(costs), len(costs[0])
    choices = []
    for r, row in enumerate(costs):
        allowed = [(r, c) for c, cost in enumerate(row) if cost is not None]
        sizes = range(options["row_minimum"][r], options["row_capacity"][r] + 1)
        choices.append([some for n in sizes for some in itertools.combinations(allowed, n)])
    for choice in itertools.product(*choices):
        pairs = set(itertools.chain(*choice))
        loads = Counter(c for _, c in pairs)
        if (
            all(
                options["col_minimum"] <= loads[c] <= options["col_capacity"]
                or (options["may_close"] and not loads[c])
                for c in range(shape[1])
            )
            and pairs >= set(options["fixed"])
            and all(keeps_quota(quota, pairs, shape) for quota in options["quotas"])
        ):
            yield pairs


def score(costs, options, pairs):
    """The aims that must be equal, and those that are sums of costs."""
    sign, shape = -1 if options["maximize"] else 1, (len(costs), len(costs[0]))
    cost_of = {(r, c): sign * Fraction(costs[r][c]) for r, c in pairs}
    total, counts = sum(cost_of.values()), [-len(pairs)]
    if "per" in options:
        sums = []
        if options["per"] == "pair":
            counts.append(max(cost_of.values(), default=0))
        else:
            side = options["per"] == "col"
            own = [[x for p, x in cost_of.items() if p[side] == at] for at in range(shape[side])]
            sums.append(max(map(sum, own)))
        if options["then"] == "lexicographic":
            counts += sorted(cost_of.values(), reverse=True)
        sums += {"sum": [total], "squares": [sign * sum(x * x for x in cost_of.values())]}.get(
            options["then"], []
        )
        return counts, sums
    if "unmatched_cost" in options:
        matched = {r for r, _ in pairs}
        unpaid = [sign * x for r, x in enumerate(options["unmatched_cost"]) if r not in matched]
        counts = [unpaid.count(math.inf)]
        total += sum(Fraction(x) for x in unpaid if x < math.inf)
    if "balance" in options:
        loads = Counter(pair[options["balance"] == "cols"] for pair in pairs)
        counts.append(sum(load**2 for load in loads.values()))
    if "previous" in options:
        dropped = sum(costs[r][c] is not None for r, c in set(options["previous"]) - set(pairs))
        if options["change_cost"] == math.inf:
            counts.append(dropped)
        else:
            total += dropped * Fraction(options["change_cost"])
    return counts, [total]


def assert_as_good(costs, options, pairs, best):
    counts, sums = score(costs, options, pairs)
    assert counts == best[0]
    floats = [abs(costs[r][c]) for r, c in pairs if isinstance(costs[r][c], float)]
    power = 2 if options.get("then") == "squares" else 1
    tolerance = 1e-9 * sum(cost**power for cost in floats)
    for own, least in zip(sums, best[1], strict=True):
        assert abs(own - least) <= tolerance or (own < least and tolerance)


def check_call(seed, backend):
    solve, costs, options = draw_call(seed)
    feasible = list(feasible_sets(costs, options))
    if not feasible:
        with pytest.raises(mk.InfeasibleError, match="cannot all be met"):
            solve(costs, backend=backend, **options)
        return "infeasible"
    matching = solve(costs, backend=backend, **options)
    pairs = set(matching.pairs)
    assert pairs in feasible and len(pairs) == len(matching) and matching.gap == 0
    assert_as_good(costs, options, pairs, min(score(costs, options, each) for each in feasible))
    return matching.method.split(" + ")[0]


def check_explanations(seed, backend):
    """Check `verify` on the answer and on any other pairs, and `why_not` on any pair."""
    solve, costs, options = draw_call(seed)
    feasible, rng = list(feasible_sets(costs, options)), random.Random(seed)
    if not feasible:
        return "infeasible"
    matching = solve(costs, backend=backend, **options)
    best = score(costs, options, matching.pairs)
    verdict = mk.verify(costs, matching)
    assert verdict.feasible and verdict.better is None
    assert verdict or (matching.method.startswith("integer") and "cannot prove" in verdict.reason)
    wanted = rng.randrange(len(costs)), rng.randrange(len(costs[0]))
    for pairs in rng.choice(feasible), set(matching.pairs) ^ {wanted}:
        other = mk.verify(costs, ([r for r, _ in pairs], [c for _, c in pairs]), like=matching)
        assert other.feasible == (pairs in feasible)
        if other:
            assert_as_good(costs, options, pairs, best)
        if other.better is not None:
            assert score(costs, options, other.better.pairs) < score(costs, options, pairs)
        assert other or other.better is not None or not (other.feasible and verdict)
    alternative = mk.why_not(costs, matching, *wanted, backend=backend)
    having = [pairs for pairs in feasible if wanted in pairs]
    if not having:
        assert alternative.extra_cost == math.inf and alternative.matching is None
        return "impossible"
    pairs = set(matching.pairs) - set(alternative.removed) | set(alternative.added)
    assert pairs in having
    forced = min(score(costs, options, each) for each in having)
    assert_as_good(costs, options, pairs, forced)
    if "per" not in options and forced[0] == best[0]:
        forced_total = score(costs, options, pairs)[1][0]
        assert alternative.extra_cost == pytest.approx(forced_total - best[1][0], abs=1e-12)
        ties = [each for each in having if score(costs, options, each) == forced]
        assert len(alternative.removed) <= min(len(set(matching.pairs) - each) for each in ties)
        return "possible"
    assert (alternative.extra_cost == math.inf) == (
        "per" not in options or forced[0][0] != best[0][0]
    )
    return "other"


def test_every_combination_is_best(backend):
    outcomes = Counter(check_call(seed, backend) for seed in range(60))
    assert outcomes.keys() >= {"infeasible", "min-cost flow", "integer program"}


def test_verify_and_why_not_agree_with_the_search():
    outcomes = Counter(check_explanations(seed, "auto") for seed in range(60))
    assert outcomes.keys() >= {"impossible", "possible", "other"}


@pytest.mark.slow
def test_verify_and_why_not_agree_on_every_backend(backend):
    outcomes = Counter(check_explanations(seed, backend) for seed in range(60, 260))
    assert outcomes["possible"] > 15


@pytest.mark.slow
def test_many_more_combinations_are_best(backend):
    outcomes = Counter(check_call(seed, backend) for seed in range(60, 500))
    assert min(outcomes["min-cost flow"], outcomes["integer program"]) > 50
