"""The least total."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from matchkit.backends import Backend, choose_backend
from matchkit.errors import InputError
from matchkit.general.inputs import warn_if_one_group
from matchkit.matching import Goal, Matching, matching_of
from matchkit.objectives.arrays import array_min_cost
from matchkit.objectives.fullness import check_filled, check_full, unmet_minimums
from matchkit.objectives.least_total import least_total
from matchkit.objectives.reductions.capacities import restated_shape
from matchkit.problem import as_problem
from matchkit.problem.matrices import as_array
from matchkit.problem.options import read_capacities, read_loads, read_prices
from matchkit.problem.quotas import Quota
from matchkit.problem.task import Task

PerItem: TypeAlias = ArrayLike | Mapping[Any, float]
SomePairs: TypeAlias = Matching | Iterable[tuple[Hashable, Hashable]]

NONE_GIVEN: Any = ()


def min_cost(
    costs: Any,
    *,
    maximize: bool = False,
    limit: float | None = None,
    unmatched_cost: PerItem | None = None,
    row_capacity: PerItem | None = None,
    col_capacity: PerItem | None = None,
    row_minimum: PerItem | None = None,
    col_minimum: PerItem | None = None,
    balance: Literal["rows", "cols"] | None = None,
    quotas: Quota | Iterable[Quota] = NONE_GIVEN,
    fixed: SomePairs = NONE_GIVEN,
    may_close: bool | PerItem = False,
    previous: SomePairs | None = None,
    change_cost: float = math.inf,
    time_limit: float | None = None,
    require_full: bool = False,
    backend: str | Backend = "auto",
) -> Matching:
    """Match as many pairs as possible, at the least total cost.

    The capacities, the minimums and `unmatched_cost` are each one number for all, a sequence by
    position, or a mapping or Series by label.

    Each pair is used at most once, whatever the capacities. This is therefore no transport
    problem, in which a row may send several units to one column. For that, repeat each row once
    for each of its units, as `min_cost(np.repeat(costs, supplies, axis=0), col_capacity=demands)`.

    Args:
        costs: Nested lists or dicts, an array, a masked or sparse array, a data frame, a bipartite
            NetworkX graph, `Edges` or `Points`. A pair that is `inf`, `None`, masked or not stored
            is forbidden.
        maximize: Seek the greatest total instead; `-inf` then forbids a pair.
        limit: Pairs worse than this are forbidden.
        unmatched_cost: The cost of leaving a row with no partner. The total plus these costs is
            then minimised (or maximised), however few pairs that takes. A row for which it is
            `inf` (`-inf` when maximising) is matched if it can be.
        row_capacity: How many partners a row may take; by default 1.
        col_capacity: The same for columns.
        row_minimum: The fewest partners that a row must get, within its capacity.
        col_minimum: The same for columns.
        balance: The side whose loads are made as even as they can be, before the total counts:
            of the largest matchings, those with the least sum of squared loads.
        quotas: Bounds on the numbers of pairs between groups. See `Quota`.
        fixed: Pairs that must be in the answer, as `Matching.pairs` gives them.
        may_close: Whether a column may have no partner at all in place of its `col_minimum`.
        previous: An earlier answer, or its pairs. Those that are no longer allowed, or whose row
            or column is gone, are ignored.
        change_cost: What it costs to drop one of the others, also when maximising. If it is
            `inf`, as few as possible are dropped before the total counts. `Matching.total` leaves
            it out.
        time_limit: Seconds after which an integer program ends with its best answer so far, and
            that answer's `gap`. Quotas that cross and `may_close` need such a program.
        require_full: Raise unless every row or every column is matched, up to its capacity.
        backend: "auto", one of `available_backends()`, or a backend object.

    Returns:
        A [`Matching`][matchkit.Matching], with the `pairs` by label, the `rows` and `cols` by
        position, their `total`, and the rows and columns that are left unmatched.

    Raises:
        InputError: The costs or an option cannot be used.
        InfeasibleError: No matching meets the minimums and the rules or, with `require_full`,
            none is full.
        TimeLimitError: The time ran out before any matching was found.

    Examples:
        >>> min_cost([[4, 1], [2, None]]).pairs
        [(0, 1), (1, 0)]
        >>> hours = {"ann": {"lab": 1, "desk": 5}, "bo": {"lab": 2, "desk": 9}}
        >>> min_cost(hours, col_capacity=2, col_minimum={"lab": 0, "desk": 1}).pairs
        [('ann', 'desk'), ('bo', 'lab')]
    """
    if unmatched_cost is not None and (require_full or balance is not None):
        option = "require_full" if require_full else "balance"
        raise InputError(f"{option} cannot go with unmatched_cost, which leaves rows out")
    if not (quotas is NONE_GIVEN is fixed and may_close is False and previous is None):
        from matchkit.rules.calls import under_rules

        return under_rules(
            costs,
            Goal("min_cost", maximize, limit),
            backend,
            capacities=(row_capacity, col_capacity),
            minimums=(row_minimum, col_minimum),
            require_full=require_full,
            quotas=quotas,
            fixed=fixed,
            may_close=may_close,
            time_limit=time_limit,
            balance=balance,
            unmatched_cost=unmatched_cost,
            previous=previous,
            change_cost=change_cost,
        )
    is_plain = row_capacity is col_capacity is row_minimum is col_minimum is balance is None
    if type(costs) is not np.ndarray:
        costs = as_array(costs)
    if type(costs) is np.ndarray and type(backend) is str and is_plain:
        matching = array_min_cost(costs, maximize, limit, unmatched_cost, backend)
        if matching is not None and (not require_full or len(matching) == min(costs.shape)):
            return matching
    problem = as_problem(costs, maximize, limit)
    warn_if_one_group(problem)
    if is_plain and unmatched_cost is None:
        solver = choose_backend(backend, problem.shape)
        pairs = solver.least_cost(problem)
        if require_full:
            check_full(problem, pairs, solver)
        goal = Goal("min_cost", maximize, limit)
        return matching_of(problem, pairs, solver.name, goal, solver.method)
    capacities = read_capacities(row_capacity, col_capacity, problem)
    loads = read_loads(row_minimum, col_minimum, balance, problem)
    prices = None if unmatched_cost is None else read_prices(unmatched_cost, problem, maximize)
    task = Task(problem, capacities, loads, prices)
    solver = choose_backend(backend, restated_shape(task))
    found = least_total(task, solver)
    if found is None:
        assert loads
        raise unmet_minimums(problem, capacities, loads)
    if require_full:
        check_filled(problem, found, capacities)
    goal = Goal("min_cost", maximize, limit, capacities=capacities, prices=prices, loads=loads)
    return matching_of(problem, found, solver.name, goal, solver.method)
