"""What each row costs the others."""

from typing import Any

from matchkit.backends import Backend, choose_backend
from matchkit.duality.duals import Duals, duals_or_better
from matchkit.errors import InfeasibleError, MatchkitError
from matchkit.objectives.fullness import check_full
from matchkit.problem import Costs, as_problem


def vcg_payments(costs: Any, *, backend: str | Backend = "auto") -> Costs:
    """For each row, the others' total in the min-cost matching minus their optimum without it.

    These are the lowest column prices at which no row envies another (Leonard 1983), so one solve
    and one search for shortest paths give them all.

    Args:
        costs: As for `min_cost`.
        backend: "auto", one of `available_backends()`, or a backend object.

    Returns:
        A payment for each row, never negative. Integer costs give integers.

    Raises:
        InputError: The costs cannot be used.
        InfeasibleError: Not every row can be matched.

    Examples:
        >>> vcg_payments([[1, 5], [2, 4]]).tolist()
        [2, 0]
    """
    problem = as_problem(costs)
    solver = choose_backend(backend, problem.shape)
    row_count, col_count = problem.shape
    if row_count > col_count:
        raise InfeasibleError(
            f"payments need every row matched, but there are {row_count} rows "
            f"and only {col_count} columns",
            problem.row_labels or range(row_count),
            problem.col_labels or range(col_count),
        )
    pairs = solver.least_cost(problem)
    check_full(problem, pairs, solver)
    duals = duals_or_better(problem, pairs)
    if not isinstance(duals, Duals):
        raise MatchkitError(f"backend {solver.name!r} missed the cheapest matching")
    return 0 - duals.cols[pairs[1]]
