"""Open a table, telling its format from its content."""

from matchkit.errors import InputError
from matchkit.extras import require
from matchkit.io.delimited import DelimitedTable
from matchkit.io.parquet import ParquetTable
from matchkit.io.source import FileLike, Source
from matchkit.io.table import Table

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or encrypted workbook; save it as .xlsx or CSV",
    b"%PDF-": "a PDF; save the table as .xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it or use gzip",
}


def read_table(
    file: FileLike | Source,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Open a CSV, xlsx or Parquet file, compressed or not, as people save them.

    The content tells the format, whatever the file is called. A title above the header, blank
    rows and spaces around cells are dropped. Cells stay text, so ``007`` and ``NA`` survive.

    Args:
        file: A path, ``"-"`` for standard input, a binary stream or a `Source`.
        encoding: The encoding of a CSV file. By default it is detected, as the others are.
        separator: What stands between the cells of a CSV file.
        decimal: The decimal mark, ``"."`` or ``","``.
        sheet: The sheet of a workbook.

    Returns:
        A `Table`, which has read the header and reads the rows on demand.

    Raises:
        InputError: The file is missing, empty, damaged, too large or ambiguous.
    """
    source = file if isinstance(file, Source) else Source(file)
    return open_table(source, encoding, separator, decimal, sheet)


def is_binary_table(source: Source) -> bool:
    """Whether the content is a table in some format other than text."""
    return source.starts_with(b"PK\x03\x04", b"PAR1", *_UNREADABLE)


def open_table(
    source: Source,
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
    sheet: str | None,
) -> Table:
    """`read_table` on a source that is already open."""
    if decimal not in (None, ".", ","):
        raise InputError(f"{decimal!r} cannot be the decimal mark; give '.' or ','")
    for signature, what in _UNREADABLE.items():
        if source.starts_with(signature):
            raise InputError(f"{source.name} is {what}")
    if source.starts_with(b"PK\x03\x04"):
        require("openpyxl", "reading a workbook")
        from matchkit.io.workbook.table import WorkbookTable  # openpyxl is slow to import.

        return WorkbookTable(source, sheet, decimal)
    if sheet is not None:
        raise InputError(f"{source.name} is not a workbook, so it has no sheet {sheet!r}")
    if source.starts_with(b"PAR1"):
        return ParquetTable(source, decimal)
    return DelimitedTable(source, encoding, separator, decimal)
