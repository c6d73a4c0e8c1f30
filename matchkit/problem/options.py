"""Options that give a value for each row or each column."""

from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchkit.errors import InputError, check_choice
from matchkit.problem.alignment import by_position
from matchkit.problem.base import Costs, Indices, Problem
from matchkit.problem.cells import Reading, allowed_costs, label

NOUNS = ("row", "column")
_SIDES = ("rows", "cols")
# No side has this many members, and a sum of such minimums does not overflow.
_LARGEST_MINIMUM = 2**31


class Capacities(NamedTuple):
    """How many partners each row and each column may take."""

    rows: Indices
    cols: Indices

    @classmethod
    def ones(cls, shape: tuple[int, int]) -> "Capacities":
        return cls(np.ones(shape[0], np.intp), np.ones(shape[1], np.intp))


Minimums: TypeAlias = tuple[Indices, Indices]
"""The fewest partners of each row, and of each column."""


class Loads(NamedTuple):
    """What is asked of the numbers of partners, besides the capacities."""

    minimums: Minimums
    balanced: int | None = None
    """The side whose loads are to be even: 0 for the rows, 1 for the columns."""


class Prices(NamedTuple):
    """Which rows may stay unmatched at a finite price, and those prices, to be minimised."""

    finite: NDArray[np.bool_]
    values: Costs

    def select(self, rows: Indices) -> "Prices":
        """The prices of these rows, in this order."""
        finite, places = self.finite[rows], self.finite.cumsum()[rows] - 1
        return Prices(finite, self.values[places[finite]])

    def check_against(self, capacities: Capacities) -> None:
        """Refuse a gain for having no partner where a row may have several."""
        if (self.values[capacities.rows[self.finite] > 1] < 0).any():
            raise InputError("a row with a capacity above 1 cannot gain from its unmatched_cost")


def read_capacities(row_capacity: Any, col_capacity: Any, problem: Problem) -> Capacities:
    """The options as arrays. A capacity beyond the whole other side is cut down to that."""
    row_count, col_count = problem.shape
    return Capacities(
        _counts("row_capacity", 1 if row_capacity is None else row_capacity, problem, 0, col_count),
        _counts("col_capacity", 1 if col_capacity is None else col_capacity, problem, 1, row_count),
    )


def read_loads(row_minimum: Any, col_minimum: Any, balance: Any, problem: Problem) -> Loads | None:
    """The options, or None if they ask for nothing."""
    check_choice("balance", balance, (*_SIDES, None))
    if row_minimum is None and col_minimum is None and balance is None:
        return None
    rows, cols = (
        _counts(name, 0 if given is None else given, problem, side, _LARGEST_MINIMUM)
        for side, (name, given) in enumerate(
            [("row_minimum", row_minimum), ("col_minimum", col_minimum)]
        )
    )
    return Loads((rows, cols), None if balance is None else _SIDES.index(balance))


def read_may_close(may_close: Any, problem: Problem) -> NDArray[np.bool_]:
    """The option `may_close`, for each column."""
    return np.asarray(_counts("may_close", may_close, problem, 1, 1) > 0)


def read_prices(unmatched_cost: Any, problem: Problem, maximize: bool) -> Prices:
    """The option `unmatched_cost`."""
    values = _values("unmatched_cost", unmatched_cost, problem, 0)
    reading = Reading(maximize, problem.row_labels or None, ["unmatched_cost"])
    finite, prices = allowed_costs(values.reshape(-1), reading, lambda row: (row, 0))
    if not values.ndim:
        finite, prices = finite.repeat(problem.shape[0]), prices.repeat(problem.shape[0])
    return Prices(finite, 0 - prices if maximize else prices)


def _counts(name: str, given: Any, problem: Problem, side: int, most: int) -> Indices:
    """A whole number for each row (side 0) or column (side 1), cut down to `most`."""
    if type(given) is int and given >= 0:
        return np.full(problem.shape[side], min(given, most), np.intp)
    values = _values(name, given, problem, side)
    cells = values.reshape(-1)
    if cells.dtype.kind == "O":
        numbers = np.array(
            [min(c, 2**62) if isinstance(c, Real | np.bool_) else np.nan for c in cells], float
        )
    else:
        numbers = cells.astype(np.float64)
    if not (is_count := (numbers >= 0) & (numbers == np.floor(numbers))).all():
        at = int(is_count.argmin())
        labels = (problem.row_labels, problem.col_labels)[side]
        place = f" for the {NOUNS[side]} {label(labels, at)!r}" if values.ndim else ""
        raise InputError(f"{name} must be whole numbers from 0 up, not {cells.item(at)!r}{place}")
    return np.full(problem.shape[side], np.minimum(numbers, most), np.intp)


def _values(name: str, given: Any, problem: Problem, side: int) -> NDArray[Any]:
    """One value, or one for each row or column in their order. Large integers stay exact."""
    count, labels = problem.shape[side], (problem.row_labels, problem.col_labels)[side]
    given = by_position(name, given, labels, count, NOUNS[side])
    is_numeric = isinstance(given, np.ndarray) and given.dtype.kind in "biuf"
    values = np.asarray(given) if is_numeric else np.array(given, dtype=object)
    if values.shape not in ((), (count,)):
        raise InputError(
            f"{name} must be one number or {count} numbers, by position or by label, "
            f"not shape {values.shape}"
        )
    return values
