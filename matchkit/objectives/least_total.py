"""The least total under the options of `min_cost`: by a backend's own methods, or else restated."""

import math

import numpy as np

from matchkit.backends import Solver
from matchkit.backends.choice import suits_copies, suits_even_bounds
from matchkit.backends.deadline import Deadline
from matchkit.backends.precision import first_precise
from matchkit.matching import Goal
from matchkit.objectives.reductions.capacities import restated_shape
from matchkit.objectives.reductions.contenders import contenders
from matchkit.objectives.reductions.loads import least_cost_loaded, with_even_bounds
from matchkit.objectives.reductions.own_columns import least_cost_priced
from matchkit.problem import Indices, Pairs
from matchkit.problem.base import no_pairs
from matchkit.problem.task import Task, meets


def least_total(task: Task, solver: Solver) -> Pairs | None:
    """The best matching, or None if none meets the minimums."""
    prices, maximums = task.prices, task.maximums
    if prices:
        prices.check_against(maximums)
    if task.loads and any(map(np.any, map(np.greater, task.minimums, maximums))):
        return None
    rows, cols = map(np.flatnonzero, maximums)
    part = task.simplified().select(rows, cols)
    if 0 in part.problem.shape:
        pairs: Pairs | None = no_pairs()
    elif part.is_one_to_one and prices is None:
        pairs = solver.least_cost(part.problem)
    elif (even := _with_even_loads(part, solver)) is not None:
        pairs = even
    else:
        is_copied = (
            suits_copies(part) or math.prod(restated_shape(part)) <= solver.most_copied_cells
        )
        exactly = _restated if is_copied else _as_flow
        pairs = first_precise(part, solver.attempts(part)) or exactly(part, solver)
    if pairs is None or (part.loads and not meets(pairs, part.minimums)):
        return None
    return _among(rows, cols, pairs)


def _with_even_loads(task: Task, solver: Solver) -> Pairs | None:
    """Try loads that are as even as their bounds allow, which is quick and often succeeds.

    Returns None if that would cost a pair.
    """
    if task.balanced is None or not suits_even_bounds(task):
        return None
    pairs = least_total(with_even_bounds(task, task.balanced), solver)
    is_full = pairs is not None and len(pairs[0]) == min(side.sum() for side in task.maximums)
    return pairs if is_full else None


def _as_flow(task: Task, solver: Solver) -> Pairs | None:
    """Solve the task as the min-cost flow that quotas use. This is exact on any costs."""
    from matchkit.rules.program import Demands
    from matchkit.rules.route import ConflictError, Route

    goal = Goal("min_cost", capacities=task.maximums, prices=task.prices, loads=task.loads)
    demands = Demands.of(task.problem, goal)
    try:
        answer = Route(task.problem, goal, demands, solver.name, Deadline.after(None)).answer()
    except ConflictError:
        return None
    solver.note(answer.method)
    return answer.pairs


def _restated(task: Task, solver: Solver) -> Pairs | None:
    """Solve plain problems that stand for the task, which is exact on any costs."""
    rows, cols = contenders(task)
    part = task.select(rows, cols)
    if part.prices:
        pairs = least_cost_priced(part.problem, part.prices, part.maximums, part.loads, solver)
    else:
        pairs = least_cost_loaded(part.problem, part.maximums, part.loads, solver)
    return None if pairs is None else _among(rows, cols, pairs)


def _among(rows: Indices, cols: Indices, pairs: Pairs) -> Pairs:
    return rows[pairs[0]], cols[pairs[1]]
