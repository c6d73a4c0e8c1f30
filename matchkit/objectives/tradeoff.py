"""Every best compromise between the largest cost and the total."""

import math
from typing import Any

from matchkit.backends import Backend, choose_backend
from matchkit.duality.duals import exact_total
from matchkit.matching import Goal, Matching, matching_of
from matchkit.objectives.threshold import just_below, largest_cost, least_bottleneck
from matchkit.problem import as_problem


def tradeoff(costs: Any, *, backend: str | Backend = "auto") -> list[Matching]:
    """A largest matching for each Pareto-optimal (largest cost, total).

    The first is the fairest and the last is the cheapest. Along the list the largest cost rises
    and the total falls.

    Args:
        costs: As for `min_cost`.
        backend: "auto", one of `available_backends()`, or a backend object.

    Raises:
        InputError: The costs cannot be used.

    Examples:
        >>> [(matching.bottleneck, matching.total) for matching in tradeoff([[1, 4], [4, 5]])]
        [(4, 8), (5, 6)]
    """
    problem = as_problem(costs)
    solver = choose_backend(backend, problem.shape)
    fairest = least_bottleneck(problem, solver)
    if not len(fairest[0]):
        return [matching_of(problem, fairest, solver.name, Goal("min_cost"))]
    floor = largest_cost(problem, fairest)
    front: list[tuple[Any, Matching]] = []
    allowed, largest = problem, math.inf
    while largest > floor:
        pairs = solver.least_cost(allowed)
        largest = largest_cost(problem, pairs)
        total = exact_total(problem.costs_at(*pairs))
        while front and front[-1][0] >= total:
            front.pop()
        goal = Goal("min_cost", limit=largest)
        front.append((total, matching_of(problem, pairs, solver.name, goal)))
        allowed = allowed.within(just_below(largest))
    return [matching for _, matching in reversed(front)]
