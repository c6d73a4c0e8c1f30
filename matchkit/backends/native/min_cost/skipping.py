"""Which columns to skip, where rows and columns are sorted so that no two best pairs cross.

This is the dynamic programme of Karp and Li (1975).
"""

from collections.abc import Callable

import numpy as np

from matchkit.backends.native.support.state import Array
from matchkit.compiled import kernel

_BLOCK_CELLS = 2**15  # The costs are worked out in blocks that stay in the cache.


def taken_columns(shape: tuple[int, int], band: Callable[[slice], Array], limit: float) -> Array:
    """The place of each row's column, for a problem with no more rows than columns.

    Args:
        shape: The numbers of rows and of columns.
        band: For some rows, a new C-ordered float64 array. It has the costs of each row's own
            place, and then of as many further places as there are spare columns.
        limit: Dearer pairs are taken only where there is no other way.
    """
    row_count, spare = shape[0], shape[1] - shape[0]
    if not spare:
        return np.arange(row_count)
    totals, takes = np.zeros(spare + 1), np.zeros((row_count, spare // 8 + 1), np.uint8)
    height = _BLOCK_CELLS // len(totals) + 1
    for first in range(0, row_count, height):
        rows = slice(first, first + height)
        _add_rows(band(rows), limit, totals, takes[rows])
    return _trace_back(takes, spare, np.empty(row_count, np.intp))


@kernel
def _add_rows(costs: Array, limit: float, totals: Array, takes: Array) -> None:
    # totals[s] is the least total of the rows so far with at most s columns skipped. A bit of
    # `takes` says that the last of those rows then takes the last of those columns.
    for row in range(len(costs)):
        best = np.inf
        for skipped in range(len(totals)):
            cost = costs[row, skipped]
            total = totals[skipped] + cost if cost <= limit else np.inf
            takes[row, skipped >> 3] |= (total < best) << (skipped & 7)
            totals[skipped] = best = min(total, best)


@kernel
def _trace_back(takes: Array, skipped: int, places: Array) -> Array:
    for row in range(len(places) - 1, -1, -1):
        while skipped and not takes[row, skipped >> 3] >> (skipped & 7) & 1:
            skipped -= 1
        places[row] = row + skipped
    return places
