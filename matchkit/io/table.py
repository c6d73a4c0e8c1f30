"""A table of any format: a header, and rows that are read in batches."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from matchkit.errors import InputError
from matchkit.extras import require
from matchkit.io.header import Row, count_title_rows, usual_width
from matchkit.io.numbers import (
    Cells,
    decimal_of_column,
    detect_decimal,
    matches,
    plain_numbers,
    to_floats,
)
from matchkit.io.source import Source

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Batch:
    """Some consecutive rows of a table. Blank rows are left out.

    Attributes:
        columns: A pyarrow array for each chosen column. It holds the trimmed text as typed, with
            ``""`` for an empty cell. Parquet's numbers and times keep their types and nulls.
        lines: Where each row is in the file, counted from 1.
        ragged: Which rows have too few cells, or too many that are not empty.
    """

    columns: list[Cells]
    lines: NDArray[np.int64]
    ragged: NDArray[np.bool_]


class Table(ABC):
    """A table opened by `read_table`. Its rows are read only when asked for.

    Attributes:
        name: What messages call the file.
        header: The first row below any title, trimmed, with a cell for each column.
        decimal: The decimal mark, once given or seen in a number.
        declared_rows: The number of rows, if the file states it, as Parquet does.
    """

    declared_rows: int | None = None
    _line_word = "row"
    _point_may_group = False
    _header_may_be_title = False

    def __init__(self, source: Source, head: Sequence[Row], decimal: str | None) -> None:
        if not head:
            raise InputError(f"{source.name} is empty")
        self.name = source.name
        self.decimal = decimal
        self._source = source
        self._head = head
        self._start_at(count_title_rows(head))

    def _start_at(self, position: int, least_width: int | None = None) -> None:
        """Take this row of the head for the header. With `least_width`, rows may vary in length."""
        self._titles, rows = self._head[:position], self._head[position:]
        self._first = first = rows[0]
        usual = usual_width(rows)
        width = max(usual, first.extent)
        if least_width is None:
            least_width = max(min(usual, len(first.cells)), first.extent)
        else:
            width = max(width, *(row.extent for row in rows))
        self._least_width = least_width
        self.header = (first.cells + [""] * width)[:width]

    @abstractmethod
    def _batches(self, columns: Sequence[int]) -> Iterator[Batch]: ...

    @abstractmethod
    def _format(self) -> list[str]:
        """The format and its settings, in words."""

    def _sample(self) -> list[list[str]]:
        """The first rows below the header, as text."""
        return [row.cells for row in self._head[len(self._titles) + 1 :]]

    def batches(self, columns: Sequence[int] | None = None) -> Iterator[Batch]:
        """Read the rows below the header, in bounded memory.

        Args:
            columns: Positions in `header`. By default, all.
        """
        wanted = range(len(self.header)) if columns is None else columns
        return (batch for batch in self._batches(wanted) if len(batch.lines))

    @property
    def description(self) -> str:
        """How the file has been read so far, such as ``CSV, utf-16, semicolons``."""
        words = self._format()
        if self._source.compression:
            words.append(self._source.compression)
        if self.decimal == ",":
            words.append("decimal commas")
        if self._titles:
            title = " ".join(self._titles[0].filled)[:40]
            words.append(f"title {title!r} above {self._line_word} {self._first.line} skipped")
        return ", ".join(words)

    def place(self, line: int) -> str:
        """A line of the file, as messages name it."""
        return f"{self.name}, {self._line_word} {line}"

    def text(self, cells: Cells) -> Cells:
        """A column of a batch as text, whatever its type."""
        if pa.types.is_string(cells.type):
            return cells
        text = pc.cast(cells, pa.string()).fill_null("")
        fractional = pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type)
        return pc.replace_substring(text, ".", ",") if fractional and self.decimal == "," else text

    def numbers(self, cells: Cells, *, below_thousand: bool = False) -> NDArray[np.float64]:
        """A column of a batch as floats, with NaN for each cell that is not a number.

        Args:
            cells: The column.
            below_thousand: Whether its numbers are known to be small, as degrees are, so that
                the mark in ``1,234`` is the file's decimal mark.

        Raises:
            InputError: Nothing so far tells whether a number such as ``1,234`` is whole.
        """
        if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            return to_floats(cells)
        text = self.text(cells)
        if below_thousand and not self.decimal:
            counts = {mark: matches(text, f"[0-9][{mark}][0-9]").sum() for mark in ".,"}
            self.decimal = max(counts, key=counts.__getitem__) if any(counts.values()) else None
        if self.decimal == ".":
            with suppress(pa.ArrowInvalid):  # Clean columns, the usual case, need no pattern.
                return to_floats(pc.if_else(pc.equal(text, ""), None, text))
        if self.decimal:  # A spreadsheet saves a column that it holds as text just as it was typed.
            return to_floats(plain_numbers(text, decimal_of_column(text, self.decimal)))
        return to_floats(self._plain_numbers(text))

    def _plain_numbers(self, text: Cells) -> Cells:
        self.decimal = self.decimal or detect_decimal(
            text, self.name, point_may_group=self._point_may_group
        )
        return plain_numbers(text, self.decimal or ".")

    def to_frame(self) -> "pd.DataFrame":
        """The whole table as text, indexed by line.

        Raises:
            InputError: A row has the wrong number of cells.
        """
        require("pandas", "a DataFrame")
        import pandas as pd

        frames = []
        for batch in self.batches():
            self._refuse_ragged(batch)
            columns = [self.text(cells).to_pylist() for cells in batch.columns]
            frames.append(pd.DataFrame(dict(enumerate(columns)), index=batch.lines))
        frame = pd.concat(frames) if frames else pd.DataFrame(columns=range(len(self.header)))
        return frame.set_axis(self.header, axis="columns")

    def _refuse_ragged(self, batch: Batch) -> None:
        if batch.ragged.any():
            raise self._ragged_error(int(batch.lines[batch.ragged.argmax()]))

    def _ragged_error(self, line: int) -> InputError:
        return InputError(
            f"{self.place(line)}: the table is ragged; this row does not have the "
            f"{len(self.header)} cells of the others"
        )

    def _gather(self, rows: Iterable[Row], columns: Sequence[int]) -> Iterator[Batch]:
        """Put into batches the rows that are below the header."""
        width = len(self.header)
        body = (row for row in rows if row.line > self._first.line)
        while some := list(itertools.islice(body, 1 + 2**20 // width)):
            ragged = [len(row.cells) < self._least_width or any(row.cells[width:]) for row in some]
            padded = [row.cells + [""] * (width - len(row.cells)) for row in some]
            yield Batch(
                [pa.array([cells[column] for cells in padded], pa.string()) for column in columns],
                np.array([row.line for row in some], dtype=np.int64),
                np.array(ragged, dtype=bool),
            )
