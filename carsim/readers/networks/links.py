"""Where the links of a MATSim network end. Its other files name links where we name nodes."""

from typing import Any, NamedTuple

import numpy as np

from carsim.errors import InputError
from carsim.readers.coordinates import Floats
from carsim.readers.ids import positions_of
from carsim.space.roads.graph import Nodes, RoadNetwork


class LinkEnds(NamedTuple):
    """The end of every link in the file, whether it was kept or not.

    Attributes:
        ids: The links' ids, as a pyarrow array of text.
        nodes: The node at which each ends, or -1 if that was dropped.
        xy: Where that is on the network's map.
    """

    ids: Any
    nodes: Nodes
    xy: Floats


def ends_of_links(name: str, ids: Any, network: RoadNetwork) -> tuple[Nodes, Floats]:
    """The node at the end of each link or -1, and its place, which is NaN for an unknown link.

    MATSim's vehicles stop at the end of a link. `name` is the file that names these.
    """
    if network.link_ends is None:
        raise InputError(
            f"{name} names MATSim's links, so --network should be the network.xml that has them"
        )
    listed, nodes, xy = network.link_ends
    at = positions_of(ids, listed)
    return np.append(nodes, -1)[at], np.vstack([xy, (np.nan, np.nan)])[at]
