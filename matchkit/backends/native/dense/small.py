"""Check and solve small matrices, options included, in one compiled call."""

import functools
import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from matchkit.backends.choice import INT32_CELLS
from matchkit.backends.native.dense.search import (
    LINES,
    Rules,
    Search,
    int32_rules,
    match_row,
    search_in,
)
from matchkit.backends.native.support.state import FREE, Array, signed
from matchkit.backends.native.support.vectors import (
    WIDTH,
    allocate,
    bits,
    greatest,
    least,
    load_or,
    maximum,
    minimum,
    pointer,
    release,
    repeated,
    where,
)
from matchkit.backends.native.unmatched import for_integers
from matchkit.backends.precision import prohibitive_cost, rounding_was_harmless
from matchkit.backends.protocol import Solution
from matchkit.compiled import inner, uncounted_kernel

_DECLINED = -2
"""A cost is invalid, or rounding may have mattered."""
_ALL_LANES = 2**WIDTH - 1
_FLOAT64 = np.dtype(np.float64)
_INT32_SOURCES = frozenset(map(np.dtype, [np.int32, np.int64]))

_prohibitive_cost = inner(prohibitive_cost)
_rounding_was_harmless = inner(rounding_was_harmless)


def solve_matrix(
    matrix: Array,
    is_integer: bool,
    sign: int,
    limit: float,
    unmatched_cost: float = math.inf,
    bottleneck: bool = False,
) -> Solution | None:
    """The best matching in a matrix of any layout and real dtype, or None if it is declined.

    With an infinite `unmatched_cost` a matching is the largest there is. A bottleneck is the least
    only if the shorter side is matched whole.
    """
    shapes, places, is_tall = _layout(matrix.shape)
    # One unmatched cost for all the rows comes to the same as for all the columns.
    cells = matrix.T if is_tall else matrix
    size, pairs, costs = _solve_all(
        cells, shapes, places, is_integer, sign, limit, unmatched_cost, bottleneck
    )
    if size == places:
        return pairs[0], pairs[1], costs
    return None if size == _DECLINED else (pairs[0, :size], pairs[1, :size], costs[:size])


@functools.lru_cache(maxsize=4096)
def _layout(shape: tuple[int, int]) -> tuple[Array, int, bool]:
    return np.array([shape]), min(shape), shape[0] > shape[1]


def solve_matrices(
    matrices: Sequence[Array], sign: int, limit: float, unmatched_cost: float
) -> list[Solution | None]:
    """As `solve_matrix` for the least total, for a 3-D array or matrices of one dtype."""
    cells, shapes = _end_to_end(matrices)
    shorts, is_integer = np.minimum(shapes[:, 0], shapes[:, 1]), cells.dtype.kind != "f"
    bounds = [0, *shorts.cumsum().tolist()]
    size, pairs, costs = _solve_all(
        cells, shapes, bounds[-1], is_integer, sign, limit, unmatched_cost, False
    )
    pairs.flags.writeable = costs.flags.writeable = False
    rows, cols = pairs
    if size == bounds[-1] and isinstance(matrices, np.ndarray):  # This is quicker than slices.
        lines = (line.reshape(len(shapes), bounds[1]) for line in (rows, cols, costs))
        return list(zip(*lines, strict=True))
    if size == bounds[-1]:
        return [(rows[part], cols[part], costs[part]) for part in map(slice, bounds, bounds[1:])]
    sizes, refusals = (
        np.diff(np.append(0, marks.cumsum())[bounds]) for marks in (rows >= 0, rows == _DECLINED)
    )
    parts = map(slice, bounds, (bounds[:-1] + sizes).tolist())
    return [
        None if is_declined else (rows[part], cols[part], costs[part])
        for part, is_declined in zip(parts, refusals.tolist(), strict=True)
    ]


def _end_to_end(matrices: Sequence[Array]) -> tuple[Array, Array]:
    """The cells of all the matrices, the tall ones transposed, and their shapes as given."""
    if isinstance(matrices, np.ndarray):
        count, row_count, col_count = matrices.shape
        cells = (matrices.mT if row_count > col_count else matrices).reshape(count, -1)
        return cells, np.tile([row_count, col_count], (count, 1))
    shapes = [matrix.shape for matrix in matrices]
    wide = [matrix.T if len(matrix) > matrix.shape[1] else matrix for matrix in matrices]
    dtype = _FLOAT64 if wide[0].dtype.kind == "f" else wide[0].dtype
    cells = np.concatenate(wide, axis=None, dtype=dtype)[None]
    return cells, np.fromiter(chain.from_iterable(shapes), np.intp, 2 * len(shapes)).reshape(-1, 2)


def _solve_all(
    cells: Array,
    shapes: Array,
    places: int,
    is_integer: bool,
    sign: int,
    limit: float,
    unmatched_cost: float,
    bottleneck: bool,
) -> tuple[int, Array, Array]:
    """Call the kernel with the types that it is compiled for. Returns its result and outputs."""
    pairs = np.empty((2, places), np.intp)
    if is_integer:
        limit = limit // 1 if abs(limit) < math.inf else limit
        is_worth_int32 = cells.size >= INT32_CELLS * len(shapes) and cells.dtype in _INT32_SOURCES
        if is_worth_int32 and unmatched_cost == math.inf:
            cells = cells if cells.flags.carray else cells.copy()
            whole = np.empty(places, np.int64)
            size = _solve(cells, shapes, pairs, whole, True, *int32_rules(sign, limit, bottleneck))
            if size != _DECLINED:
                return size, pairs, whole
        unmatched_cost = for_integers(unmatched_cost)
    if cells.dtype != _FLOAT64 or not cells.flags.carray:
        cells = cells.astype(_FLOAT64, "C")
    costs = np.empty(places)
    rules = math.inf, float(sign), limit, unmatched_cost, bottleneck
    size = _solve(cells, shapes, pairs, costs, is_integer, *rules)
    return size, pairs, costs.astype(np.int64) if is_integer else costs


@uncounted_kernel
def _solve(
    cells: Array,
    shapes: Array,
    pairs: Array,
    costs: Array,
    is_integer: bool,
    far: Any,
    sign: Any,
    limit: Any,
    unmatched_cost: Any,
    bottleneck: bool,
) -> int:
    """Solve the matrices that stand end to end in `cells`, the tall ones transposed.

    Each has as many places in the outputs as its shorter side is long. Its pairs come first, and
    the other places have the row `FREE`, or all have `_DECLINED`.

    Returns:
        The number of pairs, or `_DECLINED` if any matrix is.
    """
    first_cell = first_place = total = signed(0)
    for index in range(len(shapes)):
        is_tall = shapes[index, 0] > shapes[index, 1]
        row_count, col_count = shapes[index, signed(is_tall)], shapes[index, 1 - is_tall]
        lowest, largest = _extremes(cells, first_cell, row_count * col_count, sign, limit, far)
        prohibitive = _prohibitive_cost(row_count, largest)
        size, is_exact = signed(0), False
        if 4 * prohibitive < far:
            leaving = type(far)(unmatched_cost if unmatched_cost < prohibitive else prohibitive)
            rules = Rules(far, sign, limit, leaving, bottleneck)
            memory = allocate(LINES * (col_count + WIDTH))
            search = search_in(memory, first_cell, col_count, far, True)
            level = floor = type(far)(-far)
            for root in range(row_count):
                level, _ = match_row(cells, root, level if bottleneck else floor, rules, search)
            size, matched, price = _write_pairs(
                cells, first_place, row_count, is_tall, search, pairs, costs
            )
            release(memory)
            # Until a row stays unmatched, no price passes the total of the costs above the lowest.
            depth = -lowest * row_count
            if size < row_count:
                depth += price + (abs(leaving) if is_integer else 0.0)
            if matched == 0 and lowest == 0 and not is_integer:  # `first_precise` says why.
                matched = abs(leaving)
            only_compares = bottleneck and not is_integer
            is_exact = only_compares or _rounding_was_harmless(is_integer, depth, matched)
        for place in range(first_place + (size if is_exact else 0), first_place + row_count):
            pairs[0, place], costs[place] = FREE if is_exact else _DECLINED, 0.0
        total = total + size if is_exact and total != _DECLINED else _DECLINED
        first_cell += row_count * col_count
        first_place += row_count
    return total


@inner
def _extremes(
    cells: Array, first: int, count: int, sign: Any, limit: Any, far: Any
) -> tuple[float, float]:
    """The lowest cost, if below zero, and the largest allowed magnitude: NaN if a cell is invalid.

    They cover the cells of the next matrix that a scan of the last row reads.
    """
    zero = cells.dtype.type(0)
    forbidden = cells.dtype.type(sign * far if far == np.inf else 0)
    low = high = flaws = repeated(zero)
    start = first
    while start < first + count + WIDTH:
        block = load_or(cells, start, zero)
        block = where(block == forbidden, zero, block)
        flaws = flaws + (block - block)  # NaN from the first cell that is not finite.
        low, high = minimum(low, block), maximum(high, block)
        start += WIDTH
    lowest, highest = sign * float(least(low)), sign * float(greatest(high))
    if sign < 0:
        lowest, highest = highest, lowest
    highest = highest if highest < limit else float(limit)
    largest = highest if highest > -lowest else -lowest
    return lowest, largest if bits(flaws == zero) == _ALL_LANES else np.nan


@inner
def _write_pairs(
    cells: Array,
    first_place: int,
    row_count: int,
    is_tall: bool,
    search: Search,
    pairs: Array,
    costs: Array,
) -> tuple[int, float, float]:
    """Return the number of pairs, the sum of their magnitudes, and the highest price."""
    partners = search.row_of_col if is_tall else search.col_of_row
    own_cells = pointer(cells, search.first_cell, cells.dtype.type(0))
    place, matched, highest_price = first_place, 0.0, 0.0
    for one in range(search.col_count if is_tall else row_count):
        other = signed(partners[one])
        if other != FREE:
            row, col = (other, one) if is_tall else (one, other)
            pairs[0, place], pairs[1, place] = one, other
            costs[place] = own_cells[row * search.col_count + col]
            matched += abs(costs[place])
            if search.prices[col] > highest_price:
                highest_price = search.prices[col]
            place += 1
    return place - first_place, matched, highest_price
