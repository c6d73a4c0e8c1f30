"""Recognise the objects of other libraries without importing those."""

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_instance(value: object, module_name: str, *class_names: str) -> bool:
    """Whether the value is an instance of a library's class, without importing the library.

    If the module is not loaded, nothing can be an instance of its class.
    """
    module = sys.modules.get(module_name)
    return any(isinstance(value, getattr(module, name, ())) for name in class_names)


def is_series(value: object) -> bool:
    """Whether it is a pandas Series."""
    return is_instance(value, "pandas", "Series")


def frame_columns(value: Any) -> list[tuple[Hashable, Any]] | None:
    """The name and the cells of each column, for a pandas or Polars frame or an Arrow table."""
    if is_instance(value, "pandas", "DataFrame"):
        return list(value.items())
    if is_instance(value, "polars", "DataFrame"):
        return list(zip(value.columns, value.get_columns(), strict=True))
    if is_instance(value, "pyarrow", "Table", "RecordBatch"):
        return list(zip(value.column_names, value.columns, strict=True))
    return None


def column_values(column: Any) -> NDArray[Any]:
    """Any column as an array: of numbers if it has nothing else, otherwise of objects.

    A missing value is None. NumPy's own conversion would make it NaN and round large integers.
    """
    if isinstance(column, np.ndarray) and not np.any(getattr(column, "mask", False)):
        return np.asarray(column) if column.dtype.kind in "biuf" else column.astype(object)
    if is_instance(column, "polars", "Series"):
        column = column.to_arrow()
    if is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        if not column.null_count and (numbers := np.asarray(column)).dtype.kind in "biuf":
            return numbers
        column = column.to_pylist()
    elif is_instance(column, "pandas", "Series", "Index"):
        is_nullable = not isinstance(column.dtype, np.dtype)
        if column.dtype.kind in "biuf" and not (is_nullable and column.hasnans):
            return np.asarray(column)
    cells = column.tolist() if hasattr(column, "tolist") else list(column)
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    return np.fromiter((None if cell is missing else cell for cell in cells), object, len(cells))
