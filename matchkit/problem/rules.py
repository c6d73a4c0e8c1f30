"""The options that tie pairs to one another, by position."""

import math
from collections.abc import Hashable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.errors import InputError, warn
from matchkit.problem.alignment import some_of
from matchkit.problem.base import Indices, Pairs, Problem, no_pairs
from matchkit.problem.libraries import frame_columns, is_series
from matchkit.problem.options import NOUNS
from matchkit.problem.quotas import Groups, Limits

_ABSENT, _REPEATED = -1, -2


class Rules(NamedTuple):
    """What is asked of a matching beyond its capacities and its loads."""

    quotas: tuple[Limits, ...] = ()
    fixed: Pairs = no_pairs()
    may_close: NDArray[np.bool_] | None = None
    """Which columns may have no partner in spite of their minimum."""
    previous: Pairs = no_pairs()
    """The earlier pairs that are still allowed."""
    change_cost: float = math.inf
    per: int | None = None
    """The side whose largest sum is the bottleneck: 0 for the rows, 1 for the columns."""
    time_limit: float | None = None

    def reordered(self, row_order: Indices, col_order: Indices) -> "Rules":
        """The rules for the same members, where new position i was position `order[i]`."""
        new_rows, new_cols = row_order.argsort(), col_order.argsort()
        return self._replace(
            quotas=tuple(limits.reordered(row_order, col_order) for limits in self.quotas),
            fixed=(new_rows[self.fixed[0]], new_cols[self.fixed[1]]),
            may_close=None if self.may_close is None else self.may_close[col_order],
            previous=(new_rows[self.previous[0]], new_cols[self.previous[1]]),
        )


def read_pairs(name: str, given: Any, problem: Problem) -> Pairs:
    """The positions of some pairs, each of whose ends must be in the problem."""
    pairs = _listed_pairs(name, given)
    positions = _positions(name, pairs, problem)
    for at, side in np.argwhere(positions == _ABSENT)[:1].tolist():
        members = some_of(Groups.each(problem, side).names)
        raise InputError(
            f"{name} has {pairs[at][side]!r}, which is not among the {NOUNS[side]}s ({members})"
        )
    return _distinct(positions, problem)


def read_previous(given: Any, problem: Problem) -> Pairs:
    """The positions of those earlier pairs that are still allowed."""
    pairs = _listed_pairs("previous", given)
    positions = _positions("previous", pairs, problem)
    is_present = (positions != _ABSENT).all(axis=1)
    if pairs and not is_present.any():
        warn(f"no pair of previous, such as {pairs[0]!r}, names a row and a column of the costs")
    rows, cols = _distinct(positions[is_present], problem)
    is_allowed = problem.allows(rows, cols)
    return rows[is_allowed], cols[is_allowed]


def read_amount(name: str, given: Any) -> float:
    """A number from 0 up, which stays exact if it is whole."""
    if not isinstance(given, Real) or given < 0 or given != given:
        raise InputError(f"{name} must be a number from 0 up, not {given!r:.60}")
    return int(given) if isinstance(given, Integral) else float(given)


def _listed_pairs(name: str, given: Any) -> list[tuple[Hashable, Hashable]]:
    if given is None:
        return []
    if columns := frame_columns(given):
        given = zip(*(np.asarray(column).tolist() for _, column in columns[:2]), strict=True)
    elif isinstance(given, Mapping) or is_series(given):
        given = given.items()
    try:
        items = list(getattr(given, "pairs", given))
        if not any(isinstance(item, str) for item in items):
            return list(dict.fromkeys((row, col) for row, col in items))
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a Matching or a list of (row, column) pairs")


def _positions(name: str, pairs: list[tuple[Hashable, Hashable]], problem: Problem) -> Indices:
    """A line for each pair, with the positions of its row and its column or else `_ABSENT`."""
    positions = np.empty((len(pairs), 2), np.intp)
    for side in (0, 1) if pairs else ():
        position_of: dict[Hashable, int] = {}
        for position, member in enumerate(Groups.each(problem, side).names):
            position_of[member] = _REPEATED if member in position_of else position
        positions[:, side] = [position_of.get(pair[side], _ABSENT) for pair in pairs]
    for at, side in np.argwhere(positions == _REPEATED)[:1].tolist():
        raise InputError(f"{name} has {pairs[at][side]!r}, which names several {NOUNS[side]}s")
    return positions


def _distinct(positions: Indices, problem: Problem) -> Pairs:
    width = max(problem.shape[1], 1)
    rows, cols = np.divmod(np.unique(positions[:, 0] * width + positions[:, 1]), width)
    return rows, cols
