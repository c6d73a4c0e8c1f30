"""What statistical matching adds to points: Mahalanobis distances, exact strata and a caliper."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.errors import InputError
from matchkit.problem.alignment import by_position
from matchkit.problem.base import Labels
from matchkit.problem.libraries import column_values, frame_columns
from matchkit.problem.options import NOUNS
from matchkit.problem.quotas import NO_GROUP, numbered_groups

Floats = NDArray[np.float64]

# A direction with less than this share of the largest variance is an effect of rounding.
_NO_VARIANCE = 1e-12


class Caliper(NamedTuple):
    """A pair is allowed only if its two values differ by at most `width`."""

    rows: Floats
    cols: Floats
    width: float


def whitening(points: Floats, covariance: Any) -> Floats:
    """The matrix after which Euclidean distances are Mahalanobis distances.

    A direction with no variance, as with a full set of dummy variables, does not count.
    """
    dimensions = points.shape[1]
    if covariance is None:
        centred = points - points.mean(axis=0) if len(points) else points
        centred[:, (points == points[:1]).all(axis=0)] = 0  # A mean may round.
        matrix = centred.T @ centred / max(len(points) - 1, 1)
    else:
        matrix = _checked_covariance(covariance, dimensions)
    # In units of each covariate's own deviation, a small unit is not mistaken for no variance.
    deviations = np.sqrt(np.abs(matrix.diagonal()))
    scales = np.divide(1, deviations, out=np.zeros(dimensions), where=deviations > 0)
    variances, directions = np.linalg.eigh(matrix * scales * scales[:, None])
    if variances[0] < -1e-8 * variances[-1]:
        raise InputError("covariance must be positive semidefinite")
    is_real = variances > _NO_VARIANCE * variances[-1]
    weights = np.divide(1, np.sqrt(np.abs(variances)), out=np.zeros(dimensions), where=is_real)
    return np.asarray(scales[:, None] * directions * weights)


def _checked_covariance(given: Any, dimensions: int) -> Floats:
    try:
        matrix = np.atleast_2d(np.asarray(given, np.float64))
    except (TypeError, ValueError):
        matrix = np.empty(0)
    is_square = matrix.shape == (dimensions, dimensions) and np.isfinite(matrix).all()
    if not (is_square and np.allclose(matrix, matrix.T, atol=0)):
        raise InputError(f"covariance must be a symmetric {dimensions} × {dimensions} matrix")
    return matrix


def read_strata(strata: Any, labels: tuple[Labels, Labels], shape: tuple[int, int]) -> Caliper:
    """Exact strata, as a caliper of no width on their numbers."""
    if not isinstance(strata, tuple | list) or len(strata) != 2:
        raise InputError("strata must be (the rows' strata, the columns' strata)")
    groups: list[Any] = []
    for side, given in enumerate(strata):
        parts = [column for _, column in frame_columns(given) or [(None, given)]]
        columns = [_values("strata", part, side, labels[side], shape[side]) for part in parts]
        for column in columns:
            is_missing = numbered_groups("strata", column.tolist())[0] == NO_GROUP
            _refuse_any("strata", is_missing, side, "no value")
        groups += zip(*(column.tolist() for column in columns), strict=True)
    numbers = numbered_groups("strata", groups)[0].astype(np.float64)
    rows, cols = np.split(numbers, shape[:1])
    if all(shape) and not np.isin(rows, cols).any():
        raise InputError(f"no stratum has both sides, such as {groups[0]} and {groups[-1]}")
    return Caliper(rows, cols, 0.0)


def read_caliper(caliper: Any, labels: tuple[Labels, Labels], shape: tuple[int, int]) -> Caliper:
    """The option `caliper`."""
    is_triple = isinstance(caliper, tuple | list) and len(caliper) == 3
    if not (is_triple and isinstance(caliper[2], Real) and 0 <= float(caliper[2]) < math.inf):
        raise InputError(
            "caliper must be (the rows' values, the columns' values, a width from 0 up)"
        )
    sides = []
    for side in 0, 1:
        values = _values("caliper", caliper[side], side, labels[side], shape[side])
        if values.dtype.kind == "O":
            values = np.array([value if isinstance(value, Real) else np.nan for value in values])
        sides.append(values.astype(np.float64))
        _refuse_any("caliper", ~(np.abs(sides[-1]) < 1e70), side, "no finite number")
    return Caliper(sides[0], sides[1], float(caliper[2]))


def _values(name: str, given: Any, side: int, labels: Labels, count: int) -> NDArray[Any]:
    if labels is not None:
        given = by_position(name, given, labels, count, NOUNS[side])
    is_sequence = hasattr(given, "__len__") and not isinstance(given, str | dict | set)
    if not is_sequence or (values := column_values(given)).shape != (count,):
        raise InputError(f"{name} needs one value for each of the {count:,} {NOUNS[side]}s")
    return values


def _refuse_any(name: str, is_faulty: NDArray[np.bool_], side: int, fault: str) -> None:
    if is_faulty.any():
        raise InputError(f"{name} has {fault} for the {NOUNS[side]} at {is_faulty.argmax()}")
