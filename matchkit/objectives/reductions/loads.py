"""Minimums and even loads, as problems with all rows filled and each column between two bounds.

This is the decomposition method for convex costs on a polymatroid (Fujishige 1980, Groenevelt
1991). Guess that the side with less capacity is filled, and that the balanced loads are as even as
their own bounds allow. If no matching fits the guess, a minimum cut shows two parts between which
every best matching has the same pairs, and each part is solved in the same way.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from matchkit.backends import Backend
from matchkit.duality.cover import grow
from matchkit.duality.residual import sorted_pairs
from matchkit.duality.scanning import is_listable, listed
from matchkit.objectives.reductions.capacities import least_cost_within
from matchkit.objectives.reductions.minimums import least_cost_between
from matchkit.problem import Indices, Pairs, Problem, SparseProblem
from matchkit.problem.base import no_pairs
from matchkit.problem.options import Capacities, Loads
from matchkit.problem.task import Task, meets


class _Side(NamedTuple):
    """Some rows or columns. Their bounds count the partners that they are still to get."""

    positions: Indices
    fewest: Indices
    most: Indices
    fixed: Indices
    """How many partners each has in other parts."""
    is_balanced: bool

    def only(self, kept: Indices) -> "_Side":
        positions, fewest, most, fixed = (values[kept] for values in self[:4])
        return _Side(positions, fewest, most, fixed, self.is_balanced)

    def after(self, taken: Indices) -> "_Side":
        """The same members after each entry of `taken` has got one more partner in another part."""
        counts = np.bincount(taken, minlength=len(self.most))
        return self._replace(
            fewest=np.maximum(self.fewest - counts, 0),
            most=self.most - counts,
            fixed=self.fixed + counts,
        )

    def bounds(self, total: int) -> tuple[Indices, Indices]:
        """Each member's fewest and most partners, if `total` pairs are shared most evenly."""
        if not self.is_balanced:
            return self.fewest, self.most

        def filled_to(level: int) -> Indices:
            return (level - self.fixed).clip(self.fewest, self.most)

        levels = range(int((self.fixed + self.most).max()) + 1)
        level = bisect_left(levels, total, key=lambda level: filled_to(level).sum())
        most = filled_to(level)
        return most if most.sum() == total else filled_to(level - 1), most


class _Part(NamedTuple):
    problem: Problem
    rows: _Side
    cols: _Side
    is_transposed: bool = False

    def only(self, rows: Indices, cols: Indices) -> "_Part":
        if (len(rows), len(cols)) == self.problem.shape:
            return self
        problem = self.problem.select(rows, cols)
        return _Part(problem, self.rows.only(rows), self.cols.only(cols), self.is_transposed)

    def original(self, pairs: Pairs) -> Pairs:
        rows, cols = self.rows.positions[pairs[0]], self.cols.positions[pairs[1]]
        return (cols, rows) if self.is_transposed else (rows, cols)


def least_cost_loaded(
    problem: Problem, capacities: Capacities, loads: Loads | None, backend: Backend
) -> Pairs | None:
    """Find the most pairs, then the most even loads, then the least total.

    Returns None if no matching meets the minimums.
    """
    if loads is None:
        return least_cost_within(problem, capacities, backend)
    rows, cols = (
        _Side(np.arange(len(most)), fewest, most, np.zeros_like(most), loads.balanced == side)
        for side, (fewest, most) in enumerate(zip(loads.minimums, capacities, strict=True))
    )
    waiting, found = [_Part(problem, rows, cols)], [no_pairs()]
    while waiting:
        part = _prepared(waiting.pop())
        step = None if part is None else _solve_or_split(part, backend)
        if part is None or step is None:
            return None
        found.append(part.original(step[0]))
        waiting += step[1]
    return sorted_pairs(*np.concatenate(found, axis=1))


def with_even_bounds(task: Task, side: int) -> Task:
    """The task with bounds in place of balance: the most even loads, if one side can be filled."""
    minimums, maximums = list(task.minimums), list(task.maximums)
    most = maximums[side]
    members = _Side(np.arange(len(most)), minimums[side], most, np.zeros_like(most), True)
    minimums[side], maximums[side] = members.bounds(min(int(each.sum()) for each in maximums))
    return Task(task.problem, Capacities(*maximums), Loads((minimums[0], minimums[1])))


def _prepared(part: _Part) -> _Part | None:
    """Drop the members that can take no partner, and make the side with less capacity the rows.

    Returns None if the minimums plainly cannot be met.
    """
    problem, rows, cols, is_transposed = part
    degrees: tuple[Indices | int, ...] = problem.shape[::-1]
    if isinstance(problem, SparseProblem):
        degrees = np.diff(problem.starts), np.bincount(problem.cols, minlength=problem.shape[1])
    rows, cols = (
        side._replace(most=np.minimum(side.most, degree))
        for side, degree in zip((rows, cols), degrees, strict=True)
    )
    if any((side.fewest > side.most).any() for side in (rows, cols)):
        return None
    if rows.most.sum() > cols.most.sum():
        problem, rows, cols, is_transposed = problem.transposed(), cols, rows, not is_transposed
    if cols.fewest.sum() > rows.most.sum():
        return None
    return _Part(problem, rows, cols, is_transposed).only(
        *map(np.flatnonzero, (rows.most, cols.most))
    )


def _solve_or_split(part: _Part, backend: Backend) -> tuple[Pairs, list[_Part]] | None:
    """Return some pairs of the best matching, and the smaller parts that hold its other pairs."""
    problem, rows, cols, _ = part
    if 0 in problem.shape:
        return None if rows.fewest.any() else (no_pairs(), [])
    total = int(rows.most.sum())
    fewest, most = cols.bounds(total)
    pairs = least_cost_between(problem, Capacities(rows.most, most), fewest, backend)
    is_filled = len(pairs[0]) == total
    is_even = is_filled or not (rows.is_balanced or cols.is_balanced)
    if is_even and meets(pairs, (rows.fewest, fewest)):
        return pairs, []
    if not is_filled:
        return _split(part, pairs, most)
    if (fewest == cols.fewest).all():
        return None
    return _split(part, no_pairs(), fewest)


def _split(part: _Part, start: Pairs, col_capacities: Indices) -> tuple[Pairs, list[_Part]]:
    """Split the problem at a minimum cut.

    One part has the rows that are left short and the full columns that they compete for. The other
    part has the rest. The pairs that cross the cut are returned too.
    """
    problem = listed(part.problem) if is_listable(part.problem) else part.problem
    (rows, cols), cover = grow(problem, start, Capacities(part.rows.most, col_capacities))
    crosses = ~np.isin(rows, cover.rows) & ~np.isin(cols, cover.cols)
    rows, cols = rows[crosses], cols[crosses]
    rest = _Part(problem, part.rows.after(rows), part.cols.after(cols), part.is_transposed)
    short_rows, open_cols = (
        np.delete(np.arange(count), covering)
        for count, covering in zip(problem.shape, cover, strict=True)
    )
    return (rows, cols), [rest.only(short_rows, cover.cols), rest.only(cover.rows, open_cols)]
