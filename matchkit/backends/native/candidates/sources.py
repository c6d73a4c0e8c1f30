"""What the engine asks of any kind of problem: a row's best columns, or all its costs."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from matchkit.backends.native.candidates.edges import (
    EdgeSource,
    collect_from_edges,
    edge_source,
    read_edge_row,
)
from matchkit.backends.native.candidates.matrix import (
    MatrixSource,
    collect_from_matrix,
    matrix_source,
    read_matrix_row,
    work_of_row,
)
from matchkit.backends.native.candidates.points import (
    PointSource,
    collect_from_points,
    point_source,
    read_point_row,
)
from matchkit.backends.native.candidates.selection import ALL, Selection, Tally, note, trim
from matchkit.backends.native.support.state import FREE, Array, signed
from matchkit.compiled import by_class, inner, outlined
from matchkit.problem import DenseProblem, Indices, PointsProblem, Problem
from matchkit.problem.sparse import as_sparse

Source: TypeAlias = MatrixSource | EdgeSource | PointSource

_POINT_ROW_WORK = 300  # A query opens about fifteen boxes.


def source_of(problem: Problem, unmatched_costs: Array | None = None) -> Source:
    """With unmatched costs, each row has one more column of its own, numbered after the others."""
    costs = np.empty(0) if unmatched_costs is None else unmatched_costs
    if isinstance(problem, DenseProblem):
        return matrix_source(problem, costs)
    if isinstance(problem, PointsProblem):
        return point_source(problem, costs)
    return edge_source(as_sparse(problem), costs)


def work_to_read(source: Source) -> int:
    """About the work of collecting from every row."""
    if isinstance(source, MatrixSource):
        return len(source.matrix) * work_of_row(source.matrix.shape[1])
    if isinstance(source, PointSource):
        return len(source.row_points) * _POINT_ROW_WORK
    return len(source.cols)


def original_cols(source: Source, cols: Array) -> Indices:
    """The problem's numbers for the source's columns; `FREE` stays."""
    if isinstance(source, PointSource):
        return np.where(cols == FREE, FREE, source.tree.order[cols])
    return cols.astype(np.intp)


def forget_prices(source: Source, lowest: float = 0.0) -> None:
    """Allow for prices that have fallen, but not below `lowest`."""
    if isinstance(source, PointSource):
        source.floors[source.tree.lows[0] < np.inf] = lowest


@outlined
def collect(
    source: Source, row: int, prices: Array, selection: Selection, capacity: int, cutoff: float
) -> tuple[int, float]:
    """Put into `selection` up to `capacity` columns of least value below `cutoff`, best first.

    Returns:
        Their number, and a value that no other column is below.
    """
    col_count, own = len(prices) - len(source.unmatched_costs), np.inf
    if len(source.unmatched_costs):
        own = source.unmatched_costs[row] + prices[col_count + row]
    # A shortlist needs no column that is worse than staying unmatched.
    tally = Tally(
        signed(0), signed(capacity), cutoff if capacity == ALL else min(cutoff, own), np.inf
    )
    size, _, lowered, rest = _collect(source, signed(row), prices[:col_count], selection, tally)
    if own < cutoff and own <= lowered:
        note(selection, size, col_count + row, source.unmatched_costs[row], own)
        size += 1
    else:
        rest = min(rest, own)
    tally = trim(selection, Tally(size, signed(capacity), lowered, rest))
    return tally.size, tally.rest


@inner
def read_row(source: Source, row: int, costs: Array) -> int:
    """Fill `costs` with the row's, infinite where forbidden and past the end. Returns how many."""
    return _read_row(source, signed(row), costs)


_collect: Callable[..., Tally] = by_class(
    {
        MatrixSource: collect_from_matrix,
        EdgeSource: collect_from_edges,
        PointSource: collect_from_points,
    }
)
_read_row: Callable[..., int] = by_class(
    {MatrixSource: read_matrix_row, EdgeSource: read_edge_row, PointSource: read_point_row}
)
