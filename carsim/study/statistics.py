"""Means over a trial's days, and over trials with their 95% intervals."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

PER_SERVED_RIDER = ("wait_mean", "ride_mean", "delay_mean", "shared_share", "walk_metres_mean")


class Estimate(NamedTuple):
    """A mean and the half-width of its 95% interval. NaN stands for what is not known."""

    mean: float
    ci95: float

    @property
    def excludes_zero(self) -> bool:
        return abs(self.mean) > self.ci95

    def times(self, factor: float) -> "Estimate":
        """The same estimate in another unit."""
        return Estimate(self.mean * factor, self.ci95 * factor)


def trial_means(days: pd.DataFrame) -> "pd.Series[float]":
    """Each measure over one trial. Counts and miles are per day; the rest weigh riders alike."""
    served = days["served"]
    riders = dict.fromkeys(PER_SERVED_RIDER, served)
    riders["quote_error"] = served - days["false_refusals"]
    riders["queue_minutes_mean"] = days.get("charges", served)
    means = days.mean()
    for column in days.columns.intersection(list(riders)):
        means[column] = _weighted_mean(days[column], riders[column])
    means["served_share"] = (
        means["served"] / means["requests"] if days["requests"].any() else math.nan
    )
    # The law of total variance: the spread within the days, plus that between them.
    spread = days["wait_variance"] + (days["wait_mean"] - means["wait_mean"]) ** 2
    means["wait_variance"] = _weighted_mean(spread, served)
    return means


def _weighted_mean(values: "pd.Series[float]", weights: "pd.Series[int]") -> float:
    return float((values * (weights / weights.sum())).sum()) if weights.any() else math.nan


def estimate(samples: ArrayLike) -> Estimate:
    """Student's interval for the mean of independent samples, leaving out the NaNs."""
    values = np.asarray(samples, dtype=float)
    values = values[~np.isnan(values)]
    count = len(values)
    if count < 2:
        return Estimate(float(values[0]) if count else math.nan, math.nan)
    standard_error = values.std(ddof=1) / math.sqrt(count)
    return Estimate(float(values.mean()), float(stdtrit(count - 1, 0.975) * standard_error))


def unpaired_difference(ours: ArrayLike, theirs: ArrayLike) -> Estimate:
    """Welch's interval for the difference of two means of independent samples, without the NaNs."""
    sides = [pd.Series(np.asarray(side, dtype=float)).dropna() for side in (ours, theirs)]
    gap = float(sides[0].mean() - sides[1].mean())
    if min(map(len, sides)) < 2:
        return Estimate(gap, math.nan)
    counts = np.array([len(side) for side in sides])
    squared_errors = np.array([side.var() for side in sides]) / counts
    if not (total := squared_errors.sum()):
        return Estimate(gap, 0.0)
    freedom = total**2 / (squared_errors**2 / (counts - 1)).sum()
    return Estimate(gap, float(stdtrit(freedom, 0.975) * math.sqrt(total)))
