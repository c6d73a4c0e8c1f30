"""Build a balanced k-d tree.

Node 1 is the root, node i has the children 2i and 2i + 1, and the second half of the nodes are the
leaves. The points are put in the tree's order, so each node holds a run of them.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.state import Array
from matchkit.compiled import inner, kernel

_LEAF_SIZE = 16


class Tree(NamedTuple):
    points: Array
    order: Array
    """Where each point stood in the input."""
    starts: Array
    stops: Array
    lows: Array
    highs: Array


def build_tree(points: Array) -> Tree:
    node_count = 2 << ((len(points) - 1) // _LEAF_SIZE).bit_length()
    starts, stops = np.zeros((2, node_count), np.int64)
    lows, highs = np.empty((2, node_count, points.shape[1]))
    tree = Tree(points.copy(), np.arange(len(points)), starts, stops, lows, highs)
    _split_nodes(tree)
    return tree


@kernel
def _split_nodes(tree: Tree) -> None:
    tree.stops[1] = len(tree.points)
    for node in range(1, len(tree.starts)):
        start, stop = tree.starts[node], tree.stops[node]
        widest = _fit_box(tree, node)
        if 2 * node < len(tree.starts):
            middle = (start + stop) // 2
            _partition(tree, widest, start, stop - 1, middle)
            tree.starts[2 * node], tree.stops[2 * node] = start, middle
            tree.starts[2 * node + 1], tree.stops[2 * node + 1] = middle, stop


@inner
def _fit_box(tree: Tree, node: int) -> int:
    """Set the node's box around its points, and return the box's longest axis."""
    widest, width = 0, 0.0
    for axis in range(tree.points.shape[1]):
        low, high = np.inf, -np.inf
        for point in range(tree.starts[node], tree.stops[node]):
            low, high = min(low, tree.points[point, axis]), max(high, tree.points[point, axis])
        tree.lows[node, axis], tree.highs[node, axis] = low, high
        if high - low > width:
            widest, width = axis, high - low
    return widest


@inner
def _partition(tree: Tree, axis: int, first: int, last: int, middle: int) -> None:
    """Hoare's selection: move the points that are lower on this axis in front of `middle`."""
    points = tree.points
    draw = 1
    while first < last:
        # A pseudo-random pivot keeps patterned input from taking quadratic time.
        draw = draw * 48271 % 2147483647
        pivot = points[first + draw % (last - first + 1), axis]
        left, right = first, last
        while left <= right:
            while points[left, axis] < pivot:
                left += 1
            while points[right, axis] > pivot:
                right -= 1
            if left <= right:
                tree.order[left], tree.order[right] = tree.order[right], tree.order[left]
                for each in range(points.shape[1]):
                    points[left, each], points[right, each] = (
                        points[right, each],
                        points[left, each],
                    )
                left, right = left + 1, right - 1
        if right < middle:
            first = left
        if middle < left:
            last = right
