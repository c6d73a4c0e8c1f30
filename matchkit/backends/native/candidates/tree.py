"""Build a tree of boxes: a k-d tree with four levels of splits in each node.

A leaf holds `WIDTH` points and any other node `WIDTH` children, so one vector covers either. Node 0
is the root, and node i's children follow from `WIDTH * i + 1`. The points are put in the tree's
order and fill the leaves from the first; a node with no points has an empty box.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.support.state import Array
from matchkit.backends.native.support.vectors import WIDTH
from matchkit.compiled import inner, uncounted_kernel


class Tree(NamedTuple):
    """`points`, `lows` and `highs` have a line for each axis."""

    points: Array
    order: Array
    """Where each point stood in the input."""
    first_leaf: int
    lows: Array
    highs: Array


def build_tree(points: Array) -> Tree:
    count, dimensions = points.shape
    first_leaf, capacity = 1, WIDTH * WIDTH
    while capacity < count:
        first_leaf, capacity = first_leaf * WIDTH + 1, capacity * WIDTH
    leaf_count = -(-count // (WIDTH * WIDTH)) * WIDTH
    lines = np.zeros((dimensions, leaf_count * WIDTH))
    lines[:, :count] = points.T
    lows = np.full((dimensions, first_leaf + leaf_count), np.inf)
    tree = Tree(lines, np.arange(count), first_leaf, lows, -lows)
    _arrange(tree, capacity)
    return tree


@uncounted_kernel
def _arrange(tree: Tree, run: int) -> None:
    """Halve runs of points along their longest axis down to the leaves, then fit the boxes."""
    count = len(tree.order)
    while run > WIDTH:
        for start in range(0, count - run // 2, run):
            stop = min(start + run, count)
            axis = _longest_axis(tree.points, start, stop)
            _partition(tree.points, tree.order, axis, start, stop - 1, start + run // 2)
        run //= 2
    for axis in range(len(tree.points)):
        lows, highs = tree.lows[axis], tree.highs[axis]
        for point in range(count):
            leaf, position = tree.first_leaf + point // WIDTH, tree.points[axis, point]
            lows[leaf], highs[leaf] = min(lows[leaf], position), max(highs[leaf], position)
        for node in range(len(lows) - 1, 0, -1):
            parent = (node - 1) // WIDTH
            lows[parent] = min(lows[parent], lows[node])
            highs[parent] = max(highs[parent], highs[node])


@inner
def _longest_axis(points: Array, start: int, stop: int) -> int:
    longest, length = 0, 0.0
    for axis in range(len(points)):
        low, high = np.inf, -np.inf
        for position in points[axis, start:stop]:
            low, high = min(low, position), max(high, position)
        if high - low > length:
            longest, length = axis, high - low
    return longest


@inner
def _partition(points: Array, order: Array, axis: int, first: int, last: int, middle: int) -> None:
    """Hoare's selection: move the points that are lower on this axis in front of `middle`."""
    draw = 1
    while first < last:
        # A pseudo-random pivot keeps patterned input from taking quadratic time.
        draw = draw * 48271 % 2147483647
        pivot = points[axis, first + draw % (last - first + 1)]
        left, right = first, last
        while left <= right:
            while points[axis, left] < pivot:
                left += 1
            while points[axis, right] > pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                for line in points:
                    line[left], line[right] = line[right], line[left]
                left, right = left + 1, right - 1
        if right < middle:
            first = left
        if middle < left:
            last = right
