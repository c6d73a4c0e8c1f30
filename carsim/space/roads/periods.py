"""The periods of a day, each with its own times for the edges.

A drive that crosses the end of a period covers the share of its way that fits before that end, at
the period's fastest time, and the rest at the next one's. Ichoua, Gendreau and Potvin (2003) time a
link in this way. Leaving later then never arrives earlier.
"""

import datetime
import functools
import re
import reprlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carsim.errors import InputError
from carsim.model.indices import wide
from matchkit.compiled import inner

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


def second_of_day(clock: str | datetime.time) -> float:
    text = clock.strftime("%H:%M:%S.%f") if hasattr(clock, "strftime") else str(clock)
    parts = re.fullmatch(r"([01]?[0-9]|2[0-4]):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?", text)
    seconds = np.dot(list(map(float, parts.groups("0"))), (3600, 60, 1)) if parts else np.inf
    if seconds > DAY_SECONDS:
        raise InputError(
            f'at should be a time of day such as "08:00" or "08:00:30", not {reprlib.repr(clock)}'
        )
    return float(seconds)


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


@inner
def period_at(periods: Periods, seconds: float) -> tuple[int, float]:
    """The period that holds so long after a midnight, and the seconds for which it still does."""
    low, high = 0, len(periods.ends) - 1
    if not high:
        return wide(0), np.inf
    clock = seconds - DAY_SECONDS * np.floor(seconds / DAY_SECONDS)
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if clock < periods.ends[middle] else (middle + 1, high)
    return wide(low), periods.ends[low] - clock


@inner
def period_after(periods: Periods, period: int) -> tuple[int, float]:
    """The next period, and its length in seconds."""
    if period + 1 == len(periods.ends):
        return wide(0), periods.ends[0]
    return period + 1, periods.ends[period + 1] - periods.ends[period]


def period_in_force(periods: Periods, seconds: float) -> tuple[int, float]:
    """`period_at` for Python, which cannot call it."""
    clock = seconds % DAY_SECONDS
    period = int(periods.ends.searchsorted(clock, side="right"))
    return period, periods.ends[period] - clock if len(periods.ends) > 1 else np.inf


def matrix_on_leaving(
    periods: Periods, leave_seconds: float, matrix_of: Callable[[int], Floats]
) -> Floats:
    """The times of many drives at once, from the matrix of their fastest times by each metric."""
    period, period_left = period_in_force(periods, leave_seconds)
    matrix_of = functools.lru_cache(maxsize=1)(matrix_of)
    seconds: Floats = matrix_of(periods.metrics[period]) * periods.factors[period]
    crossing = np.flatnonzero((seconds > period_left) & (seconds < np.inf))
    spent, shares_left = period_left, 1 - period_left / seconds.flat[crossing]
    while len(crossing):
        period = (period + 1) % len(periods.ends)
        length = np.diff(periods.ends, prepend=0)[period]
        whole = matrix_of(periods.metrics[period]).flat[crossing] * periods.factors[period]
        seconds.flat[crossing] = spent + shares_left * whole
        goes_on = shares_left * whole > length
        crossing, shares_left = crossing[goes_on], (shares_left - length / whole)[goes_on]
        spent += length
    return seconds
