"""The columns of a table of nodes or edges, found by name and read whole."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers.coordinates import Floats
from carsim.readers.files import MAX_UNPACKED_BYTES, File
from carsim.readers.networks.draft import check_counts

_EMPTY = ("", "nan", "na", "n/a", "null", "none")
_TRUE, _FALSE = ("true", "1", "1.0", "yes", "t", "y"), ("false", "0", "0.0", "no", "f", "n")


class Columns:
    """The columns of a file that play a role.

    Args:
        file: The table.
        roles: For each role, the names that its column may have, the most telling first. Names
            are in lower case and have only letters and digits.
        kind: "nodes" or "edges", for the limit on their number.
    """

    def __init__(self, file: File, roles: Mapping[str, str], kind: str) -> None:
        file.check_size(MAX_UNPACKED_BYTES, file.source.stored_bytes)
        self._table = table = file.table()
        self._roles = roles
        self.name = table.name
        header = [re.sub(r"[\W_]", "", name.lower()) for name in table.header]
        self._positions: dict[str, int] = {}
        for role, names in roles.items():
            if name := next((name for name in names.split() if name in header), None):
                if header.count(name) > 1:
                    raise InputError(f"{table.name} has two columns called {name}; remove one")
                self._positions[role] = header.index(name)
        check_counts(table.name, **{kind: table.declared_rows or 0})
        batches, count = [], 0
        for batch in table.batches(list(self._positions.values()) or [0]):
            count += len(batch.lines)
            check_counts(table.name, **{kind: count})
            if batch.ragged.any():
                place = table.place(batch.lines[batch.ragged.argmax()])
                raise InputError(f"{place}: the row has the wrong number of cells")
            batches.append(batch)
        if not batches:
            raise InputError(f"{table.name} has a header but no {kind}")
        self._lines = np.concatenate([batch.lines for batch in batches])
        self._cells = {
            role: pa.concat_arrays([batch.columns[at] for batch in batches])
            for at, role in enumerate(self._positions)
        }

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, role: str) -> bool:
        return role in self._cells

    def require(self, *roles: str) -> None:
        """Refuse a table that lacks one of these columns."""
        for role in roles:
            if role not in self:
                names = " or ".join(self._roles[role].split()[:3])
                listing = ", ".join(name[:30] for name in self._table.header[:30])
                raise InputError(f"{self.name} needs a column {names}; it has {listing}")

    def place(self, row: int) -> str:
        """Where a row is in the file."""
        return self._table.place(self._lines[row])

    def title(self, role: str) -> str:
        """The column's name as the file has it."""
        return self._table.header[self._positions[role]]

    def keep(self, rows: NDArray[np.bool_]) -> None:
        """Forget the other rows."""
        self._lines = self._lines[rows]
        self._cells = {role: cells.filter(rows) for role, cells in self._cells.items()}

    def text(self, role: str) -> Any:
        """A column as a pyarrow array of text."""
        return self._table.text(self._cells[role])

    def numbers(self, role: str, *, may_be_empty: bool = False, degrees: bool = False) -> Floats:
        """A column of numbers. Without such a column, all are NaN."""
        if role not in self:
            return np.full(len(self), np.nan)
        values = self._table.numbers(self._cells[role], below_thousand=degrees)
        wrong = np.isnan(values)
        if may_be_empty and wrong.any():
            wrong &= ~self.among(role, _EMPTY)
        self._refuse(role, wrong, "a number")
        return values

    def flags(self, role: str, otherwise: bool) -> NDArray[np.bool_]:
        """A column of true and false, with `otherwise` for each cell that is empty or absent."""
        if role not in self:
            return np.full(len(self), otherwise)
        self._refuse(role, ~self.among(role, (*_TRUE, *_FALSE, *_EMPTY)), "true or false")
        return ~self.among(role, _FALSE) if otherwise else self.among(role, _TRUE)

    def empty(self, role: str) -> NDArray[np.bool_]:
        """Which cells of a column hold nothing. Without such a column, all."""
        return self.among(role, _EMPTY) if role in self else np.ones(len(self), bool)

    def among(self, role: str, words: tuple[str, ...]) -> NDArray[np.bool_]:
        """Which cells are one of these words, in any case."""
        return np.asarray(pc.is_in(pc.utf8_lower(self.text(role)), pa.array(words)))

    def _refuse(self, role: str, wrong: NDArray[np.bool_], wanted: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            cell = self.text(role)[row].as_py()[:40]
            raise InputError(
                f"{self.place(row)}: {self.title(role)} should be {wanted}, not {cell!r}"
            )
