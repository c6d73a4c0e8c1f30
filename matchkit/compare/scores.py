"""Judge answers by the costs alone, whatever a solver says about them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from matchkit.certificate import verify
from matchkit.duality.duals import TOLERANCE
from matchkit.matching import Goal, matching_of
from matchkit.problem import Indices, Problem, SparseProblem, as_problem
from matchkit.problem.base import sorted_by_row

_PROVABLE_CELLS = 20_000_000
_SPARSE_EFFORT = 20
_GOALS = {
    "min-cost": Goal("min_cost"),
    "bottleneck": Goal("bottleneck"),
    "bottleneck-sum": Goal("bottleneck", then="sum"),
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
        if objective != "min-cost" and self.largest != other.largest:
            return self.largest > other.largest
        return objective != "bottleneck" and self.total - other.total > self.slack


def score(costs: Any, rows: Sequence[int], cols: Sequence[int]) -> Score:
    """Score the pairs (rows[i], cols[i])."""
    paid = _costs_of_pairs(as_problem(costs), np.asarray(rows, np.intp), np.asarray(cols, np.intp))
    if all(isinstance(cost, int) for cost in paid):
        return Score(len(paid), sum(paid), max(paid, default=0), 0)
    return Score(len(paid), math.fsum(paid), max(paid), TOLERANCE * math.fsum(map(abs, paid)))


def certify(costs: Any, rows: Sequence[int], cols: Sequence[int], objective: str) -> bool:
    """Prove a valid matching optimal. False if the problem is too large to prove quickly."""
    problem = as_problem(costs)
    if isinstance(problem, SparseProblem):
        work = _SPARSE_EFFORT * len(problem.costs)
    else:
        work = problem.shape[0] * problem.shape[1]
    if work > _PROVABLE_CELLS:
        return False
    pairs = sorted_by_row(np.asarray(rows, np.intp), np.asarray(cols, np.intp))
    if not verify(problem, matching_of(problem, pairs, "", _GOALS[objective])):
        raise InvalidAnswerError("is not optimal")
    return True


def _costs_of_pairs(problem: Problem, rows: Indices, cols: Indices) -> list[Any]:
    for side, length in zip((rows, cols), problem.shape, strict=True):
        if len(np.unique(side)) != len(rows) or ((side < 0) | (side >= length)).any():
            raise InvalidAnswerError("is not a matching")
    if not problem.allows(rows, cols).all():
        raise InvalidAnswerError("uses a forbidden pair")
    return list(problem.costs_at(rows, cols).tolist())
