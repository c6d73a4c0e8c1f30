"""A whole table in memory, and what its rows and columns look like."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from matchkit.errors import InputError
from matchkit.io.costs.values import Place, Values, check_size, parse_values
from matchkit.io.numbers import Cells, are_values, matches
from matchkit.io.parquet import ParquetTable
from matchkit.io.table import Table

Kind = Literal["words", "mixed", "numbers"]

_SAMPLE = 1000
_FAILED_NUMBER = r"^(?i:nan|#[a-z/0]+[!?]?)$"
PADDED_CODE = "^0[0-9]+$"


@dataclass
class Grid:
    """The cells of a table as text, without empty columns at its sides.

    Attributes:
        table: The table.
        top: The first row, which may be a header or data.
        top_line: The line of that row.
        top_width: The number of cells typed in it.
        columns: The cells below it.
        lines: The line of each row below it.
        margin: The number of empty columns dropped on the left.
        maximize: Whether ``-inf`` forbids a pair.
    """

    table: Table
    top: list[str]
    top_line: int
    top_width: int
    columns: list[Cells]
    lines: NDArray[np.int64]
    margin: int
    maximize: bool

    @property
    def has_named_columns(self) -> bool:
        """Whether the format itself says that the first row is a header."""
        return isinstance(self.table, ParquetTable)

    def body(self, has_header: bool) -> tuple[list[Cells], NDArray[np.int64]]:
        """The columns and the lines of the data."""
        if has_header:
            if not len(self.lines):
                raise InputError(f"{self.table.name} has a header but no costs")
            return self.columns, self.lines
        if self.top_width < len(self.top):
            raise self.table._ragged_error(self.top_line)
        tops = pa.array(self.top, pa.large_string())
        columns = [pa.concat_arrays([tops[at : at + 1], c]) for at, c in enumerate(self.columns)]
        return columns, np.append(self.top_line, self.lines)

    def values(self, cells: Cells, place: Place) -> Values:
        """The costs in some cells."""
        return parse_values(cells, self.table._plain_numbers(cells), place, self.maximize)

    def ambiguous(self, doubt: str, advice: str) -> InputError:
        """The error for a table that can be read in two ways."""
        return InputError(f"{self.table.name} is ambiguous: {doubt}; give {advice}")


def read_grid(table: Table, maximize: bool) -> Grid:
    """Read all of a table."""
    width, rows = len(table.header), table.declared_rows or 0
    check_size(table.name, rows, width, rows * width)
    pieces: list[list[Cells]] = [[pa.array([], pa.large_string())] for _ in range(width)]
    lines = [np.empty(0, np.int64)]
    for batch in table.batches():
        table._refuse_ragged(batch)
        lines.append(batch.lines)
        rows = sum(map(len, lines))
        check_size(table.name, rows, width, rows * width)
        for column, cells in zip(pieces, batch.columns, strict=True):
            column.append(table.text(cells).cast(pa.large_string()))
    columns = [pa.concat_arrays(column) for column in pieces]

    def is_used(at: int) -> bool:
        return bool(table.header[at] or pc.any(pc.not_equal(columns[at], "")).as_py())

    start = next(filter(is_used, range(width)), 0)
    stop = next(filter(is_used, reversed(range(width))), 0) + 1
    first = table._first
    return Grid(
        table=table,
        top=table.header[start:stop],
        top_line=first.line,
        top_width=len(first.cells) - start,
        columns=columns[start:stop],
        lines=np.concatenate(lines),
        margin=start,
        maximize=maximize,
    )


def as_cells(cells: Cells | list[str]) -> Cells:
    """A row, or the top of a column, as an array."""
    return pa.array(cells, pa.string()) if isinstance(cells, list) else cells[:_SAMPLE]


def are_words(cells: Cells, codes_are_words: bool = False) -> NDArray[np.bool_]:
    """Which cells are neither a cost nor a failed attempt at one, such as NaN."""
    words = ~are_values(cells) & ~matches(cells, _FAILED_NUMBER)
    return words | matches(cells, PADDED_CODE) if codes_are_words else words


def kind_of(cells: Cells | list[str], codes_are_words: bool = False) -> Kind:
    """Whether cells are mostly words, partly words or no words."""
    cells = as_cells(cells)
    words = are_words(cells, codes_are_words)
    numbers = ~words & matches(cells, "[0-9]")
    if not words.any():
        return "numbers"
    return "words" if words.sum() > numbers.sum() else "mixed"


def whole_numbers(cells: Cells | list[str]) -> list[int] | None:
    """A row, or the top of a column, as numbers if all of them could be ids."""
    cells = as_cells(cells)
    if len(cells) and matches(cells, "^[0-9]{1,18}$").all():
        return [int(cell) for cell in cells.to_pylist()]
    return None


def checked_labels(cells: Cells, place: Place) -> Cells:
    """These cells, if none is empty."""
    for position in np.flatnonzero(np.asarray(pc.equal(cells, "")))[:1].tolist():
        raise InputError(f"{place(position)}: the label is missing")
    return cells
