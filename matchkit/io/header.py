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


def with_prose_joined(rows: Sequence[Row], prose_lines: int, separator: str) -> list[Row]:
    """The rows, with titles such as ``Costs, March`` as the one cell that their author meant."""
    joined = list(rows)
    for at, row in enumerate(rows[:-1]):
        if row.line > prose_lines or any(map(is_value, row.filled)):
            continue
        below = rows[at + 1 :]
        # A header may be typed with spaces too, but it fits the rows below and touches them.
        stands_apart = below[0].line > row.line + 1 and len(row.cells) == 2
        if len(row.cells) != usual_width(below) or stands_apart:
            joined[at] = Row(row.line, [f"{separator} ".join(row.filled)])
    return joined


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
