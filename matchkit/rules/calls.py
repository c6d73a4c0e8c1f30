"""`min_cost` and `bottleneck` under rules: read the options, solve, and explain a failure."""

import math
from typing import Any

from matchkit.backends import Backend, choose_backend
from matchkit.backends.deadline import Deadline, OutOfTimeError
from matchkit.errors import InfeasibleError, InputError, TimeLimitError, check_choice
from matchkit.matching import Goal, Matching, matching_of
from matchkit.problem import Pairs, Problem, as_problem
from matchkit.problem.cells import label
from matchkit.problem.options import read_capacities, read_loads, read_may_close, read_prices
from matchkit.problem.quotas import UNBOUNDED, Limits, read_quotas
from matchkit.problem.rules import Rules, read_amount, read_pairs, read_previous
from matchkit.rules.conflicts import explained
from matchkit.rules.program import Demands
from matchkit.rules.restated import as_plain_call
from matchkit.rules.route import ConflictError, Route

_SIDE_OF_PER = {"pair": None, "row": 0, "col": 1}


def under_rules(
    costs: Any,
    goal: Goal,
    backend: str | Backend,
    *,
    capacities: tuple[Any, Any],
    minimums: tuple[Any, Any],
    require_full: bool,
    quotas: Any,
    fixed: Any,
    may_close: Any,
    time_limit: float | None,
    per: str = "pair",
    balance: Any = None,
    unmatched_cost: Any = None,
    previous: Any = None,
    change_cost: float = math.inf,
) -> Matching:
    """The best matching for a goal that does not have its options yet, as the user gave them."""
    check_choice("per", per, list(_SIDE_OF_PER))
    if per != "pair" and goal.then not in ("sum", None):
        raise InputError(f"then={goal.then!r} cannot go with per={per!r}; choose 'sum' or None")
    if time_limit is not None:
        time_limit = read_amount("time_limit", time_limit)
    deadline = Deadline.after(time_limit)
    problem = as_problem(costs, goal.maximize, goal.limit)
    most = read_capacities(*capacities, problem)
    prices = None if unmatched_cost is None else read_prices(unmatched_cost, problem, goal.maximize)
    if prices:
        prices.check_against(most)
    limits = read_quotas(quotas, problem)
    if require_full:
        side = int(most.cols.sum() < most.rows.sum())
        limits.append(Limits.on_loads(problem, side, most[side], UNBOUNDED, ("require_full",) * 2))
    rules = Rules(
        quotas=tuple(limits),
        fixed=read_pairs("fixed", fixed, problem),
        may_close=read_may_close(may_close, problem),
        previous=read_previous(previous, problem),
        change_cost=read_amount("change_cost", change_cost),
        per=_SIDE_OF_PER[per],
        time_limit=time_limit,
    )
    loads = read_loads(*minimums, balance, problem)
    goal = goal._replace(capacities=most, prices=prices, loads=loads, rules=rules)
    return solved(problem, goal, backend, deadline)


def solved(
    problem: Problem,
    goal: Goal,
    backend: str | Backend,
    deadline: Deadline,
    near: Pairs | None = None,
) -> Matching:
    """The best matching for a goal. Among equals it keeps most of the pairs `near`."""
    demands = Demands.of(problem, goal)
    rows, cols = demands.fixed
    for at in (~problem.allows(rows, cols)).nonzero()[0][:1].tolist():
        row, col = (
            label(problem.row_labels, rows.item(at)),
            label(problem.col_labels, cols.item(at)),
        )
        raise InfeasibleError(f"the fixed pair {(row, col)!r} is forbidden", [row], [col])
    name = choose_backend(backend, problem.shape).name
    route = Route(problem, goal, demands, name, deadline, near)
    try:
        answer = as_plain_call(problem, goal, demands, backend) if near is None else None
        answer = answer or route.answer()
    except ConflictError as conflict:
        raise explained(route, conflict) from None
    except OutOfTimeError:
        raise TimeLimitError(
            "the time limit passed before any matching was found that keeps every rule; "
            "allow more time, or loosen a rule"
        ) from None
    return matching_of(problem, answer.pairs, name, goal, answer.method, answer.gap)
