"""Fixed and earlier pairs as a plain `min_cost`, where that is exact. It is then much quicker."""

import math

import numpy as np

from matchkit.backends import Backend
from matchkit.backends.precision import FAR_FROM_OVERFLOW, magnitude_sum
from matchkit.duality.residual import sorted_pairs
from matchkit.duality.scanning import is_listable
from matchkit.errors import InfeasibleError
from matchkit.matching import Goal, Matching
from matchkit.objectives.min_cost import min_cost
from matchkit.problem import DenseProblem, Pairs, Problem, SparseProblem
from matchkit.problem.base import no_pairs
from matchkit.rules.program import Demands
from matchkit.rules.route import Answer

_EXACT_IN_SUMS = 2**50
_DWARFED = 10


def as_plain_call(
    problem: Problem, goal: Goal, demands: Demands, backend: str | Backend
) -> Answer | None:
    """The answer from plain calls of `min_cost`, or None if the rules need more than those."""
    rules, is_balanced = goal.rules, goal.loads and goal.loads.balanced is not None
    assert rules
    has_more_rules = rules.quotas or demands.opening.any() or goal.prices or is_balanced
    if goal.objective != "min_cost" or has_more_rules:
        return None
    try:
        if not len(rules.previous[0]):
            return _keeping(problem, demands, demands.fixed, backend)
        if len(demands.fixed[0]):
            return None
        if rules.change_cost < math.inf:
            return _with_discount(problem, demands, rules.previous, rules.change_cost, backend)
        # Usually every earlier pair can stay, and still no matching is larger.
        found = _keeping(problem, demands, rules.previous, backend)
        if found is None or len(found.pairs[0]) == demands.places(demands.scarce_side):
            return found
        largest = len(_plain(problem, _bounds(demands), backend))
        return found if len(found.pairs[0]) == largest else None
    except InfeasibleError:  # The general way finds out whether that is so, and why.
        return None


def _bounds(demands: Demands, kept: Pairs | None = None) -> list[Pairs]:
    """Each side's minimums and capacities, less the pairs that are kept."""
    bounds = []
    for limits, members in zip(demands.quotas, kept or no_pairs(), strict=False):
        loads = np.bincount(members, minlength=limits.most.size)
        bounds.append((np.maximum(limits.least.ravel() - loads, 0), limits.most.ravel() - loads))
    return bounds


def _plain(problem: Problem, bounds: list[Pairs], backend: str | Backend) -> Matching:
    (row_least, row_most), (col_least, col_most) = bounds
    return min_cost(
        problem,
        row_capacity=row_most,
        col_capacity=col_most,
        row_minimum=row_least if row_least.any() else None,
        col_minimum=col_least if col_least.any() else None,
        backend=backend,
    )


def _keeping(
    problem: Problem, demands: Demands, kept: Pairs, backend: str | Backend
) -> Answer | None:
    """The best matching that has these pairs, if each uses up its row or its column."""
    bounds = _bounds(demands, kept)
    row_room, col_room = (most for _, most in bounds)
    could_repeat = (row_room[kept[0]] * col_room[kept[1]]).any()
    if could_repeat or (row_room < 0).any() or (col_room < 0).any():
        return None
    rest = _plain(problem, bounds, backend)
    pairs = sorted_pairs(np.append(kept[0], rest.rows), np.append(kept[1], rest.cols))
    return Answer(pairs, rest.method)


def _with_discount(
    problem: Problem, demands: Demands, pairs: Pairs, discount: float, backend: str | Backend
) -> Answer | None:
    """The best matching when these pairs cost so much less, if float64 can hold that."""
    if isinstance(problem, SparseProblem) or not is_listable(problem):
        return None  # A flow is as quick on the one, and needs no matrix for the other.
    # Integers must stay exact, so they are left to the flow unless the discount is whole too.
    largest = max(-problem.lowest, problem.highest, discount)
    is_exact = discount % 1 == 0 and largest < _EXACT_IN_SUMS
    if discount > FAR_FROM_OVERFLOW or (problem.is_integer and not is_exact):
        return None
    discount = int(discount) if problem.is_integer else discount
    matrix = problem.float_matrix().copy()
    matrix[pairs] -= discount
    cheaper = DenseProblem(matrix, problem.is_integer, problem.lowest - discount, problem.highest)
    found = _plain(cheaper, _bounds(demands), backend)
    # A float answer is only as precise as the costs that were solved, which a discount may dwarf.
    own = magnitude_sum(problem.costs_at(found.rows, found.cols))
    is_precise = problem.is_integer or magnitude_sum(found.costs) <= _DWARFED * own
    return Answer((found.rows, found.cols), found.method) if is_precise else None
