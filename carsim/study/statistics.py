"""Means over trials, with their 95% intervals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Estimate(NamedTuple):
    """A mean and the half-width of its 95% interval. NaN stands for what is not known."""

    mean: float
    ci95: float

    @property
    def excludes_zero(self) -> bool:
        return abs(self.mean) > self.ci95


def estimate(samples: ArrayLike) -> Estimate:
    """Student's interval for the mean of independent samples, leaving out the NaNs."""
    values = np.asarray(samples, dtype=float)
    values = values[~np.isnan(values)]
    count = len(values)
    if count < 2:
        return Estimate(float(values[0]) if count else math.nan, math.nan)
    standard_error = values.std(ddof=1) / math.sqrt(count)
    return Estimate(float(values.mean()), float(stdtrit(count - 1, 0.975) * standard_error))
