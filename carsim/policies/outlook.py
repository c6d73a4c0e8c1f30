"""The recent past and the whole fleet, from which a policy can forecast."""

import numpy as np

from carsim.city import Cells, City
from carsim.errors import InputError
from carsim.fleet import Vehicles
from carsim.settings import MINUTES_PER_DAY
from carsim.trips import Trips, made_after


class Outlook:
    """What the operator knows at one step. It holds no later request.

    Attributes:
        city: The grid, the clock and the speeds.
    """

    def __init__(self, city: City, step: int, asked: Trips, vehicles: Vehicles) -> None:
        self.city = city
        self._step, self._asked, self._vehicles = step, asked, vehicles

    def recent_origins(self, minutes: float) -> Cells:
        """The origins of the requests of the last `minutes`, up to a day, this step's included."""
        if not 0 < minutes <= MINUTES_PER_DAY:
            raise InputError(f"minutes should be above 0 and at most 1440, not {minutes}")
        first = made_after(self._asked, self._step - self.city.steps_in(minutes))
        recent = self._asked[first:]
        return np.column_stack((recent["x"], recent["y"]))

    def fleet_targets(self) -> Cells:
        """Where every vehicle of the fleet stands, or is driving to."""
        return np.column_stack((self._vehicles["to_x"], self._vehicles["to_y"]))
