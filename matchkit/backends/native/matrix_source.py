"""Find a row's best columns in a matrix."""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.picks import ALL, Picks, Tally, admit, leave_out
from matchkit.backends.native.state import Array
from matchkit.compiled import inner, reduction
from matchkit.problem import DenseProblem

_LANES = 64


class MatrixSource(NamedTuple):
    """Column c is in lane c % `_LANES`. One vectorised pass sums up every lane of a row."""

    matrix: Array
    sign: float
    limit: float
    lane_best: Array
    lane_second: Array
    lane_start: Array
    """The lane's best column, less the lane's number."""
    lane_order: Array


def matrix_source(problem: DenseProblem) -> MatrixSource:
    best, second = np.empty((2, _LANES))
    start, order = np.empty((2, _LANES), np.int64)
    matrix = np.ascontiguousarray(problem.matrix)
    return MatrixSource(matrix, float(problem.sign), problem.limit, best, second, start, order)


@inner
def collect_from_matrix(
    source: MatrixSource, row: int, prices: Array, picks: Picks, tally: Tally
) -> Tally:
    costs = source.matrix[row]
    picks.work[0] += 100 + len(costs) // 8
    _sum_up_lanes(source, costs, prices, row)
    _order_lanes(source, tally.capacity != ALL)
    # The lanes' winners come first, so that few lanes still have a second column worth reading.
    for lane in source.lane_order:
        value = source.lane_best[lane]
        if value < tally.cutoff:
            col = source.lane_start[lane] + lane
            tally = admit(picks, tally, col, source.sign * costs[col], value)
        else:
            tally = leave_out(tally, value)
    for lane in range(_LANES):
        if source.lane_second[lane] >= tally.cutoff:
            tally = leave_out(tally, source.lane_second[lane])
            continue
        for col in range(lane, len(costs), _LANES):
            cost = source.sign * costs[np.uint64(col)]
            value = cost + prices[np.uint64(col)]
            if cost > source.limit or col == source.lane_start[lane] + lane:
                continue
            if value < tally.cutoff:
                tally = admit(picks, tally, col, cost, value)
            else:
                tally = leave_out(tally, value)
    return tally


@inner
def _sum_up_lanes(source: MatrixSource, costs: Array, prices: Array, row: int) -> None:
    source.lane_best[:] = np.inf
    source.lane_second[:] = np.inf
    whole = len(costs) // _LANES * _LANES
    # Rows start at different blocks, so that on ties they do not all want the same columns.
    start = row * _LANES % max(whole, 1)
    for _ in range(whole // _LANES):
        for lane in range(_LANES):
            _enter_lane(source, costs, prices, start, lane)
        start = start + _LANES if start + _LANES < whole else 0
    for lane in range(len(costs) - whole):
        _enter_lane(source, costs, prices, whole, lane)


@reduction
def _enter_lane(source: MatrixSource, costs: Array, prices: Array, start: int, lane: int) -> None:
    col = np.uint64(start + lane)
    cost = source.sign * costs[col]
    value = cost + prices[col]
    value = value if cost <= source.limit else np.inf
    best, best_start = source.lane_best[lane], source.lane_start[lane]
    source.lane_second[lane] = min(source.lane_second[lane], max(best, value))
    source.lane_start[lane] = start if value < best else best_start
    source.lane_best[lane] = min(best, value)


@inner
def _order_lanes(source: MatrixSource, by_value: bool) -> None:
    """Sort by counting: more comparisons than other sorts make, but no branches."""
    for lane in range(_LANES):
        rank = lane
        if by_value:
            own = source.lane_best[lane]
            rank = 0
            for other in range(_LANES):
                value = source.lane_best[other]
                rank += (value < own) | ((value == own) & (other < lane))
        source.lane_order[rank] = lane
