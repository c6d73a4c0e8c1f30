"""Rows and columns that take several partners, as ordinary matching problems."""

from typing import Any

import numpy as np

from matchkit.backends import Backend
from matchkit.backends.precision import FAR_FROM_OVERFLOW
from matchkit.duality.duals import Duals, duals_or_better
from matchkit.duality.paths import ranges
from matchkit.duality.residual import sorted_pairs
from matchkit.duality.scanning import MAX_LISTED_PAIRS, listed, with_integer_costs
from matchkit.errors import InputError
from matchkit.problem import DenseProblem, Indices, Pairs, Problem, SparseProblem
from matchkit.problem.base import check_buildable, no_pairs
from matchkit.problem.exact import magnitude, widened
from matchkit.problem.options import Capacities
from matchkit.problem.task import Task


def restated_shape(task: Task) -> tuple[int, int]:
    """The shape of the ordinary problem that stands for the task, at most."""
    capacities = task.maximums
    two_sided = min(side.max(initial=0) for side in capacities) > 1
    edge_nodes = len(capacities.rows) * len(capacities.cols) if two_sided else 0
    rows, cols = (edge_nodes + int(np.maximum(side, 1).sum()) for side in capacities)
    has_own_columns = task.prices and (task.loads or (rows, cols) != task.problem.shape)
    return rows, cols + rows if has_own_columns else cols


def least_cost_within(problem: Problem, capacities: Capacities, backend: Backend) -> Pairs:
    """The cheapest of the largest matchings within these capacities."""
    rows, cols = map(np.flatnonzero, capacities)
    if not len(rows) or not len(cols):
        return no_pairs()
    if (len(rows), len(cols)) != problem.shape:
        open_part = Capacities(capacities.rows[rows], capacities.cols[cols])
        found = least_cost_within(problem.select(rows, cols), open_part, backend)
        return rows[found[0]], cols[found[1]]
    if isinstance(problem, SparseProblem):
        degrees = np.diff(problem.starts), np.bincount(problem.cols, minlength=len(cols))
        capacities = Capacities(*map(np.clip, degrees, (1, 1), capacities))
    if max(side.max() for side in capacities) == 1:
        return backend.least_cost(problem)
    if min(side.max() for side in capacities) > 1:
        return _two_sided(listed(problem), capacities, backend)
    if capacities.cols.max() == 1:
        return sorted_pairs(*_by_row_copies(problem, capacities.rows, backend))
    return sorted_pairs(*_by_row_copies(problem.transposed(), capacities.cols, backend)[::-1])


def _by_row_copies(problem: Problem, capacities: Indices, backend: Backend) -> Pairs:
    """Where a column takes one partner, a row can simply stand there once for each of its own."""
    originals = np.repeat(np.arange(len(capacities)), capacities)
    shape = len(originals), problem.shape[1]
    if isinstance(problem, SparseProblem):
        degrees = np.diff(problem.starts)[originals]
        _check_edge_count(degrees.sum())
        edges = ranges(problem.starts[originals], degrees)
        starts = np.append(0, degrees.cumsum())
        copied: Problem = SparseProblem(shape, starts, problem.cols[edges], problem.costs[edges])
    else:
        if isinstance(problem, DenseProblem):
            check_buildable(shape)
        copied = problem.select(originals, np.arange(shape[1]))
    rows, cols = backend.least_cost(copied)
    return originals[rows], cols


def _two_sided(problem: SparseProblem, capacities: Capacities, backend: Backend) -> Pairs:
    if problem.lowest >= 0:
        return _by_edge_nodes(problem, capacities, backend)
    # All largest matchings have as many pairs, so a shift keeps their order, unless it rounds.
    if not problem.is_integer and magnitude(problem.costs) < FAR_FROM_OVERFLOW:
        shifted = problem.with_costs(problem.costs - problem.lowest)
        pairs = _by_edge_nodes(shifted, capacities, backend)
        if isinstance(duals_or_better(problem, pairs, capacities), Duals):
            return pairs
    whole = with_integer_costs(problem)
    shifted = whole.with_costs(widened(whole.costs - whole.lowest))
    return _by_edge_nodes(shifted, capacities, backend)


def _by_edge_nodes(problem: SparseProblem, capacities: Capacities, backend: Backend) -> Pairs:
    """Copies on both sides could use an edge twice, so each edge gets a row and a column too.

    These two take each other, or else a copy each, which makes one pair more (Tutte 1954).
    No cost may be negative, or half an edge would pay.
    """
    rows, cols, costs = problem.edges()
    edges = np.arange(len(rows))
    _check_edge_count(len(edges) + capacities.rows[rows].sum() + capacities.cols[cols].sum())
    row_copies, entering = _copies_of(rows, capacities.rows)
    col_copies, leaving = _copies_of(cols, capacities.cols)
    expanded = SparseProblem.from_edges(
        (len(edges) + int(capacities.rows.sum()), len(edges) + int(capacities.cols.sum())),
        np.concatenate([row_copies, leaving, edges]),
        np.concatenate([entering, col_copies, edges]),
        np.concatenate([costs[entering], np.zeros(len(leaving) + len(edges), costs.dtype)]),
    )
    found_rows, found_cols = backend.least_cost(expanded)
    used = np.intersect1d(
        found_cols[found_rows >= len(edges)], found_rows[found_cols >= len(edges)]
    )
    return rows[used], cols[used]


def _copies_of(ends: Indices, capacities: Indices) -> tuple[Indices, Indices]:
    """Each copy of each edge's end, numbered after the edges, and the edge that it belongs to."""
    firsts = len(ends) + capacities.cumsum() - capacities
    return ranges(firsts[ends], capacities[ends]), np.repeat(np.arange(len(ends)), capacities[ends])


def _check_edge_count(count: int | np.integer[Any]) -> None:
    if count > MAX_LISTED_PAIRS:
        raise InputError(
            f"these capacities make a problem of {count:,} edges, and matchkit builds at most "
            f"{MAX_LISTED_PAIRS:,}; backend 'native' needs none for costs that fit float64"
        )
