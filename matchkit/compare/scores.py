"""Judge answers by the costs alone, whatever a solver says about them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import matchkit as mk
from matchkit.compare.forms import matrix_of_points

_TOLERANCE = 1e-9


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
        if objective != "min-cost" and _differ(self.largest, other.largest):
            return self.largest > other.largest
        return objective != "bottleneck" and self.total - other.total > self.slack


def score(costs: Any, rows: Sequence[int], cols: Sequence[int]) -> Score:
    """Score the pairs (rows[i], cols[i])."""
    paid = _costs_of_pairs(costs, np.asarray(rows, np.int64), np.asarray(cols, np.int64))
    if all(isinstance(cost, int) for cost in paid):
        return Score(len(paid), sum(paid), max(paid, default=0), 0)
    if not all(map(math.isfinite, paid)):
        raise InvalidAnswerError("uses a forbidden pair")
    return Score(len(paid), math.fsum(paid), max(paid), _TOLERANCE * math.fsum(map(abs, paid)))


def _differ(first: float, second: float) -> bool:
    # Two ways to compute one distance may disagree in the last digits.
    if isinstance(first, float):
        return not math.isclose(first, second, rel_tol=1e-14)
    return first != second


def _costs_of_pairs(costs: Any, rows: Any, cols: Any) -> list[Any]:
    points = isinstance(costs, mk.Points)
    shape = (len(costs.rows), len(costs.cols)) if points else costs.shape
    for side, length in zip((rows, cols), shape, strict=True):
        if len(np.unique(side)) != len(rows) or ((side < 0) | (side >= length)).any():
            raise InvalidAnswerError("is not a matching")
    if len(rows) == 0:
        return []
    if points:
        return _distances(costs, rows, cols)
    if not isinstance(costs, np.ndarray):
        stored = costs.copy()
        stored.data = np.ones(costs.nnz, bool)
        if not stored[rows, cols].all():
            raise InvalidAnswerError("uses a forbidden pair")
    return list(costs[rows, cols].tolist())


def _distances(points: mk.Points, rows: Any, cols: Any, block: int = 64) -> list[float]:
    distances: list[float] = []
    for start in range(0, len(rows), block):
        some = slice(start, start + block)
        ends = mk.Points(points.rows[rows[some]], points.cols[cols[some]], points.metric)
        distances += matrix_of_points(ends).diagonal().tolist()
    return distances
