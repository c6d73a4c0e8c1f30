"""Find a row's best columns in a matrix.

Column c is in lane c % `BATCH`. One pass finds the best and the second best value of every lane.
The best columns of the row are then the lanes' winners, and a few more from lanes worth rereading.
"""

from typing import NamedTuple

import numpy as np

from matchkit.backends.native.candidates.selection import (
    ALL,
    BATCH,
    Selection,
    Tally,
    just_above,
    note,
    trim,
)
from matchkit.backends.native.support.inputs import float_cells
from matchkit.backends.native.support.state import Array, unsigned
from matchkit.backends.native.support.vectors import (
    WIDTH,
    Vector,
    bits,
    count_bits,
    least,
    load,
    load_or,
    maximum,
    minimum,
    repeated,
    store,
    where,
)
from matchkit.compiled import inner, uncounted_kernel
from matchkit.problem import DenseProblem


class MatrixSource(NamedTuple):
    matrix: Array
    sign: float
    limit: float
    unmatched_costs: Array
    lane_best: Array
    lane_second: Array
    lane_start: Array
    """The lane's best column, less the lane's number."""


def matrix_source(problem: DenseProblem, unmatched_costs: Array) -> MatrixSource:
    matrix = float_cells(problem)
    lanes = np.empty(BATCH), np.empty(BATCH), np.empty(BATCH, np.int64)
    return MatrixSource(matrix, float(problem.sign), problem.limit, unmatched_costs, *lanes)


def work_of_row(col_count: int) -> int:
    """The steps that reading a row counts for: sorting its best, and a vector of its cells each."""
    return 100 + col_count // 8


_work_of_row = inner(work_of_row)


@inner
def read_matrix_row(source: MatrixSource, row: int, costs: Array) -> int:
    cells = source.matrix[row]
    for start in range(0, len(costs), WIDTH):
        store(costs, start, block_costs(source, cells, start))
    return len(cells)


@inner
def collect_from_matrix(
    source: MatrixSource, row: int, prices: Array, selection: Selection, tally: Tally
) -> Tally:
    costs = source.matrix[row]
    selection.work[0] += _work_of_row(len(costs))
    # Rows start at different columns, so that on ties they do not all want the same ones.
    _sum_up_lanes(source, costs, prices, row * BATCH % len(costs) // BATCH * BATCH)
    size, capacity, cutoff, rest = tally
    best = least(minimum(load(source.lane_best, 0), load(source.lane_best, WIDTH)))
    if best >= cutoff:
        return Tally(size, capacity, cutoff, min(rest, best))
    if capacity != ALL:
        cutoff = min(cutoff, _likely_cutoff(source.lane_best, capacity))
    for lane in range(BATCH):
        value = source.lane_best[lane]
        col = source.lane_start[lane] + lane if value < cutoff else 0
        note(selection, size, col, source.sign * costs[col], value)  # Overwritten unless it counts.
        size += value < cutoff
        rest = min(rest, np.inf if value < cutoff else value)
    for lane in range(BATCH):
        if source.lane_second[lane] >= cutoff:
            rest = min(rest, source.lane_second[lane])
            continue
        winner = source.lane_start[lane] + lane
        for col in range(lane, len(costs), BATCH):
            cost = source.sign * costs[unsigned(col)]
            value = cost + prices[unsigned(col)]
            if cost > source.limit or col == winner:
                continue
            if value >= cutoff:
                rest = min(rest, value)
                continue
            note(selection, size, col, cost, value)
            size += 1
            if size >= BATCH and capacity != ALL:
                size, _, cutoff, rest = trim(selection, Tally(size, capacity, cutoff, rest))
    return Tally(size, capacity, cutoff, rest)


@inner
def _sum_up_lanes(source: MatrixSource, costs: Array, prices: Array, start: int) -> None:
    far = repeated(np.inf)
    left = right = (far, far, repeated(0))
    for _ in range(0, len(costs), BATCH):
        values = block_costs(source, costs, start) + load_or(prices, start, 0.0)
        left = _with_block(left, values, start)
        values = block_costs(source, costs, start + WIDTH) + load_or(prices, start + WIDTH, 0.0)
        right = _with_block(right, values, start)
        start = start + BATCH if start + BATCH < len(costs) else 0
    for lane, (best, second, best_start) in (0, left), (WIDTH, right):
        store(source.lane_best, lane, best)
        store(source.lane_second, lane, second)
        store(source.lane_start, lane, best_start)


@inner
def _with_block(
    lanes: tuple[Vector, Vector, Vector], values: Vector, start: int
) -> tuple[Vector, Vector, Vector]:
    best, second, best_start = lanes
    second = minimum(second, maximum(best, values))
    return minimum(values, best), second, where(values < best, start, best_start)


@inner
def block_costs(source: MatrixSource, costs: Array, start: int) -> Vector:
    """The costs of the columns from `start`, infinite where forbidden or past the end."""
    block = load_or(costs, start, source.sign * np.inf) * source.sign
    return where(block <= source.limit, block, np.inf)


@inner
def _likely_cutoff(lane_best: Array, capacity: int) -> float:
    """A cutoff that about `capacity` values are below."""
    left, right = load(lane_best, 0), load(lane_best, WIDTH)
    lanes_wanted = capacity - capacity * capacity // (2 * BATCH)  # Some lanes hold two.
    highest = -np.inf
    for value in lane_best:
        rank = count_bits(bits(left < value) | bits(right < value) << WIDTH)
        highest = max(highest, value if rank < lanes_wanted else -np.inf)
    return just_above(highest)


def reduced_column_minima(source: MatrixSource) -> Array:
    """Each column's least cost, after taking from every row its own least."""
    col_count = source.matrix.shape[1]
    minima = np.full(col_count + WIDTH, np.inf)
    _lower_minima(source, minima)
    return minima[:col_count]


@uncounted_kernel
def _lower_minima(source: MatrixSource, minima: Array) -> None:
    for costs in source.matrix:
        cheapest = repeated(np.inf)
        for start in range(0, len(costs), WIDTH):
            cheapest = minimum(cheapest, block_costs(source, costs, start))
        row_least = least(cheapest)
        for start in range(0, len(costs), WIDTH):
            extra = block_costs(source, costs, start) - row_least
            store(minima, start, minimum(extra, load(minima, start)))
