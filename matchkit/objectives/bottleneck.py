"""The least largest cost."""

from typing import Any, Literal, get_args

import numpy as np

from matchkit.backends import Backend, choose_backend
from matchkit.errors import check_choice
from matchkit.matching import Goal, Matching, matching_of
from matchkit.objectives.fullness import check_full
from matchkit.problem import Pairs, Problem, as_problem
from matchkit.problem.sparse import as_sparse

Then = Literal["sum", "squares"]
_THEN_CHOICES = (*get_args(Then), None)


def bottleneck(
    costs: Any,
    *,
    then: Then | None = "sum",
    maximize: bool = False,
    limit: float | None = None,
    require_full: bool = False,
    backend: str | Backend = "auto",
) -> Matching:
    """Match as many pairs as possible, with the largest cost as small as possible.

    Args:
        costs: As for `min_cost`.
        then: Which of those matchings to take: "sum" for the least total, "squares" for the least
            sum of squares, None for any.
        maximize: Make the smallest value as large as possible, and then seek the greatest sum.
        limit: Pairs worse than this are forbidden.
        require_full: Raise unless every row or every column is matched.
        backend: "auto", one of `available_backends()`, or a backend object.

    Raises:
        InputError: The costs or an option cannot be used.
        InfeasibleError: With `require_full`, no full matching exists.

    Examples:
        >>> bottleneck([[1, 4], [4, 5]]).bottleneck
        4
    """
    check_choice("then", then, _THEN_CHOICES)
    problem = as_problem(costs, maximize, limit)
    solver = choose_backend(backend, problem.shape)
    pairs = least_bottleneck(problem, solver)
    if require_full:
        check_full(problem, pairs, solver)
    if then is not None and len(pairs[0]):
        fair = problem.within(largest_cost(problem, pairs))
        pairs = solver.least_cost(fair if then == "sum" else fair.squared(-1 if maximize else 1))
    return matching_of(problem, pairs, solver.name, Goal("bottleneck", maximize, limit, then))


def least_bottleneck(problem: Problem, backend: Backend) -> Pairs:
    """A largest matching whose largest cost is least."""
    if faster := getattr(backend, "bottleneck", None):
        found: Pairs = faster(problem)
        return found
    listed = as_sparse(problem)
    best = backend.largest_matching(listed)
    if not len(best[0]):
        return best
    levels = np.unique(listed.costs)
    # `best` stays within levels[high], and no largest matching stays below levels[low].
    low, high = 0, len(levels) - 1
    while low < high:
        middle = (low + high) // 2
        pairs = backend.largest_matching(listed.within(levels.item(middle)))
        if len(pairs[0]) == len(best[0]):
            best, high = pairs, middle
        else:
            low = middle + 1
    return best


def largest_cost(problem: Problem, pairs: Pairs) -> float:
    """The largest cost among some pairs, as a Python number."""
    costs = problem.costs_at(*pairs)
    largest: float = costs.item(costs.argmax())
    return largest
