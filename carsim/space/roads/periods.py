"""The periods of a day, each with its own times for the edges.

A drive that crosses the end of a period covers the share of its way that fits before that end, at
the period's fastest time, and the rest at the next one's. Ichoua, Gendreau and Potvin (2003) time a
link in this way. Leaving later then never arrives earlier.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carsim.errors import InputError

Floats = NDArray[np.float64]

DAY_SECONDS = 86_400.0
MAX_PERIODS = 1440
MAX_PERIOD_TIMES = 50_000_000
"""The most periods times edges."""
LEAST_FACTOR, GREATEST_FACTOR = 0.001, 1000


class Periods(NamedTuple):
    """The parts of the day from midnight on. Neighbours differ.

    A *metric* is a time for each edge. Periods that differ only by a factor share one, since they
    have the same fastest routes.

    Attributes:
        ends: The second of the day at which each period ends.
        metrics: The number of each period's metric.
        factors: What each period multiplies its metric by.
    """

    ends: Floats
    metrics: NDArray[np.int64]
    factors: Floats


def whole_day() -> Periods:
    return Periods(np.array([DAY_SECONDS]), np.zeros(1, np.int64), np.ones(1))


def checked_starts(given: ArrayLike) -> Floats:
    starts = np.array(given, np.float64)
    if starts.ndim != 1 or not 1 <= len(starts) <= MAX_PERIODS:
        raise InputError(f"a day should have from 1 to {MAX_PERIODS:,} periods")
    if not (starts[0] >= 0 and (np.diff(starts, append=DAY_SECONDS) > 0).all()):
        raise InputError("periods should start at increasing seconds, from 0 to under 86,400")
    return starts


def checked_factors(given: ArrayLike | None, starts: Floats) -> Floats:
    factors = np.ones(len(starts)) if given is None else np.array(given, np.float64)
    if factors.shape != starts.shape:
        raise InputError("each period needs one factor")
    for period in np.flatnonzero(~((factors >= LEAST_FACTOR) & (factors <= GREATEST_FACTOR)))[:1]:
        raise InputError(
            f"the period from {as_clock(starts[period])} has the factor {factors[period]:g}; "
            f"it should be from {LEAST_FACTOR} to {GREATEST_FACTOR:,}"
        )
    return factors


def as_clock(seconds: float) -> str:
    return f"{seconds // 3600:02.0f}:{seconds % 3600 // 60:02.0f}"


def divide_day(starts: Floats, seconds: Floats, factors: Floats) -> tuple[Periods, Floats]:
    """The periods and their distinct metrics, from a row of `seconds` for each or one for all."""
    first_row: dict[bytes, int] = {}
    rows = [first_row.setdefault(times.tobytes(), row) for row, times in enumerate(seconds)]
    distinct, metrics = np.unique(np.broadcast_to(rows, len(starts)), return_inverse=True)
    # The last period wraps round midnight, so it also holds until the first one starts.
    ends = np.append(starts, DAY_SECONDS)
    metrics, factors = np.append(metrics[-1], metrics), np.append(factors[-1], factors)
    differs = np.append((np.diff(metrics) != 0) | (np.diff(factors) != 0), True)
    kept = differs & (ends > 0)
    return Periods(ends[kept], metrics[kept].astype(np.int64), factors[kept]), seconds[distinct]
