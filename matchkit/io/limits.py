"""How large a file may be. Each limit is stated and checked here alone."""

from typing import NamedTuple

from matchkit.errors import InputError


class Limit(NamedTuple):
    """The most that a file may hold of something, and that amount in words."""

    most: int
    wording: str

    def check(self, name: str, count: int, advice: str = "") -> None:
        """Refuse the file called `name` if its `count` is over the limit."""
        if count > self.most:
            limit = self.wording.format(self.most)
            raise InputError(f"{name} is too large, over the limit of {limit}{advice}")


MAX_SIDE = 10_000_000
CELLS = Limit(50_000_000, "{:,} cells")
CSV_COLUMNS = Limit(100_000, "{:,} columns")
LINE_LENGTH = Limit(2**26, "{:,} characters a line")
# This is twice what a spreadsheet can leave below a table. Each filled row allows one more.
BLANK_LINES = Limit(2**21, "{:,} blank lines")
PARQUET_ROWS = Limit(500_000_000, "{:,} rows")
SHEET_ROWS = Limit(2**20, "{:,} rows a sheet")
SHEET_CELLS = Limit(30_000_000 - 1, "{:,} cells a sheet")
BYTES_IN_MEMORY = Limit(2**31, "2 GiB")
# Each word also takes an offset and a line number, so this text takes four times its size.
WORDS_TEXT = Limit(2**29, "512 MiB of text")


def check_problem(name: str, rows: int, cols: int, costs: int, advice: str = "") -> None:
    """Refuse a problem past the limits, before memory is taken for it."""
    if max(rows, cols) > MAX_SIDE or costs > CELLS.most:
        raise InputError(
            f"{name} is too large, with {rows:,} rows, {cols:,} columns and {costs:,} costs; "
            f"the limit is {MAX_SIDE:,} rows or columns and {CELLS.most:,} costs{advice}"
        )
