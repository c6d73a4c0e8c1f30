"""The columns of a table, or the attributes of a graph's nodes or edges, found by name."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers.coordinates import Floats
from carsim.readers.files import File
from carsim.readers.networks.draft import check_counts
from carsim.readers.unused import listing, notes_on_unused
from carsim.space.roads.graph import MAX_EDGES
from matchkit.io import Table

MAX_CELL_BYTES = 2**29
"""The most text in the columns that are read."""
MAX_ROWS = 10_000_000
_SPARE_LINES = 10_000
EMPTY = ("", "nan", "na", "n/a", "null", "none", "<na>")
_TRUE, _FALSE = ("true", "1", "1.0", "yes", "t", "y"), ("false", "0", "0.0", "no", "f", "n")
_NUMBER = r"(?i)^[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf|infinity)$"
_SHAPEFILE_NAME_LENGTH = 10

Roles = Mapping[str, str]
"""For each role, the names that its column may have, the most telling first, as in `letters`."""
Positions = Callable[[Sequence[str]], dict[str, int]]
"""Takes a header, and gives the position of the column for each role that has one."""


def letters(name: str) -> str:
    """A column's name in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", name.lower())


def find_roles(roles: Roles, header: Sequence[str]) -> dict[str, int]:
    """The position of the column for each role that has one."""
    known = sorted({name for names in roles.values() for name in names.split()}, key=len)
    names = [letters(name) for name in header]
    for at, name in enumerate(names):
        # A shapefile cuts names to ten characters, as in `allowed_us`.
        if len(header[at]) == _SHAPEFILE_NAME_LENGTH and name:
            names[at] = next((whole for whole in known if whole.startswith(name)), name)
    found = {}
    for role, options in roles.items():
        if name := next((option for option in options.split() if option in names), ""):
            found[role] = names.index(name)
    return found


class Columns:
    """The columns of a table that play a role. Use `read` or `of_records` to make one.

    Attributes:
        name: What messages call the table.
        header: The names of all its columns.
        lines: For each row, a number that tells its place in the file.
    """

    def __init__(
        self,
        name: str,
        header: Sequence[str],
        positions: dict[str, int],
        cells: dict[str, Any],
        lines: NDArray[np.int64],
        place: Callable[[int], str],
        table: Table | None = None,
    ) -> None:
        self.name, self.header, self.lines = name, header, lines
        self._positions, self._cells, self._place, self._table = positions, cells, place, table
        self._used: set[str] = set()

    @classmethod
    def read(cls, file: File, find: Positions, kind: str = "rows") -> Self:
        """Read a file. `kind` is "nodes" or "edges" if the limit on their number holds."""
        table = file.table()
        positions = find(table.header)
        names = [letters(name) for name in table.header]
        for at in positions.values():
            if names.count(names[at]) > 1:
                raise InputError(f"{table.name} has two columns called {names[at]}; remove one")
        _check_rows(file, kind, table.declared_rows or 0)
        if table.declared_rows is None and file.path.is_file():  # A pipe can be read only once.
            most = (MAX_ROWS if kind == "rows" else MAX_EDGES) + _SPARE_LINES
            file.count_ahead({b"\n": (most, "lines")})
        batches, count, size = [], 0, 0
        for batch in table.batches(list(positions.values()) or [0]):
            count, size = count + len(batch.lines), size + sum(c.nbytes for c in batch.columns)
            _check_rows(file, kind, count)
            file.check_count(MAX_CELL_BYTES >> 20, size >> 20, "MiB in the columns that are read")
            if batch.ragged.any():
                place = table.place(batch.lines[batch.ragged.argmax()])
                raise InputError(f"{place}: the row has the wrong number of cells")
            batches.append(batch)
        if not batches:
            raise InputError(f"{table.name} has a header but no {kind}")
        cells = {
            role: pa.concat_arrays([batch.columns[at] for batch in batches])
            for at, role in enumerate(positions)
        }
        lines = np.concatenate([batch.lines for batch in batches])
        return cls(table.name, table.header, positions, cells, lines, table.place, table)

    @classmethod
    def of_records(
        cls,
        name: str,
        records: Sequence[Mapping[Any, object]],
        find: Positions,
        place: Callable[[int], str],
    ) -> Self:
        """Take a mapping of attributes for each row. `place` names the row at a position."""
        keys = list({key: None for record in records for key in record})
        header = [str(key) for key in keys]
        positions = find(header)
        cells = {
            role: pa.array([str(record.get(keys[at], "")).strip() for record in records])
            for role, at in positions.items()
        }
        return cls(name, header, positions, cells, np.arange(len(records)), place)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, role: str) -> bool:
        return role in self._cells

    def require(self, roles: Roles, *needed: str) -> None:
        """Refuse a table that lacks one of the needed roles."""
        for role in needed:
            if role not in self:
                names = " or ".join(roles[role].split()[:3])
                has = listing(self.header) or "none"
                raise InputError(f"{self.name} needs a column {names}; it has {has}")

    def first_of(self, roles: Collection[str]) -> str:
        """The first of these roles that has a column, or "" if none has."""
        return next((role for role in roles if role in self), "")

    def place(self, row: int) -> str:
        """Where a row is in the file."""
        return self._place(int(self.lines[row]))

    def title(self, role: str) -> str:
        """The column's name as the file has it."""
        return self.header[self._positions[role]]

    def keep(self, rows: NDArray[np.bool_] | NDArray[np.int64]) -> None:
        """Keep only these rows. A position may be given more than once."""
        rows = np.arange(len(self))[rows]
        self.lines = self.lines[rows]
        self._cells = {role: cells.take(rows) for role, cells in self._cells.items()}

    def forget(self, role: str) -> None:
        """Take a column's role from it, because its name turns out to mean another thing."""
        if role in self:
            del self._cells[role], self._positions[role]
            self._used.discard(role)

    def same_column(self, role: str, other: str) -> bool:
        """Whether one column was found for both roles."""
        return role in self and self._positions[role] == self._positions.get(other)

    def text(self, role: str) -> Any:
        """A column as a pyarrow array of text."""
        self._used.add(role)
        return self._table.text(self._cells[role]) if self._table else self._cells[role]

    def numbers(self, role: str, *, may_be_empty: bool = False, degrees: bool = False) -> Floats:
        """A column of numbers. Without such a column, all are NaN."""
        values = self.numbers_or_nan(role, degrees=degrees)
        wrong = np.isnan(values)
        if role in self and wrong.any():
            self.refuse(role, wrong & ~self.empty(role) if may_be_empty else wrong, "a number")
        return values

    def numbers_or_nan(self, role: str, *, degrees: bool = False) -> Floats:
        """A column as numbers, with NaN for each cell that is none."""
        if role not in self:
            return np.full(len(self), np.nan)
        self._used.add(role)
        cells = self._cells[role]
        if self._table:
            return self._table.numbers(cells, below_thousand=degrees)
        numbers = pc.if_else(pc.match_substring_regex(cells, _NUMBER), cells, None)
        return np.asarray(pc.cast(pc.utf8_ltrim(numbers, "+"), pa.float64()), np.float64)

    def flags(self, role: str, otherwise: bool) -> NDArray[np.bool_]:
        """A column of true and false, with `otherwise` for each cell that is empty or absent."""
        if role not in self:
            return np.full(len(self), otherwise)
        self.refuse(role, ~self.among(role, (*_TRUE, *_FALSE, *EMPTY)), "true or false")
        return ~self.among(role, _FALSE) if otherwise else self.among(role, _TRUE)

    def empty(self, role: str) -> NDArray[np.bool_]:
        """Which cells of a column hold nothing. Without such a column, all."""
        return self.among(role, EMPTY) if role in self else np.ones(len(self), bool)

    def among(self, role: str, words: tuple[str, ...]) -> NDArray[np.bool_]:
        """Which cells are one of these words, in any case. Without such a column, none."""
        if role not in self:
            return np.zeros(len(self), bool)
        return np.asarray(pc.is_in(pc.utf8_lower(self.text(role)), pa.array(words)))

    def matching(self, role: str, pattern: str) -> NDArray[np.bool_]:
        """Which cells hold this pattern, in any case. Without such a column, none."""
        if role not in self:
            return np.zeros(len(self), bool)
        return np.asarray(pc.match_substring_regex(self.text(role), pattern, ignore_case=True))

    def refuse(self, role: str, wrong: NDArray[np.bool_], wanted: str) -> None:
        """Name the first of the wrong cells of a column in an error, if there are any."""
        if wrong.any():
            row = int(wrong.argmax())
            cell = self.text(role)[row].as_py()[:40]
            raise InputError(
                f"{self.place(row)}: {self.title(role)} should be {wanted}, not {cell!r}"
            )

    def notes_on_unused(self, called: str = "") -> list[str]:
        """Sentences on the columns that have not been read. Ask once all else is done."""
        used = {self._positions[role] for role in self._used}
        unused = [name for at, name in enumerate(self.header) if at not in used]
        # A column with a role was passed over on purpose, as a speed is beside a time.
        understood = [self.title(role) for role in self._positions]
        return notes_on_unused(called or Path(self.name).name, unused, understood)


def _check_rows(file: File, kind: str, count: int) -> None:
    if kind == "rows":
        file.check_count(MAX_ROWS, count, kind)
    else:
        check_counts(file.name, **{kind: count})
