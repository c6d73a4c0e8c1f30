"""CSV and its relatives. pyarrow parses the regular stretches, and `csv` all the others."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from matchkit.errors import InputError
from matchkit.io import limits
from matchkit.io.header import HEAD_ROWS, Row, may_be_title, with_prose_joined
from matchkit.io.separators import (
    SEPARATORS,
    checked_separator,
    count_prose_lines,
    detect_separator,
    split_lines,
)
from matchkit.io.source import Source
from matchkit.io.table import Batch, Table
from matchkit.io.text import TextDecoder

_SEPARATOR_LINE = re.compile(r'\A"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)


class DelimitedTable(Table):
    """A text file with a row a line."""

    _line_word = "line"

    def __init__(
        self, source: Source, encoding: str | None, separator: str | None, decimal: str | None
    ) -> None:
        self.name, self._source, self._encoding = source.name, source, encoding
        self._declared_separator: str | None = None
        start = next(self._blocks(), "")
        self._separator = checked_separator(
            separator or self._declared_separator or detect_separator(start)
        )
        self._point_may_group = self._separator == ";"
        lines = _Lines("", self._blocks(), _BlankLines(self.name), to_the_end=True)
        head = list(itertools.islice(self._rows(lines, 1), HEAD_ROWS))
        limits.CSV_COLUMNS.check(self.name, max((len(row.cells) for row in head), default=0))
        prose_lines = 0 if self._separator == " " else count_prose_lines(start)
        super().__init__(source, with_prose_joined(head, prose_lines, self._separator), decimal)
        typed = start.split("\n", self._first.line)[self._first.line - 1 :][:1]
        self._header_may_be_title = len(self.header) == 2 and may_be_title(
            self._head[len(self._titles) :],
            is_spaced=any(f"{self._separator} " in line for line in typed),
            is_unlike_the_rest=self._first.line <= prose_lines,
        )

    def _format(self) -> list[str]:
        word = SEPARATORS.get(self._separator)
        separator = f"{word}s" if word else f"separator {self._separator!r}"
        return ["CSV", self._decoder.description, separator]

    def _blocks(self) -> Iterator[str]:
        self._decoder = TextDecoder(self.name, self._encoding)
        blocks = self._source.text_blocks(self._decoder)
        for first in itertools.islice(blocks, 1):
            declared = _SEPARATOR_LINE.match(first)
            self._declared_separator = declared[1] if declared else None
            yield first[declared.end() :] if declared else first
        yield from blocks

    def _batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        blocks, blanks = self._blocks(), _BlankLines(self.name)
        line = 1
        for block in blocks:
            line_count = block.count("\n")
            above = min(max(self._first.line - line, 0), line_count)
            block, line, line_count = block.split("\n", above)[-1], line + above, line_count - above
            if batch := self._regular_batch(block, line, line_count, columns):
                yield batch
                line += line_count
            else:
                lines = _Lines(block, blocks, blanks)
                yield from self._gather(self._rows(lines, line), columns)
                line += lines.count

    def _rows(self, lines: "_Lines", first_line: int) -> Iterator[Row]:
        """Parse lines by the rules that cover every case."""
        reader = split_lines(lines, self._separator)
        try:
            for record in reader:
                if lines.ran_out:
                    raise csv.Error("a quote opens here and never closes")
                cells = [cell.strip() for cell in record]
                is_filled = any(cells)
                lines.blanks.add(-1 if is_filled else 1)
                if is_filled:
                    yield Row(first_line + lines.before_record, cells)
                lines.inside_record = False
        except csv.Error as error:
            raise InputError(f"{self.place(first_line + lines.before_record)}: {error}") from error

    def _regular_batch(
        self, block: str, line: int, line_count: int, columns: Sequence[int]
    ) -> Batch | None:
        """The block's rows, if each line is one row of the table's width and none is blank."""
        if self._separator == " " or ('"' in block and _has_awkward_quotes(block)):
            return None
        names = [str(column) for column in range(len(self.header))]
        chosen = sorted({names[column] for column in columns})
        data = block.encode(errors="replace")
        try:
            parsed = pyarrow.csv.read_csv(
                pa.py_buffer(data),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(data) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self._separator),
                pyarrow.csv.ConvertOptions(
                    include_columns=chosen, column_types=dict.fromkeys(chosen, pa.string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        if parsed.num_rows != line_count:
            return None
        skipped = int(line == self._first.line)
        cells = [
            pc.utf8_trim_whitespace(parsed[names[column]].combine_chunks()[skipped:])
            for column in columns
        ]
        blank = np.ones(line_count - skipped, dtype=bool)
        for column_cells in cells:
            blank &= np.asarray(pc.binary_length(column_cells)) == 0
            if not blank.any():
                lines = np.arange(line + skipped, line + line_count)
                return Batch(cells, lines, ragged=np.zeros(len(lines), dtype=bool))
        return None


class _BlankLines:
    """Counts by how much blank lines outnumber the others, so that a file of them is refused."""

    def __init__(self, name: str) -> None:
        self._name, self._excess = name, 0

    def add(self, count: int) -> None:
        """Count some blank lines, or with -1 a filled one."""
        self._excess += count
        if count > 0:
            limits.BLANK_LINES.check(self._name, self._excess)


class _Lines:
    """The lines of a block, and of further blocks while a quoted cell runs on."""

    def __init__(
        self, block: str, further: Iterator[str], blanks: _BlankLines, *, to_the_end: bool = False
    ) -> None:
        self.blanks = blanks
        self._block, self._further, self._to_the_end = block, further, to_the_end
        self.count = self.before_record = 0
        self.inside_record = False
        self.ran_out = False

    def __iter__(self) -> Iterator[str]:
        for block in itertools.chain([self._block], self._further):
            if block.isspace() and not self.inside_record:
                self.count += block.count("\n")
                self.blanks.add(block.count("\n"))
                block = ""
            for line in io.StringIO(block):
                if not self.inside_record:
                    self.before_record = self.count
                self.count += 1
                self.inside_record = True
                yield line
            if not (self.inside_record or self._to_the_end):
                return
        self.ran_out = True


def _has_awkward_quotes(block: str) -> bool:
    """Whether a quote follows a space, which pyarrow misreads, or may be open at the end."""
    last_line = block[block.rfind("\n", 0, -1) + 1 :]
    return ' "' in block or last_line.count('"') % 2 == 1
