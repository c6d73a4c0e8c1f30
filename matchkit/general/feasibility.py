"""Check odd-set duals against every allowed pair. No solver uses any of this code."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from matchkit.general.duals import Duals
from matchkit.problem import Costs, Indices, PointsProblem, Problem, SparseProblem

_BLOCK = 2**16  # So many pairs are looked at in one step.


def is_feasible(problem: Problem, duals: Duals, exponent: int | None) -> bool:
    """Whether no allowed pair costs less than the duals claim.

    Args:
        problem: The symmetric costs.
        duals: Their unit is `2**exponent`.
        exponent: None holds the duals against a cost of zero for every allowed pair.
    """
    if not _sets_are_sound(duals, problem.shape[0]):
        return False
    claims = _Claims(duals, exponent)
    if isinstance(problem, PointsProblem):
        return _holds_among_points(problem, claims)
    for tails, heads in _allowed_pairs(problem):
        ends = claims.places[tails], claims.places[heads]
        sums = duals.members[tails] + duals.members[heads]
        costs = problem.costs_at(tails, heads)
        if claims.exceed(sums, np.minimum(*ends), np.maximum(*ends), costs).any():
            return False
    return True


def _sets_are_sound(duals: Duals, count: int) -> bool:
    """Whether the sets are odd, have no negative dual, and are nested or apart."""
    if not np.array_equal(np.sort(duals.order), np.arange(count)):
        return False
    if (duals.sets < 0).any() or (duals.counts % 2 == 0).any() or (duals.starts < 0).any():
        return False
    open_ends = [count + 1]
    for start, shortfall in sorted(
        zip(duals.starts.tolist(), (-duals.counts).tolist(), strict=True)
    ):
        while open_ends[-1] <= min(start, count):
            open_ends.pop()
        if not start < start - shortfall <= min(open_ends[-1], count):
            return False
        open_ends.append(start - shortfall)
    return True


class _Claims:
    """What the duals claim that pairs cost at least."""

    def __init__(self, duals: Duals, exponent: int | None) -> None:
        self.members, self._exponent = duals.members, exponent
        self.places = duals.order.argsort()
        # The sets that hold two places are those that hold each two neighbours between them.
        changes = np.zeros(len(duals.order), duals.members.dtype)
        for start, count, dual in zip(duals.starts, duals.counts, duals.sets.tolist(), strict=True):
            changes[start] += dual
            changes[start + count - 1] -= dual
        spans = [changes.cumsum()]
        while (reach := 1 << (len(spans) - 1)) < len(changes):
            spans.append(np.minimum(spans[-1], np.roll(spans[-1], -reach)))
        self._least_over = np.array(spans)

    def exceed(
        self, sums: Costs, firsts: Indices, lasts: Indices, costs: Costs
    ) -> NDArray[np.bool_]:
        """Whether sums of two duals, less the sets that reach over these places, exceed costs."""
        power = np.log2(np.maximum(lasts - firsts, 1)).astype(np.intp)
        over = self._least_over
        claims = sums - np.minimum(over[power, firsts], over[power, lasts - (1 << power)])
        exponent, is_float = self._exponent, costs.dtype.kind == "f"
        if exponent is None:
            exceeds = claims > 0
        elif claims.dtype.kind == "O" or (exponent > 0 and not is_float):
            exceeds = claims.astype(object) * Fraction(2) ** exponent > costs.astype(object)
        elif is_float:
            with np.errstate(over="ignore", under="ignore"):
                exceeds = np.ldexp(claims, exponent) > costs
        else:
            exceeds = -(-claims >> min(-exponent, 63)) > costs
        return np.asarray(exceeds & (firsts < lasts), np.bool_)


def _allowed_pairs(problem: Problem) -> Iterator[tuple[Indices, Indices]]:
    count = problem.shape[0]
    if isinstance(problem, SparseProblem):
        tails, heads, _ = problem.edges()
        yield tails[tails < heads], heads[tails < heads]
        return
    height = _BLOCK // count + 1
    for top in range(0, count, height):
        rows, heads = np.nonzero(np.arange(top, top + height)[:, None] < np.arange(count))
        allowed = problem.allows(top + rows, heads)
        yield top + rows[allowed], heads[allowed]


def _holds_among_points(problem: PointsProblem, claims: _Claims) -> bool:
    """Rule out whole pairs of boxes, and halve those that cannot be, down to single points."""
    order = _by_halving(problem.row_points)
    points, places = problem.row_points[order], claims.places[order]
    levels: list[tuple[Costs, ...]] = [(points, points, claims.members[order], places, places)]
    while (count := len(levels[-1][0])) > 1:
        merges = np.minimum, np.maximum, np.maximum, np.minimum, np.maximum
        twos = np.arange(0, count, 2)
        levels.append(
            tuple(
                merge.reduceat(line, twos) for merge, line in zip(merges, levels[-1], strict=True)
            )
        )
    pending = [(len(levels) - 1, np.zeros(1, np.intp), np.zeros(1, np.intp))]
    step = _BLOCK // problem.dimensions + 1
    while pending:
        level, ones, others = pending.pop()
        lows, highs, duals, firsts, lasts = levels[level]
        apart = lows[ones] - highs[others], lows[others] - highs[ones]
        gaps = np.maximum(*apart).clip(0) if problem.sign > 0 else np.minimum(*apart)
        costs = problem._costs(gaps, np.zeros_like(gaps))
        is_open = (costs <= problem.limit) & claims.exceed(
            duals[ones] + duals[others],
            np.minimum(firsts[ones], firsts[others]),
            np.maximum(lasts[ones], lasts[others]),
            costs.astype(np.int64) if problem.is_integer else costs,
        )
        if level == 0 and is_open.any():
            return False
        ones = np.add.outer(2 * ones[is_open], [0, 0, 1, 1]).ravel()
        others = np.add.outer(2 * others[is_open], [0, 1, 0, 1]).ravel()
        kept = np.flatnonzero((ones <= others) & (others < len(levels[level - 1][0])))
        for start in range(0, len(kept), step):
            part = kept[start : start + step]
            pending.append((level - 1, ones[part], others[part]))
    return True


def _by_halving(points: NDArray[np.float64]) -> Indices:
    """An order in which each run of a power of two is split along its longest axis."""
    count = len(points)
    size = 1 << (count - 1).bit_length()
    # The points that fill up the last runs are NaN, which NumPy sorts to the end.
    padded = np.vstack([points, np.full((size - count, points.shape[1]), np.nan)])
    runs = np.arange(size)[None]
    while (half := runs.shape[1] // 2) > 1:
        boxes = padded[runs]
        lengths = np.fmax.reduce(boxes, axis=1) - np.fmin.reduce(boxes, axis=1)
        along = padded[runs, lengths.argmax(axis=1)[:, None]]
        runs = np.take_along_axis(runs, along.argpartition(half), 1).reshape(-1, half)
    return np.asarray(runs[runs < count])
