"""The tables that hold the trips: a file, several, a folder, a zip or a DataFrame."""

import functools
import io
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from carsim.errors import InputError
from carsim.readers.files import File, files_in, is_collection
from matchkit.io import Table, read_table

FRAME_NAME = "the DataFrame"
_TABLE_NAME = re.compile(r"(?!read_?me|licen[cs]e).*\.(csv|tsv|txt|dat|parquet|pq|xlsx)")


class Source(NamedTuple):
    """One table of trips.

    Attributes:
        open: Opens it. Some tables of a zip are held in memory, and so only one at a time.
        was_found: Whether it lay in a folder or a zip, and so may hold something else.
    """

    open: Callable[[], Table]
    was_found: bool = False


class Sources(NamedTuple):
    """The tables, a name for them all, and the other files that lay beside them."""

    name: str
    tables: list[Source]
    others: list[str]


def find_sources(given: object, options: Mapping[str, str | None]) -> Sources:
    """What `load_trips` was given, as tables. `options` are those of `read_table`."""
    if isinstance(given, pd.DataFrame) or hasattr(given, "to_pandas"):
        table = _as_table(given)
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
            tables.append(Source(_opener(file, options), was_found))
    more = f" and {len(paths) - 1} more" if paths[1:] else ""
    return Sources(
        ("standard input" if paths[0] == "-" else os.fspath(paths[0])) + more, tables, others
    )


def _opener(file: File, options: Mapping[str, str | None]) -> Callable[[], Table]:
    def open_table() -> Table:
        return file.table(**options)

    return open_table if file.path.is_file() else functools.cache(open_table)  # A pipe reads once.


def _as_table(frame: Any) -> Table:
    """A DataFrame by way of Parquet, so that it is read by the same rules as a file."""
    frame = pd.DataFrame(frame) if isinstance(frame, pd.DataFrame) else frame.to_pandas()
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        names = [name or "time" for name in frame.index.names]
        index = frame.index.to_frame(index=False).set_axis(names, axis=1)
        index = index.drop(columns=frame.columns, errors="ignore")
        frame = pd.concat([index, frame.reset_index(drop=True)], axis=1)
    names = [str(name) for name in frame.columns]
    if not names or len(set(names)) < len(names):
        raise InputError(f"{FRAME_NAME} needs columns, each with a name of its own")
    stream = io.BytesIO()
    columns = [_as_arrow(column) for _, column in frame.items()]
    pq.write_table(pa.table(columns, names), stream, compression="none")
    stream.seek(0)
    stream.name = FRAME_NAME
    return read_table(stream)


def _as_arrow(column: "pd.Series[Any]") -> Any:
    if column.dtype.kind == "m":
        return pa.array(column.dt.total_seconds())
    if column.dtype.kind in "iufM" or isinstance(column.dtype, pd.StringDtype):
        return pa.array(column)
    # Routes may be lists or arrays, and points and times any object that prints as one.
    cells = column.astype(object).map(_cell_text, na_action="ignore")
    return pa.array(cells.astype(object), pa.string(), from_pandas=True)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, list | tuple | np.ndarray):
        # A pair in round brackets reads as latitude and longitude, as it does in a file.
        return ("({})" if isinstance(cell, tuple) else "[{}]").format(
            ", ".join(map(_cell_text, cell))
        )
    return str(cell)
