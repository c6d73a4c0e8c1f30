"""Find a row's best columns among points, by branch and bound in a k-d tree."""

import math
from typing import NamedTuple

import numpy as np

from matchkit.backends.native.picks import Picks, Tally, admit, leave_out
from matchkit.backends.native.state import Array
from matchkit.backends.native.tree import Tree, build_tree
from matchkit.compiled import inner
from matchkit.problem import PointsProblem
from matchkit.problem.points import EARTH_RADIUS_KM, METRICS

_EUCLIDEAN, _MANHATTAN, _HAVERSINE = map(METRICS.index, ("euclidean", "manhattan", "haversine"))
_MAX_DEPTH = 64


class PointSource(NamedTuple):
    """The columns are numbered in the tree's order."""

    row_points: Array
    tree: Tree
    metric: int
    is_squared: bool
    sign: float
    limit: float
    floors: Array
    """No price in the node is below this. Prices only rise, so queries may update it late."""
    stack_nodes: Array
    stack_bounds: Array


def point_source(problem: PointsProblem) -> PointSource:
    tree = build_tree(problem.col_points)
    return PointSource(
        np.ascontiguousarray(problem.row_points),
        tree,
        METRICS.index(problem.metric),
        problem.power == 2,
        float(problem.sign),
        problem.limit,
        np.zeros(len(tree.starts)),
        np.empty(_MAX_DEPTH, np.uint64),
        np.empty(_MAX_DEPTH),
    )


@inner
def collect_from_points(
    source: PointSource, row: int, prices: Array, picks: Picks, tally: Tally
) -> Tally:
    point = source.row_points[row]
    nodes, bounds = source.stack_nodes, source.stack_bounds
    nodes[0], bounds[0] = 1, -np.inf
    depth = 1
    while depth:
        depth -= 1
        node = nodes[depth]
        picks.work[0] += 10
        if bounds[depth] >= tally.cutoff:
            tally = leave_out(tally, bounds[depth])
        elif 2 * node >= len(source.floors):
            tally = _collect_leaf(source, point, node, prices, picks, tally)
        else:
            near = node + node
            far = near + np.uint64(1)
            near_bound, far_bound = _bound(source, point, near), _bound(source, point, far)
            if far_bound < near_bound:
                near, far, near_bound, far_bound = far, near, far_bound, near_bound
            nodes[depth], bounds[depth] = far, far_bound
            nodes[depth + 1], bounds[depth + 1] = near, near_bound
            depth += 2
    return tally


@inner
def _collect_leaf(
    source: PointSource, point: Array, leaf: int, prices: Array, picks: Picks, tally: Tally
) -> Tally:
    tree = source.tree
    floor = np.inf
    for col in range(np.uint64(tree.starts[leaf]), np.uint64(tree.stops[leaf])):
        total = 0.0
        for axis in range(len(point)):
            total += _term(source, point[axis] - tree.points[col, axis])
        cost = _cost(source, total)
        value = cost + prices[col] if cost <= source.limit else np.inf
        floor = min(floor, prices[col])
        if value < tally.cutoff:
            tally = admit(picks, tally, np.int64(col), cost, value)
        else:
            tally = leave_out(tally, value)
    node = np.int64(leaf)
    while node and source.floors[node] < floor:
        source.floors[node] = floor
        floor = min(floor, source.floors[node ^ 1])
        node >>= 1
    return tally


@inner
def _bound(source: PointSource, point: Array, node: int) -> float:
    """No column in the node has a value below this."""
    total = 0.0
    for axis in range(len(point)):
        below = source.tree.lows[node, axis] - point[axis]
        above = point[axis] - source.tree.highs[node, axis]
        total += _term(source, max(below, above, 0.0) if source.sign > 0 else min(below, above))
    cost = _cost(source, total)
    return cost + source.floors[node] if cost <= source.limit else np.inf


@inner
def _term(source: PointSource, gap: float) -> float:
    return abs(gap) if source.metric == _MANHATTAN else gap * gap


@inner
def _cost(source: PointSource, total: float) -> float:
    """The cost from the sum of the axes' terms, to the bit as `PointsProblem` rounds it."""
    if source.metric == _EUCLIDEAN:
        total = math.sqrt(total)
    elif source.metric == _HAVERSINE:
        total = 2 * EARTH_RADIUS_KM * math.asin(min(math.sqrt(total) / 2, 1.0))
    return source.sign * (total * total if source.is_squared else total)
