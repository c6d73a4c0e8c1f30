"""Find the nearest rider among those who are asking, while riders come and go."""

from typing import NamedTuple

import numpy as np

from carsim.model.city import MAX_SIDE_CELLS
from carsim.model.indices import NEVER, NONE, Indices, wide
from carsim.model.space import Geometry, Places, Space
from carsim.space.driving import cell_of, distance
from matchkit.compiled import inner, kernel

LEAF_RIDERS = 32
FASTEST_PACE = 0.4
"""A drive is taken to last at least this share of the time for its cells at the mean speed."""
FARTHEST = 2.0**24
CELL_BITS = MAX_SIDE_CELLS.bit_length()
LOW_X, HIGH_X, LOW_Y, HIGH_Y, EARLIEST = range(5)


class RiderTree(NamedTuple):
    """Riders along a Z-shaped curve, under a binary tree of boxes.

    Attributes:
        order: Each rider's position in the caller's arrays.
        places: Each rider's place.
        xs: Each rider's x.
        ys: Each rider's y.
        asks_from: The step from which each rider asks.
        nodes: Each node's box and earliest `asks_from`. Node n has children 2n and 2n + 1, and the
            second half are the leaves.
        stack: Room for a search.
        seconds_per_cell: The least that a drive takes for a cell, or 0 to measure in cells.
    """

    order: Indices
    places: Places
    xs: Indices
    ys: Indices
    asks_from: Indices
    nodes: Indices
    stack: Indices
    seconds_per_cell: float


def new_tree(space: Space, places: Places, asks_from: Indices, by_road: bool) -> RiderTree:
    """On the grid, and without `by_road`, the nearest rider is the one in the nearest cell."""
    xs, ys = np.array(space.cells(places).T, np.int64, order="C")
    cell_seconds = space.city.cell_miles / space.miles_per_length / space.length_per_distance
    pace = FASTEST_PACE * cell_seconds if by_road and space.continuous else 0.0
    order = _curve_positions(xs, ys).argsort(kind="stable")
    leaves = 1 << (len(xs) // LEAF_RIDERS).bit_length()
    nodes = np.tile([NEVER // 4, -NEVER // 4, NEVER // 4, -NEVER // 4, NEVER], (2 * leaves, 1))
    riders = order, places[order], xs[order], ys[order], asks_from[order]
    tree = RiderTree(*riders, nodes, np.empty(64, np.int64), pace)
    _enclose(tree)
    return tree


@inner
def nearest_asking(tree: RiderTree, geometry: Geometry, place: int, step: int) -> int:
    """The nearest rider who asks at this step, or NONE. Ties go to the one who asked first."""
    (x, y), leaves = cell_of(geometry, place), len(tree.nodes) // 2
    nearest, least = NONE, wide(NEVER)
    tree.stack[0], depth = 1, 1
    while depth:
        depth -= 1
        node = tree.stack[depth]
        gap = _least_distance(tree, _gap(tree, node, x, y))
        if _rank(gap, tree.nodes[node, EARLIEST], step) >= least:
            continue
        if node < leaves:
            nearer = 2 * node + (_gap(tree, 2 * node + 1, x, y) < _gap(tree, 2 * node, x, y))
            tree.stack[depth], tree.stack[depth + 1] = nearer ^ 1, nearer
            depth += 2
            continue
        first = (node - leaves) * LEAF_RIDERS
        if tree.seconds_per_cell:
            best = _best_by_road(tree, first, geometry, place, step, least)
        else:
            best = _best_by_cell(tree, first, x, y, step)
        if best < least:
            nearest, least = first + best % LEAF_RIDERS, best - best % LEAF_RIDERS
    return nearest


@inner
def _best_by_cell(tree: RiderTree, first: int, x: int, y: int, step: int) -> int:
    """The least rank in the leaf that starts at `first`, plus that rider's position in the leaf."""
    xs, ys, asks_from = tree.xs[first:], tree.ys[first:], tree.asks_from[first:]
    best = NEVER
    for rider in range(min(LEAF_RIDERS, len(xs))):
        cells = abs(xs[rider] - x) + abs(ys[rider] - y)
        best = min(best, _rank(cells, asks_from[rider], step) + rider)
    return best


@inner
def _best_by_road(
    tree: RiderTree, first: int, geometry: Geometry, place: int, step: int, best: int
) -> int:
    """The same by driving time, which is looked up only where it could beat `best`."""
    x, y = cell_of(geometry, place)
    for rider in range(first, min(first + LEAF_RIDERS, len(tree.xs))):
        cells, asks_from = abs(tree.xs[rider] - x) + abs(tree.ys[rider] - y), tree.asks_from[rider]
        if _rank(_least_distance(tree, cells), asks_from, step) < best:
            seconds = min(distance(geometry, place, tree.places[rider], step), FARTHEST)
            best = min(best, _rank(int(seconds), asks_from, step) + rider - first)
    return best


@inner
def _least_distance(tree: RiderTree, cells: int) -> int:
    return int(min(cells * tree.seconds_per_cell, FARTHEST)) if tree.seconds_per_cell else cells


@inner
def _rank(way: int, asks_from: int, step: int) -> int:
    """Distance, then seniority, in one number for a vector minimum. The low bits are left free."""
    rank = (((way + 1) << 32) + asks_from - step) * LEAF_RIDERS
    return rank if asks_from <= step else NEVER


@inner
def postpone(tree: RiderTree, rider: int, step: int) -> None:
    """Let a rider ask only from this step on."""
    tree.asks_from[rider] = step
    first, earliest = rider - rider % LEAF_RIDERS, NEVER
    in_leaf = tree.asks_from[first : first + LEAF_RIDERS]
    for other in range(len(in_leaf)):
        earliest = min(earliest, in_leaf[other])
    node = len(tree.nodes) // 2 + rider // LEAF_RIDERS
    while node and tree.nodes[node, EARLIEST] != earliest:
        tree.nodes[node, EARLIEST] = earliest
        earliest = min(earliest, tree.nodes[node ^ 1, EARLIEST])
        node //= 2


@inner
def _gap(tree: RiderTree, node: int, x: int, y: int) -> int:
    along_x = max(tree.nodes[node, LOW_X] - x, x - tree.nodes[node, HIGH_X], 0)
    along_y = max(tree.nodes[node, LOW_Y] - y, y - tree.nodes[node, HIGH_Y], 0)
    gap: int = along_x + along_y
    return gap


@kernel
def _curve_positions(xs: Indices, ys: Indices) -> Indices:
    """Interleave the bits of x and y, which keeps neighbours mostly together."""
    positions = np.zeros(len(xs), np.int64)
    for bit in range(CELL_BITS):
        for rider in range(len(xs)):
            positions[rider] |= ((xs[rider] >> bit & 1) + 2 * (ys[rider] >> bit & 1)) << 2 * bit
    return positions


@kernel
def _enclose(tree: RiderTree) -> None:
    nodes, leaves = tree.nodes, len(tree.nodes) // 2
    for rider in range(len(tree.xs)):
        x, y = tree.xs[rider], tree.ys[rider]
        _widen(nodes[leaves + rider // LEAF_RIDERS], x, y, tree.asks_from[rider])
    for node in range(2 * leaves - 1, 1, -1):
        if nodes[node, LOW_X] <= nodes[node, HIGH_X]:
            _widen(nodes[node // 2], nodes[node, LOW_X], nodes[node, LOW_Y], NEVER)
            _widen(
                nodes[node // 2], nodes[node, HIGH_X], nodes[node, HIGH_Y], nodes[node, EARLIEST]
            )


@inner
def _widen(node: Indices, x: int, y: int, asks_from: int) -> None:
    node[LOW_X], node[HIGH_X] = min(node[LOW_X], x), max(node[HIGH_X], x)
    node[LOW_Y], node[HIGH_Y] = min(node[LOW_Y], y), max(node[HIGH_Y], y)
    node[EARLIEST] = min(node[EARLIEST], asks_from)
