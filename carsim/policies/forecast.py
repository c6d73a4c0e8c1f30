"""The demand forecast: requests will come where, and as often as, they came in the recent past."""

import math

import numpy as np
from numpy.typing import NDArray

from carsim.model.city import Cells, City
from carsim.model.trips import Trips
from carsim.policies.outlook import Outlook

MEMORY_MINUTES = 30.0
MAX_MAP_SIDE = 256


def last_step(asked: Trips, city: City) -> int:
    """The step at which the forecast forgets the last of these requests."""
    return int(asked[-1]["step"]) + city.steps_in(MEMORY_MINUTES)


def expected_origins(outlook: Outlook, minutes: float, rng: np.random.Generator) -> Cells:
    """A draw of the origins of the next `minutes`."""
    recent, city = outlook.recent_origins(MEMORY_MINUTES), outlook.city
    spacing = city.steps_in(MEMORY_MINUTES) * city.step_minutes / minutes
    # Even picks along north-south strips vary less than independent ones, so vehicles move less.
    strips = (recent[:, 0] * city.cell_miles).astype(np.int64)
    in_order = recent[np.lexsort((recent[:, 1], strips))]
    picks = np.arange(rng.random() * spacing, len(recent), spacing).astype(np.int64)
    return in_order.take(picks, axis=0, mode="clip")


def scarcity(outlook: Outlook, cells: Cells, radius: int) -> NDArray[np.float64]:
    """Around each cell, the log of the vehicles that its share of demand calls for to those there.

    Both are smoothed with a Gaussian of standard deviation `radius` cells.
    """
    from scipy.ndimage import gaussian_filter  # Slow to import, and few policies need it.

    city = outlook.city
    block = max(radius // 2, math.ceil(max(city.width, city.height) / MAX_MAP_SIDE))
    shape = math.ceil(city.width / block), math.ceil(city.height / block)

    def blocks_of(points: Cells) -> NDArray[np.int32]:
        return points[:, 0] // block * shape[1] + points[:, 1] // block

    def around(points: Cells) -> NDArray[np.float64]:
        counts = np.bincount(blocks_of(points), minlength=math.prod(shape)).reshape(shape)
        return gaussian_filter(counts, radius / block, output=np.float64).ravel()

    origins, fleet = outlook.recent_origins(MEMORY_MINUTES), outlook.fleet_targets()
    wanted = around(origins) * len(fleet) / max(len(origins), 1)
    # One more vehicle on both sides keeps the ratio near 1 where there is little of either.
    one_vehicle = 1 / max(1.0, 2 * math.pi * (radius / block) ** 2)
    ratio = (wanted + one_vehicle) / (around(fleet) + one_vehicle)
    return np.log(ratio[blocks_of(cells)])
