"""Judge answers by the costs alone, whatever a solver says about them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from matchkit.certificate import verify
from matchkit.duality.duals import TOLERANCE
from matchkit.duality.residual import sorted_pairs
from matchkit.general.graph import mates_of, priced
from matchkit.general.pairing import Request, pairing_of
from matchkit.matching import Goal, matching_of
from matchkit.problem import Indices, Problem, SparseProblem, as_problem
from matchkit.problem.options import Capacities, read_capacities

_PROVABLE_CELLS = 20_000_000
_SPARSE_EFFORT = 20
_GOALS = {
    "min-cost": Goal("min_cost"),
    "bottleneck": Goal("bottleneck"),
    "bottleneck-sum": Goal("bottleneck", then="sum"),
    "pair-up": Goal("min_cost"),
}


class InvalidAnswerError(Exception):
    """The pairs are not a matching of allowed pairs."""


class Score(NamedTuple):
    """What one matching achieves. `slack` is how far rounding may move a float total."""

    size: int
    total: float
    largest: float
    slack: float

    def is_beaten_by(self, other: "Score", objective: str) -> bool:
        if self.size != other.size:
            return self.size < other.size
        if objective.startswith("bottleneck") and self.largest != other.largest:
            return self.largest > other.largest
        return objective != "bottleneck" and self.total - other.total > self.slack


def score(costs: Any, rows: Sequence[int], cols: Sequence[int], options: dict[str, Any]) -> Score:
    """Score the pairs (rows[i], cols[i]), under options of `min_cost`."""
    problem, goal = _posed(costs, "min-cost", options)
    paid = _costs_of_pairs(problem, np.asarray(rows, np.intp), np.asarray(cols, np.intp), goal)
    if goal.unmatched_cost is not None:
        paid += [goal.unmatched_cost] * (problem.shape[0] - len(paid))
    if all(isinstance(cost, int) for cost in paid):
        return Score(len(paid), sum(paid), max(paid, default=0), 0)
    return Score(len(paid), math.fsum(paid), max(paid), TOLERANCE * math.fsum(map(abs, paid)))


def check_mutual(firsts: Sequence[int], seconds: Sequence[int]) -> None:
    """In a general graph, a member may stand on either side of a pair, but only once in all."""
    if len({*firsts, *seconds}) < 2 * len(firsts):
        raise InvalidAnswerError("gives a member two partners")


def certify(
    costs: Any, rows: Sequence[int], cols: Sequence[int], objective: str, options: dict[str, Any]
) -> bool:
    """Prove a valid matching optimal. False if the problem is too large to prove quickly."""
    problem, goal = _posed(costs, objective, options)
    if isinstance(problem, SparseProblem):
        work = _SPARSE_EFFORT * len(problem.costs)
    else:
        work = problem.shape[0] * problem.shape[1]
    if work > _PROVABLE_CELLS:
        return False
    pairs = sorted_pairs(np.asarray(rows, np.intp), np.asarray(cols, np.intp))
    if objective == "pair-up":
        graph = priced(problem, None, False)
        answer: Any = pairing_of(graph, mates_of(graph.size, *pairs), Request(), "", "")
    else:
        answer = matching_of(problem, pairs, "", goal)
    if not verify(problem, answer):
        raise InvalidAnswerError("is not optimal")
    return True


def _posed(costs: Any, objective: str, options: dict[str, Any]) -> tuple[Problem, Goal]:
    problem = as_problem(costs, limit=options.get("limit"))
    goal = _GOALS[objective]._replace(unmatched_cost=options.get("unmatched_cost"))
    if "col_capacity" in options:
        capacities = read_capacities(options["row_capacity"], options["col_capacity"], problem)
        goal = goal._replace(capacities=capacities)
    return problem, goal


def _costs_of_pairs(problem: Problem, rows: Indices, cols: Indices, goal: Goal) -> list[Any]:
    capacities = goal.capacities or Capacities.ones(problem.shape)
    for side, capacity in zip((rows, cols), capacities, strict=True):
        is_inside = len(side) == len(rows) and ((side >= 0) & (side < len(capacity))).all()
        if not is_inside or (np.bincount(side, minlength=len(capacity)) > capacity).any():
            raise InvalidAnswerError("is not a matching")
    if len(np.unique(rows * problem.shape[1] + cols)) < len(rows):
        raise InvalidAnswerError("uses a pair twice")
    if not problem.allows(rows, cols).all():
        raise InvalidAnswerError("uses a forbidden pair")
    return list(problem.costs_at(rows, cols).tolist())
