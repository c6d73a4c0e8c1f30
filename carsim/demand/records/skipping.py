"""Decide which rows cannot be replayed, and keep the reason for each."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from carsim.demand.records.grid import centre_of, evenly, to_miles
from carsim.demand.records.rows import Rows
from carsim.demand.records.times import Floats
from matchkit.io import Table

EXAMPLES_PER_REASON = 3
OUTSIDE_WINDOW = "outside the time window"
FAR_OFF = "far-off coordinates"
NO_TIME = "missing or unreadable time"
# A point is far off beyond this multiple of the radius that holds nine tenths of the points,
# but never within the first distance and always beyond the second.
_FAR_OFF_FACTOR = 5
_FAR_OFF_MILES = (50, 300)


class Sieve:
    """The rows still in use, and those skipped. A row counts under the first reason that fits."""

    def __init__(self, rows: Rows, start: float, end: float, by_zone: bool) -> None:
        self.used = np.ones(len(rows.lines), dtype=bool)
        self.skipped: dict[str, int] = {}
        self._lines = rows.lines
        self._example_lines: dict[str, list[int]] = {}
        self._skip("wrong number of cells", rows.ragged)
        self._skip(NO_TIME, np.isnan(rows.clock))
        self._skip(OUTSIDE_WINDOW, (rows.clock < start) | (rows.clock >= end))
        missing = np.logical_or.reduce([np.isnan(degrees) for degrees in rows.places])
        self._skip("unknown zone" if by_zone else "missing coordinates", missing)
        zero = np.logical_or.reduce([degrees == 0 for degrees in rows.places])
        self._skip("zero coordinates", zero)
        self._skip(FAR_OFF, self._far_off(rows.places))

    def _skip(self, reason: str, faulty: NDArray[np.bool_]) -> None:
        newly = np.flatnonzero(faulty & self.used)
        if len(newly):
            self.skipped[reason] = len(newly)
            self._example_lines[reason] = self._lines[newly[:EXAMPLES_PER_REASON]].tolist()
            self.used[newly] = False

    def _far_off(self, places: list[Floats]) -> NDArray[np.bool_]:
        sides = (places[:2], places[2:])
        far = np.zeros_like(self.used)
        for lat, lon in sides:
            far |= (np.abs(lat) > 90) | (np.abs(lon) > 360)
        candidates = np.flatnonzero(self.used & ~far)
        if not len(candidates):
            return far
        centre = centre_of(places[0][candidates], places[1][candidates])
        radii = [
            np.hypot(*to_miles(lat[candidates], lon[candidates], centre)) for lat, lon in sides
        ]
        some = np.concatenate([radius[evenly(len(radius), 100_000)] for radius in radii])
        plausible = some[some <= _FAR_OFF_MILES[1]]
        usual = np.quantile(plausible, 0.9, method="lower") if len(plausible) else 0
        far[candidates] = np.maximum(*radii) > np.clip(_FAR_OFF_FACTOR * usual, *_FAR_OFF_MILES)
        return far

    def examples(self, table: Table, columns: Mapping[str, int]) -> dict[str, tuple[str, ...]]:
        """The first few rows of each reason, read again so that they show as they were typed."""
        pending = {line for lines in self._example_lines.values() for line in lines}
        positions = sorted(set(columns.values()))
        shown: dict[int, str] = {}
        batches = table.batches(positions)
        while pending and (batch := next(batches, None)):
            for row in np.flatnonzero(np.isin(batch.lines, list(pending))):
                line = int(batch.lines[row])
                cells = [table.text(cells[row : row + 1])[0].as_py() for cells in batch.columns]
                named = zip(positions, cells, strict=True)
                shown[line] = f"line {line}: " + ", ".join(
                    f"{table.header[position]}={cell[:40]}" for position, cell in named
                )
                pending.remove(line)
        return {
            reason: tuple(shown[line] for line in lines if line in shown)
            for reason, lines in self._example_lines.items()
        }
