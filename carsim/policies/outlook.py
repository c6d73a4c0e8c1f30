"""The recent past and the whole fleet, from which a policy can forecast."""

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.city import Cells
from carsim.model.fleet import Vehicles
from carsim.model.settings import MINUTES_PER_DAY
from carsim.model.space import Space
from carsim.model.trips import Trips, made_after


class Outlook:
    """What the operator knows at one step. It holds no later request.

    Attributes:
        city: The grid, the clock and the speeds.
    """

    def __init__(self, space: Space, step: int, asked: Trips, vehicles: Vehicles) -> None:
        self.city, self._space = space.city, space
        self._step, self._asked, self._vehicles = step, asked, vehicles

    def recent_origins(self, minutes: float) -> Cells:
        """The origins of the requests of the last `minutes`, up to a day, this step's included."""
        return self._space.cells(self._recent(minutes)["origin"].copy())

    def recent_quotes(self, minutes: float) -> NDArray[np.float64]:
        """The minutes of wait that the same requests were quoted, or NaN where none was."""
        steps: NDArray[np.float64] = self._recent(minutes)["quote_steps"]
        return steps * self.city.step_minutes

    def distance_in(self, minutes: float) -> int:
        """How far a vehicle gets in this time at the top speed, in the unit of `distances()`."""
        return self._space.distance_in(minutes)

    def fleet_targets(self) -> Cells:
        """Where every vehicle of the fleet stands, or is driving to."""
        return self._space.cells(self._vehicles["target"].copy())

    def _recent(self, minutes: float) -> Trips:
        if not 0 < minutes <= MINUTES_PER_DAY:
            raise InputError(f"minutes should be above 0 and at most 1440, not {minutes}")
        return self._asked[made_after(self._asked, self._step - self.city.steps_in(minutes)) :]
