"""Read tables and cost files as people save them, and write files safely."""

# ruff: noqa: E402

from matchkit.extras import require

require("pyarrow", "reading files")

from matchkit.io.costs import CostFile, read_costs
from matchkit.io.reading import read_table
from matchkit.io.source import Source
from matchkit.io.table import Batch, Table
from matchkit.io.text import decode_text
from matchkit.io.writing import as_spreadsheet_text, atomic_write

__all__ = [
    "Batch",
    "CostFile",
    "Source",
    "Table",
    "as_spreadsheet_text",
    "atomic_write",
    "decode_text",
    "read_costs",
    "read_table",
]
