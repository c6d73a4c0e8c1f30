"""The least largest cost."""

from collections.abc import Iterable
from typing import Any, Literal, get_args

import numpy as np

from matchkit.backends import Backend, choose_backend
from matchkit.errors import check_choice
from matchkit.matching import Goal, Matching, matching_of
from matchkit.objectives.arrays import array_bottleneck
from matchkit.objectives.fullness import check_full
from matchkit.objectives.lexicographic import least_lexicographic
from matchkit.objectives.min_cost import NONE_GIVEN, PerItem, SomePairs
from matchkit.objectives.threshold import largest_cost, least_bottleneck
from matchkit.problem import as_problem
from matchkit.problem.matrices import as_array
from matchkit.problem.quotas import Quota

Then = Literal["sum", "squares", "lexicographic"]
_THEN_CHOICES = (*get_args(Then), None)


def bottleneck(
    costs: Any,
    *,
    then: Then | None = "sum",
    maximize: bool = False,
    limit: float | None = None,
    per: Literal["pair", "row", "col"] = "pair",
    row_capacity: PerItem | None = None,
    col_capacity: PerItem | None = None,
    row_minimum: PerItem | None = None,
    col_minimum: PerItem | None = None,
    quotas: Quota | Iterable[Quota] = NONE_GIVEN,
    fixed: SomePairs = NONE_GIVEN,
    may_close: bool | PerItem = False,
    time_limit: float | None = None,
    require_full: bool = False,
    backend: str | Backend = "auto",
) -> Matching:
    """Match as many pairs as possible, with the largest cost as small as possible.

    Args:
        costs: As for `min_cost`.
        then: Which of those matchings to take: "sum" for the least total, "squares" for the least
            sum of squares, "lexicographic" for the least second largest cost, then third largest,
            and so on, None for any.
        maximize: Make the smallest value as large as possible, and then seek the greatest sum.
        limit: Pairs worse than this are forbidden.
        per: With "row" or "col", make the largest sum of one member's costs as small as possible.
            A member with no pair has the sum 0. `then` must be "sum" or None.
        row_capacity: As for `min_cost`, like the options down to `time_limit`.
        col_capacity: How many partners a column may take.
        row_minimum: The fewest partners that a row must get.
        col_minimum: The same for columns.
        quotas: Bounds on the numbers of pairs between groups.
        fixed: Pairs that must be in the answer.
        may_close: Whether a column may have no partner at all in place of its `col_minimum`.
        time_limit: Seconds for an integer program, which `per` needs too.
        require_full: Raise unless every row or every column is matched, up to its capacity.
        backend: "auto", one of `available_backends()`, or a backend object.

    Returns:
        A [`Matching`][matchkit.Matching], whose `bottleneck` is the cost of its worst pair.

    Raises:
        InputError: The costs or an option cannot be used.
        InfeasibleError: No matching meets the minimums and the rules or, with `require_full`,
            none is full.
        TimeLimitError: The time ran out before any matching was found.

    Examples:
        >>> bottleneck([[1, 4], [4, 5]]).bottleneck
        4
        >>> ranks = [[1, 2], [1, 3], [1, 3]]
        >>> bottleneck(ranks, col_capacity=2, then="lexicographic").cols.tolist()
        [1, 0, 0]
    """
    check_choice("then", then, _THEN_CHOICES)
    has_no_loads = row_capacity is col_capacity is row_minimum is col_minimum is None
    if not (
        has_no_loads and quotas is NONE_GIVEN is fixed and may_close is False and per == "pair"
    ):
        from matchkit.rules.calls import under_rules

        return under_rules(
            costs,
            Goal("bottleneck", maximize, limit, then),
            backend,
            capacities=(row_capacity, col_capacity),
            minimums=(row_minimum, col_minimum),
            require_full=require_full,
            quotas=quotas,
            fixed=fixed,
            may_close=may_close,
            time_limit=time_limit,
            per=per,
        )
    if type(costs) is not np.ndarray:
        costs = as_array(costs)
    if type(costs) is np.ndarray and type(backend) is str:
        matching = array_bottleneck(costs, then, maximize, limit, backend)
        if matching is not None:
            return matching
    problem = as_problem(costs, maximize, limit)
    solver = choose_backend(backend, problem.shape)
    pairs = least_bottleneck(problem, solver)
    if require_full:
        check_full(problem, pairs, solver)
    if then is not None and len(pairs[0]):
        fair = problem.within(largest_cost(problem, pairs))
        if then == "sum":
            pairs = solver.least_cost(fair)
        elif then == "squares":
            pairs = solver.least_cost(fair.squared(-1 if maximize else 1))
        else:
            pairs = least_lexicographic(fair, solver)
    return matching_of(
        problem, pairs, solver.name, Goal("bottleneck", maximize, limit, then), solver.method
    )
