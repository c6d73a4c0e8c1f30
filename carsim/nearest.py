"""Find the nearest user who is asking, while users come and go."""

from typing import NamedTuple

import numpy as np

from carsim.city import MAX_SIDE_CELLS
from carsim.dispatch import Indices
from carsim.trips import NEVER, NONE
from matchkit.compiled import inner, kernel

LEAF_USERS = 32
CELL_BITS = MAX_SIDE_CELLS.bit_length()
LOW_X, HIGH_X, LOW_Y, HIGH_Y, EARLIEST = range(5)


class Crowd(NamedTuple):
    """Users along a Z-shaped curve, under a binary tree of boxes.

    Attributes:
        order: Each user's position in the caller's arrays.
        xs: Each user's x.
        ys: Each user's y.
        asks_from: The step from which each user asks.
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


def new_crowd(xs: Indices, ys: Indices, asks_from: Indices) -> Crowd:
    order = _curve_positions(xs, ys).argsort(kind="stable")
    leaves = 1 << (len(xs) // LEAF_USERS).bit_length()
    nodes = np.tile([NEVER // 4, -NEVER // 4, NEVER // 4, -NEVER // 4, NEVER], (2 * leaves, 1))
    crowd = Crowd(order, xs[order], ys[order], asks_from[order], nodes, np.empty(64, np.int64))
    _enclose(crowd)
    return crowd


@inner
def nearest_asking(crowd: Crowd, x: int, y: int, step: int) -> int:
    """The nearest user who asks at this step, or NONE. Ties go to the one who has asked longest."""
    leaves = len(crowd.nodes) // 2
    nearest, least = NONE, NEVER
    crowd.stack[0], depth = 1, 1
    while depth:
        depth -= 1
        node = crowd.stack[depth]
        if _rank(_gap(crowd, node, x, y), crowd.nodes[node, EARLIEST], step) >= least:
            continue
        if node < leaves:
            nearer = 2 * node + (_gap(crowd, 2 * node + 1, x, y) < _gap(crowd, 2 * node, x, y))
            crowd.stack[depth], crowd.stack[depth + 1] = nearer ^ 1, nearer
            depth += 2
            continue
        first = (node - leaves) * LEAF_USERS
        xs, ys, asks_from = crowd.xs[first:], crowd.ys[first:], crowd.asks_from[first:]
        best = NEVER
        for user in range(min(LEAF_USERS, len(xs))):
            distance = abs(xs[user] - x) + abs(ys[user] - y)
            best = min(best, _rank(distance, asks_from[user], step) + user)
        if best < least:
            nearest, least = first + best % LEAF_USERS, best - best % LEAF_USERS
    return nearest


@inner
def _rank(distance: int, asks_from: int, step: int) -> int:
    """Distance, then seniority, in one number for a vector minimum. The low bits are left free."""
    rank = (((distance + 1) << 32) + asks_from - step) * LEAF_USERS
    return rank if asks_from <= step else NEVER


@inner
def postpone(crowd: Crowd, user: int, step: int) -> None:
    """Let a user ask only from this step on."""
    crowd.asks_from[user] = step
    first, earliest = user - user % LEAF_USERS, NEVER
    in_leaf = crowd.asks_from[first : first + LEAF_USERS]
    for other in range(len(in_leaf)):
        earliest = min(earliest, in_leaf[other])
    node = len(crowd.nodes) // 2 + user // LEAF_USERS
    while node and crowd.nodes[node, EARLIEST] != earliest:
        crowd.nodes[node, EARLIEST] = earliest
        earliest = min(earliest, crowd.nodes[node ^ 1, EARLIEST])
        node //= 2


@inner
def _gap(crowd: Crowd, node: int, x: int, y: int) -> int:
    along_x = max(crowd.nodes[node, LOW_X] - x, x - crowd.nodes[node, HIGH_X], 0)
    along_y = max(crowd.nodes[node, LOW_Y] - y, y - crowd.nodes[node, HIGH_Y], 0)
    gap: int = along_x + along_y
    return gap


@kernel
def _curve_positions(xs: Indices, ys: Indices) -> Indices:
    """Interleave the bits of x and y, which keeps neighbours mostly together."""
    positions = np.zeros(len(xs), np.int64)
    for bit in range(CELL_BITS):
        for user in range(len(xs)):
            positions[user] |= ((xs[user] >> bit & 1) + 2 * (ys[user] >> bit & 1)) << 2 * bit
    return positions


@kernel
def _enclose(crowd: Crowd) -> None:
    nodes, leaves = crowd.nodes, len(crowd.nodes) // 2
    for user in range(len(crowd.xs)):
        x, y = crowd.xs[user], crowd.ys[user]
        _widen(nodes[leaves + user // LEAF_USERS], x, y, crowd.asks_from[user])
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
