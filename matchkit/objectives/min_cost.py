"""The least total."""

from typing import Any

from matchkit.backends import Backend, choose_backend
from matchkit.matching import Goal, Matching, matching_of
from matchkit.objectives.fullness import check_full
from matchkit.problem import as_problem


def min_cost(
    costs: Any,
    *,
    maximize: bool = False,
    limit: float | None = None,
    require_full: bool = False,
    backend: str | Backend = "auto",
) -> Matching:
    """Match as many pairs as possible, at the least total cost.

    Args:
        costs: Nested lists, an array, a masked or sparse array, a DataFrame, a bipartite NetworkX
            graph or `Points`. A pair that is `inf`, `None`, masked or not stored is forbidden.
        maximize: Seek the greatest total instead; `-inf` then forbids a pair.
        limit: Pairs worse than this are forbidden.
        require_full: Raise unless every row or every column is matched.
        backend: "auto", one of `available_backends()`, or a backend object.

    Raises:
        InputError: The costs or an option cannot be used.
        InfeasibleError: With `require_full`, no full matching exists.

    Examples:
        >>> min_cost([[4, 1], [2, None]]).pairs
        [(0, 1), (1, 0)]
    """
    problem = as_problem(costs, maximize, limit)
    solver = choose_backend(backend, problem.shape)
    pairs = solver.least_cost(problem)
    if require_full:
        check_full(problem, pairs, solver)
    return matching_of(problem, pairs, solver.name, Goal("min_cost", maximize, limit))
