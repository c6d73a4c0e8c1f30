"""Everything that changes during a trial."""

from dataclasses import dataclass

import numpy as np

from carsim.model.fleet import Rules, Stops, Vehicles
from carsim.model.space import Geometry, Space
from carsim.model.trips import Trips


@dataclass(slots=True)
class State:
    """The fleet and the trips at the start of a step.

    Attributes:
        trips: Those of the days that are not counted yet. Stops refer to them by index.
        asked: How many of them have been requested so far.
    """

    space: Space
    geometry: Geometry
    rules: Rules
    vehicles: Vehicles
    stops: Stops
    trips: Trips
    asked: int = 0
    step: int = 0

    def forget_trips(self, count: int) -> None:
        """Drop the first trips, which have all ended."""
        self.trips, self.asked = self.trips[count:], self.asked - count
        self.stops["trip"] = np.maximum(self.stops["trip"] - count, 0)
