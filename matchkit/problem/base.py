"""What every kind of problem can do."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchkit.errors import InputError

Indices: TypeAlias = NDArray[np.intp]
Costs: TypeAlias = NDArray[Any]
"""float64, int64, or Python integers in an object array where int64 is too small."""
Pairs: TypeAlias = tuple[Indices, Indices]
"""The rows of a matching in increasing order, and the column of each."""
Labels: TypeAlias = Sequence[Hashable] | None

NO_LIMIT = sys.float_info.max
"""The limit that forbids infinite costs alone."""
EXACT_IN_FLOAT = 2**53
MAX_BUILT_CELLS = 100_000_000


class Edges(NamedTuple):
    """The allowed pairs and their costs, sorted by row and then by column."""

    rows: Indices
    cols: Indices
    costs: Costs


class Problem(ABC):
    """Validated costs, to be minimised. Methods return new problems, without labels.

    Attributes:
        shape: The numbers of rows and of columns.
        is_integer: Whether the costs are integers, which are solved exactly.
        lowest: No allowed cost is below this.
        highest: No allowed cost is above this. For float costs it may be infinite.
        row_labels: The input's names for its rows, or None.
        col_labels: The input's names for its columns, or None.
    """

    shape: tuple[int, int]
    is_integer: bool
    lowest: float
    highest: float
    row_labels: Labels = None
    col_labels: Labels = None

    @abstractmethod
    def edges(self) -> Edges:
        """Every allowed pair."""

    @abstractmethod
    def costs_at(self, rows: Indices, cols: Indices) -> Costs:
        """The costs of these pairs, which must be allowed."""

    @abstractmethod
    def allows(self, rows: Indices, cols: Indices) -> NDArray[np.bool_]:
        """Whether each of these pairs is allowed."""

    @abstractmethod
    def float_matrix(self) -> NDArray[np.float64]:
        """The costs as floats, `inf` where forbidden. It may be the input, so do not write."""

    @abstractmethod
    def within(self, limit: float) -> "Problem":
        """The problem with every cost above `limit` forbidden."""

    @abstractmethod
    def select(self, rows: Indices, cols: Indices) -> "Problem":
        """The problem on these rows and columns, both given in increasing order."""

    @abstractmethod
    def transposed(self) -> "Problem":
        """The problem with rows and columns swapped."""

    @abstractmethod
    def negated(self) -> "Problem":
        """The same allowed pairs at minus their costs."""

    @abstractmethod
    def squared(self, sign: int) -> "Problem":
        """The same allowed pairs, at costs in proportion to `sign` times their squares."""

    def changed(self, **attributes: Any) -> Self:
        """A shallow copy with these attributes replaced."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, **attributes)
        return twin


def comparable_limit(limit: float, is_integer: bool) -> float:
    """A limit that forbids the same costs and compares with them without rounding."""
    if isinstance(limit, float) and math.isinf(limit):
        return limit
    if is_integer:
        return math.floor(limit)
    return float(min(max(limit, -NO_LIMIT), NO_LIMIT))


def check_buildable(shape: tuple[int, int]) -> None:
    """Refuse to build a matrix that would not fit in ordinary memory."""
    if shape[0] * shape[1] > MAX_BUILT_CELLS:
        raise InputError(
            f"this needs the {shape[0]:,} × {shape[1]:,} cost matrix, and matchkit builds at most "
            f"{MAX_BUILT_CELLS:,} cells; min_cost and bottleneck on backend 'native' need none"
        )


def sorted_by_row(rows: Indices, cols: Indices) -> Pairs:
    """The same pairs with the rows in increasing order."""
    order = rows.argsort()
    return rows[order], cols[order]


def no_pairs() -> Pairs:
    """The empty matching."""
    return np.empty(0, np.intp), np.empty(0, np.intp)
