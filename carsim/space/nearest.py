"""Find the rider whose cell is nearest, among those who are asking, while riders come and go."""

from typing import NamedTuple

import numpy as np

from carsim.model.city import MAX_SIDE_CELLS
from carsim.model.indices import NEVER, NONE, Indices
from matchkit.compiled import inner, kernel

LEAF_RIDERS = 32
CELL_BITS = MAX_SIDE_CELLS.bit_length()
LOW_X, HIGH_X, LOW_Y, HIGH_Y, EARLIEST = range(5)


class RiderTree(NamedTuple):
    """Riders along a Z-shaped curve, under a binary tree of boxes.

    Attributes:
        order: Each rider's position in the caller's arrays.
        xs: Each rider's x.
        ys: Each rider's y.
        asks_from: The step from which each rider asks.
        nodes: Each node's box and earliest `asks_from`. Node n has children 2n and 2n + 1, and the
            second half are the leaves.
        stack: Room for a search.
    """

    order: Indices
    xs: Indices
    ys: Indices
    asks_from: Indices
    nodes: Indices
    stack: Indices


def new_tree(xs: Indices, ys: Indices, asks_from: Indices) -> RiderTree:
    order = _curve_positions(xs, ys).argsort(kind="stable")
    leaves = 1 << (len(xs) // LEAF_RIDERS).bit_length()
    nodes = np.tile([NEVER // 4, -NEVER // 4, NEVER // 4, -NEVER // 4, NEVER], (2 * leaves, 1))
    tree = RiderTree(order, xs[order], ys[order], asks_from[order], nodes, np.empty(64, np.int64))
    _enclose(tree)
    return tree


@inner
def nearest_asking(tree: RiderTree, x: int, y: int, step: int) -> int:
    """The nearest rider who asks at this step, or NONE. Ties go to the one who asked first."""
    leaves = len(tree.nodes) // 2
    nearest, least = NONE, NEVER
    tree.stack[0], depth = 1, 1
    while depth:
        depth -= 1
        node = tree.stack[depth]
        if _rank(_gap(tree, node, x, y), tree.nodes[node, EARLIEST], step) >= least:
            continue
        if node < leaves:
            nearer = 2 * node + (_gap(tree, 2 * node + 1, x, y) < _gap(tree, 2 * node, x, y))
            tree.stack[depth], tree.stack[depth + 1] = nearer ^ 1, nearer
            depth += 2
            continue
        first = (node - leaves) * LEAF_RIDERS
        xs, ys, asks_from = tree.xs[first:], tree.ys[first:], tree.asks_from[first:]
        best = NEVER
        for rider in range(min(LEAF_RIDERS, len(xs))):
            distance = abs(xs[rider] - x) + abs(ys[rider] - y)
            best = min(best, _rank(distance, asks_from[rider], step) + rider)
        if best < least:
            nearest, least = first + best % LEAF_RIDERS, best - best % LEAF_RIDERS
    return nearest


@inner
def _rank(distance: int, asks_from: int, step: int) -> int:
    """Distance, then seniority, in one number for a vector minimum. The low bits are left free."""
    rank = (((distance + 1) << 32) + asks_from - step) * LEAF_RIDERS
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
