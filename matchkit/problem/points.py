"""Costs that are the distances between two sets of points."""

import math
from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from matchkit.problem.base import (
    EXACT_IN_FLOAT,
    NO_LIMIT,
    Costs,
    Edges,
    Indices,
    Problem,
    check_buildable,
)
from matchkit.problem.covariates import Caliper
from matchkit.problem.dense import tightened
from matchkit.problem.exact import widened
from matchkit.problem.sparse import SparseProblem, as_sparse

Metric = Literal["euclidean", "sqeuclidean", "manhattan", "haversine", "mahalanobis"]
METRICS: tuple[Metric, ...] = get_args(Metric)
EARTH_RADIUS_KM = 6371.0088  # The IUGG's mean radius.
_BLOCK_CELLS = 2**15  # Coordinates taken at a time, so that they stay in the cache.
_FEW_AXES = 8  # With more, NumPy is quicker along a point than from point to point.


class PointsProblem(Problem):
    """A pair costs `sign * distance ** power`, and is forbidden if that is above `limit`.

    Coordinates are float64; for "haversine" they are unit vectors. The last `len(widths)` of them
    are for calipers: they add no distance, but forbid a pair that differs by more than the width.
    A problem that has any always has a `limit` too, so methods that need every pair pass it by.
    """

    widths: NDArray[np.float64] = np.empty(0)
    sign = 1
    power = 1
    limit = NO_LIMIT

    def __init__(
        self, rows: NDArray[np.float64], cols: NDArray[np.float64], metric: Metric, is_integer: bool
    ) -> None:
        self.row_points = rows
        self.col_points = cols
        self.metric = metric
        self.shape = (len(rows), len(cols))
        self.is_integer = is_integer
        self.dimensions = rows.shape[1]
        corners = _corners([side for side in (rows, cols) if len(side)] or [np.zeros((1, 1))])
        self.lowest = 0
        self.highest = _distances(corners[0][None], corners[1][None], metric).item()

    def _costs(self, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.float64]:
        axes = self.dimensions - len(self.widths)
        distances = _distances(starts[..., :axes], ends[..., :axes], self.metric)
        for axis, width in enumerate(self.widths, axes):
            distances[abs(starts[..., axis] - ends[..., axis]) > width] = np.inf
        if self.power == 2:
            distances *= distances
        return distances if self.sign > 0 else -distances

    def with_calipers(self, calipers: Sequence[Caliper]) -> "PointsProblem":
        """The problem with only the pairs that are within these calipers."""
        # A tree of boxes splits its longest axes first. Scaling by powers of two, which is exact,
        # makes it split by strata at once, and by a caliper about as finely as it is wide.
        span = math.frexp(self.highest)[1]
        shifts = [
            min(span - 4 - math.frexp(each.width)[1], 300) if each.width else span + 1
            for each in calipers
        ]
        rows, cols, widths = (
            [np.ldexp(each[part], shift) for each, shift in zip(calipers, shifts, strict=True)]
            for part in range(3)
        )
        return self.changed(
            row_points=np.column_stack([self.row_points, *rows]),
            col_points=np.column_stack([self.col_points, *cols]),
            dimensions=self.dimensions + len(calipers),
            widths=np.array(widths),
            limit=float(self.highest),
        )

    def edges(self) -> Edges:
        matrix = self.float_matrix()
        rows, cols = np.nonzero(matrix < np.inf)
        costs = matrix[rows, cols]
        return Edges(rows, cols, costs.astype(np.int64) if self.is_integer else costs)

    def _costs_of_pairs(self, rows: Indices, cols: Indices) -> NDArray[np.float64]:
        step = _BLOCK_CELLS // self.dimensions + 1
        parts = [slice(first, first + step) for first in range(0, len(rows) or 1, step)]
        starts, ends = self.row_points, self.col_points
        return np.concatenate(
            [self._costs(starts.take(rows[at], 0), ends.take(cols[at], 0)) for at in parts]
        )

    def costs_at(self, rows: Indices, cols: Indices) -> Costs:
        costs = self._costs_of_pairs(rows, cols)
        return costs.astype(np.int64) if self.is_integer else costs

    def allows(self, rows: Indices, cols: Indices) -> NDArray[np.bool_]:
        return self._costs_of_pairs(rows, cols) <= self.limit

    def float_matrix(self) -> NDArray[np.float64]:
        check_buildable(self.shape)
        matrix, ends = np.empty(self.shape), np.asfortranarray(self.col_points)[None]
        height = _BLOCK_CELLS // max(self.shape[1], 1) + 1
        for first in range(0, self.shape[0], height):
            rows = slice(first, first + height)
            matrix[rows] = self._costs(self.row_points[rows, None], ends)
        matrix[matrix > self.limit] = np.inf
        return matrix

    def within(self, limit: float) -> Problem:
        return self.changed(**tightened(self, self.limit, limit))

    def _between(self, rows: NDArray[np.float64], cols: NDArray[np.float64]) -> Problem:
        return self.changed(row_points=rows, col_points=cols, shape=(len(rows), len(cols)))

    def select(self, rows: Indices, cols: Indices) -> Problem:
        return self._between(self.row_points[rows], self.col_points[cols])

    def transposed(self) -> Problem:
        return self._between(self.col_points, self.row_points)

    def negated(self) -> Problem:
        if self.limit < NO_LIMIT:
            return as_sparse(self).negated()
        return self.changed(sign=-self.sign, lowest=-self.highest, highest=-self.lowest)

    def squared(self, sign: int) -> Problem:
        def square(cost: float) -> float:
            return cost * abs(cost)

        largest = square(max(-self.lowest, self.highest))
        if sign != self.sign or self.power == 2 or (self.is_integer and largest >= EXACT_IN_FLOAT):
            return as_sparse(self).squared(sign)
        return self.changed(
            power=2,
            limit=min(square(self.limit), NO_LIMIT),
            lowest=square(self.lowest),
            highest=square(self.highest),
        )


def points_problem(
    rows: NDArray[Any], cols: NDArray[Any], metric: Metric, calipers: Sequence[Caliper] = ()
) -> Problem:
    """The problem of matching two sets of checked coordinates. Mahalanobis's come whitened."""
    problem = _by_distance(rows, cols, "euclidean" if metric == "mahalanobis" else metric)
    if isinstance(problem, PointsProblem):
        return problem.with_calipers(calipers) if calipers else problem
    for caliper in calipers:
        pair_rows, pair_cols, _ = problem.edges()
        problem = problem.keeping(
            abs(caliper.rows[pair_rows] - caliper.cols[pair_cols]) <= caliper.width
        )
    return problem


def _by_distance(
    rows: NDArray[Any], cols: NDArray[Any], metric: Metric
) -> PointsProblem | SparseProblem:
    if metric == "haversine":
        return PointsProblem(_unit_vectors(rows), _unit_vectors(cols), metric, is_integer=False)
    whole = all(side.dtype.kind != "f" for side in (rows, cols) if side.size)
    if whole and rows.size and cols.size:
        # Moving to the origin keeps large coordinates exact as floats.
        rows, cols = rows - rows[0], cols - rows[0]
    is_integer = whole and metric != "euclidean"
    problem = PointsProblem(
        np.asarray(rows, np.float64), np.asarray(cols, np.float64), metric, is_integer
    )
    if not is_integer or problem.highest < EXACT_IN_FLOAT:
        return problem
    check_buildable(problem.shape)
    costs = _distances(rows.astype(object)[:, None], cols.astype(object)[None], metric)
    pair_rows, pair_cols = np.indices(problem.shape).reshape(2, -1)
    return SparseProblem.from_edges(problem.shape, pair_rows, pair_cols, widened(costs.ravel()))


def _corners(sides: list[NDArray[np.float64]]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The lowest and the highest corner of the box around all the points."""
    lines = [side.T.copy() if side.shape[1] <= _FEW_AXES else side.T for side in sides]
    lows, highs = [line.min(axis=1) for line in lines], [line.max(axis=1) for line in lines]
    return np.minimum(lows[0], lows[-1]), np.maximum(highs[0], highs[-1])


def _unit_vectors(degrees: NDArray[Any]) -> NDArray[np.float64]:
    latitude, longitude = np.radians(degrees.astype(np.float64)).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _distances(starts: NDArray[Any], ends: NDArray[Any], metric: Metric) -> NDArray[Any]:
    """Distances along the last axis, to the bit as the native engine rounds them."""

    def terms(gaps: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(abs(gaps) if metric == "manhattan" else gaps * gaps)

    if starts.ndim == 2 and starts.shape[1] > _FEW_AXES:
        total = terms(starts - ends).cumsum(axis=1)[:, -1]  # Unlike `sum`, this adds in order.
    else:
        axes = range(starts.shape[-1])
        total = np.asarray(sum(terms(starts[..., axis] - ends[..., axis]) for axis in axes))
    if metric == "euclidean":
        return np.asarray(np.sqrt(total))
    if metric == "haversine":
        half_chords = np.minimum(np.sqrt(total) / 2, 1.0)
        # NumPy's vectorised arcsine can differ in the last bit from the C library's.
        angles = np.fromiter(map(math.asin, half_chords.flat), np.float64, half_chords.size)
        return 2 * EARTH_RADIUS_KM * angles.reshape(total.shape)
    return total
