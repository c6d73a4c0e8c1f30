"""Find a row's best columns among points, by branch and bound in a tree of boxes."""

import math
from typing import NamedTuple

import numpy as np

from matchkit.backends.native.candidates.selection import ALL, BATCH, Selection, Tally, note, trim
from matchkit.backends.native.candidates.tree import Tree, build_tree
from matchkit.backends.native.support.state import Array, signed
from matchkit.backends.native.support.vectors import (
    WIDTH,
    Vector,
    bits,
    counting_from,
    least,
    load,
    load_or,
    lowest_bit,
    maximum,
    minimum,
    repeated,
    square_root,
    store,
    where,
)
from matchkit.compiled import inner
from matchkit.problem import PointsProblem
from matchkit.problem.points import EARTH_RADIUS_KM, METRICS

_EUCLIDEAN, _MANHATTAN, _HAVERSINE = map(METRICS.index, ("euclidean", "manhattan", "haversine"))
_MAX_DEPTH = 10


class PointSource(NamedTuple):
    """The columns are numbered in the tree's order."""

    row_points: Array
    tree: Tree
    metric: int
    is_squared: bool
    sign: float
    limit: float
    widths: Array
    """Those of the calipers, whose values are the last coordinates."""
    unmatched_costs: Array
    floors: Array
    """No price in the node is below this. Prices only rise, so queries may update it late."""
    bounds: Array
    """For each depth of a query: the least value that each unvisited child could hold."""
    lanes: Array


def point_source(problem: PointsProblem, unmatched_costs: Array) -> PointSource:
    tree = build_tree(problem.col_points)
    return PointSource(
        np.require(problem.row_points, None, ["C", "W"]),  # A read-only array is another type.
        tree,
        METRICS.index(problem.metric),
        problem.power == 2,
        float(problem.sign),
        problem.limit,
        problem.widths,
        unmatched_costs,
        np.where(tree.lows[0] < np.inf, 0.0, np.inf),
        np.empty(_MAX_DEPTH * WIDTH),
        np.empty(2 * WIDTH),
    )


@inner
def read_point_row(source: PointSource, row: int, costs: Array) -> int:
    col_count = len(source.tree.order)
    for start in range(0, col_count, WIDTH):
        block = _leaf_costs(source, source.row_points[row], start)
        store(costs, start, where(block <= source.limit, block, np.inf))
    for col in range(col_count, len(costs)):
        costs[col] = np.inf
    return col_count


@inner
def collect_from_points(
    source: PointSource, row: int, prices: Array, selection: Selection, tally: Tally
) -> Tally:
    point = source.row_points[row]
    node = depth = signed(0)
    _bound_children(source, point, node, depth)
    while depth >= 0:
        selection.work[0] += 20
        bounds = load(source.bounds, depth * WIDTH)
        nearest = least(bounds)
        if nearest >= tally.cutoff:
            tally = Tally(tally.size, tally.capacity, tally.cutoff, min(tally.rest, nearest))
            source.floors[node] = least(load(source.floors, node * WIDTH + 1))
            node, depth = (node - 1) // WIDTH, depth - 1
            continue
        lane = lowest_bit(bits(bounds == nearest))
        store(source.bounds, depth * WIDTH, where(counting_from(0) == lane, np.inf, bounds))
        child = node * WIDTH + 1 + lane
        if child < source.tree.first_leaf:
            node, depth = child, depth + 1
            _bound_children(source, point, node, depth)
        else:
            tally = _collect_leaf(source, point, child, prices, selection, tally)
    return tally


@inner
def _bound_children(source: PointSource, point: Array, node: int, depth: int) -> None:
    lows, highs, first = source.tree.lows, source.tree.highs, node * WIDTH + 1
    totals, axes = repeated(0.0), len(point) - len(source.widths)
    for axis in range(axes):
        below = load(lows[axis], first) - point[axis]
        above = repeated(point[axis]) - load(highs[axis], first)
        # When maximising, the far corner of a box is its best.
        gaps = maximum(maximum(below, above), 0.0) if source.sign > 0 else minimum(below, above)
        totals = totals + _terms(source, gaps)
    costs = _costs(source, totals)
    for axis in range(axes, len(point)):
        below = load(lows[axis], first) - point[axis]
        above = repeated(point[axis]) - load(highs[axis], first)
        costs = where(maximum(below, above) <= source.widths[axis - axes], costs, np.inf)
    bounds = _values(source, costs, load(source.floors, first))
    store(source.bounds, depth * WIDTH, bounds)


@inner
def _collect_leaf(
    source: PointSource, point: Array, leaf: int, prices: Array, selection: Selection, tally: Tally
) -> Tally:
    size, capacity, cutoff, rest = tally
    start = (leaf - source.tree.first_leaf) * WIDTH
    costs, leaf_prices = _leaf_costs(source, point, start), load_or(prices, start, np.inf)
    values = _values(source, costs, leaf_prices)
    source.floors[leaf] = least(leaf_prices)
    store(source.lanes, 0, costs)
    store(source.lanes, WIDTH, values)
    is_in = values < cutoff
    lanes = bits(is_in)
    while lanes:
        lane = lowest_bit(lanes)
        note(selection, size, start + lane, source.lanes[lane], source.lanes[WIDTH + lane])
        size, lanes = size + 1, lanes & (lanes - 1)
    tally = Tally(size, capacity, cutoff, min(rest, least(where(is_in, np.inf, values))))
    is_due = size >= BATCH or (size > capacity and cutoff == np.inf)
    return trim(selection, tally) if is_due and capacity != ALL else tally


@inner
def _leaf_costs(source: PointSource, point: Array, start: int) -> Vector:
    totals, axes = repeated(0.0), len(point) - len(source.widths)
    for axis in range(axes):
        totals = totals + _terms(source, load(source.tree.points[axis], start) - point[axis])
    costs = _costs(source, totals)
    for axis in range(axes, len(point)):
        gaps = load(source.tree.points[axis], start) - point[axis]
        costs = where(maximum(gaps, gaps * -1.0) <= source.widths[axis - axes], costs, np.inf)
    return costs


@inner
def _terms(source: PointSource, gaps: Vector) -> Vector:
    return maximum(gaps, gaps * -1.0) if source.metric == _MANHATTAN else gaps * gaps


@inner
def _costs(source: PointSource, totals: Vector) -> Vector:
    """Costs from the sums of the axes' terms, to the bit as `PointsProblem` rounds them."""
    if source.metric == _EUCLIDEAN:
        totals = square_root(totals)
    elif source.metric == _HAVERSINE:
        store(source.lanes, 0, minimum(square_root(totals) * 0.5, 1.0))
        for lane in range(WIDTH):
            source.lanes[lane] = 2 * EARTH_RADIUS_KM * math.asin(source.lanes[lane])
        totals = load(source.lanes, 0)
    return (totals * totals if source.is_squared else totals) * source.sign


@inner
def _values(source: PointSource, costs: Vector, prices: Vector) -> Vector:
    return where((costs <= source.limit) & (prices < np.inf), costs + prices, np.inf)
