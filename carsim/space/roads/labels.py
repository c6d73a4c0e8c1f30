"""Hub labels: each vertex's times to and from its ancestors in the tree of separators.

A fastest route passes through a common ancestor of its ends, so its exact time is the least of
their sums (Ouyang, Qin, Chang, Lin, Zhang and Zhu, 2018). The labels are found in two passes. The
first customizes a contraction hierarchy (Dibbelt, Strasser and Wagner, 2016), and the second goes
down it. The tree comes from the map alone, so no choice of times can make either pass slow.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.model.indices import NONE, Indices, wide
from carsim.space.roads.dissection import Tree
from carsim.space.roads.periods import Floats
from carsim.space.roads.routes import Graph
from matchkit.compiled import inner, kernel

OUT, IN = 0, 1
VERTICES_AT_ONCE = 1024
"""Between two batches, progress is shown and Ctrl-C is noticed."""
_INFINITE_BITS = int(np.float64(np.inf).view(np.int64))


class Labels(NamedTuple):
    """The labels of all metrics. Vertices are known by their position in the tree.

    Attributes:
        positions: The position of each vertex.
        first: Where each position's label starts. It lists the ancestors from the root, and ends
            with the vertex itself.
        least_depths: Row k has the least depth among the 2**k positions from each one on.
        row_for_span: The row of `least_depths` of which two entries cover so many positions.
        seconds: By metric and direction, the time to the ancestor (OUT) or from it (IN).
    """

    positions: Indices
    first: Indices
    least_depths: NDArray[np.int16]
    row_for_span: NDArray[np.int8]
    seconds: Floats


def labels_of(tree: Tree, seconds: Floats) -> Labels:
    count = len(tree.depths)
    least_depths = np.tile(tree.depths.astype(np.int16), (count.bit_length(), 1))
    for row in range(1, len(least_depths)):
        halves, half = least_depths[row - 1], 1 << row - 1
        least_depths[row, :-half] = np.minimum(halves[:-half], halves[half:])
    row_for_span = (np.frexp(np.arange(count))[1] - 1).astype(np.int8)
    return Labels(tree.positions, label_starts(tree), least_depths, row_for_span, seconds)


def no_labels() -> Labels:
    return labels_of(Tree(np.empty(0, np.int64), np.empty(0, np.int64)), np.empty((0, 2, 0)))


def label_starts(tree: Tree) -> Indices:
    """Where each label starts, and then the number of entries."""
    return np.append(0, (tree.depths + 1).cumsum())


@inner
def seconds_by_labels(labels: Labels, metric: int, start: int, goal: int) -> float:
    """The time from one vertex to another that is not the same."""
    # Unsigned indices spare Numba's check for negative ones, so the loop can use vectors.
    source, target = labels.positions[np.uint64(start)], labels.positions[np.uint64(goal)]
    out, into = np.uint64(labels.first[source]), np.uint64(labels.first[target])
    outward, inward = labels.seconds[metric, OUT], labels.seconds[metric, IN]
    # Times are never negative, so their bits have the same order. Only integers get a vector min.
    least = _INFINITE_BITS
    for hub in range(np.uint64(_common_ancestors(labels, source, target))):
        both = outward[out + np.uint64(hub)] + inward[into + np.uint64(hub)]
        least = min(least, wide(np.float64(both).view(np.int64)))
    seconds: float = np.int64(least).view(np.float64)
    return seconds


@inner
def _common_ancestors(labels: Labels, one: int, other: int) -> int:
    """Between two positions, the walk climbs no higher than a child of their lowest such vertex."""
    low, high = min(one, other) + 1, max(one, other) + 1
    row = wide(labels.row_for_span[np.uint64(high - low)])
    depths = labels.least_depths[np.uint64(row)]
    count: int = wide(min(depths[np.uint64(low)], depths[np.uint64(high - (1 << row))]))
    return count


def fill_labels(graph: Graph, metric: int, tree: Tree, seconds: Floats) -> Iterator[float]:
    """Write one metric's labels, by direction, into `seconds`. Yields the share that is done."""
    count, first, depths = len(tree.depths), label_starts(tree), tree.depths
    tails, heads = tree.positions.repeat(np.diff(graph.first_edge)), tree.positions[graph.heads]
    lower, upper = np.maximum(tails, heads), np.minimum(tails, heads)
    seconds[:] = np.inf
    seconds[np.where(tails == lower, OUT, IN), first[lower] + depths[upper]] = graph.seconds[metric]
    batches = range(0, count, VERTICES_AT_ONCE)
    parents, path = _parents(depths), np.full(depths.max() + 1, NONE)
    for start in reversed(batches):
        _add_shortcuts(seconds, first, parents, path, start, min(start + VERTICES_AT_ONCE, count))
        yield (1 - start / count) / 2
    on_path = np.empty((2, len(path), len(path)))
    for start in batches:
        _descend(seconds, first, on_path, start, min(start + VERTICES_AT_ONCE, count))
        yield (1 + start / count) / 2


def _parents(depths: Indices) -> Indices:
    """A position's parent is the latest before it that lies one level higher."""
    count = len(depths)
    keys = depths * count + np.arange(count)
    order = keys.argsort()
    return np.where(depths, order[keys[order].searchsorted(keys - count) - 1], NONE)


@kernel
def _add_shortcuts(
    seconds: Floats, first: Indices, parents: Indices, path: Indices, start: int, end: int
) -> None:
    """From the leaves up, join each two ancestors that a vertex links, by the route through it.

    Afterwards a label has the times of the fastest routes that pass through deeper vertices only.
    `path` keeps the position of the ancestor at each depth from one call to the next.
    """
    linked = np.empty(len(path), np.uint64)
    for vertex in range(end - 1, start - 1, -1):
        depth = first[vertex + 1] - first[vertex] - 1
        ancestor, level = vertex, depth
        while ancestor != NONE and path[level] != ancestor:
            path[level], ancestor, level = ancestor, parents[ancestor], level - 1
        to_hub, from_hub, count = seconds[OUT, first[vertex] :], seconds[IN, first[vertex] :], 0
        for hub in range(depth):
            linked[count] = hub
            count += min(to_hub[hub], from_hub[hub]) < np.inf
        for higher_ones in range(count):
            hub = linked[higher_ones]
            own_label = first[path[hub]]
            _shorten(seconds[OUT, own_label:], from_hub[hub], to_hub, linked[:higher_ones])
            _shorten(seconds[IN, own_label:], to_hub[hub], from_hub, linked[:higher_ones])


@inner
def _shorten(
    label: Floats, first_leg: float, second_legs: Floats, hubs: NDArray[np.uint64]
) -> None:
    for link in range(len(hubs)):
        hub = hubs[link]
        label[hub] = min(label[hub], first_leg + second_legs[hub])


@kernel
def _descend(seconds: Floats, first: Indices, on_path: Floats, start: int, end: int) -> None:
    """From the root down, replace each label's shortcuts by its true times.

    By direction and depth, `on_path` holds the times between any two vertices on the path from the
    root. A route from the next vertex starts with a shortcut to one of those.
    """
    for vertex in range(start, end):
        depth = first[vertex + 1] - first[vertex] - 1
        for way in range(2):
            label = seconds[way, first[vertex] : first[vertex + 1]]
            _follow_shortcuts(label[:depth], on_path[way])
            for hub in range(depth + 1):
                label[hub] = on_path[1 - way, hub, depth] = on_path[way, depth, hub]


@inner
def _follow_shortcuts(shortcuts: Floats, on_path: Floats) -> None:
    """Fill the next row of `on_path`. The deepest hubs come first, as they are mostly nearest."""
    depth = len(shortcuts)
    row = on_path[depth]
    for hub in range(depth):
        row[hub] = np.inf
    row[depth] = 0.0
    for hub in range(depth - 1, -1, -1):
        if shortcuts[hub] < row[hub]:  # Otherwise an earlier shortcut leads there as fast.
            relax(row[:depth], on_path[hub], shortcuts[hub])


@inner
def relax(times: Floats, times_of_hub: Floats, hub_seconds: float) -> None:
    """Lower each time to that by way of a hub which is `hub_seconds` away."""
    for entry in range(len(times)):
        by_hub = times_of_hub[entry] + hub_seconds
        times[entry] = by_hub if by_hub < times[entry] else times[entry]
