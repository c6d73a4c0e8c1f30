"""A table that says something of each row or column of a problem, such as its capacity."""

import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from matchkit.errors import InputError
from matchkit.io.costs import headings
from matchkit.io.costs.grid import kind_of, read_grid
from matchkit.io.costs.margins import drop_headed_remarks
from matchkit.io.numbers import is_value
from matchkit.io.reading import read_table


class PerLabel:
    """A table with a line for each label, in any order.

    Attributes:
        name: What messages call the file.
        columns: The headings of the columns beside the labels. They are empty with no header.
    """

    def __init__(self, file: str, labels: Sequence[str], *, is_headed: bool = False) -> None:
        """Read the table. Its labels are in the column that has most of these."""
        table = read_table(file)
        self.name, self._labels = table.name, labels
        self._grid = grid = read_grid(table, maximize=False)
        drop_headed_remarks(grid)
        if len(grid.top) < 2:
            raise InputError(f"{table.name} needs two columns, a label and a value")
        known = set(map(label_key, labels))
        has_numbers = any(map(is_value, filter(None, grid.top[1:])))
        is_data = has_numbers or not known.isdisjoint(map(label_key, filter(None, grid.top)))
        is_headed = is_headed or grid.has_named_columns or not is_data
        cells, self._lines = grid.body(is_headed)
        tops = grid.top if is_headed else [""] * len(cells)
        texts: list[list[str]] = [column.to_pylist() for column in cells]
        if len(naming := headings.naming(tops, range(len(tops)))) == 2:  # First and last names.
            texts.append(list(map(" ".join, zip(texts[naming[0]], texts[naming[1]], strict=True))))
        own = max(range(len(texts)), key=lambda at: _fitness(texts[at], known))
        self.columns = [top for at, top in enumerate(tops) if at != own]
        self._cells = [column for at, column in enumerate(cells) if at != own]
        self._place_of: dict[str, int] = {}
        for place, name in enumerate(texts[own]):
            if self._place_of.setdefault(label_key(name), place) != place:
                raise InputError(f"{table.place(self._lines[place])}: {name!r} is listed twice")

    def find(self, heading: str) -> int | None:
        """The place among `columns` of the one that has this heading, in any case."""
        names = [label_key(column).casefold() for column in self.columns]
        wanted = label_key(heading).casefold()
        return names.index(wanted) if wanted in names else None

    def column_for(self, quantity: str, *, is_required: bool) -> int | None:
        """The column whose heading says "capacity", "minimum" or "cost" in some way.

        If one is required, the only column of numbers will do, unless it is headed as another.
        """
        places = range(len(self.columns))
        found = [at for at in places if headings.quantity_of(self.columns[at]) == quantity]
        if is_required and not found:
            found = [
                at
                for at in places
                if len(places) == 1
                or (
                    kind_of(self._cells[at]) == "numbers"
                    and not headings.quantity_of(self.columns[at])
                )
            ]
        if len(found) > 1 or (is_required and not found):
            raise InputError(
                f"{self.name} is ambiguous: of its columns ({', '.join(self.columns)}), just one "
                f"must be headed {quantity!r}"
            )
        return found[0] if found else None

    def unknown(self) -> list[str]:
        """The table's labels that the problem lacks, apart from a row of totals."""
        known = set(map(label_key, self._labels))
        return [
            name for name in self._place_of if name not in known and not headings.says_total(name)
        ]

    def refuse_unknown(self) -> None:
        for name in self.unknown()[:1]:
            place = self._grid.table.place(self._lines[self._place_of[name]])
            raise InputError(f"{place}: {name!r} is not a label of the costs")

    def texts(self, column: int, labels: Sequence[str]) -> list[str]:
        """The cell of each label. The table must have all of them."""
        cells: list[str] = self._cells[column].take(self._places(labels, "line")).to_pylist()
        return cells

    def numbers(self, column: int, labels: Sequence[str]) -> list[float]:
        """The number of each label. The table must have all of them."""
        places, table = self._places(labels, "number"), self._grid.table
        lines = self._lines[places]
        values = self._grid.values(
            self._cells[column].take(places), lambda at: table.place(lines[at])
        )
        for at in np.flatnonzero(~values.allowed)[:1].tolist():
            raise InputError(f"{table.place(lines[at])}: the number is missing")
        numbers: list[float] = values.costs.tolist()
        return numbers

    def _places(self, labels: Sequence[str], what: str) -> NDArray[np.intp]:
        for label in labels:
            if label_key(label) not in self._place_of:
                self.refuse_unknown()  # It may be the same label, misspelt.
                raise InputError(f"{self.name} has no {what} for {label!r}")
        return np.array([self._place_of[label_key(label)] for label in labels], np.intp)


def _fitness(cells: list[str], known: set[str]) -> tuple[int, bool]:
    """How well a column would do as the labels."""
    return len(known.intersection(map(label_key, cells))), kind_of(cells) == "words"


def label_key(label: str) -> str:
    """An accent may be stored in two ways that look alike."""
    return unicodedata.normalize("NFC", label)
