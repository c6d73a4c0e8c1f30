"""Hub labels (Abraham, Delling, Goldberg and Werneck, 2011), from a contraction hierarchy.

Each vertex lists its times to some hubs, and from some. Between any two vertices, a fastest route
passes through a hub that both list, so its exact time is the least of a few dozen sums.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.model.indices import wide
from carsim.space.roads.hierarchy import IN, OUT, Hierarchy, contract, edges_of, too_tangled
from carsim.space.roads.routes import Floats, Graph
from matchkit.compiled import inner, kernel

MAX_ENTRIES = 250_000_000
"""3 GB."""
MAX_MEAN_LABEL = 1000


class Labels(NamedTuple):
    """Lists of hubs in increasing order. Hubs are numbered by importance, from 0 for the top.

    Attributes:
        spans: The start and end of each list in the other arrays, by direction and vertex.
        hubs: The hubs.
        seconds: The time to each hub of an outward list, and from each of an inward one.
    """

    spans: NDArray[np.int64]
    hubs: NDArray[np.int32]
    seconds: Floats


def no_labels() -> Labels:
    return Labels(np.empty((2, 0, 2), np.int64), np.empty(0, np.int32), np.empty(0))


def hub_labels(graph: Graph) -> Labels:
    """Raises InputError if they would not fit in memory."""
    hierarchy, order = contract(graph)
    vertices = len(order)
    room = min(MAX_ENTRIES, 2 * vertices * MAX_MEAN_LABEL)
    labels = Labels(np.zeros((2, vertices, 2), np.int64), np.empty(room, np.int32), np.empty(room))
    candidates, times = np.empty((2, vertices), np.int32), np.full(vertices, np.inf)
    entries = _fill(labels, hierarchy, order[::-1].copy(), candidates, times)
    if entries < 0:
        raise too_tangled()
    return Labels(labels.spans, labels.hubs[:entries], labels.seconds[:entries])


@inner
def seconds_by_labels(labels: Labels, start: int, goal: int) -> float:
    """The time between two vertices: a merge of their lists."""
    out, out_end = labels.spans[OUT, start, 0], labels.spans[OUT, start, 1]
    into, into_end = labels.spans[IN, goal, 0], labels.spans[IN, goal, 1]
    least = np.inf
    while out < out_end and into < into_end:
        out_hub, in_hub = labels.hubs[np.uint64(out)], labels.hubs[np.uint64(into)]
        both = labels.seconds[np.uint64(out)] + labels.seconds[np.uint64(into)]
        least = min(least, both if out_hub == in_hub else np.inf)
        out, into = out + (out_hub <= in_hub), into + (in_hub <= out_hub)
    return least


@inner
def label_of(labels: Labels, way: int, vertex: int) -> range:
    # Unsigned indices spare Numba's check for negative ones.
    return range(np.uint64(labels.spans[way, vertex, 0]), np.uint64(labels.spans[way, vertex, 1]))


@kernel
def _fill(
    labels: Labels,
    edges: Hierarchy,
    by_importance: NDArray[np.int32],
    candidates: NDArray[np.int32],
    times: Floats,
) -> int:
    """Label each vertex from those above it. Returns the number of entries, or -1 past the room."""
    end = 0
    for own_hub in range(len(by_importance)):
        vertex = wide(by_importance[own_hub])
        for way in range(2):
            hubs, spare, count = candidates[0], candidates[1], wide(0)
            for edge in edges_of(edges, way, vertex):
                above = label_of(labels, way, wide(edges.others[edge]))
                count = _merge(labels, above, edges.seconds[edge], hubs[:count], spare, times)
                hubs, spare = spare, hubs
            if end + count >= len(labels.hubs):
                return -1
            labels.spans[way, vertex, 0] = end
            for hub in hubs[:count]:
                if not _is_covered(labels, 1 - way, wide(by_importance[hub]), hub, times):
                    labels.hubs[end], labels.seconds[end] = hub, times[hub]
                    end += 1
            labels.hubs[end], labels.seconds[end] = own_hub, 0.0
            labels.spans[way, vertex, 1] = end = end + 1
            for hub in hubs[:count]:
                times[hub] = np.inf
    return end


@inner
def _merge(
    labels: Labels,
    entries: range,
    edge_seconds: float,
    hubs: NDArray[np.int32],
    merged: NDArray[np.int32],
    times: Floats,
) -> int:
    """Join a neighbour's hubs to `hubs` in `merged`, and lower their times. Returns the count."""
    count = taken = 0
    for entry in entries:
        hub = labels.hubs[entry]
        if times[hub] == np.inf:
            while taken < len(hubs) and hubs[taken] < hub:
                merged[count] = hubs[taken]
                count, taken = count + 1, taken + 1
            merged[count] = hub
            count += 1
        times[hub] = min(times[hub], edge_seconds + labels.seconds[entry])
    for hub in hubs[taken:]:
        merged[count] = hub
        count += 1
    return count


@inner
def _is_covered(labels: Labels, way: int, vertex: int, hub: int, times: Floats) -> bool:
    """Whether this hub, which is `vertex`, is as near by way of a more important one."""
    for entry in label_of(labels, way, vertex):
        other = np.uint32(labels.hubs[entry])
        if times[other] + labels.seconds[entry] <= times[hub] and other != hub:
            return True
    return False
