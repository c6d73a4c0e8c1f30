"""Bounds on the number of pairs between groups of rows and groups of columns."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchkit.errors import InputError
from matchkit.problem.alignment import by_label, some_of
from matchkit.problem.base import Indices, Problem, check_buildable
from matchkit.problem.libraries import column_values, is_series
from matchkit.problem.options import NOUNS

NO_GROUP = -1
UNBOUNDED = 2**30
"""A bound that no count of listed pairs reaches."""


@dataclass(frozen=True, eq=False)
class Quota:
    """Bounds the number of pairs between each group of rows and each group of columns.

    Args:
        rows: How the rows are grouped: `"each"` for one by one, None for all together, or a group
            for each row, as a sequence by position or as a mapping or Series by label. A row that
            is missing, or whose group is None or NaN, is not counted.
        cols: The same for the columns.
        at_least: One number, or a mapping or Series by group. Where both sides have named groups,
            its keys are (row group, column group). Where neither has, they are the labels of the
            side that is `"each"`. A group that it leaves out has no bound.
        at_most: The same for the upper bound.
        name: What messages call this quota. By default they give its place in `quotas`.

    Examples:
        >>> import matchkit
        >>> effort = {"paper": {"ann": 1, "bo": 2, "cy": 5}}
        >>> institution = {"ann": "Oslo", "bo": "Oslo", "cy": "Lima"}
        >>> apart = Quota(rows="each", cols=institution, at_most=1)
        >>> matchkit.min_cost(effort, row_capacity=2, quotas=[apart]).pairs
        [('paper', 'ann'), ('paper', 'cy')]
    """

    rows: Any = None
    cols: Any = None
    at_least: Any = 0
    at_most: Any = math.inf
    name: str | None = field(default=None, kw_only=True)


class Groups(NamedTuple):
    """One side's members, split into numbered groups."""

    of_member: Indices
    names: Sequence[Hashable]
    kind: str
    """Either "each", "together" or "named"."""

    @classmethod
    def each(cls, problem: Problem, side: int) -> "Groups":
        labels = (problem.row_labels, problem.col_labels)[side]
        count = problem.shape[side]
        return cls(np.arange(count), range(count) if labels is None else labels, "each")

    @classmethod
    def together(cls, problem: Problem, side: int) -> "Groups":
        return cls(np.zeros(problem.shape[side], np.intp), [None], "together")


class Limits(NamedTuple):
    """A quota by position. A cell is a group of rows with a group of columns."""

    rows: Groups
    cols: Groups
    least: NDArray[np.int64]
    """The bound of each cell, in an array that broadcasts to `shape`."""
    most: NDArray[np.int64]
    names: tuple[str, str]
    """What messages call the lower bounds and the upper bounds."""

    @classmethod
    def on_loads(
        cls, problem: Problem, side: int, least: Any, most: Any, names: tuple[str, str]
    ) -> "Limits":
        """Bounds on the partners of each row (side 0) or of each column (side 1)."""
        rows, cols = (
            (Groups.each if at == side else Groups.together)(problem, at) for at in (0, 1)
        )
        shape = (-1, 1) if side == 0 else (1, -1)
        least, most = (np.minimum(bound, UNBOUNDED).reshape(shape) for bound in (least, most))
        return cls(rows, cols, least, most, names)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows.names), len(self.cols.names)

    def keys(self, rows: Indices, cols: Indices) -> Indices:
        """The cell of each pair, as a flat position in `shape`, or `NO_GROUP`."""
        row_groups, col_groups = self.rows.of_member[rows], self.cols.of_member[cols]
        keys = row_groups * self.shape[1] + col_groups
        keys[(row_groups | col_groups) < 0] = NO_GROUP
        return keys

    def bounds(self, keys: Indices) -> tuple[Indices, Indices]:
        """The least and the most pairs of these cells."""
        places = np.divmod(keys, max(self.shape[1], 1))
        least, most = (np.broadcast_to(bound, self.shape) for bound in (self.least, self.most))
        return least[places], most[places]

    def needy_keys(self) -> Indices:
        """The cells that must have a pair."""
        if not self.least.any():
            return np.empty(0, np.intp)
        check_buildable(self.shape)
        return np.flatnonzero(np.broadcast_to(self.least > 0, self.shape))

    def reordered(self, row_order: Indices, col_order: Indices) -> "Limits":
        return self._replace(
            rows=self.rows._replace(of_member=self.rows.of_member[row_order]),
            cols=self.cols._replace(of_member=self.cols.of_member[col_order]),
        )


def read_quotas(quotas: Any, problem: Problem) -> list[Limits]:
    """The option `quotas`: one `Quota`, or any number of them."""
    if quotas is None:
        return []
    is_many = hasattr(quotas, "__iter__") and not isinstance(quotas, str | Mapping)
    found = []
    for place, quota in enumerate(quotas if is_many else [quotas]):
        if not isinstance(quota, Quota):
            raise InputError(f"quotas must be made with matchkit.Quota, not {quota!r:.60}")
        name = quota.name or f"quotas[{place}]"
        rows = _groups(f"rows of {name}", quota.rows, problem, 0)
        cols = _groups(f"cols of {name}", quota.cols, problem, 1)
        least = _bounds(f"at_least of {name}", quota.at_least, (rows, cols), 0)
        most = _bounds(f"at_most of {name}", quota.at_most, (rows, cols), UNBOUNDED)
        found.append(Limits(rows, cols, least, most, (name, name)))
    return found


def _groups(name: str, given: Any, problem: Problem, side: int) -> Groups:
    if given is None:
        return Groups.together(problem, side)
    members = Groups.each(problem, side)
    if isinstance(given, str) and given == "each":
        return members
    if isinstance(given, str | set | frozenset) or not hasattr(given, "__len__"):
        raise InputError(
            f"{name} must be 'each', None or a group for each {NOUNS[side]}, not {given!r:.60}"
        )
    labels = (problem.row_labels, problem.col_labels)[side]
    groups = column_values(by_label(name, given, labels, problem.shape[side], NOUNS[side])).tolist()
    if len(groups) != problem.shape[side]:
        raise InputError(
            f"{name} has {len(groups):,} groups for {problem.shape[side]:,} {NOUNS[side]}s"
        )
    return Groups(*numbered_groups(name, groups), "named")


def numbered_groups(name: str, groups: Sequence[Any]) -> tuple[Indices, list[Hashable]]:
    """A number for each member's group, `NO_GROUP` for None or NaN, and the groups in order."""
    number_of: dict[Hashable, int] = {}
    try:
        numbers = [
            NO_GROUP if _is_missing(group) else number_of.setdefault(group, len(number_of))
            for group in groups
        ]
    except (TypeError, ValueError):
        raise InputError(f"{name} must give each member one group, such as a name") from None
    return np.array(numbers, np.intp), list(number_of)


def _is_missing(value: Any) -> bool:
    return value is None or bool(value != value)


def _bounds(name: str, given: Any, sides: tuple[Groups, Groups], default: int) -> NDArray[np.int64]:
    if not (isinstance(given, Mapping) or is_series(given)):
        return np.full((1, 1), _count(name, given), np.int64)
    kind = "named" if any(side.kind == "named" for side in sides) else "each"
    is_keyed = [side.kind == kind for side in sides]
    if not any(is_keyed):
        raise InputError(f"{name} must be one number, since the quota has no groups")
    height, width = (
        len(side.names) if keyed else 1 for side, keyed in zip(sides, is_keyed, strict=True)
    )
    check_buildable((height, width))
    keys = sides[is_keyed.index(True)].names
    if all(is_keyed):
        keys = [(row, col) for row in sides[0].names for col in sides[1].names]
    bound_of = {key: _count(f"{name} for {key!r}", bound) for key, bound in given.items()}
    if len(bound_of) < len(given):
        raise InputError(f"{name} has a group twice")
    known = set(keys)
    for key, bound in bound_of.items():
        # A cap on a group with no members is harmless, unless it may be a misspelt group's.
        is_harmless = (default or not bound) and known <= bound_of.keys()
        if key not in known and not is_harmless:
            raise InputError(f"{name} has {key!r}, which is not among its groups ({some_of(keys)})")
    return np.array([bound_of.get(key, default) for key in keys], np.int64).reshape(height, width)


def _count(name: str, given: Any) -> int:
    number: Any = given
    if isinstance(given, Real) and number >= 0 and (number >= UNBOUNDED or number % 1 == 0):
        return int(min(number, UNBOUNDED))
    raise InputError(
        f"{name} must be a whole number from 0 up, or a mapping of such, not {given!r:.60}"
    )
