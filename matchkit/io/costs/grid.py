"""A whole table in memory, and what its rows and columns look like."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from matchkit.errors import InputError
from matchkit.io import limits
from matchkit.io.costs.values import Place, Values, parse_values
from matchkit.io.numbers import Cells, are_values, matches
from matchkit.io.parquet import ParquetTable
from matchkit.io.table import Table
from matchkit.problem import Indices

Kind = Literal["words", "mixed", "numbers"]

_SAMPLE = 1000
FAILED_NUMBER = r"^(?i:nan|#[a-z/0]+[!?]?)$"
PADDED_CODE = "^0[0-9]+$"
WIDEST_LIST = 30
"""A table with more columns than this is not taken for an edge list."""


@dataclass
class Grid:
    """The cells of a table as text, without empty columns at its sides.

    Attributes:
        table: The table.
        top: The first row, which may be a header or data.
        top_line: The line of that row.
        top_shortfall: How many cells fewer than the others were typed in it.
        columns: The cells below it.
        lines: The line of each row below it.
        positions: Where each column is in the file, from 0.
        index_width: How many of the first columns the file itself declares to be labels.
        maximize: Whether ``-inf`` forbids a pair.
        notes: What the user should be told about how the table was read.
    """

    table: Table
    top: list[str]
    top_line: int
    top_shortfall: int
    columns: list[Cells]
    lines: NDArray[np.int64]
    positions: list[int]
    index_width: int
    maximize: bool
    notes: list[str] = field(default_factory=list)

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
        if self.top_shortfall:
            raise self.table._ragged_error(self.top_line)
        tops = pa.array(self.top, pa.large_string())
        columns = [pa.concat_arrays([tops[at : at + 1], c]) for at, c in enumerate(self.columns)]
        return columns, np.append(self.top_line, self.lines)

    def values(self, cells: Cells, place: Place) -> Values:
        """The costs in some cells."""
        return parse_values(cells, self.table._plain_numbers(cells), place, self.maximize)

    def place(self, line: int, column: int) -> str:
        """A cell, as messages name it."""
        return f"{self.table.place(line)}, column {self.positions[column] + 1}"

    def called(self, column: int, has_header: bool = True) -> str:
        """A column, as messages name it."""
        heading = self.top[column] if has_header else ""
        return f"column {heading!r:.40}" if heading else f"column {self.positions[column] + 1}"

    def is_filled(self, column: int) -> bool:
        """Whether most cells below the top of a column have something in them."""
        return bool(
            2 * np.sum(np.asarray(pc.not_equal(self.columns[column], ""))) > len(self.lines)
        )

    def named(self, given: str, form: str, count: int | None = None) -> list[int]:
        """The columns that ``--columns`` lists. It takes this `form`, with `count` names."""
        header = [name.casefold() for name in self.top]
        names = [name.strip().casefold() for name in given.split(",")]
        if len(set(names) & set(header)) != len(names) or count not in (None, len(names)):
            raise InputError(f"--columns takes {form}; {self.table.name} has {self.listing}")
        return [header.index(name) for name in names]

    @property
    def listing(self) -> str:
        """The first headings, for a message."""
        return ", ".join(self.top[:WIDEST_LIST])

    def keep(self, columns: Sequence[int]) -> None:
        """Keep only these columns, in this order."""
        self.top_shortfall -= sum(
            at not in columns for at in range(len(self.top) - self.top_shortfall, len(self.top))
        )
        self.index_width = sum(at < self.index_width for at in columns)
        self.top = [self.top[at] for at in columns]
        self.columns = [self.columns[at] for at in columns]
        self.positions = [self.positions[at] for at in columns]

    def drop(self, column: int, why: str) -> None:
        """Leave a column out, and note that."""
        has_header = self.has_named_columns or not self.top[0] or kind_of(self.top) == "words"
        self.notes.append(f"{self.called(column, has_header)} {why}")
        self.keep([at for at in range(len(self.top)) if at != column])

    def note_lookalikes(self, *sides: Sequence[str]) -> None:
        """Note labels that may be one name, typed in two ways."""
        for side in sides:
            first_of: dict[str, str] = {}
            for label in side:
                if (first := first_of.setdefault(plain_spelling(label), label)) != label:
                    self.notes.append(f"where {first!r:.40} and {label!r:.40} are kept apart")
                    return

    def ambiguous(self, doubt: str, advice: str) -> InputError:
        """The error for a table that can be read in two ways."""
        return InputError(f"{self.table.name} is ambiguous: {doubt}; give {advice}")


def read_grid(table: Table, maximize: bool) -> Grid:
    """Read all of a table."""
    width, rows = len(table.header), table.declared_rows or 0
    limits.CELLS.check(table.name, rows * width)
    pieces: list[list[Cells]] = [[pa.array([], pa.large_string())] for _ in range(width)]
    lines = [np.empty(0, np.int64)]
    for batch in table.batches():
        table._refuse_ragged(batch)
        lines.append(batch.lines)
        rows = sum(map(len, lines))
        limits.CELLS.check(table.name, rows * width)
        for column, cells in zip(pieces, batch.columns, strict=True):
            column.append(table.text(cells).cast(pa.large_string()))
    columns = [pa.concat_arrays(column) for column in pieces]

    def is_used(at: int) -> bool:
        return bool(table.header[at] or pc.any(pc.not_equal(columns[at], "")).as_py())

    start = next(filter(is_used, range(width)), 0)
    stop = next(filter(is_used, reversed(range(width))), 0) + 1
    first = table._first
    grid = Grid(
        table=table,
        top=table.header[start:stop],
        top_line=first.line,
        top_shortfall=max(stop - len(first.cells), 0) if table._least_width else 0,
        columns=columns[start:stop],
        lines=np.concatenate(lines),
        positions=list(range(start, stop)),
        index_width=0,
        maximize=maximize,
    )
    if isinstance(table, ParquetTable):
        grid.index_width = table.index_width
        if table.counted_index:
            name, index = table.counted_index
            labels = pa.array(np.arange(index.start, index.stop, index.step))
            grid.columns.insert(0, labels.cast(pa.large_string()))
            grid.top, grid.positions, grid.index_width = [name, *grid.top], [-1, *grid.positions], 1
    return grid


def as_cells(cells: Cells | list[str]) -> Cells:
    """A row, or the top of a column, as an array."""
    return pa.array(cells, pa.string()) if isinstance(cells, list) else cells[:_SAMPLE]


def are_words(cells: Cells, codes_are_words: bool = False) -> NDArray[np.bool_]:
    """Which cells are neither a cost nor a failed attempt at one, such as NaN."""
    words = ~are_values(cells) & ~matches(cells, FAILED_NUMBER)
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


def plain_spelling(label: str) -> str:
    """A label without what varies in typing it: case, full-width letters, a last full stop."""
    return unicodedata.normalize("NFKC", label).casefold().removesuffix(".0").removesuffix(".")


def in_one_spelling(names: Sequence[str]) -> tuple[list[str], str]:
    """Each name as most people typed it, and a note on those that have changed, if any have."""
    usual: dict[str, str] = {}
    counts = Counter(names)
    spelling = {
        name: usual.setdefault(plain_spelling(name), name) for name, _ in counts.most_common()
    }
    others = [
        f"{name!r:.40} for {spelling[name]!r:.40}" for name in counts if spelling[name] != name
    ]
    note = f"taking {', '.join(others[:3])}{' and so on' * (len(others) > 3)}" if others else ""
    return [spelling[name] for name in names], note


def numbered(cells: Cells) -> tuple[Indices, list[str]]:
    """The position of each cell among the distinct labels, and those in order of appearance."""
    encoded = pc.dictionary_encode(cells)
    if pc.all(pc.string_is_ascii(encoded.dictionary)).as_py():
        return np.asarray(encoded.indices, np.intp), encoded.dictionary.to_pylist()
    labels: list[str] = []
    # An accent may be stored in two ways that look alike, and so name the same thing.
    position_of: dict[str, int] = {}
    positions = []
    for label in encoded.dictionary.to_pylist():
        positions.append(position_of.setdefault(unicodedata.normalize("NFC", label), len(labels)))
        if positions[-1] == len(labels):
            labels.append(label)
    return np.array(positions, np.intp)[np.asarray(encoded.indices)], labels
