"""Unmatched costs as the searches take them: floats that they add without harm."""

import math

import numpy as np

from matchkit.backends.native.support.state import Array
from matchkit.backends.precision import (
    largest_float_integer,
    magnitude_sum,
    prohibitive_cost,
    search_depth,
)
from matchkit.duality.scanning import largest_magnitude
from matchkit.problem import DenseProblem, Pairs, Problem
from matchkit.problem.base import EXACT_IN_FLOAT
from matchkit.problem.exact import magnitude
from matchkit.problem.options import Prices

_LARGEST_FLOAT = 1e250  # This leaves room for a prohibitive cost above it.


def for_integers(unmatched_cost: float) -> float:
    """Replace a fractional unmatched cost by its whole part plus a half, which floats add exactly.

    The effect is the same, because with integer costs a further pair adds a whole number to the
    total.
    """
    is_fraction = abs(unmatched_cost) < EXACT_IN_FLOAT and unmatched_cost % 1
    return math.floor(unmatched_cost) + 0.5 if is_fraction else unmatched_cost


def unmatched_costs(problem: Problem, prices: Prices) -> Array | None:
    """Each row's unmatched cost as a float, with a prohibitive cost in place of infinity.

    Returns None if floats cannot hold them precisely enough.
    """
    row_count, values = problem.shape[0], prices.values
    largest = largest_float_integer(row_count) if problem.is_integer else _LARGEST_FLOAT
    highest = problem.highest if problem.is_integer else 0
    if max(magnitude(values), -problem.lowest, highest) > largest:
        return None
    values = values.astype(np.float64)
    if problem.is_integer and (values % 1).any():
        is_one_cost = prices.finite.all() and values.min() == values.max()
        return np.full(row_count, for_integers(values.item(0))) if is_one_cost else None
    if prices.finite.all():
        return values
    reach = max(largest_magnitude(problem), magnitude(values))
    if reach > largest:
        return None
    costs = np.full(row_count, float(prohibitive_cost(min(problem.shape) + 1, reach)))
    costs[prices.finite] = values
    return costs


def with_one_unmatched_cost(problem: Problem, costs: Array) -> tuple[Problem, Array]:
    """Give every row the highest of the unmatched costs.

    Its pairs' costs rise by as much as its unmatched cost did, so the best matching stays the same.
    """
    if (costs == costs[:1]).all():
        return problem, costs
    rises = costs.max() - costs
    raised = problem.float_matrix() + rises[:, None]
    highest = problem.highest + rises.max()
    one_cost = np.full_like(costs, costs.max())
    return DenseProblem(raised, problem.is_integer, problem.lowest, highest), one_cost


def shift_depth(problem: Problem, shifted: Problem, pairs: Pairs, costs: Array) -> float:
    """How large `with_one_unmatched_cost` made the numbers that decided on these pairs."""
    if shifted is problem:
        return 0.0
    left_out = min(problem.shape) - len(pairs[0])
    raised = magnitude_sum(shifted.costs_at(*pairs)) + left_out * abs(float(costs[0]))
    return search_depth(problem, len(pairs[0]), raised)


def exact_prices(problem: Problem, values: Array) -> tuple[Array, float] | None:
    """Floats with the same effect as these unmatched costs, if there are any such.

    Beside integer costs only the order of their fractional parts matters, so each part becomes a
    multiple of a power of two. That unit is returned too.
    """
    if magnitude(values) > _LARGEST_FLOAT:
        return None
    floats = values.astype(np.float64)
    if not problem.is_integer:
        return floats, 1.0
    wholes = np.floor(floats)
    fractions, ranks = np.unique(np.append(0, floats - wholes), return_inverse=True)
    unit, ranks = 2.0 ** -(len(fractions) - 1).bit_length(), ranks[1:]
    is_exact = (wholes + fractions[ranks]).tolist() == values.tolist()
    if not is_exact or magnitude(wholes[ranks > 0]) >= EXACT_IN_FLOAT * unit:
        return None
    return wholes + ranks * unit, unit
