"""The grid, the clock and the speeds."""

import math
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from carsim.model.settings import (
    MINUTES_PER_DAY,
    Clock,
    NonNegative,
    Number,
    SettingError,
    Settings,
    Whole,
    minute_of_day,
)

__all__ = ["City", "Speed"]

Cells = NDArray[np.int32]
"""Grid cells, one (x, y) a row."""

# The square of the longest distance, look-ahead included, then fits 64 bits with room for sums.
MAX_SIDE_CELLS = 100_000
MAX_SPEED_RULES = 100
ROUNDING = 1e-9
"""Quantities that differ by less than this differ only by floating-point rounding."""


class Speed(Settings):
    """The speed of vehicles that start a step in some part of the city and of the day.

    Attributes:
        mph: Miles an hour.
        within_cells: Only this near the centre, in a straight line. By default everywhere.
        start: Only in steps that start at or after this time of day.
        end: Only in steps that start before this time. It may be after midnight.
    """

    mph: Annotated[Number, Field(ge=0.1, le=1000)]
    within_cells: NonNegative | None = None
    start: Clock = "00:00"
    end: Clock = "24:00"

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.start == self.end:
            raise SettingError(f"starts and ends at {self.start}; leave both out for the whole day")
        return self

    def _holds_at(self, minutes: NDArray[np.float64]) -> NDArray[np.bool_]:
        started, ended = minutes >= minute_of_day(self.start), minutes >= minute_of_day(self.end)
        return started & ~ended if self.start < self.end else started | ~ended


class City(Settings):
    """A grid of square cells with Manhattan distances, and a clock that moves in steps.

    Attributes:
        width: Cells along x.
        height: Cells along y.
        cell_miles: The side of a cell.
        step_minutes: The length of a step, from a second to an hour. It divides the day.
        speeds: The first holds everywhere and always. Each later one overrides those before it.
    """

    width: Annotated[Whole, Field(ge=1, le=MAX_SIDE_CELLS)]
    height: Annotated[Whole, Field(ge=1, le=MAX_SIDE_CELLS)]
    cell_miles: Annotated[Number, Field(ge=0.001, le=10)]
    step_minutes: Annotated[Number, Field(ge=0.0166, le=60)]
    speeds: Annotated[tuple[Speed, ...], Field(min_length=1, max_length=MAX_SPEED_RULES)]

    @model_validator(mode="after")
    def _check_clock_and_speeds(self) -> Self:
        if not math.isclose(self.steps_per_day * self.step_minutes, MINUTES_PER_DAY):
            problem = f"should divide the day's 1440 minutes, which {self.step_minutes:g} does not"
            raise SettingError(problem, ("step_minutes",))
        if self.speeds[0] != Speed(mph=self.speeds[0].mph):
            raise SettingError("holds everywhere and all day, so give only mph", ("speeds", 0))
        return self

    @property
    def steps_per_day(self) -> int:
        """The number of steps in 24 hours."""
        return round(MINUTES_PER_DAY / self.step_minutes)

    @property
    def span_cells(self) -> int:
        """The distance between opposite corners."""
        return self.width + self.height - 2

    def steps_in(self, minutes: float) -> int:
        """The fewest steps that last at least this long."""
        return math.ceil(minutes / self.step_minutes - ROUNDING)

    def cells_per_step(self, mph: float) -> float:
        """A speed in the grid's own units."""
        return mph * self.step_minutes / 60 / self.cell_miles

    def cells_in(self, minutes: float) -> int:
        """The whole cells that a vehicle covers in this time at the top speed."""
        miles = max(speed.mph for speed in self.speeds) * minutes / 60
        return math.floor(miles / self.cell_miles + ROUNDING)


def speed_table(city: City) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The outer radii of rings around the centre, and the cells a step by step of day and ring."""
    reaches = [math.inf if rule.within_cells is None else rule.within_cells for rule in city.speeds]
    radii = np.unique(reaches)
    minutes = np.arange(city.steps_per_day, dtype=np.float64) * city.step_minutes + ROUNDING
    table = np.empty((city.steps_per_day, len(radii)))
    for rule, reach in zip(city.speeds, reaches, strict=True):
        table[np.ix_(rule._holds_at(minutes), radii <= reach)] = city.cells_per_step(rule.mph)
    return radii, table
