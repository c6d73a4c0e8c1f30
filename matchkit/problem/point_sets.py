"""One or two sets of points as the user gives them."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matchkit.errors import InputError, check_choice
from matchkit.problem.base import Labels, Problem
from matchkit.problem.covariates import Caliper, read_caliper, read_strata, whitening
from matchkit.problem.exact import magnitude, widened
from matchkit.problem.headings import words_of
from matchkit.problem.libraries import column_values, frame_columns, is_instance
from matchkit.problem.points import METRICS, Metric, points_problem

_Columns = list[tuple[Hashable, Any]]

_MAX_COORDINATE = 1e70  # The square of a squared distance must stay finite.


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Points:
    """Two sets of points, or one for `pair_up`, where a pair costs the distance between its two.

    The native backend solves these without building the matrix of distances.

    The columns of two data frames are aligned by their names, and those that have no namesake by
    their order. For "haversine", columns called ``lat`` and ``lon`` or the like may come in
    either order.

    Args:
        rows: One point a row, of shape (n, dimensions), or (n,) for points on a line.
        cols: The other side's points, in as many dimensions. Leave it out for `pair_up`.
        metric: "euclidean", "sqeuclidean", "manhattan", "mahalanobis", or "haversine" for
            kilometres between (latitude, longitude) in degrees. Integer coordinates give integer
            costs under "sqeuclidean" and "manhattan".
        labels: Whether the indexes of pandas inputs label the rows and columns, in
            `Matching.pairs` and for options given by label. Otherwise positions do.
        covariance: For "mahalanobis", in the order of the rows' coordinates. By default it is that
            of all the points together, as in SciPy's `cdist`.
        strata: (each row's stratum, each column's). Only a pair within one stratum is allowed.
            Two data frames make a stratum of each combination of their columns' values.
        caliper: (a value for each row, one for each column, a width). Only a pair whose values
            differ by at most the width is allowed. The values are often propensity scores.

    Raises:
        InputError: A coordinate is not a finite number, or the shapes or the metric do not fit.

    Examples:
        >>> import pandas as pd, matchkit
        >>> vans = pd.DataFrame({"x": [0, 9], "y": [9, 0]}, index=["red", "blue"])
        >>> stops = pd.DataFrame({"y": [1, 8], "x": [8, 1]}, index=["mill", "park"])
        >>> matchkit.min_cost(Points(vans, stops, labels=True)).pairs
        [('red', 'park'), ('blue', 'mill')]
    """

    rows: NDArray[Any]
    cols: NDArray[Any]
    metric: Metric
    row_labels: Labels = None
    col_labels: Labels = None
    is_one_set: bool = False
    _whitening: NDArray[np.float64] | None = None
    _calipers: tuple[Caliper, ...] = ()

    def __init__(
        self,
        rows: ArrayLike,
        cols: ArrayLike | None = None,
        metric: Metric = "euclidean",
        *,
        labels: bool = False,
        covariance: ArrayLike | None = None,
        strata: tuple[Any, Any] | None = None,
        caliper: tuple[Any, Any, float] | None = None,
    ) -> None:
        check_choice("metric", metric, METRICS)
        if isinstance(cols, str):
            raise InputError(f"cols must be points; for a metric, give metric={cols!r}")
        if cols is None:
            cols = rows
            object.__setattr__(self, "is_one_set", True)
        if labels:
            indexes = _index(rows), _index(cols)
            if indexes == (None, None):
                raise InputError(
                    "labels=True needs pandas DataFrames, whose indexes are the labels"
                )
            object.__setattr__(self, "row_labels", indexes[0])
            object.__setattr__(self, "col_labels", indexes[1])
        if not (isinstance(rows, np.ndarray) and isinstance(cols, np.ndarray)):
            rows, cols = _aligned(rows, cols, metric)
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
        if metric == "mahalanobis":
            together = self.rows if self.is_one_set else np.vstack([self.rows, self.cols])
            object.__setattr__(self, "_whitening", whitening(together.astype(float), covariance))
        elif covariance is not None:
            raise InputError(f"covariance is for metric='mahalanobis', not {metric!r}")
        if strata is not None or caliper is not None:
            self._restrict(strata, caliper)

    def _restrict(self, strata: Any, caliper: Any) -> None:
        if self.is_one_set:
            raise InputError("strata and caliper need two sets of points")
        sides = (self.row_labels, self.col_labels), self.shape
        calipers = [] if strata is None else [read_strata(strata, *sides)]
        calipers += [] if caliper is None else [read_caliper(caliper, *sides)]
        object.__setattr__(self, "_calipers", tuple(calipers))

    def _problem(self) -> Problem:
        rows, cols = self.rows, self.cols
        if self._whitening is not None and len(rows):
            rows, cols = ((side - rows[0]).astype(float) @ self._whitening for side in (rows, cols))
        return points_problem(rows, cols, self.metric, self._calipers)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix of distances."""
        return len(self.rows), len(self.cols)

    def __repr__(self) -> str:
        if self.is_one_set:
            return f"Points({len(self.rows)} points, metric={self.metric!r})"
        return f"Points({len(self.rows)} rows, {len(self.cols)} cols, metric={self.metric!r})"


def _index(points: Any) -> Labels:
    return points.index.tolist() if is_instance(points, "pandas", "DataFrame", "Series") else None


def _aligned(rows: Any, cols: Any, metric: Metric) -> tuple[Any, Any]:
    """The two sides, with frames as arrays whose columns correspond."""
    firsts, seconds = frame_columns(rows), frame_columns(cols)
    if metric == "haversine":
        for columns in firsts, seconds:
            (columns or []).sort(key=lambda column: _degrees_order(column[0]))
    if firsts and seconds and len(firsts) == len(seconds):
        seconds = _in_order_of(firsts, seconds)
    return _from_columns("rows", firsts, rows), _from_columns("cols", seconds, cols)


def _degrees_order(name: Hashable) -> int:
    """-1 for a latitude, 1 for a longitude, and 0 if the name does not say."""
    words = set(words_of(str(name)))
    return bool(words & {"lon", "lng", "long", "longitude"}) - bool(words & {"lat", "latitude"})


def _in_order_of(model: _Columns, columns: _Columns) -> _Columns:
    """Each column in the place of its namesake, and the others in the places left."""
    wanted, names = ([name for name, _ in side] for side in (model, columns))
    by_name, shared = dict(zip(names, columns, strict=True)), set(wanted) & set(names)
    if len(by_name) < len(names) or len(set(wanted)) < len(wanted):
        return columns
    others = (column for name, column in by_name.items() if name not in shared)
    return [by_name[name] if name in shared else next(others) for name in wanted]


def _from_columns(name: str, columns: _Columns | None, points: Any) -> Any:
    if not columns:
        return points
    arrays = [column_values(column) for _, column in columns]
    for at, (heading, _) in enumerate(columns):
        if arrays[at].dtype.kind == "O":
            for point, cell in enumerate(arrays[at]):
                if not isinstance(cell, Real):
                    raise InputError(
                        f"{name}[{point}] has {cell!r:.60} for {heading!r}: coordinates must be "
                        "real numbers, and names belong in the index"
                    )
            arrays[at] = np.array(arrays[at].tolist())
    return np.array(arrays).T


def _coordinates(name: str, points: ArrayLike) -> NDArray[Any]:
    if isinstance(points, np.ndarray) and np.any(getattr(points, "mask", False)):
        raise InputError(f"{name} have masked coordinates; leave those points out")
    try:
        array = np.asarray(points)
    except ValueError:
        raise InputError(f"{name} must all have the same number of coordinates") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers of at most 64 bits, not {array.dtype}")
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or (len(array) and not array.shape[1]):
        raise InputError(f"{name} must have shape (points, coordinates), not {array.shape}")
    if array.dtype.kind != "f":
        return widened(array.copy())
    array = array.astype(np.float64, order="C")
    if not magnitude(array) <= _MAX_COORDINATE:
        point = int((np.abs(array) <= _MAX_COORDINATE).all(axis=1).argmin())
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
