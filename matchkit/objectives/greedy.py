"""Quick matchings that never undo a choice."""

from typing import Any, Literal, get_args

import numpy as np

from matchkit.backends.choice import Method, default_backend
from matchkit.duality.scanning import listed
from matchkit.errors import InputError, check_choice
from matchkit.matching import Goal, Matching, matching_of
from matchkit.problem import Indices, Pairs, Problem, as_problem

Order = Literal["cheapest", "rows", "random"]
_ORDERS = get_args(Order)
_BLOCK_PAIRS = 1000


def greedy(
    costs: Any,
    *,
    order: Order = "cheapest",
    limit: float | None = None,
    seed: "int | np.random.Generator | None" = None,
) -> Matching:
    """Take pairs one at a time. The result need not be the cheapest or the largest matching.

    Among equally cheap columns a row takes the first.

    Args:
        costs: As for `min_cost`.
        order: "cheapest" takes the cheapest remaining pair first, ties by row. With "rows" each
            row in turn takes its cheapest free column; "random" shuffles the rows first.
        limit: Pairs that cost more than this are forbidden.
        seed: For the order "random": whatever `numpy.random.default_rng` takes.

    Returns:
        A [`Matching`][matchkit.Matching] of the pairs that were taken.

    Raises:
        InputError: The costs or an option cannot be used.

    Examples:
        >>> greedy([[2, 3], [1, 9]], order="rows").total
        11
    """
    check_choice("order", order, _ORDERS)
    problem = as_problem(costs, limit=limit)
    turns = np.arange(problem.shape[0])
    if order == "random":
        try:
            np.random.default_rng(seed).shuffle(turns)
        except (TypeError, ValueError):
            raise InputError(f"seed must be a whole number from 0 up, not {seed!r}") from None
    goal = Goal("greedy", limit=limit)
    if default_backend() not in ("auto", "native"):
        return matching_of(problem, _by_sorting(problem, turns, order), "numpy", goal, "greedy")
    from matchkit.backends.native.greedy import match_greedily

    pairs = match_greedily(problem, turns, cheapest_first=order == "cheapest")
    return matching_of(problem, pairs, "native", goal, Method.GREEDY.value)


def _by_sorting(problem: Problem, turns: Indices, order: Order) -> Pairs:
    """The same pairs without the compiler: go through all of them in order, and keep what fits."""
    rows, cols, costs = listed(problem).edges()
    in_order = costs.argsort(kind="stable")
    if order != "cheapest":
        in_order = in_order[turns.argsort()[rows[in_order]].argsort(kind="stable")]
    col_of_row, is_taken = np.full(problem.shape[0], -1), np.zeros(problem.shape[1], np.bool_)
    # Most pairs of a later block have lost their row or column, and NumPy drops those at once.
    for block in np.array_split(in_order, len(in_order) // _BLOCK_PAIRS + 1):
        left = block[(col_of_row[rows[block]] < 0) & ~is_taken[cols[block]]]
        for row, col in zip(rows[left].tolist(), cols[left].tolist(), strict=True):
            if col_of_row[row] < 0 and not is_taken[col]:
                col_of_row[row], is_taken[col] = col, True
    matched = np.flatnonzero(col_of_row >= 0)
    return matched, col_of_row[matched]
