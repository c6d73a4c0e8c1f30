"""Columns beside the costs: row numbers, remarks, and names that come last."""

import pyarrow as pa
import pyarrow.compute as pc

from matchkit.io.costs import headings
from matchkit.io.costs.grid import Grid, are_words, as_cells, kind_of, whole_numbers
from matchkit.io.numbers import Cells, is_value, matches
from matchkit.io.table import Table
from matchkit.problem.headings import COL_NAMES, columns_named

_PLAINLY_COST = r"^(?:[^\pL]*[0-9][^\pL]*|(?i:x|inf))$"
# Such a cell was meant as a cost, or as the lack of one: n/a, $12, 12 min, 1:30.
_MEANT_AS_COST = (
    r"^(?i:n\.?/?a\.?|none|null|nil|tb[acd]|yes|no|true|false|[^\pL\pN]+)$"
    r"|^(?:[^\pL\pN]*|(?i:eur|usd|gbp|chf|r\$|kr\.?) ?)[0-9][^\pL]*\pL{0,7}[^\pL]*$"
)


def let_remarks_be_omitted(table: Table) -> None:
    """A row typed by hand may end before the last column, if that is for remarks."""
    if len(table.header) > 2 and headings.says_remarks(table.header[-1]):
        table._least_width = min(table._least_width, len(table.header) - 1)


def drop_headed_remarks(grid: Grid) -> None:
    """Leave out the columns that their headings call remarks, unless they hold numbers."""
    for at in reversed(range(len(grid.top))):
        if len(grid.top) > 2 and headings.says_remarks(grid.top[at]):
            filled = _filled(grid.columns[at])
            may_name_rows = at == 0 and len(filled) == len(grid.lines)
            if not may_name_rows and (not len(filled) or kind_of(filled) == "words"):
                grid.drop(at, "left out as remarks")


def drop_row_numbers(grid: Grid) -> None:
    """Leave out the unnamed index that pandas and R write before the real labels."""
    if len(grid.top) < 3 or grid.top[0] or not whole_numbers(grid.columns[0]):
        return
    has_ids = headings.says_id(grid.top[1]) and whole_numbers(grid.columns[1])
    if has_ids or (grid.top[1] and grid.is_filled(1) and _holds_text(grid.columns[1])):
        grid.drop(0, "left out as row numbers")


def join_names(grid: Grid) -> None:
    """Make one column of labels of the several that say who a row is, as an id and two names do."""
    count = 0
    while count < len(grid.top) - 1 and _says_who(grid, count):
        count += 1
    names = headings.naming(grid.top, range(count))
    if count < 2 or not names or not _holds_text(grid.columns[names[0]]):
        return
    # An edge list has two columns of names too, but mostly one cost, and a row for each pair.
    if count + 1 == len(grid.top) or columns_named(grid.top[:count], COL_NAMES):
        return
    if len(names) == 1 and not _are_distinct(grid.columns[names[0]]):
        return
    space = pa.scalar(" ", pa.large_string())
    labels = pc.utf8_trim_whitespace(
        pc.binary_join_element_wise(*(grid.columns[at] for at in names), space)
    )
    if not _are_distinct(labels):
        names = [at for at in range(count) if _are_distinct(grid.columns[at])][:1]
        if not names:
            return
        labels = grid.columns[names[0]]
    grid.notes.append("with names from " + " and ".join(repr(grid.top[at]) for at in names))
    grid.notes += [f"{grid.called(at)} left out" for at in range(count) if at not in names]
    grid.columns[names[0]] = labels
    grid.keep([names[0], *range(count, len(grid.top))])
    grid.index_width = 1


def _says_who(grid: Grid, at: int) -> bool:
    heading = grid.top[at]
    if not heading or is_value(heading) or grid.index_width:
        return False
    return headings.says_person(heading) and (
        headings.says_id(heading) or kind_of(grid.columns[at]) == "words"
    )


def _are_distinct(cells: Cells) -> bool:
    return bool(pc.count_distinct(cells).as_py() == len(cells))


def settle_last_columns(grid: Grid, labels: str | None) -> str | None:
    """Take a matrix's last columns of text for its row labels, or else leave them out.

    Returns:
        What has labels, if that was given or is now known.
    """
    count = 0
    while count < len(grid.top) - 1 and _holds_text(grid.columns[-1 - count]):
        count += 1
    first_text = len(grid.top) - count
    if not count or (first_text == 1 and kind_of(grid.columns[0]) == "words"):
        return labels
    if any(is_value(cell) for cell in grid.top[first_text:] if cell):
        return labels  # The column starts with a cost, so its words are slips.
    has_header = kind_of(grid.top[:first_text]) == "words" or grid.has_named_columns
    has_header = labels in ("columns", "both") if labels else has_header
    names = None
    if _lacks_row_labels(grid, labels):
        texts = range(first_text, len(grid.top))
        names = next((at for at in texts if _could_name_rows(grid, at, has_header)), None)
    for at in reversed(range(first_text, len(grid.top))):
        if at != names:
            grid.drop(at, "left out as remarks")
    if names is None:
        return labels
    grid.notes.append(f"{grid.called(first_text, has_header)} taken for the names of the rows")
    grid.keep([first_text, *range(first_text)])
    return "both" if has_header else "rows"


def _lacks_row_labels(grid: Grid, labels: str | None) -> bool:
    if labels in ("none", "columns") or grid.index_width or kind_of(grid.columns[0]) == "words":
        return False
    return bool(grid.top[0] or not grid.is_filled(0)) and not headings.says_id(grid.top[0])


def _could_name_rows(grid: Grid, at: int, has_header: bool) -> bool:
    if has_header and headings.says_name(grid.top[at]):
        return True
    cells = grid.columns[at]
    return (
        _are_distinct(cells)
        and len(_filled(cells)) == len(cells)
        and bool(has_header or grid.top[at])
    )


def are_mostly_text(cells: Cells) -> bool:
    """Whether half of these cells or more are words, and not costs however badly typed."""
    text = are_words(cells) & ~matches(cells, _MEANT_AS_COST)
    return bool(text.any() and text.mean() >= 0.5)


def _holds_text(column: Cells) -> bool:
    """Whether a column has text and no cost."""
    cells = _filled(column)
    return are_mostly_text(as_cells(cells)) and not matches(cells, _PLAINLY_COST).any()


def _filled(column: Cells) -> Cells:
    return column.filter(pc.not_equal(column, ""))
