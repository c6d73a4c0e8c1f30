"""Move idle vehicles towards the forecast demand."""

from typing import Annotated

import numpy as np
from pydantic import Field

import matchkit as mk
from carsim.policies.matching import squared
from carsim.policies.situation import Pairs, Situation
from carsim.settings import MINUTES_PER_DAY, Number, Settings

Minutes = Annotated[Number, Field(gt=0, le=MINUTES_PER_DAY)]


class Rebalancing(Settings):
    """How idle vehicles are moved."""

    every_minutes: Minutes = 5
    memory_minutes: Minutes = 30
    horizon_minutes: Minutes = 5

    def moves(self, expected: Situation) -> Pairs:
        """Which expected users (rows) draw which idle vehicles (columns)."""
        matching = mk.min_cost(squared(expected.distances()), backend=expected.backend)
        far = (matching.costs > 9) & (expected.remaining_cells[matching.cols] == 0)
        return matching.rows[far].astype(np.int64), matching.cols[far].astype(np.int64)
