"""Find where a table starts, below any title."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from matchkit.io.numbers import is_value

HEAD_ROWS = 100
"""How many rows from the top decide how a file is read."""


class Row(NamedTuple):
    """A row that is not blank: where it starts in the file, from 1, and its trimmed cells."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is not empty."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of cells in a row."""
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def count_title_rows(rows: Sequence[Row]) -> int:
    """How many of the first rows are a title, a comment or export details."""
    for count, row in enumerate(rows[:-1]):
        if not _is_title(row, rows[count + 1 : count + 21]):
            return count
    return len(rows) - 1


def _is_title(row: Row, below: Sequence[Row]) -> bool:
    filled = row.filled
    if is_value(filled[0]):
        return False
    if filled[0].startswith("# ") and len(row.cells) != usual_width(below):
        return True
    fullest = max(len(other.filled) for other in below)
    if len(filled) == 1:
        heads_only_column = fullest <= 2 and row.extent >= max(other.extent for other in below)
        return not heads_only_column
    if not any(map(is_value, filled)) and len(filled) < fullest - 1:
        return True
    # Export details may hold numbers, as a row of data does, but then the header is still to come.
    return any(
        len(other.filled) >= fullest - 1
        and (len(other.filled), other.extent) > (len(filled), row.extent)
        and not any(is_value(cell) or cell[0].isdigit() for cell in other.filled)
        for other in below
    )
