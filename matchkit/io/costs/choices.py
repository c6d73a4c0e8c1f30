"""Lists of choices, as a form exports them: each cell names a column, and its rank is the cost."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchkit.errors import InputError
from matchkit.io.costs import headings
from matchkit.io.costs.choice_columns import (
    choice_ranks,
    hold_only_choices,
    may_be_a_list,
    starts_with_a_list,
)
from matchkit.io.costs.grid import (
    FAILED_NUMBER,
    Grid,
    as_cells,
    checked_labels,
    in_one_spelling,
    kind_of,
    numbered,
    read_grid,
)
from matchkit.io.costs.margins import are_mostly_text
from matchkit.io.costs.values import Values, sparse_problem
from matchkit.io.numbers import is_value
from matchkit.io.table import Table
from matchkit.problem import Problem

_NO_CHOICE = {"", "-", "--", "–", "—", "n/a", "#n/a", "nan", "none", "no preference", "no choice"}
_FORMATTED_NUMBER = re.compile(r"[0-9]+[.,]0|[0-9](?:[.,][0-9]{1,14})?[eE]\+[0-9]{2}")
_WIDEST = 200  # So many columns show what a table holds.


class _Choice(NamedTuple):
    row: int
    rank: int
    name: str


def detect(table: Table) -> bool:
    """Whether the cells are choices, by what they or their headings say."""
    rows = [row + [""] * len(table.header) for row in table._sample()]
    columns = [[row[at] for row in rows] for at in range(min(len(table.header), _WIDEST))]
    if hold_only_choices(table.header[:_WIDEST], columns):
        return True
    at = _header_position(table)
    if at is None:
        return False
    header = table._head[at].cells
    ranks = headings.ranks(header)
    rows = [row + [""] * len(header) for row in table._sample()]
    lists = [[row[column] for column in ranks if row[column]] for row in rows]
    cells = [cell for chosen in lists for cell in chosen]
    names = [header[column] for column in ranks]
    say_choice = all(map(headings.says_choice, names))
    if len(ranks) == 1:  # An edge list may call its costs a preference.
        runs_on = any(any(row[table._head[at].extent :]) for row in rows)
        stands_alone = len(table._head[at].filled) == 2 and (runs_on or kind_of(cells) == "words")
        return say_choice and (stands_alone or any(";" in cell for cell in cells))
    if are_mostly_text(as_cells(cells)) or (say_choice and _are_ranks(cells)):
        return True
    are_ranked = say_choice and (len(set(names)) == 1 or all(map(headings.states_rank, names)))
    if not are_ranked and not all(map(headings.is_only_ordinal, names)):
        return False
    could_be_names = all(not is_value(c) or _name(c).isdigit() or c in _NO_CHOICE for c in cells)
    repeating = sum(len(set(chosen)) < len(chosen) for chosen in lists)
    if are_ranked and (
        kind_of(cells) == "words" or (could_be_names and repeating <= len(lists) / 2)
    ):
        return True
    raise InputError(
        f"{table.name} is ambiguous: the cells under {names[0]!r:.60} may be choices or costs; "
        "give --format choices or --format matrix"
    )


def read(table: Table, labels: str | None, columns: str | None) -> tuple[Problem, str]:
    """The problem, and how the table was understood."""
    has_header = labels not in ("none", "rows")
    at = _header_position(table) if has_header else None
    if at is None:  # A short first list would pass for a title.
        at = next((n for n, row in enumerate(table._head) if len(row.filled) > 1), 0)
    table._start_at(at, least_width=0)
    grid = read_grid(table, maximize=False)
    samples = [as_cells(column).to_pylist() for column in grid.columns]
    if labels is None and columns is None and starts_with_a_list(grid.top, samples):
        has_header = False
        grid.notes.append("with no header")
    elif labels is None and columns is None and may_be_a_list(grid.top):
        raise grid.ambiguous(
            f"the line of {grid.top[0]!r:.40} may be a header or someone's choices",
            "--labels both if it is a header, or else --labels rows",
        )
    cells, lines = grid.body(has_header)
    if cells[0][-1].as_py() == "```":  # Pasted from Markdown; the first fence passed for a title.
        cells, lines = [column[:-1] for column in cells], lines[:-1]
    ranks = choice_ranks(grid.top, samples) if has_header else {}
    who, ranks = _roles(grid, ranks, has_header, labels not in ("none", "columns"), columns)
    for at, heading in enumerate(grid.top if has_header else ()):
        if at not in (*who, *ranks) and headings.says_standing(heading):
            grid.notes.append(f"{grid.called(at)} left out as no choice")
    names = _row_labels(grid, [cells[column].to_pylist() for column in who], who, lines.tolist())
    chosen = {column: cells[column].to_pylist() for column in sorted(ranks, key=ranks.__getitem__)}
    if has_header and _are_ranks([cell for column in chosen.values() for cell in column if cell]):
        choices = _ranked_headings(grid, chosen)
    else:
        choices = _choices(grid, {ranks[column]: chosen[column] for column in chosen})
    for row, _, name in choices:
        if name.startswith("#") and name.endswith(("!", "?")) and re.match(FAILED_NUMBER, name):
            raise InputError(f"{table.place(lines[row])}: {name!r} is a formula's error, no choice")
    rows = np.array([choice.row for choice in choices], np.intp)
    costs = np.array([choice.rank for choice in choices], np.int64)
    options, respelt = in_one_spelling([choice.name for choice in choices])
    grid.notes += [respelt] if respelt else []
    cols, col_labels = numbered(pa.array(options, pa.string()))
    _, best = np.unique(rows * len(col_labels) + cols, return_index=True)
    if len(best) < len(choices):
        grid.notes.append("a choice made twice has its better rank")
    grid.note_lookalikes(names if isinstance(names, list) else [])
    values = Values(np.ones(len(best), np.bool_), costs[best])
    problem = sparse_problem(table.name, rows[best], cols[best], values, (names, col_labels), str)
    how = f"list of choices, ranked from 1 to {costs.max(initial=1)}"
    if has_header and who:
        how += ", with names from " + " and ".join(repr(grid.top[column]) for column in who)
    return problem, ", ".join([how, *grid.notes])


def _header_position(table: Table) -> int | None:
    """Which of the first rows has the headings of choices, looking no lower than the header."""
    found = [
        (len(headings.ranks(row.cells)), at)
        for at, row in enumerate(table._head[: len(table._titles) + 1])
        if len(row.filled) > 1
    ]
    count, at = max(found, default=(0, 0))
    return at if count else None


def _roles(
    grid: Grid, ranks: dict[int, int], has_header: bool, has_names: bool, given: str | None
) -> tuple[list[int], dict[int, int]]:
    """The columns that name a row, and the rank of each column of choices."""
    if len(ranks) == 1 and not any(grid.top[max(ranks) + 1 :]):
        ranks = {at: at - max(ranks) + 1 for at in range(max(ranks), len(grid.top))}
    elif ranks and not grid.top[-1]:  # Cells past the last heading may be choices or remarks.
        line = grid.lines[np.asarray(pc.not_equal(grid.columns[-1], "")).argmax()]
        raise InputError(f"{grid.place(line, -1)}: the cell has no heading, such as 'Third choice'")
    who = []
    if given is not None:
        who, *chosen = ([at] for at in grid.named(given, "NAME or NAME,FIRST,SECOND,..."))
        ranks = {at: rank for rank, (at,) in enumerate(chosen, 1)} or ranks
    elif has_names:
        others = [at for at in range(len(grid.top)) if at not in ranks and grid.is_filled(at)]
        who = headings.naming(grid.top, others) if has_header else [0]
    if not ranks:
        after = range(max(who, default=-1) + 1, len(grid.top))
        ranks = {at: rank for rank, at in enumerate(after, 1)}
    if not ranks:
        raise InputError(f"{grid.table.name} has no column of choices; is --separator needed?")
    return who, ranks


def _row_labels(
    grid: Grid, parts: list[list[str]], who: list[int], lines: list[int]
) -> Sequence[str] | range:
    if not who:
        return range(len(lines))
    names = [" ".join(filter(None, name)) for name in zip(*parts, strict=True)]
    rows, _ = numbered(checked_labels(pa.array(names), lambda at: grid.place(lines[at], who[0])))
    for again in np.flatnonzero(rows != np.arange(len(rows)))[:1].tolist():
        raise InputError(
            f"{grid.table.place(lines[again])}: {names[again]!r:.60} has a list already, at "
            f"{lines[rows[again]]}; keep one, or take the names from another column with --columns"
        )
    if names and headings.says_total(names[-1]):
        raise InputError(f"{grid.table.place(lines[-1])}: {names[-1]!r} holds totals; remove it")
    return names


def _choices(grid: Grid, by_rank: dict[int, list[str]]) -> list[_Choice]:
    """Every choice, row by row and best first."""
    ranks = sorted(by_rank)
    # R writes NA for an empty cell, but what is someone's first choice must be a name.
    nothing = _NO_CHOICE if "NA" in by_rank[ranks[0]] else {*_NO_CHOICE, "na"}
    choices, skipped = [], set()
    for row, cells in enumerate(zip(*map(by_rank.__getitem__, ranks), strict=True)):
        ranked = enumerate(cells[0].split(";"), 1) if len(ranks) == 1 else zip(ranks, cells)  # noqa: B905
        for rank, cell in ranked:
            name = _name(cell.strip())
            if name.lower() in nothing:
                skipped.add(name)
            else:
                choices.append(_Choice(row, rank, name))
    if words := sorted(filter(lambda name: re.search(r"\w", name), skipped)):
        grid.notes.append(f"{', '.join(map(repr, words))} taken for no choice")
    return choices


def _are_ranks(cells: Sequence[str]) -> bool:
    """Whether the cells say "1st choice" and the like, so that the headings name the columns."""
    return bool(cells) and all(
        headings.is_only_ordinal(cell) or headings.states_rank(cell) for cell in set(cells)
    )


def _ranked_headings(grid: Grid, chosen: dict[int, list[str]]) -> list[_Choice]:
    """The choices of a grid question, whose headings read ``Rank the projects [Art]``."""
    names = [re.sub(r"(?s).*\[(.+)\]$", r"\1", grid.top[column]) for column in chosen]
    return [
        _Choice(row, rank, name)
        for row, cells in enumerate(zip(*chosen.values(), strict=True))
        for name, cell in zip(names, cells, strict=True)
        if (rank := headings.rank_of(cell)) is not None
    ]


def _name(cell: str) -> str:
    """pandas writes 12 as 12.0 in a column that has gaps, and a spreadsheet may as 1.2E+01."""
    if _FORMATTED_NUMBER.fullmatch(cell) and (number := Fraction(cell.replace(",", "."))) % 1 == 0:
        return str(number)
    return cell
