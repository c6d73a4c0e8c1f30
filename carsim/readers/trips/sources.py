"""The tables that hold the trips: a file, several, a folder, a zip or a DataFrame."""

import functools
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from carsim.errors import InputError
from carsim.readers.files import File, files_in, is_collection
from carsim.readers.memory import FRAME_NAME, frame_table, is_frame
from matchkit.io import Table

_TABLE_NAME = re.compile(r"(?!read_?me|licen[cs]e).*\.(csv|tsv|txt|dat|parquet|pq|xlsx)")


class Source(NamedTuple):
    """One table of trips.

    Attributes:
        open: Opens it. Some tables of a zip are held in memory, and so only one at a time.
        was_found: Whether it lay in a folder or a zip, and so may hold something else.
        xml: The file, if it is XML. Such a file has to be made into a table first.
    """

    open: Callable[[], Table]
    was_found: bool = False
    xml: File | None = None


class Sources(NamedTuple):
    """The tables, a name for them all, and the other files that lay beside them."""

    name: str
    tables: list[Source]
    others: list[str]


def find_sources(given: object, options: Mapping[str, str | None]) -> Sources:
    """What `load_trips` was given, as tables. `options` are those of `read_table`."""
    if is_frame(given):
        table = frame_table(given)
        return Sources(FRAME_NAME, [Source(lambda: table)], [])
    paths: Any = [given] if isinstance(given, str | os.PathLike) else given
    if not isinstance(paths, Sequence) or not all(isinstance(p, str | os.PathLike) for p in paths):
        raise InputError(
            "file should be the path of a file, a list of paths or a DataFrame, "
            f"not a {type(given).__name__}"
        )
    if not paths:
        raise InputError("no trip file was given")
    tables, others, seen = [], [], set()
    for path in map(Path, paths):
        was_found = is_collection(path)
        files = files_in(path)
        chosen = [file for file in files if not was_found or _TABLE_NAME.fullmatch(file.plain_name)]
        if not chosen:
            raise InputError(f"{path} holds no CSV, Parquet or xlsx file")
        others += [file.name for file in files if file not in chosen]
        for file in chosen:
            if (identity := (file.path.resolve(), file.member)) in seen:
                raise InputError(f"{file.name} is given twice, so its trips would be too")
            seen.add(identity)
            xml = file if not was_found and file.first_mark() == b"<" else None
            tables.append(Source(_opener(file, options), was_found, xml))
    more = f" and {len(paths) - 1} more" if paths[1:] else ""
    return Sources(
        ("standard input" if paths[0] == "-" else os.fspath(paths[0])) + more, tables, others
    )


def _opener(file: File, options: Mapping[str, str | None]) -> Callable[[], Table]:
    def open_table() -> Table:
        return file.table(**options)

    return open_table if file.path.is_file() else functools.cache(open_table)  # A pipe reads once.
