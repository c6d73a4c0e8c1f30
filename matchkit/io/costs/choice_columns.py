"""Which columns of a table hold choices, and whether its first row does too."""

import re
from collections import Counter
from collections.abc import Sequence

from matchkit.io.costs import headings
from matchkit.io.costs.grid import as_cells, kind_of, plain_spelling
from matchkit.io.costs.margins import are_mostly_text

Columns = Sequence[Sequence[str]]
"""The first cells below each heading."""


def choice_ranks(header: Sequence[str], columns: Columns) -> dict[int, int]:
    """The rank, from 1, of each column of choices: by its heading, or else by its cells."""
    # Numbers under "Rank" are a person's standing, if other columns can be the choices.
    others = [
        "" if _is_standing(*column) else column[0] for column in zip(header, columns, strict=True)
    ]
    if ranks := headings.ranks(others):
        return ranks
    found = _counting_up(header) or _sharing_names(header, columns)
    return {at: rank for rank, at in enumerate(found, 1)} or headings.ranks(header)


def hold_only_choices(header: Sequence[str], columns: Columns) -> bool:
    """Whether the cells alone show a list of choices: names of options, and no column of costs."""
    if starts_with_a_list(header, columns):
        return _are_lists(columns[1:]) and len({header[0], *columns[0]}) > len(columns[0])
    ranks = choice_ranks(header, columns)
    if 0 in ranks or not _are_lists([columns[at] for at in ranks]):
        return False
    return list(ranks) == _counting_up(header) or not any(
        kind_of(list(columns[at])) == "numbers" and any(columns[at])
        for at in range(1, len(header))
        if at not in ranks and not _is_standing(header[at], columns[at])
    )


def starts_with_a_list(top: Sequence[str], columns: Columns) -> bool:
    """Whether the first row is no header, since it names options that others have chosen too."""
    if _says_header(top):
        return False
    chosen = {plain_spelling(cell) for column in columns[1:] for cell in column if cell}
    return any(plain_spelling(cell) in chosen for cell in top[1:])


def may_be_a_list(top: Sequence[str]) -> bool:
    """Whether nothing shows the first row to be a header, not even a series such as A, B, C."""
    stems = {re.sub(r"(\d+|\b\w)$", "", cell) for cell in top[1:]}
    return not (_says_header(top) or headings.ranks(top) or (len(stems) == 1 and len(top) > 2))


def _says_header(top: Sequence[str]) -> bool:
    is_named = headings.says_person(top[0]) or not top[0]
    return is_named or any(map(headings.says_choice, top)) or len(_counting_up(top)) == len(top) - 1


def _is_standing(heading: str, cells: Sequence[str]) -> bool:
    return headings.says_standing(heading) and kind_of(list(cells)) == "numbers"


def _are_lists(columns: Columns) -> bool:
    """Whether each line names some options, most of them once. Ratings in words repeat."""
    lines = [list(filter(None, line)) for line in zip(*columns, strict=True)]
    are_varied = 4 * sum(len(set(line)) for line in lines) >= 3 * sum(map(len, lines))
    filled = [column for column in columns if any(column)]
    return len(filled) > 1 and are_varied and all(_are_names([column]) for column in filled)


def _are_names(columns: Columns) -> bool:
    return are_mostly_text(as_cells([cell for column in columns for cell in column if cell]))


def _counting_up(header: Sequence[str]) -> list[int]:
    """The columns that are headed 0, 1, 2 or 1, 2, 3 and so on."""
    numbered = [at for at, heading in enumerate(header) if heading.isascii() and heading.isdigit()]
    numbers = [header[at] for at in numbered]
    series = ([str(first + step) for step in range(len(numbers))] for first in (0, 1))
    return numbered if len(numbers) > 1 and numbers in series else []


def _sharing_names(header: Sequence[str], columns: Columns) -> list[int]:
    """The columns of text of which at least half the cells stand in another such column too."""
    texts = [
        at
        for at in range(1, len(header))
        if _are_names([columns[at]]) and "name" not in header[at].lower()
    ]
    homes = Counter(cell for at in texts for cell in set(columns[at]) if cell)
    sharing = [
        at
        for at in texts
        if 2 * sum(homes[cell] > 1 for cell in columns[at]) >= sum(map(bool, columns[at]))
    ]
    return sharing if len(sharing) > 1 else []
