"""Each objective on one tiny problem, against exhaustive search.

Every check takes the matrix, the same costs in the form to be solved, a backend and a source of
random options. It raises `AssertionError` on a wrong answer.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any, TypeAlias

import matchkit as mk
from matchkit.testing.exhaustive import (
    Matrix,
    Pairs,
    costs_of,
    largest,
    least_total,
    matchings,
    pareto_front,
    slack,
    total,
)

Check: TypeAlias = Callable[[Matrix, Any, Any, Random], None]


def expect(holds: object, failure: str) -> None:
    """An assertion that `python -O` keeps."""
    if not holds:
        raise AssertionError(failure)


def pairs_of(matching: mk.Matching) -> Pairs:
    return tuple(zip(matching.rows.tolist(), matching.cols.tolist(), strict=True))


def _expect_best(
    matching: mk.Matching, rivals: list[Pairs], value: Callable[[Pairs], Any], allowance: Fraction
) -> None:
    pairs = pairs_of(matching)
    best = min(rivals, key=value)
    expect(pairs in rivals, f"gave {pairs}, which is not among the valid answers, such as {best}")
    tied = value(pairs) == value(best)
    expect(tied or (allowance and value(pairs) - value(best) <= allowance), f"{best} beats {pairs}")


def min_cost(matrix: Matrix, costs: Any, backend: Any, _: Random) -> None:
    found = mk.min_cost(costs, backend=backend)
    allowance = slack(matrix, pairs_of(found))
    _expect_best(found, largest(matchings(matrix)), partial(total, matrix), allowance)


def bottleneck(matrix: Matrix, costs: Any, backend: Any, _: Random) -> None:
    rivals = largest(matchings(matrix))
    worst = min(costs_of(matrix, pairs)[:1] for pairs in rivals)
    fair = [pairs for pairs in rivals if costs_of(matrix, pairs)[:1] == worst]
    tie_breaks: dict[Any, tuple[Callable[[Pairs], Any], int]] = {
        None: (len, 0),
        "sum": (partial(total, matrix), 1),
        "squares": (lambda pairs: sum(cost * cost for cost in costs_of(matrix, pairs)), 2),
        "lexicographic": (partial(costs_of, matrix), 0),
    }
    for then, (value, power) in tie_breaks.items():
        found = mk.bottleneck(costs, then=then, backend=backend)
        allowance = slack(matrix, pairs_of(found), power) if power else Fraction(0)
        _expect_best(found, fair, value, allowance)


def k_best(matrix: Matrix, costs: Any, backend: Any, random: Random) -> None:
    k = random.randint(1, 8)
    rivals = largest(matchings(matrix))
    ranked = mk.k_best(costs, k, backend=backend)
    expect(len(ranked) == min(k, len(rivals)), f"gave {len(ranked)} of the {k} best")
    for found in ranked:
        _expect_best(found, rivals, partial(total, matrix), slack(matrix, pairs_of(found)))
        rivals.remove(pairs_of(found))


def tradeoff(matrix: Matrix, costs: Any, backend: Any, _: Random) -> None:
    found = [pairs_of(matching) for matching in mk.tradeoff(costs, backend=backend)]
    rivals = largest(matchings(matrix))
    expect(found and all(pairs in rivals for pairs in found), f"gave {found}")
    points = [(costs_of(matrix, p)[0], total(matrix, p), slack(matrix, p)) for p in found if p]
    for worst, least in pareto_front(matrix):
        reached = any(top <= worst and paid - allowed <= least for top, paid, allowed in points)
        expect(reached, f"missed the largest cost {worst} with the total {least}")
    rising = [(top, -paid) for top, paid, _ in points]
    in_order = all(list(side) == sorted(set(side)) for side in zip(*rising, strict=True))
    expect(in_order, f"gave {found}, where one is dominated or out of order")


def vcg_payments(matrix: Matrix, costs: Any, backend: Any, _: Random) -> None:
    best = min(largest(matchings(matrix)), key=partial(total, matrix))
    try:
        payments = mk.vcg_payments(costs, backend=backend).tolist()
    except mk.InfeasibleError:
        expect(len(best) < len(matrix), "refused though every row can be matched")
        return
    expect(len(best) == len(payments) == len(matrix), "gave payments without a full matching")
    # Under ties a payment depends on the matching, so take the backend's own.
    chosen = pairs_of(mk.min_cost(costs, backend=backend))
    for row, payment in enumerate(payments):
        others = total(matrix, chosen[:row] + chosen[row + 1 :])
        due = others - least_total([*matrix[:row], *matrix[row + 1 :]])
        is_right = abs(Fraction(payment) - due) <= slack(matrix, chosen)
        expect(is_right, f"row {row} pays {payment}, not {due}")


def capacities(matrix: Matrix, costs: Any, backend: Any, random: Random) -> None:
    rows, cols = _random_capacities(matrix, random)
    found = mk.min_cost(costs, row_capacity=rows, col_capacity=cols, backend=backend)
    rivals = largest(matchings(matrix, rows, cols))
    _expect_best(found, rivals, partial(total, matrix), slack(matrix, pairs_of(found)))


def unmatched_cost(matrix: Matrix, costs: Any, backend: Any, random: Random) -> None:
    rows, cols = _random_capacities(matrix, random) if random.random() < 0.4 else (None, None)
    choices = [0, 2.5, *(cost for row in matrix for cost in row if cost is not None)]
    prices = [abs(price) if rows else price for price in random.choices(choices, k=len(matrix))]
    if any(isinstance(price, float) for price in prices):
        prices = [float(price) for price in prices]
    found = mk.min_cost(
        costs, unmatched_cost=prices, row_capacity=rows, col_capacity=cols, backend=backend
    )

    def with_prices(pairs: Pairs) -> Fraction:
        left_out: Iterable[int] = set(range(len(matrix))) - {row for row, _ in pairs}
        return total(matrix, pairs) + sum(Fraction(prices[row]) for row in left_out)

    _expect_best(found, matchings(matrix, rows, cols), with_prices, slack(matrix, pairs_of(found)))


def _random_capacities(matrix: Matrix, random: Random) -> list[list[int] | None]:
    counts = len(matrix), len(matrix[0]) if matrix else 0
    return [random.choices([0, 1, 2, 2, 3], k=n) if random.random() < 0.7 else None for n in counts]


CHECKS: tuple[Check, ...] = (
    *(min_cost, bottleneck, k_best, tradeoff),
    *(vcg_payments, capacities, unmatched_cost),
)
