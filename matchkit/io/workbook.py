"""Excel workbooks."""

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO, Any

import openpyxl

from matchkit.errors import InputError
from matchkit.io.header import HEAD_ROWS, Row
from matchkit.io.numbers import is_value
from matchkit.io.source import Source
from matchkit.io.table import Batch, Table

MAX_SHEET_ROWS = 2**20
MAX_SHEET_CELLS = 30_000_000


class WorkbookTable(Table):
    """One sheet of an xlsx file, with its cells as text."""

    def __init__(self, source: Source, sheet: str | None, decimal: str | None) -> None:
        self.name, self.decimal = source.name, decimal
        with (
            source.open_seekable() as stream,
            source.parsing("an Excel workbook"),
            warnings.catch_warnings(action="ignore"),  # About styles, which do not matter here.
        ):
            source.check_size(self._unpacked_size(stream))
            values = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            self._sheet = self._choose(values.worksheets, sheet)
            self._rows = list(self._read(values[self._sheet]))
            width = max((len(row.cells) for row in self._rows), default=0)
            self._check_cell_count(width * len(self._rows))
            for row in self._rows:
                row.cells.extend([""] * (width - len(row.cells)))
            if self._valueless:
                self._refuse_formulas(openpyxl.load_workbook(stream, read_only=True)[self._sheet])
        super().__init__(source, self._rows[:HEAD_ROWS], decimal)

    def _format(self) -> list[str]:
        return ["workbook", f"sheet {self._sheet!r}"]

    def _batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        return self._gather(self._rows, columns)

    def _unpacked_size(self, stream: IO[bytes]) -> int:
        parts = zipfile.ZipFile(stream).infolist()
        if not any(part.filename == "[Content_Types].xml" for part in parts):
            raise InputError(f"{self.name} is a zip archive but not an xlsx workbook; unpack it")
        return sum(part.file_size for part in parts)

    def _choose(self, sheets: Sequence[Any], wanted: str | None) -> str:
        """The title of the wanted sheet, or else of the only one that holds a table."""
        titles: list[str] = [sheet.title for sheet in sheets]
        if wanted is not None:
            for title in titles:
                if title.casefold() == wanted.casefold():
                    return title
            raise InputError(f"{self.name} has no sheet {wanted!r}; it has {_quoted(titles)}")
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        tables = [sheet.title for sheet in visible if self._holds_table(sheet)]
        if len(tables) > 1:
            raise InputError(
                f"{self.name} is ambiguous: it has tables on the sheets {_quoted(tables)}; "
                "choose one with --sheet"
            )
        return str((tables or titles)[0])

    def _holds_table(self, sheet: Any) -> bool:
        head = itertools.islice(self._read(sheet), HEAD_ROWS)
        return any(len(row.filled) > 1 and any(map(is_value, row.filled)) for row in head)

    def _read(self, sheet: Any) -> Iterator[Row]:
        self._valueless: set[str] = set()
        cell_count = 0
        for line, cells in enumerate(self._sheet_rows(sheet), 1):
            cell_count += len(cells)
            self._check_cell_count(cell_count)
            self._valueless.update(
                cell.coordinate
                for cell in cells
                if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")
            )
            row = Row(line, [self._text(cell.value) for cell in cells])
            if row.extent:
                yield Row(line, row.cells[: row.extent])

    def _sheet_rows(self, sheet: Any) -> Iterator[Sequence[Any]]:
        too_long = InputError(f"{self.name} is over the limit of {MAX_SHEET_ROWS:,} rows a sheet")
        if (sheet.max_row or 0) > MAX_SHEET_ROWS:
            raise too_long
        sheet.reset_dimensions()  # Some programs declare less than they write.
        for line, cells in enumerate(sheet.iter_rows(), 1):
            if line > MAX_SHEET_ROWS:
                raise too_long
            yield cells

    def _check_cell_count(self, count: int) -> None:
        if count > MAX_SHEET_CELLS:
            raise InputError(f"{self.name} is over the limit of {MAX_SHEET_CELLS:,} cells a sheet")

    def _refuse_formulas(self, sheet: Any) -> None:
        """A formula that no spreadsheet has calculated would pass for an empty cell."""
        for cell in itertools.chain.from_iterable(self._sheet_rows(sheet)):
            if cell.data_type == "f" and cell.coordinate in self._valueless:
                raise InputError(
                    f"{self.name}, cell {cell.coordinate}: the formula has no stored value; "
                    "open the workbook in a spreadsheet and save it"
                )

    def _text(self, value: object) -> str:
        if not isinstance(value, float):
            return "" if value is None else str(value).strip()
        text = repr(value).removesuffix(".0")
        if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
            text += "0"  # So that it can never be taken for grouped thousands.
        return text.replace(".", self.decimal or ".")


def _quoted(titles: Sequence[str]) -> str:
    return ", ".join(map(repr, titles))
