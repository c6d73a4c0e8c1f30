"""Snapshots of the fleet through one day, for an animation."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from carsim.model.city import Cells
from carsim.model.fleet import IDLE, STATES, Vehicles
from carsim.model.indices import NEVER
from carsim.model.space import Space

__all__ = ["STATES", "Trace"]

MAX_FRAMES = 288
MAX_TRACED_VEHICLES = 10_000
# Multiples of an irrational number, less their whole parts, spread evenly between 0 and 1.
SHIFT_BY_VEHICLE, SHIFT_BY_FRAME = (math.sqrt(5) - 1) / 2, math.sqrt(2)


@dataclass(frozen=True)
class Trace:
    """Up to 288 evenly spaced frames, from a day's first request to its last.

    A frame shows one step. It has each vehicle's place at the start of the step, and its state at
    a moment within it. These moments are spread evenly over the step, so the numbers of vehicles in
    each state agree with `Result.fleet_states` even where a pickup takes far less than a step.
    Of a fleet of over 10,000, a frame shows every second vehicle, or third, and so on.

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
        self._frame, self._is_open = 0, False

    @property
    def next_step(self) -> int:
        """The step of the next frame, in which there must be a round."""
        return self._steps[self._frame]

    def begin_frame(self, vehicles: Vehicles) -> None:
        """Note the places, and give each vehicle the moment at which its state is to be noted."""
        shown = vehicles[:: self._stride]
        self.trace.cells[self._frame] = self._space.cells(shown["place"])
        shifts = np.arange(len(shown)) * SHIFT_BY_VEHICLE + (self._frame + 1) * SHIFT_BY_FRAME
        # Driving notes the state of a vehicle only if it is busy at that moment.
        shown["traced_at"], shown["traced_state"] = self.next_step + shifts % 1, IDLE
        self._frame, self._is_open = self._frame + 1, True

    def end_frame(self, vehicles: Vehicles) -> None:
        """Take the states of the frame that was begun, once its step has been driven."""
        if self._is_open:
            self.trace.states[self._frame - 1] = vehicles["traced_state"][:: self._stride]
        self._is_open = False
