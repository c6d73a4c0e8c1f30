"""Costs that are the distances between two sets of points."""

import math
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matchkit.errors import InputError, check_choice
from matchkit.problem.base import (
    EXACT_IN_FLOAT,
    NO_LIMIT,
    Costs,
    Edges,
    Indices,
    Problem,
    check_buildable,
)
from matchkit.problem.dense import tightened
from matchkit.problem.exact import widened
from matchkit.problem.sparse import SparseProblem, as_sparse

Metric = Literal["euclidean", "sqeuclidean", "manhattan", "haversine"]
METRICS: tuple[Metric, ...] = get_args(Metric)
EARTH_RADIUS_KM = 6371.0088  # The IUGG's mean radius.
_MAX_COORDINATE = 1e70  # The square of a squared distance must stay finite.


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Points:
    """Two sets of points, where a pair costs the distance between its two.

    The native backend solves these without building the matrix of distances.

    Args:
        rows: One point a row, of shape (n, dimensions), or (n,) for points on a line.
        cols: The other side's points, in as many dimensions.
        metric: "euclidean", "sqeuclidean", "manhattan", or "haversine" for kilometres between
            (latitude, longitude) in degrees. Integer coordinates give integer costs under
            "sqeuclidean" and "manhattan".

    Raises:
        InputError: A coordinate is not a finite number, or the shapes or the metric do not fit.
    """

    rows: NDArray[Any]
    cols: NDArray[Any]
    metric: Metric

    def __init__(self, rows: ArrayLike, cols: ArrayLike, metric: Metric = "euclidean") -> None:
        check_choice("metric", metric, METRICS)
        sides = {"rows": _coordinates("rows", rows), "cols": _coordinates("cols", cols)}
        dimensions = [side.shape[1] for side in sides.values() if len(side)] or [2]
        if dimensions[0] != dimensions[-1]:
            raise InputError(
                f"rows have {dimensions[0]} coordinates each, but cols have {dimensions[1]}"
            )
        for name, side in sides.items():
            points = side.reshape(len(side), dimensions[0])
            if metric == "haversine":
                _check_degrees(name, points)
            points.flags.writeable = False
            object.__setattr__(self, name, points)
        object.__setattr__(self, "metric", metric)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix of distances."""
        return len(self.rows), len(self.cols)

    def __repr__(self) -> str:
        return f"Points({len(self.rows)} rows, {len(self.cols)} cols, metric={self.metric!r})"


def _coordinates(name: str, points: ArrayLike) -> NDArray[Any]:
    if isinstance(points, np.ndarray) and np.any(getattr(points, "mask", False)):
        raise InputError(f"{name} have masked coordinates; leave those points out")
    try:
        array = np.array(points, order="C")
    except ValueError:
        raise InputError(f"{name} must all have the same number of coordinates") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers of at most 64 bits, not {array.dtype}")
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or (len(array) and not array.shape[1]):
        raise InputError(f"{name} must have shape (points, coordinates), not {array.shape}")
    array = widened(array)
    if array.dtype.kind == "f" and not (usable := np.abs(array) <= _MAX_COORDINATE).all():
        point = int(usable.all(axis=1).argmin())
        raise InputError(
            f"{name}[{point}] is {array[point].tolist()}: coordinates must be finite "
            f"and within ±{_MAX_COORDINATE}"
        )
    return array


def _check_degrees(name: str, points: NDArray[Any]) -> None:
    if points.shape[1] != 2:
        raise InputError(f"haversine needs (latitude, longitude), but {name} are {points.shape}")
    if (off_the_globe := np.abs(points[:, 0]) > 90).any():
        point = int(off_the_globe.argmax())
        raise InputError(
            f"{name}[{point}] has latitude {points[point, 0]}, beyond ±90; "
            "haversine takes (latitude, longitude) in degrees"
        )


class PointsProblem(Problem):
    """A pair costs `sign * distance ** power`, and is forbidden if that is above `limit`.

    Coordinates are float64; for "haversine" they are unit vectors.
    """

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
        both = np.concatenate([rows, cols]).T.copy()
        corners = (both.min(axis=1), both.max(axis=1)) if both.size else (np.zeros(1), np.zeros(1))
        self.lowest = 0
        self.highest = _distances(corners[0][None], corners[1][None], metric).item()

    def _costs(self, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.float64]:
        distances = _distances(starts, ends, self.metric)
        if self.power == 2:
            distances *= distances
        return distances if self.sign > 0 else -distances

    def edges(self) -> Edges:
        matrix = self.float_matrix()
        rows, cols = np.nonzero(matrix < np.inf)
        costs = matrix[rows, cols]
        return Edges(rows, cols, costs.astype(np.int64) if self.is_integer else costs)

    def costs_at(self, rows: Indices, cols: Indices) -> Costs:
        costs = self._costs(self.row_points[rows], self.col_points[cols])
        return costs.astype(np.int64) if self.is_integer else costs

    def allows(self, rows: Indices, cols: Indices) -> NDArray[np.bool_]:
        return self._costs(self.row_points[rows], self.col_points[cols]) <= self.limit

    def float_matrix(self) -> NDArray[np.float64]:
        check_buildable(self.shape)
        matrix = self._costs(self.row_points[:, None], self.col_points[None])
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


def points_problem(points: Points) -> Problem:
    """The problem of matching these points."""
    rows, cols, metric = points.rows, points.cols, points.metric
    if metric == "haversine":
        return PointsProblem(_unit_vectors(rows), _unit_vectors(cols), metric, is_integer=False)
    whole = all(side.dtype.kind != "f" for side in (rows, cols) if side.size)
    if whole and rows.size and cols.size:
        # Moving to the origin keeps large coordinates exact as floats.
        rows, cols = rows - rows[0], cols - rows[0]
    is_integer = whole and metric != "euclidean"
    problem = PointsProblem(rows.astype(np.float64), cols.astype(np.float64), metric, is_integer)
    if not is_integer or problem.highest < EXACT_IN_FLOAT:
        return problem
    check_buildable(points.shape)
    costs = _distances(rows.astype(object)[:, None], cols.astype(object)[None], metric)
    pair_rows, pair_cols = np.indices(points.shape).reshape(2, -1)
    return SparseProblem.from_edges(points.shape, pair_rows, pair_cols, widened(costs.ravel()))


def _unit_vectors(degrees: NDArray[Any]) -> NDArray[np.float64]:
    latitude, longitude = np.radians(degrees.astype(np.float64)).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _distances(starts: NDArray[Any], ends: NDArray[Any], metric: Metric) -> NDArray[Any]:
    """Distances along the last axis, to the bit as the native engine rounds them."""
    gaps = (starts[..., axis] - ends[..., axis] for axis in range(starts.shape[-1]))
    total = np.asarray(sum(abs(gap) if metric == "manhattan" else gap * gap for gap in gaps))
    if metric == "euclidean":
        return np.asarray(np.sqrt(total))
    if metric == "haversine":
        half_chords = np.minimum(np.sqrt(total) / 2, 1.0)
        # NumPy's vectorised arcsine can differ in the last bit from the C library's.
        angles = np.fromiter(map(math.asin, half_chords.flat), np.float64, half_chords.size)
        return 2 * EARTH_RADIUS_KM * angles.reshape(total.shape)
    return total
