"""The streets of a study, kept in its folder so that its report can be drawn again."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from carsim.model.city import Cells
from carsim.space.roads.graph import RoadNetwork

STREETS_FILE = "streets.npz"


class Streets(NamedTuple):
    """Each node's cell, and for each one-way edge the indices of its two nodes and its time.

    `stop_only` marks the nodes that routes do not pass through. Format 1 does not require it.
    """

    cells: Cells
    tails: NDArray[np.int32]
    heads: NDArray[np.int32]
    seconds: NDArray[np.float32]
    stop_only: NDArray[np.bool_] | None = None

    @classmethod
    def of(cls, network: RoadNetwork) -> Self:
        tails, heads = network.tails.astype(np.int32), network.heads.astype(np.int32)
        seconds = network.edge_seconds.astype(np.float32)
        return cls(network.cells, tails, heads, seconds, network.stop_only)
