"""The options of `matchkit solve` that say something of each row or column."""

import math
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from matchkit.console import say
from matchkit.errors import InputError
from matchkit.problem import Problem, SparseProblem

if TYPE_CHECKING:
    from matchkit.io.costs.per_label import PerLabel

Column: TypeAlias = "tuple[PerLabel, int]"

SIDE_OF = {
    "unmatched_cost": 0,
    "row_capacity": 0,
    "col_capacity": 1,
    "row_minimum": 0,
    "col_minimum": 1,
}
"""The options that take a number for each row (side 0) or for each column (side 1)."""
TABLES = ("rows", "cols")
"""The options that name a table of the rows' or the columns' attributes."""


def flag(name: str) -> str:
    """An option as it is typed."""
    return "--" + name.replace("_", "-")


def labels_of(problem: Problem, side: int) -> Sequence[Hashable]:
    """What the file calls its rows (side 0) or its columns (side 1)."""
    labels = (problem.row_labels, problem.col_labels)[side]
    return range(problem.shape[side]) if labels is None else labels


def texts_of(problem: Problem, side: int) -> list[str]:
    """The labels as they are typed."""
    return [str(label) for label in labels_of(problem, side)]


def number(text: str, place: str) -> float:
    """An exact integer if the text is one, else a float."""
    for kind in (int, float):
        try:
            value: float = kind(text)
        except ValueError:
            continue
        if kind is int or not math.isnan(value):
            return value
    raise InputError(f"{place}: {text!r} is not a number such as 12 or 2.5")


def is_file(text: str) -> bool:
    return os.path.exists(text)  # noqa: PTH110 (Path.exists raises on a very long name)


class Members:
    """What the options say of the rows and the columns.

    Attributes:
        problem: The problem that it all fits.
        numbers: The options in `SIDE_OF` that were given or found in a table, by position.
    """

    def __init__(self, problem: Problem, options: Mapping[str, Any], *, open_columns: bool) -> None:
        """With `open_columns` a table may add columns, such as a project that no one chose."""
        self.problem = problem
        self._open_columns = open_columns
        self._tables: tuple[list[PerLabel], list[PerLabel]] = [], []
        for side, name in enumerate(TABLES):
            if options.get(name) is not None:
                self._open(options[name], side, is_headed=True)
        # Every table is opened before any is read, since each may add columns.
        implied = {name: self._implied(name) for name in SIDE_OF if options.get(name) is None}
        given = {name: self._source(name, options[name]) for name in SIDE_OF if name not in implied}
        self.numbers = {
            name: self._by_position(name, source, is_implied=name in implied)
            for name, source in (implied | given).items()
            if source is not None
        }

    def _implied(self, name: str) -> "Column | None":
        """The column that is headed as this capacity or minimum."""
        for table in self._tables[SIDE_OF[name]] if name != "unmatched_cost" else ():
            if (column := table.column_for(name.partition("_")[2], is_required=False)) is not None:
                return table, column
        return None

    def _source(self, name: str, text: str) -> "list[float] | Column":
        side = SIDE_OF[name]
        if found := _as_numbers(text) or self.attribute(side, text):
            return found
        if not is_file(text):
            raise InputError(f"{flag(name)}: {text!r} is not a number, a list or a file")
        table = self._open(text, side, is_headed=False)
        return table, table.column_for(name.partition("_")[2], is_required=True) or 0

    def _by_position(self, name: str, source: "list[float] | Column", is_implied: bool) -> Any:
        labels = texts_of(self.problem, SIDE_OF[name])
        if isinstance(source, list):
            if len(source) not in (1, len(labels)):
                raise InputError(
                    f"{flag(name)} takes one number or {len(labels):,}, not {len(source):,}"
                )
            return source if len(source) > 1 else source[0]
        table, column = source
        numbers = table.numbers(column, labels)
        others = ", ".join(repr(top) for at, top in enumerate(table.columns) if at != column)
        if others or is_implied:
            rest = f"; it also has {others}" if others else ""
            say(f"Took {table.columns[column]!r} of {table.name} for {flag(name)}{rest}.")
        return numbers

    def attribute(self, side: int, heading: str) -> "Column | None":
        """The table of this side that has such a column, and the column's place in it."""
        found = ((table, table.find(heading)) for table in self._tables[side])
        return next(((table, at) for table, at in found if at is not None), None)

    def headings(self, side: int) -> list[str]:
        """The attributes of this side."""
        return [top for table in self._tables[side] for top in table.columns if top]

    def _open(self, file: str, side: int, *, is_headed: bool) -> "PerLabel":
        from matchkit.io.costs.per_label import PerLabel

        table = PerLabel(file, texts_of(self.problem, side), is_headed=is_headed)
        if self._open_columns and side == 1:
            self.problem = _with_columns(self.problem, table.unknown())
        elif not is_headed:
            table.refuse_unknown()
        elif unknown := table.unknown():
            say(
                f"Left out {len(unknown):,} of {table.name} that the costs lack, as {unknown[0]!r}."
            )
        self._tables[side].append(table)
        return table


def per_item_options(
    problem: Problem, options: Mapping[str, Any], *, open_columns: bool
) -> tuple[Problem, dict[str, Any]]:
    """The `problem` and the `numbers` of `Members`."""
    members = Members(problem, options, open_columns=open_columns)
    return members.problem, members.numbers


def _as_numbers(text: str) -> list[float] | None:
    try:
        return [number(item, "") for item in text.split(",")]
    except InputError:
        return None


def _with_columns(problem: Problem, added: Sequence[str]) -> Problem:
    """The problem with further columns, which allow no pair."""
    labels = [*labels_of(problem, 1), *added]
    wider = SparseProblem.from_edges((problem.shape[0], len(labels)), *problem.edges())
    return wider.changed(row_labels=problem.row_labels, col_labels=labels)
