"""Open a list of places as a table, from a table file, a DataFrame or MATSim's XML."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

import matchkit
from carsim.errors import InputError, check_path
from carsim.readers.files import File, files_in
from carsim.readers.memory import ElementTable, frame_table, is_frame
from carsim.readers.networks.markup import Attributes, Markup
from matchkit.io import Table

_MOST_ATTRIBUTES = 100
_OTHER_ADVICE = {
    "give the decimal mark with --decimal.*": "write the numbers without marks for thousands",
    " or give --encoding": "",
    "choose one with --sheet": "save the one that is meant as a file of its own",
}


class Kind(NamedTuple):
    """What a table lists.

    Attributes:
        noun: One of them. The option that takes the file is the plural.
        element: The XML element that MATSim writes for each.
        most: How many rows a file may have.
    """

    noun: str
    element: str
    most: int

    def check_count(self, name: str, count: int) -> None:
        """Refuse a file with too many rows."""
        if count > self.most:
            raise InputError(f"{name} is over the limit of {self.most:,} {self.noun}s")


@contextmanager
def without_trip_options() -> Iterator[None]:
    """Keep a table's error from advising an option, such as --sheet, that only the trips take."""
    try:
        yield
    except InputError:
        raise
    except matchkit.InputError as error:
        message = str(error)
        for advice, other in _OTHER_ADVICE.items():
            message = re.sub(advice, other, message)
        raise InputError(message) from error


def open_places(given: Any, kind: Kind) -> Table:
    """The table behind a path or a DataFrame."""
    if is_frame(given):
        return frame_table(given)
    check_path(f"{kind.noun}s", given)
    files = files_in(given) or [File(Path(given))]
    # A GTFS feed is a folder or a zip with stops.txt among its files.
    named = [file for file in files if file.plain_name.startswith(f"{kind.noun}s.")]
    file, *others = named or files
    if others:
        raise InputError(f"{given} holds several files; give --{kind.noun}s just one")
    if file.first_mark() == b"{":
        raise InputError(f"{file.name} is JSON; --{kind.noun}s takes a table or MATSim's XML")
    return _elements(file, kind) if file.first_mark() == b"<" else file.table()


def _elements(file: File, kind: Kind) -> Table:
    """A table with a row for each of the kind's elements, and a column for each attribute."""
    # A transit schedule goes on to its lines, which may be far longer than its stops.
    markup = Markup(file, (kind.element, "stop", "link", "departure", "relation"))
    rows: list[Attributes] = []
    names: Attributes = {}
    lines: list[int] = []

    def on_element(attributes: Attributes) -> None:
        rows.append(attributes)
        names.update(attributes)
        lines.append(markup.line)
        kind.check_count(file.name, len(rows))
        file.check_count(_MOST_ATTRIBUTES, len(names), "different attributes")

    markup.walk({kind.element: on_element})
    if not rows:
        raise InputError(
            f"{file.name} has no <{kind.element}>; --{kind.noun}s takes MATSim's XML with those "
            "elements, or a table"
        )
    columns = {name: pa.array([row.get(name, "").strip() for row in rows]) for name in names}
    return ElementTable(file.name, "MATSim's XML", columns, lines)
