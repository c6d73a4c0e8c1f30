"""Pricing among points, by branch and bound in a tree of boxes, with no matrix."""

import math
from typing import NamedTuple

import numpy as np

from matchkit.backends.native.candidates.tree import Tree
from matchkit.backends.native.support.state import WORK_SLICE, Array, unsigned
from matchkit.backends.native.support.vectors import (
    WIDTH,
    Vector,
    load,
    load_or,
    lowest_bit,
    maximum,
    minimum,
    repeated,
    square_root,
    store,
)
from matchkit.compiled import inner, kernel
from matchkit.general.blossom.pricing import (
    Pricing,
    consider,
    halves,
    screened,
    shared_by,
    start_row,
)
from matchkit.general.rounded import RoundedPoints
from matchkit.problem import PointsProblem
from matchkit.problem.points import EARTH_RADIUS_KM, METRICS

_EUCLIDEAN, _MANHATTAN, _HAVERSINE = map(METRICS.index, ("euclidean", "manhattan", "haversine"))
_STACK_SIZE = 10 * WIDTH  # A tree of so many levels would hold more points than any memory.
_LOWEST = -(2**62)


class Boxes(NamedTuple):
    """A tree whose points are the vertices in order, and what each node knows of its own."""

    tree: Tree
    metric: int
    rounding: float
    """That of `RoundedPoints`, or 0."""
    duals: Array
    """The highest dual in each node."""
    float_duals: Array
    first_places: Array
    last_places: Array
    costs: Array
    """The vector of costs at hand."""
    stack: Array
    """Lines of: a node to be searched, its least slack, and what the sets add at least."""


def price_points(pricing: Pricing, problem: PointsProblem, tree: Tree) -> None:
    """Fill `pricing.heads` for points that are in the tree's order."""
    count, node_count = problem.shape[0], tree.lows.shape[1]
    boxes = Boxes(
        tree,
        METRICS.index(problem.metric),
        problem.rounding if isinstance(problem, RoundedPoints) else 0.0,
        np.full(node_count, _LOWEST),
        np.full(node_count, -np.inf),
        np.full(node_count, count),
        np.full(node_count, -1),
        np.empty(WIDTH),
        np.empty((_STACK_SIZE, 3), np.int64),
    )
    first = 0
    while first < count:
        first = _price_from(pricing, boxes, first)


@kernel
def _price_from(pricing: Pricing, boxes: Boxes, first: int) -> int:
    """Price the vertices from this one on, and return the one with which to go on."""
    if first == 0:
        _summarise(pricing, boxes)
    tree, stack, work = boxes.tree, boxes.stack, 0
    for tail in range(first, len(pricing.duals)):
        if work > WORK_SLICE:
            return tail
        start_row(pricing)
        # A vertex's own leaf comes before the root, so that equal points choose different ones.
        own_leaf = tree.first_leaf + tail // WIDTH
        stack[0, 0], stack[0, 1], stack[0, 2] = 0, _LOWEST, 0
        stack[1, 0], stack[1, 1], stack[1, 2] = own_leaf, _LOWEST, 0
        size = 2
        while size:
            size -= 1
            node, bound, shared = stack[size, 0], stack[size, 1], stack[size, 2]
            if bound >= pricing.slacks[-1]:
                continue
            work += 10 + len(tree.points)
            is_leaf = node >= tree.first_leaf
            start = (node - tree.first_leaf) * WIDTH if is_leaf else node * WIDTH + 1
            lows, highs = (tree.points, tree.points) if is_leaf else (tree.lows, tree.highs)
            costs = _least_costs(pricing, boxes, tail, lows, highs, start)
            duals = load_or(pricing.float_duals if is_leaf else boxes.float_duals, start, -np.inf)
            # A pair is found from its vertex with the higher dual.
            duals = minimum(duals, pricing.float_duals[unsigned(tail)])
            lanes, bottom = screened(pricing, tail, costs, duals, shared), size
            store(boxes.costs, 0, costs)
            while lanes:
                lane = lowest_bit(lanes)
                lanes &= lanes - 1
                if is_leaf:
                    consider(pricing, tail, start + lane, boxes.costs[unsigned(lane)])
                elif start + lane != own_leaf:
                    size = _push(pricing, boxes, tail, start + lane, bottom, size)
    return len(pricing.duals)


@inner
def _summarise(pricing: Pricing, boxes: Boxes) -> None:
    for vertex in range(len(pricing.duals)):
        node, place = boxes.tree.first_leaf + vertex // WIDTH, pricing.places[vertex]
        while node > 0:
            at = unsigned(node)
            boxes.float_duals[at] = boxes.duals[at] = max(boxes.duals[at], pricing.duals[vertex])
            boxes.first_places[at] = min(boxes.first_places[at], place)
            boxes.last_places[at] = max(boxes.last_places[at], place)
            node = (node - 1) // WIDTH


@inner
def _push(pricing: Pricing, boxes: Boxes, tail: int, node: int, bottom: int, size: int) -> int:
    """Stack a node among its siblings, the most promising on top, unless it is of no use."""
    stack, place, dual = boxes.stack, pricing.places[unsigned(tail)], pricing.duals[unsigned(tail)]
    first = min(place, boxes.first_places[unsigned(node)])
    last = max(place, boxes.last_places[unsigned(node)])
    shared = shared_by(pricing, first, last) if first < last else 0
    cost = halves(pricing, boxes.costs[unsigned((node - 1) % WIDTH)])
    bound = cost - dual - min(dual, boxes.duals[unsigned(node)]) + shared
    if bound >= pricing.slacks[-1]:
        return size
    at = size
    while at > bottom and stack[unsigned(at - 1), 1] < bound:
        for column in range(3):
            stack[unsigned(at), column] = stack[unsigned(at - 1), column]
        at -= 1
    stack[unsigned(at), 0], stack[unsigned(at), 1], stack[unsigned(at), 2] = node, bound, shared
    return size + 1


@inner
def _least_costs(
    pricing: Pricing, boxes: Boxes, tail: int, lows: Array, highs: Array, start: int
) -> Vector:
    """From a point to the best corner of some boxes, to the bit as `PointsProblem` rounds it."""
    totals = repeated(0.0)
    for axis in range(len(lows)):
        position, first = boxes.tree.points[axis, unsigned(tail)], axis * lows.shape[1] + start
        below, above = load(lows, first) - position, repeated(position) - load(highs, first)
        gaps = maximum(maximum(below, above), 0.0) if pricing.sign > 0 else minimum(below, above)
        totals = totals + (gaps * pricing.sign if boxes.metric == _MANHATTAN else gaps * gaps)
    if (boxes.metric == _EUCLIDEAN) | (boxes.metric == _HAVERSINE):
        totals = square_root(totals)
    if boxes.metric == _HAVERSINE or boxes.rounding:
        store(boxes.costs, 0, totals)
        for lane in range(WIDTH):
            total = boxes.costs[lane]
            if boxes.rounding:
                boxes.costs[lane] = np.floor(total + boxes.rounding)
            else:
                boxes.costs[lane] = 2 * EARTH_RADIUS_KM * math.asin(min(total / 2, 1.0))
        totals = load(boxes.costs, 0)
    return totals * pricing.sign
