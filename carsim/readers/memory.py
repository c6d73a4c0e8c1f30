"""Tables that come from no table file, so that they are read by the same rules as those that do."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from carsim.errors import InputError
from matchkit.io import Batch, Table, read_table

FRAME_NAME = "the DataFrame"


class ElementTable(Table):
    """What was gathered from the elements of an XML file.

    Args:
        name: What messages call the file.
        form: Its format, in words.
        columns: The cells by the name of their column, as pyarrow arrays.
        lines: Where each row is in the file.
    """

    def __init__(
        self, name: str, form: str, columns: Mapping[str, Any], lines: Sequence[int]
    ) -> None:
        self.name, self.header, self.decimal = name, list(columns), "."
        self._form, self._columns = form, list(columns.values())
        self._lines = np.asarray(lines, np.int64)

    @property
    def description(self) -> str:
        """The format."""
        return self._form

    def place(self, line: int) -> str:
        """A line of the file, as messages name it."""
        return f"{self.name}, line {line}"

    def _format(self) -> list[str]:
        return [self._form]

    def _batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        cells = [self._columns[at] for at in columns]
        yield Batch(cells, self._lines, np.zeros(len(self._lines), bool))


def is_frame(given: object) -> bool:
    """Whether this is a DataFrame of pandas, or of a library that can make one."""
    return isinstance(given, pd.DataFrame) or hasattr(given, "to_pandas")


def described(table: Table) -> str:
    """How a table was read, for a note."""
    return "a DataFrame" if table.name == FRAME_NAME else table.description


def frame_table(frame: Any) -> Table:
    """A DataFrame as a table, by way of Parquet."""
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
