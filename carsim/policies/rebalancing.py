"""Move idle vehicles towards the forecast demand."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import matchkit as mk
from carsim.city import Cells
from carsim.settings import Number, Settings

Minutes = Annotated[Number, Field(ge=0.01, le=60)]


class Rebalancing(Settings):
    """How idle vehicles are moved. Minutes of driving are counted at the city's top speed.

    Attributes:
        every_minutes: The time between two rounds.
        horizon_minutes: The requests expected within this time are matched to the vehicles that
            are free or this close to their drop-off, with the least sum of squared distances.
        slack_minutes: A free vehicle stops this far short of its expected request, and stays
            where it is if it is nearer.
    """

    every_minutes: Minutes = 5
    horizon_minutes: Minutes = 10
    slack_minutes: Annotated[Number, Field(ge=0, le=60)] = 2


def plan_moves(
    expected: Cells, supply: Cells, slack_cells: int, backend: Any
) -> tuple[NDArray[np.intp], Cells]:
    """Which of the vehicles at `supply` should be elsewhere, and the cells to send them to."""
    matching = mk.min_cost(mk.Points(expected, supply, metric="sqeuclidean"), backend=backend)
    way = expected[matching.rows] - supply[matching.cols]
    cells = np.abs(way).sum(axis=1)
    far = cells > slack_cells
    part = np.rint(way[far] * (1 - slack_cells / cells[far, None])).astype(np.int32)
    return matching.cols[far], supply[matching.cols[far]] + part
