"""Judge any pairs: whether they keep a goal's rules, and how well they meet its aims."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.backends.deadline import Deadline, OutOfTimeError
from matchkit.backends.flows import Integers
from matchkit.backends.integer import Found, Model
from matchkit.backends.integer.highs import Highs
from matchkit.matching import Goal
from matchkit.problem import Costs, Pairs, Problem
from matchkit.problem.cells import label
from matchkit.problem.quotas import NO_GROUP
from matchkit.problem.rules import Rules
from matchkit.rules.aims import exact_sum
from matchkit.rules.conflicts import place_of
from matchkit.rules.program import Demands
from matchkit.rules.route import Answer, Route

_TOLERANCE = Fraction(1, 10**9)


class Score(NamedTuple):
    """How well some pairs meet one aim. Less is better."""

    aim: str
    value: Fraction | int
    tolerance: Fraction | int = 0
    is_cost: bool = False


def scores(problem: Problem, goal: Goal, pairs: Pairs) -> list[Score]:
    """The scores of the goal's aims, in their order."""
    rules, costs = goal.rules or Rules(), problem.costs_at(*pairs)
    total, tolerance = exact_sum(costs), _tolerance(costs)
    if goal.prices:
        is_left_out = np.bincount(pairs[0], minlength=problem.shape[0]) == 0
        missed = int(np.count_nonzero(is_left_out & ~goal.prices.finite))
        found = [Score("the number of matched rows whose unmatched_cost is inf", missed)]
        total += exact_sum(goal.prices.values[is_left_out[goal.prices.finite]])
    else:
        found = [Score("the number of pairs", -len(costs))]
    if goal.loads and goal.loads.balanced is not None:
        loads = np.bincount(pairs[goal.loads.balanced])
        found.append(Score("the balance of the loads", int(loads @ loads)))
    dropped = int(np.count_nonzero(~_are_among(rules.previous, pairs, problem)))
    if rules.change_cost == math.inf:
        found.append(Score("the number of previous pairs that are kept", dropped))
    else:
        total += dropped * Fraction(rules.change_cost)
    if goal.objective != "bottleneck":
        return [*found, Score("the total", total, tolerance, True)]
    if rules.per is None:
        found.append(Score("the bottleneck", Fraction(max(costs.tolist(), default=0)), 0, True))
    else:
        sums = [Fraction(0)] * problem.shape[rules.per]
        for member, cost in zip(pairs[rules.per].tolist(), costs.tolist(), strict=True):
            sums[member] += Fraction(cost)
        found.append(Score("the worst sum", max(sums, default=0), tolerance, True))
    if goal.then == "sum":
        found.append(Score("the total", total, tolerance, True))
    elif goal.then == "squares":
        squares = sum(Fraction(cost) ** 2 for cost in costs.tolist())
        tolerance = _TOLERANCE * squares * (not problem.is_integer)
        found.append(Score("the sum of squares", -squares if goal.maximize else squares, tolerance))
    elif goal.then == "lexicographic":
        ordered = sorted(costs.tolist(), reverse=True)
        found += [Score("the costs from the worst on", Fraction(cost)) for cost in ordered]
    return found


def first_difference(own: list[Score], others: list[Score]) -> tuple[Score, Score] | None:
    """The scores of the first aim in which two sets of pairs differ."""
    for first, second in zip(own, others, strict=False):
        if abs(Fraction(first.value - second.value)) > first.tolerance:
            return first, second
    return None


def broken_rule(problem: Problem, goal: Goal, pairs: Pairs) -> str | None:
    """Which of the quotas, the fixed pairs or the columns that may close these pairs go against."""
    demands = Demands.of(problem, goal)
    for limits in demands.quotas:
        own = np.sort(limits.keys(*pairs))
        keys = np.union1d(own[own != NO_GROUP], limits.needy_keys())
        counts = own.searchsorted(keys, "right") - own.searchsorted(keys)
        least, most = limits.bounds(keys)
        for at in np.flatnonzero((counts < least) | (counts > most))[:1].tolist():
            groups = np.divmod(keys[at : at + 1], limits.shape[1])
            where = " with ".join(
                filter(None, (place_of(limits, side, groups[side]) for side in (0, 1)))
            )
            is_over = bool(counts[at] > most[at])
            bound = f"allows {most[at]}" if is_over else f"needs {least[at]}"
            return (
                f"{limits.names[is_over]} {bound} for {where or 'all'}, but there are {counts[at]}"
            )
    loads = np.bincount(pairs[1], minlength=problem.shape[1])
    for col in np.flatnonzero((loads > 0) & (loads < demands.opening))[:1].tolist():
        name = label(problem.col_labels, col)
        return f"column {name!r} has {loads[col]} partners but needs {demands.opening[col]} or none"
    rows, cols = demands.fixed
    for at in np.flatnonzero(~_are_among(demands.fixed, pairs, problem))[:1].tolist():
        pair = label(problem.row_labels, rows.item(at)), label(problem.col_labels, cols.item(at))
        return f"the fixed pair {pair!r} is missing"
    return None


def best_by_duals(problem: Problem, goal: Goal, backend: str) -> Answer | None:
    """The best answer that needs no branching. If its gap is 0, checked duals prove it best."""
    try:
        demands = Demands.of(problem, goal)
        return Route(problem, goal, demands, backend, Deadline(), library=_Unbranched()).answer()
    except OutOfTimeError:
        return None


class _Unbranched(Highs):
    def branch(self, model: Model, costs: Integers, slack: float, deadline: Deadline) -> Found:
        return Found(None, -math.inf)


def _tolerance(costs: Costs) -> Fraction:
    return _TOLERANCE * exact_sum(abs(costs)) if costs.dtype.kind == "f" else Fraction(0)


def _are_among(some: Pairs, pairs: Pairs, problem: Problem) -> NDArray[np.bool_]:
    width = problem.shape[1]
    return np.isin(some[0] * width + some[1], pairs[0] * width + pairs[1])
