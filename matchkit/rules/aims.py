"""What a goal asks to be least, one aim after the other, as costs on a program's variables."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from matchkit.matching import Goal
from matchkit.problem import Costs
from matchkit.problem.exact import magnitude, widened
from matchkit.problem.rules import Rules
from matchkit.rules.program import Program

ANY_MATCHING = Goal("any")
"""The goal that only asks whether the rules can be kept."""


class Aim(NamedTuple):
    """The sum of some terms, each of which has a cost for every variable, and of a constant."""

    terms: list[Costs]
    constant: Fraction = Fraction(0)
    unlisted: int | None = 0
    """What an edge outside the program would count. None stands for the problem's own cost."""


class Whole(NamedTuple):
    """Integers that stand for so many times `2**exponent`."""

    costs: Costs
    exponent: int
    is_exact: bool = True
    slack: int = 0
    """How many units a sum may be off, since it stands for floats."""


def first_aims(program: Program, goal: Goal) -> list[Aim]:
    """The aims that come before the pairs' costs."""
    rules = goal.rules or Rules()
    if goal is ANY_MATCHING:
        return [Aim([np.zeros(program.variable_count, np.int64)])]
    if goal.prices:
        is_needed = ~goal.prices.finite
        aims = [Aim([_on_steps(program, -1 * is_needed)])] if is_needed.any() else []
    else:
        aims = [Aim([on_edges(program, np.full(program.edge_count, -1))], unlisted=-1)]
    if goal.loads and goal.loads.balanced is not None:
        aims.append(Aim([_on_steps(program, 2 * program.steps.ranks - 1)]))  # These sum to squares.
    if len(rules.previous[0]) and rules.change_cost == math.inf:
        aims.append(Aim([-1 * program.marks(rules.previous)], Fraction(len(rules.previous[0]))))
    return aims


def total_aim(program: Program, goal: Goal) -> Aim:
    """The pairs' costs, with those of the rows left out and of the earlier pairs dropped."""
    rules = goal.rules or Rules()
    terms, constant = [on_edges(program, program.edges.costs)], Fraction(0)
    if prices := goal.prices:
        savings = np.zeros(len(prices.finite), prices.values.dtype)
        savings[prices.finite] = -prices.values
        terms.append(_on_steps(program, savings))
        constant += exact_sum(prices.values)
    if len(rules.previous[0]) and rules.change_cost < math.inf:
        savings = widened(np.array([0, -rules.change_cost], _dtype_of(rules.change_cost)))
        terms.append(savings[program.marks(rules.previous).astype(np.intp)])
        constant += len(rules.previous[0]) * Fraction(rules.change_cost)
    return Aim(terms, constant, unlisted=None)


def on_edges(program: Program, costs: Costs) -> Costs:
    """Costs of the edges as costs of all variables."""
    return np.append(costs, np.zeros(len(program.steps.members), costs.dtype))


def _on_steps(program: Program, costs: Costs) -> Costs:
    return np.append(np.zeros(program.edge_count, costs.dtype), costs)


def _dtype_of(number: float) -> type:
    return float if isinstance(number, float) else object


def common_divisor(costs: Costs) -> int:
    """The greatest common divisor of some integers, or 1 if all are zero."""
    return abs(int(np.gcd.reduce(costs, initial=0))) or 1


def exact_sum(costs: Costs) -> Fraction:
    """The sum, with no rounding and no overflow."""
    whole = in_whole_units([costs])
    return sum(whole.costs.tolist()) * Fraction(2) ** whole.exponent


def in_whole_units(terms: list[Costs], bits: int | None = None, most_added: int = 0) -> Whole:
    """The sum of the terms in integers.

    Args:
        terms: Costs of any type.
        bits: If it is given, floats are rounded to so many bits of the largest.
        most_added: How many of the costs a solution adds up at most.
    """
    floats = [term for term in terms if term.dtype.kind == "f"]
    if not floats:
        return Whole(_sum(terms), 0)
    if bits is not None and all(term.dtype.kind != "O" for term in terms):
        exponent = math.frexp(max(map(magnitude, terms)))[1] - bits + len(terms) - 1
        if len(floats) == len(terms) or exponent <= 0:  # Integers are never rounded.
            rounded = [np.rint(np.ldexp(term.astype(np.float64), -exponent)) for term in terms]
            with np.errstate(over="ignore"):
                restored = [np.ldexp(each, exponent) for each in rounded]
            is_exact = all(map(np.array_equal, restored, terms))
            costs = _sum([each.astype(np.int64) for each in rounded])
            return Whole(costs, exponent, is_exact, most_added * len(terms) if costs.any() else 0)
    ratios = [[cost.as_integer_ratio() for cost in term.tolist()] for term in terms]
    # Every denominator is a power of two, so the largest is a multiple of all.
    scale = max((below for term in ratios for _, below in term), default=1)
    whole = [
        np.array([above * (scale // below) for above, below in term], object) for term in ratios
    ]
    return Whole(_sum(whole), 1 - scale.bit_length())


def _sum(terms: list[Costs]) -> Costs:
    total = widened(terms[0])
    for term in terms[1:]:
        total = widened(total + widened(term))
    return total
