"""Go through a matrix or points a block of rows at a time, so that memory stays small."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchkit.errors import InputError
from matchkit.problem import (
    Costs,
    DenseProblem,
    Edges,
    Indices,
    PointsProblem,
    Problem,
    SparseProblem,
)
from matchkit.problem.exact import as_integers, widened
from matchkit.problem.sparse import as_sparse

MAX_LISTED_PAIRS = 30_000_000
_BLOCK_CELLS = 2**17

Block: TypeAlias = NDArray[np.float64]
Judge: TypeAlias = Callable[[Indices, Block], Block]
"""Takes some rows and their costs, and gives a new array with a margin for each pair."""
Wanted: TypeAlias = Callable[[Indices, Indices, Costs], NDArray[np.bool_]]
"""Takes rows, columns and costs, which broadcast together."""


def is_listable(problem: Problem) -> bool:
    """Whether `listed` is sure to accept the problem."""
    cells = problem.shape[0] * problem.shape[1]
    return isinstance(problem, SparseProblem) or cells <= MAX_LISTED_PAIRS


def listed(problem: Problem, wanted: Wanted | None = None) -> SparseProblem:
    """The problem as a list of its edges, or of the wanted ones."""
    if isinstance(problem, SparseProblem) or 0 in problem.shape:
        edges = as_sparse(problem)
        return edges.keeping(wanted(*edges.edges())) if wanted else edges
    found, count = [], 0
    for rows, block in blocks(problem):
        keep = block < np.inf
        if wanted:
            keep &= wanted(rows[:, None], np.arange(problem.shape[1]), block)
        inner, cols = np.nonzero(keep)
        found.append((rows[inner], cols.astype(np.int32), block[keep]))
        count += len(cols)
        if count > MAX_LISTED_PAIRS:
            raise InputError(
                f"this needs a list of the allowed pairs, and there are more than "
                f"{MAX_LISTED_PAIRS:,}; forbid the pairs that cannot matter"
            )
    rows, cols, costs = map(np.concatenate, zip(*found, strict=True))
    costs = costs.astype(np.int64) if problem.is_integer else costs
    return SparseProblem.from_edges(problem.shape, rows, cols, costs)


def quick_to_scan(problem: Problem) -> Problem:
    """The same problem, with distances in many dimensions worked out once if there is room."""
    if isinstance(problem, PointsProblem) and problem.dimensions > 3 and is_listable(problem):
        matrix = problem.float_matrix()
        return DenseProblem(matrix, problem.is_integer, problem.lowest, problem.highest)
    return problem


def largest_magnitude(problem: Problem) -> float:
    """No allowed cost is further from zero."""
    highest = problem.highest
    if highest == np.inf and isinstance(problem, DenseProblem) and problem.matrix.size:
        cells = problem.matrix
        highest = float(cells.max() if problem.sign > 0 else -cells.min())
    if highest == np.inf:
        highest = max(block.max(where=block < np.inf, initial=0) for _, block in blocks(problem))
    return max(-problem.lowest, highest)


def with_integer_costs(problem: SparseProblem) -> SparseProblem:
    """The same edges, at integer costs in exact proportion."""
    return problem.with_costs(widened(np.array(as_integers(problem.costs), object)))


def violations(problem: Problem, known: Edges, judge: Judge, per_row: int) -> Edges | None:
    """Allowed pairs beyond `known` that have a negative margin: the worst few of each row.

    A sparse problem has none, because `Residual.of` starts with all its edges.
    """
    if isinstance(problem, SparseProblem) or 0 in problem.shape:
        return None
    order = known.rows.argsort()
    known_rows, known_cols = known.rows[order], known.cols[order]
    found = []
    for rows, block in blocks(problem):
        margins = judge(rows, block)
        here = slice(*known_rows.searchsorted([rows[0], rows[-1] + 1]))
        margins[known_rows[here] - rows[0], known_cols[here]] = 0
        violated = (margins < 0) & (block < np.inf)
        crowded = np.flatnonzero(np.count_nonzero(violated, axis=1) > per_row)
        if len(crowded):
            worst = np.where(violated[crowded], margins[crowded], 0).argpartition(per_row, axis=1)
            violated[crowded] = False
            violated[crowded[:, None], worst[:, :per_row]] = True
        inner, cols = np.nonzero(violated)
        found.append((rows[inner], cols))
    rows, cols = map(np.concatenate, zip(*found, strict=True))
    return Edges(rows, cols, problem.costs_at(rows, cols)) if len(rows) else None


def blocks(problem: Problem, most_rows: int = _BLOCK_CELLS) -> Iterator[tuple[Indices, Block]]:
    """Some consecutive rows at a time, with their costs as floats. Those may be the input's own."""
    row_count, col_count = problem.shape
    height = min(max(_BLOCK_CELLS // col_count, 1), most_rows)
    cols = np.arange(col_count)
    for first in range(0, row_count, height):
        rows = np.arange(first, min(first + height, row_count))
        if isinstance(problem, DenseProblem):
            matrix = problem.matrix[first : first + height]
            yield rows, problem.changed(matrix=matrix, shape=matrix.shape).float_matrix()
        else:
            yield rows, problem.select(rows, cols).float_matrix()
