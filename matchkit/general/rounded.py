"""Points whose distances are whole numbers, as those of TSPLIB are."""

import numpy as np
from numpy.typing import NDArray

from matchkit.problem import PointsProblem
from matchkit.problem.points import Metric

NEAREST = 0.5
UPWARDS = 1 - 2.0**-26
"""No distance below 2**25 between whole-numbered points is this close above a whole number."""


class RoundedPoints(PointsProblem):
    """One set of points, where a distance is raised by `rounding` and then rounded down."""

    def __init__(self, points: NDArray[np.float64], metric: Metric, rounding: float) -> None:
        super().__init__(points, points, metric, is_integer=True)
        self.rounding = rounding
        self.highest = int(self.highest + rounding)

    def _costs(self, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(self.sign * np.floor(abs(super()._costs(starts, ends)) + self.rounding))
