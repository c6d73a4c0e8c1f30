"""Decide which rows cannot be replayed, and keep the reason for each."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from carsim.readers.trips.cells import check_trips
from carsim.readers.trips.clock import Times
from carsim.readers.trips.rows import Part, Rows

Mask = NDArray[np.bool_]

EXAMPLES_PER_REASON = 3
OUTSIDE_WINDOW = "outside the time window"
NO_TIME = "missing or unreadable time"
DOUBTS = {"cancelled": "cancelled", "repeated": "repeated id", "non-car": "not by car"}
"""What `leave_out` may name, and the reason under which such rows are counted."""
_FLAGGED_AS = {
    "cancelled": "are marked as cancelled",
    "repeated": "repeat a trip's id",
    "non-car": "were not made by car",
}


class Sieve:
    """The rows still in use, and those skipped. A row counts under the first reason that fits.

    Attributes:
        used: Which rows are in use.
        trips: How many trips each row stands for, if the files say.
        skipped: The number of trips skipped, by reason.
        flagged: The number of trips that are doubtful but in use, by reason.
    """

    def __init__(self, name: str, rows: Rows, start: Times | None, end: Times | None) -> None:
        self.used = np.ones(len(rows.lines), dtype=bool)
        self.skipped: dict[str, int] = {}
        self.flagged: dict[str, int] = {}
        self._rows = rows
        self._example_rows: dict[str, list[int]] = {}
        self.trips = None if rows.counts is None else _whole_trips(name, rows.counts)
        self.skip("wrong number of cells", rows.ragged)
        self.skip(NO_TIME, np.isnan(rows.times.clock))
        for reason, faulty in rows.bookings.faults().items() if rows.bookings else ():
            self.skip(reason, faulty)
        lead = np.nan_to_num(rows.bookings.earliest) if rows.bookings else 0
        if start:
            self.skip(OUTSIDE_WINDOW, rows.times.seconds_since(start) + lead < 0)
        if end:
            self.skip(OUTSIDE_WINDOW, rows.times.seconds_since(end) + lead >= 0)
        if self.trips is not None:
            self.skip("zero or unreadable count", self.trips == 0)

    def skip(self, reason: str, faulty: Mask) -> None:
        """Take these rows out of use."""
        newly = np.flatnonzero(faulty & self.used)
        if len(newly):
            self.skipped[reason] = self.skipped.get(reason, 0) + self._count(newly)
            examples = self._example_rows.get(reason, []) + newly[:EXAMPLES_PER_REASON].tolist()
            self._example_rows[reason] = sorted(examples)[:EXAMPLES_PER_REASON]
            self.used[newly] = False

    def judge_doubtful(self, leave_out: Collection[str], not_by_car: Mask | None) -> list[str]:
        """Skip or flag the rows of each kind in `DOUBTS`, and say what was flagged."""
        notes = []
        known = {"cancelled": self._rows.cancelled, "non-car": not_by_car}
        for doubt, reason in DOUBTS.items():
            doubtful = known[doubt] if doubt in known else self._repeated()
            if doubtful is not None and doubt in leave_out:
                self.skip(reason, doubtful)
            elif doubtful is not None and (doubtful & self.used).any():
                self.flagged[reason] = count = self._count(np.flatnonzero(doubtful & self.used))
                notes.append(
                    f"Of the trips that are replayed, {count:,} {_FLAGGED_AS[doubt]}; "
                    f"--leave-out {doubt} skips them."
                )
        return notes

    def chosen(self) -> NDArray[np.intp]:
        """The rows in use, each as often as the trips that it stands for."""
        rows = np.flatnonzero(self.used)
        return rows if self.trips is None else np.repeat(rows, self.trips[rows])

    def examples(self) -> dict[str, tuple[str, ...]]:
        """The first few rows of each reason, read again so that they show as they were typed."""
        wanted = {row for rows in self._example_rows.values() for row in rows}
        shown: dict[int, str] = {}
        first = 0
        for part in self._rows.parts:
            here = {
                int(self._rows.lines[r]): r for r in wanted if first <= r < first + part.row_count
            }
            typed = _as_typed(part, set(here), named=len(self._rows.parts) > 1) if here else {}
            shown |= {here[line]: text for line, text in typed.items()}
            first += part.row_count
        return {
            reason: tuple(shown[row] for row in rows if row in shown)
            for reason, rows in self._example_rows.items()
        }

    def _count(self, rows: NDArray[np.intp]) -> int:
        """The trips in these rows. One that stands for none counts once, so as not to vanish."""
        return len(rows) if self.trips is None else int(np.maximum(self.trips[rows], 1).sum())

    def _repeated(self) -> Mask | None:
        """The rows in use whose id an earlier one has.

        Each file may number its trips afresh, so between files the time must be the same too.
        """
        rows = self._rows
        if rows.ids is None:
            return None
        hashes = np.concatenate([_hashes(chunk) for chunk in rows.ids.chunks])
        some = np.flatnonzero(self.used & np.asarray(rows.ids.is_valid()))
        some = some[pd.Index(hashes[some]).duplicated(keep=False)]
        file = np.cumsum([part.row_count for part in rows.parts]).searchsorted(some, side="right")
        trips = pd.DataFrame({"id": hashes[some], "file": file, "time": rows.times.clock[some]})
        repeated = np.zeros_like(self.used)
        repeated[some] = trips.duplicated(["id", "file"]) | trips.duplicated(["id", "time"])
        return repeated


def _hashes(ids: Any) -> NDArray[np.uint64]:
    return pd.util.hash_array(ids.fill_null("").to_numpy(zero_copy_only=False), categorize=False)


def _whole_trips(name: str, counts: NDArray[np.float64]) -> NDArray[np.int64]:
    """Counts as whole numbers. Fractions are carried on to the next row, which keeps the total."""
    counts = np.where(counts > 0, counts, 0)
    check_trips(name, counts.max())
    check_trips(name, counts.sum())
    return np.diff(np.floor(np.cumsum(counts) + 0.5), prepend=0).astype(np.int64)


def _as_typed(part: Part, lines: set[int], named: bool) -> dict[int, str]:
    table = part.source.open()
    prefix = f"{Path(table.name).name}, " if named else ""
    shown: dict[int, str] = {}
    batches = table.batches(part.positions)
    while len(shown) < len(lines) and (batch := next(batches, None)):
        for row in np.flatnonzero(np.isin(batch.lines, list(lines))):
            line = int(batch.lines[row])
            cells = [table.text(cells[row : row + 1])[0].as_py() for cells in batch.columns]
            shown[line] = f"{prefix}line {line}: " + ", ".join(
                f"{table.header[position]}={cell[:40]}"
                for position, cell in zip(part.positions, cells, strict=True)
            )
    return shown
