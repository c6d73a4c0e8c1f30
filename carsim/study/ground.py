"""Where and when a replay took place, so that its folder alone can put it on a map."""

import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carsim.demand.records import TripRecords
from carsim.model.world import World
from carsim.readers.coordinates import metres_per_unit
from carsim.space.choice import network_of
from carsim.space.roads.graph import METRES_PER_MILE
from carsim.study.plan import Stored

Pair = tuple[float, float]


class Ground(Stored):
    """The centre of the cell (x, y) lies at `origin` + x `along_x` + y `along_y`.

    Attributes:
        crs: The system of those coordinates. If it is not known, they are the input file's own.
        first_date: The date of day 0, if the trips have dates.
    """

    origin: Pair
    along_x: Pair
    along_y: Pair
    crs: str | None
    first_date: datetime.date | None

    def points(self, cells: ArrayLike) -> NDArray[np.float64]:
        """The coordinates of cells, one (x, y) a row."""
        steps = np.array([self.along_x, self.along_y])
        return np.asarray(np.asarray(cells) @ steps + self.origin, np.float64)


def ground_of(world: World) -> Ground | None:
    """The ground of a replay or of any world on streets. Other cities are imaginary."""
    date = world.first_time.date() if isinstance(world, TripRecords) else None
    # Times without a date are read as times in the first days of 1970.
    date = date if date and date.year > 1970 else None
    if network := network_of(world):
        unit = metres_per_unit(network.crs) if network.crs else network.unit_metres or 1.0
        side = network.cell_miles * METRES_PER_MILE / unit
        origin = tuple(network.xy.min(axis=0) / unit + side / 2)
        return Ground(
            origin=origin, along_x=(side, 0), along_y=(0, side), crs=network.crs, first_date=date
        )
    if isinstance(world, TripRecords) and world.ground:
        return Ground(**world.ground._asdict(), first_date=date)
    return None
