"""A file of pairs, such as an earlier answer."""

import json
from collections.abc import Collection
from pathlib import Path

from matchkit.errors import InputError
from matchkit.io.costs.grid import read_grid
from matchkit.io.costs.per_label import label_key
from matchkit.io.reading import read_table
from matchkit.io.writing import as_spreadsheet_text

Listed = tuple[str, str, str]
"""A row's label, a column's label, and their place in the file."""


def read_pairs(file: str, rows: Collection[str], cols: Collection[str]) -> list[Listed]:
    """The pairs in the columns `row` and `col` of a table, or else in its first two.

    A first line that has none of these labels is the header.
    """
    if Path(file).suffix.lower() == ".json":
        return _from_json(file)
    grid = read_grid(read_table(file), maximize=False)
    if len(grid.top) < 2:
        raise InputError(f"{grid.table.name} needs two columns, a row's label and a column's")
    is_ours = {"row", "col"} <= set(grid.top)
    first, second = (grid.top.index("row"), grid.top.index("col")) if is_ours else (0, 1)
    is_data = not is_ours and (
        _label(grid.top[0], rows) in rows or _label(grid.top[1], cols) in cols
    )
    if not is_data and not len(grid.lines) and is_ours:
        return []
    cells, lines = grid.body(has_header=not is_data and len(grid.lines) > 0)
    return [
        (_label(row, rows), _label(col, cols), grid.table.place(line))
        for row, col, line in zip(
            cells[first].to_pylist(), cells[second].to_pylist(), lines, strict=True
        )
        if col  # Someone with no partner yet.
    ]


def _label(cell: str, known: Collection[str]) -> str:
    """The cell without the apostrophe that keeps a spreadsheet from running it as a formula."""
    cell = label_key(cell)
    return cell[1:] if cell not in known and as_spreadsheet_text(cell[1:]) == cell else cell


def _from_json(file: str) -> list[Listed]:
    try:
        pairs = json.loads(Path(file).read_bytes())["pairs"]
        return [(label_key(str(row)), label_key(str(col)), file) for row, col, *_ in pairs]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{file} is not an answer as --json or --out writes it") from None
