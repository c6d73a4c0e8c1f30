"""A table of places, such as stops, vehicles or chargers, and the columns in it."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from carsim.errors import InputError
from carsim.readers.coordinates import Floats
from carsim.readers.ids import WHOLE_NUMBER
from carsim.readers.memory import described
from carsim.readers.networks.draft import Mask, counted
from carsim.readers.service.ground import Ground, Located, Points
from carsim.readers.service.opening import Kind, open_places
from carsim.readers.unused import listing, notes_on_unused

_AXES = {
    ("lon", "lat"): ("(lon|lng|long|longitude)(deg|wgs84)?", "(lat|latitude)(deg|wgs84)?"),
    ("x", "y"): ("(pos|coord)?(x|easting)(coord)?", "(pos|coord)?(y|northing)(coord)?"),
}
_NODE, _LINK = "node(id|index|no)?", "link(id|refid)?"
_BLANK = r"(?i)^(n/?a|nan|nat|null|none|-)$"
_TOTAL = r"(?i)^((grand )?totals?|sum):?$"


class PlaceTable:
    """A whole table, whose columns are taken one by one. A faulty cell is an error.

    Columns are found by patterns, which match a whole name in lower case without spaces and marks.

    Attributes:
        name: What messages call the file.
        count: The number of rows.
    """

    def __init__(self, given: object, kind: Kind) -> None:
        self._table, self._kind = open_places(given, kind), kind
        self.name, self.count, batches = self._table.name, 0, []
        for batch in self._table.batches():
            batches.append(batch)
            self.count += len(batch.lines)
            kind.check_count(self.name, self.count)
        if not batches:
            raise InputError(f"{self.name} has a header but no {kind.noun}s")
        pieces = zip(*(batch.columns for batch in batches), strict=True)
        self._cells = [pa.concat_arrays(some) for some in pieces]
        self._lines = np.concatenate([batch.lines for batch in batches])
        self._letters = [re.sub(r"[\W_]+", "", name).lower() for name in self._table.header]
        self._at: dict[str, int] = {}
        ragged = np.concatenate([batch.ragged for batch in batches])
        self.refuse(ragged, lambda _: "the row has the wrong number of cells")

    def __contains__(self, role: str) -> bool:
        return role in self._at

    def find(self, role: str, *patterns: str) -> bool:
        """Give a role to the free column that matches the earliest pattern, if there is any."""
        for pattern in patterns:
            found = self._matching(pattern)
            if found[1:]:
                options = " or ".join(repr(self._table.header[at]) for at in found)
                raise InputError(f"{self.name} is ambiguous: {role} may be {options}; keep one")
            if found:
                self._at[role] = found[0]
                return True
        return False

    def letters(self, role: str) -> str:
        """The name of a column as the patterns see it."""
        return self._letters[self._at[role]]

    def text(self, role: str) -> Any:
        """A column as a pyarrow array of text. Blank cells, and all of a missing column, are ""."""
        if role not in self:
            return pa.repeat("", self.count)
        text = self._table.text(self._cells[self._at[role]])
        return pc.replace_substring_regex(text, _BLANK, "")

    def filled(self, role: str) -> Mask:
        """Which cells of a column are not blank."""
        return np.asarray(pc.not_equal(self.text(role), ""))

    def numbers(self, role: str, unit: str = "", *, below_thousand: bool = False) -> Floats:
        """A column with NaN for each cell that is no number. The `unit` may follow a number."""
        if role not in self:
            return np.full(self.count, np.nan)
        cells = self._cells[self._at[role]]
        if unit and pa.types.is_string(cells.type):
            cells = pc.replace_substring_regex(cells, rf"(?i)\s*{unit}$", "")
        return self._table.numbers(cells, below_thousand=below_thousand)

    def whole_numbers(self, role: str, least: int, most: int) -> Floats:
        """A column of counts, with NaN for a blank cell."""
        values = self.numbers(role)
        fits = (values >= least) & (values <= most) & (values == values.round())
        self.require(role, fits, f"a whole number from {least} to {most:,}")
        return values

    def ids(self, role: str) -> list[int | str | None]:
        """A column of ids, as whole numbers if all are such, with None for a blank cell."""
        ids = self._table.text(self._cells[self._at[role]]) if role in self else self.text(role)
        is_total = np.asarray(pc.match_substring_regex(ids, _TOTAL))
        self.refuse(is_total, lambda _: f"the row is a total and no {self._kind.noun}; remove it")
        digits = pc.replace_substring_regex(ids, "[.,]0$", "")
        if pc.all(pc.match_substring_regex(digits, WHOLE_NUMBER)).as_py():
            return [int(each) for each in digits.to_pylist()]
        return [each or None for each in ids.to_pylist()]

    def points(self, prefix: str, label: str = "", bare_node: str = "") -> Points | None:
        """The places in the columns whose names start or end with `prefix`, if there are any.

        Args:
            prefix: A pattern, which may match nothing at all.
            label: What stands before the names of these columns' roles.
            bare_node: A pattern for a column that holds nodes if there is no other place.
        """
        roles = (label + "x", label + "y")
        for axes, words in _AXES.items():
            patterns = [f"(?:{prefix}){word}|{word}(?:{prefix})" for word in words]
            if all(map(self._matching, patterns)):
                roles = (label + axes[0], label + axes[1])
                for role, pattern in zip(roles, patterns, strict=True):
                    self.find(role, pattern)
                break
        node, link = label + "node", label + "link"
        self.find(node, f"(?:{prefix}){_NODE}")
        self.find(link, f"(?:{prefix}){_LINK}")
        if not any(role in self for role in (*roles, node, link)) and not (
            bare_node and self.find(node, bare_node)
        ):
            return None
        in_degrees = roles[0].endswith("lon")
        x, y = (self.numbers(role, "°", below_thousand=in_degrees) for role in roles)
        for role, values in zip(roles, (x, y), strict=True):
            self.require(role, np.isfinite(values), "a number")
        self.refuse(np.isnan(x) != np.isnan(y), lambda _: "one of the two coordinates is missing")
        nodes, links = (self.text(role) if role in self else None for role in (node, link))
        return Points(self.name, x, y, in_degrees, nodes, links)

    def has_place(self, label: str = "") -> Mask:
        """Which rows give the place that `points` has read under this label."""
        filled = [self.filled(label + role) for role in ("lon", "x", "node", "link")]
        return np.asarray(np.logical_or.reduce(filled))

    def own_places(self, prefix: str, bare_node: str = "") -> Points:
        """The `points` that every such table has."""
        points = self.points(prefix, bare_node=bare_node)
        if points is None:
            raise self.lacks(f"the {self._kind.noun}s' places", "lon and lat, x and y, or node")
        self.refuse(~self.has_place(), lambda _: f"the {self._kind.noun} has no place")
        return points

    def keep(self, rows: Mask) -> None:
        """Forget the other rows."""
        self._cells = [cells.filter(rows) for cells in self._cells]
        self._lines, self.count = self._lines[rows], int(rows.sum())
        if not self.count:
            raise InputError(f"{self.name} has no {self._kind.noun}s")

    def require(self, role: str, fits: Mask, wanted: str) -> None:
        """Refuse a cell of this column that is filled and does not fit."""
        self.refuse(
            ~fits & self.filled(role),
            lambda row: (
                f"{self._table.header[self._at[role]]} should be {wanted}, "
                f"not {self.text(role)[row].as_py()[:40]!r}"
            ),
        )

    def refuse(self, faulty: Mask, problem: Callable[[int], str]) -> None:
        """Raise an error for the first of these rows, if there is any."""
        if faulty.any():
            raise self.error(row := int(faulty.argmax()), problem(row))

    def error(self, row: int, problem: str) -> InputError:
        """An error that names the place of a row."""
        return InputError(f"{self._table.place(self._lines[row])}: {problem}")

    def lacks(self, what: str, names: str) -> InputError:
        """The error for a column that is missing."""
        return InputError(
            f"{self.name} has no columns for {what}: call them {names}. "
            f"Its columns are {listing(self._table.header)}"
        )

    def left_out(self, located: Located, ground: Ground) -> list[str]:
        """A note on the places that are not in the city. It is an error if none is."""
        noun, lost = self._kind.noun, np.flatnonzero(~located.found)
        if not len(lost):
            return []
        if len(lost) == self.count:
            raise self.error(0, f"neither this {noun} nor any other is {ground.bounds}")
        return [
            f"Left out {len(lost):,} of the {self.count:,} {noun}s, as they are not "
            f"{ground.bounds}. The first is on line {self._lines[lost[0]]}."
        ]

    def notes(self, understood: str = "") -> list[str]:
        """How the table was read. Columns that match `understood` are known to change nothing."""
        header, noun = self._table.header, self._kind.noun
        named = ", ".join(f"{role}={header[at]}" for role, at in self._at.items())
        unused, harmless = ([header[at] for at in self._matching(p)] for p in (".*", understood))
        return [
            f"Read {counted(self.count, noun)} as {described(self._table)}, with {named}.",
            *notes_on_unused(f"the {noun}s", unused, harmless),
        ]

    def _matching(self, pattern: str) -> list[int]:
        return [
            at
            for at, letters in enumerate(self._letters)
            if at not in self._at.values() and re.fullmatch(pattern, letters)
        ]
