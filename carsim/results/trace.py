"""Snapshots of the fleet through one day, for an animation."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from carsim.model.city import Cells
from carsim.model.fleet import STATES, Vehicles
from carsim.model.indices import NEVER
from carsim.model.space import Space

__all__ = ["STATES", "Trace"]

MAX_FRAMES = 288
MAX_TRACED_VEHICLES = 10_000


@dataclass(frozen=True)
class Trace:
    """Up to 288 evenly spaced frames, from a day's first request to its last.

    A frame shows the start of a step, before its matching. Of a fleet of over 10,000 it shows every
    second vehicle, or third, and so on.

    Attributes:
        day: The day that was traced.
        minutes: The time of day of each frame.
        cells: Each vehicle's (x, y), by frame and vehicle. On roads, that of its next node.
        states: Each vehicle's state as an index into `STATES`, by frame and vehicle.
    """

    day: int
    minutes: NDArray[np.float64]
    cells: Cells
    states: NDArray[np.int8]


class Tracer:
    """Fills a trace, frame by frame."""

    def __init__(self, day: int, steps: NDArray[np.int32], space: Space, fleet_size: int) -> None:
        self._space, city = space, space.city
        first, last = (int(steps[0]), int(steps[-1])) if len(steps) else (0, 0)
        frames = np.arange(first, last + 1, math.ceil((last + 1 - first) / MAX_FRAMES))
        self._stride = math.ceil(fleet_size / MAX_TRACED_VEHICLES)
        shape = len(frames), math.ceil(fleet_size / self._stride)
        cells, states = np.zeros((*shape, 2), np.int32), np.zeros(shape, np.int8)
        self.trace = Trace(day, frames.astype(np.float64) * city.step_minutes, cells, states)
        self._steps: list[int] = [*(day * city.steps_per_day + frames).tolist(), NEVER]
        self._frame = 0

    @property
    def next_step(self) -> int:
        return self._steps[self._frame]

    def record(self, vehicles: Vehicles) -> None:
        frame, shown = self._frame, vehicles[:: self._stride]
        self._frame += 1
        self.trace.cells[frame] = self._space.cells(shown["place"])
        self.trace.states[frame] = shown["state"]
