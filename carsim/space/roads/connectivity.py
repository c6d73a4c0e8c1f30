"""Which nodes of a network can reach each other."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from carsim.model.space import Mask
from carsim.space.roads.routes import Nodes


def _links(tails: Nodes, heads: Nodes, nodes: int) -> csr_array:
    return coo_array((np.ones(len(tails)), (tails, heads)), (nodes, nodes)).tocsr()


def largest_strong_part(tails: Nodes, heads: Nodes, counted: Mask) -> Mask:
    """The strongly connected part with the most of the counted nodes."""
    parts = connected_components(_links(tails, heads, len(counted)), connection="strong")[1]
    largest: Mask = parts == np.bincount(parts, weights=counted).argmax()
    return largest


def mutually_reachable(tails: Nodes, heads: Nodes, stop_only: Mask) -> Mask:
    """The nodes with routes to and from the main part that pass through no stop-only node."""
    through = ~stop_only[tails] & ~stop_only[heads]
    centre = int(largest_strong_part(tails[through], heads[through], ~stop_only).argmax())
    reached = np.zeros((2, len(stop_only)), bool)
    for way, (starts, ends) in enumerate([(tails, heads), (heads, tails)]):
        onward = ~stop_only[starts]
        links = _links(starts[onward], ends[onward], len(stop_only))
        reached[way, breadth_first_order(links, centre, return_predecessors=False)] = True
    both: Mask = reached[0] & reached[1]
    return both
