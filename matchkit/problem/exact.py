"""Arithmetic on costs that neither rounds nor overflows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchkit.problem.base import Costs

# Leaves room to negate a cost and to add two.
_INT64_ROOM = 2**62


def widened(values: NDArray[Any]) -> Costs:
    """Floats as float64; integers as int64 if they are well within it, else as Python integers."""
    if values.dtype.kind == "f":
        return values.astype(np.float64, copy=False)
    if values.itemsize < 8 or magnitude(values) < _INT64_ROOM:
        return values.astype(np.int64, copy=False)
    return values.astype(object, copy=False)


def magnitude(values: NDArray[Any]) -> Any:
    """The largest absolute value, as a Python number; 0 if there are no values."""
    if values.size == 0:
        return 0
    return max(abs(values.item(values.argmin())), abs(values.item(values.argmax())))


def as_integers(costs: Costs) -> list[int]:
    """Python integers in exact proportion to `costs`."""
    if costs.dtype.kind != "f":
        return [int(cost) for cost in costs.tolist()]
    ratios = [cost.as_integer_ratio() for cost in costs.tolist()]
    # Every denominator is a power of two, so the largest is a multiple of all.
    scale = max((denominator for _, denominator in ratios), default=1)
    return [numerator * (scale // denominator) for numerator, denominator in ratios]


def squares(costs: Costs) -> Costs:
    """Costs in proportion to the squares of `costs`."""
    if costs.dtype.kind == "f":
        fits = squares_fit_floats(costs)
    else:
        fits = magnitude(costs) ** 2 < _INT64_ROOM
    if fits:
        return costs * costs
    return widened(np.array([cost * cost for cost in as_integers(costs)], dtype=object))


def squares_fit_floats(values: NDArray[np.float64]) -> bool:
    """Whether no finite value's square overflows or underflows."""
    _, exponents = np.frexp(values)
    return bool(magnitude(exponents) < 490)
