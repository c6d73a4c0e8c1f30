"""The chosen columns of one trip file as numbers, read a batch at a time."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers.coordinates import Floats
from carsim.readers.ids import as_text, positions_of
from carsim.readers.times import SECONDS_PER_UNIT, Reading, TimeReader, spelled, unit_at_end
from carsim.readers.trips import shapes
from carsim.readers.trips.bookings import BookingCells, read_cells
from carsim.readers.trips.columns import TripColumns
from carsim.readers.trips.roles import BOOKING, COORDINATES, NODES, SIDES
from carsim.readers.trips.zones import Zones
from carsim.space.roads.graph import RoadNetwork
from matchkit.io import Batch, Table

MAX_TRIPS = 30_000_000
MILES_PER_UNIT = {"miles": 1.0, "km": 1 / 1.609344, "meters": 1 / 1609.344}
_NUMBERS = (*MILES_PER_UNIT, "distance", "count", "passengers")
_CANCELLED = r"(?i)cancel|no.?show"
_NOT_SET = r"(?i)^(|0|0[.,]0+|f|false|n|no|na|n/a|nan|nat|null|none|-)$"
_NO_ID = r"(?i)^(|na|n/a|nan|null|none|-)$"


class FileCells:
    """The rows of one file. Numbers that are missing or unreadable are NaN.

    Attributes:
        times: The readings of each batch, for each role that is a time.
        bookings: The batches of each column of booking times.
        time_unit: What the file's times count if they are plain numbers, and else None.
        ids: The trips' own ids in each batch, as pyarrow arrays of text, with null for none.
        count: The number of rows.
    """

    def __init__(
        self,
        table: Table,
        columns: TripColumns,
        lookup: Zones | RoadNetwork | None,
        time_unit: str | None,
        in_degrees: bool,
    ) -> None:
        self._table, self._columns, self._lookup = table, columns, lookup
        self._in_degrees = in_degrees
        by_name = (unit for unit in SECONDS_PER_UNIT if columns.means("pickup_time", unit))
        self._time_reader = TimeReader(table, time_unit, next(by_name, None))
        self.bookings: dict[str, list[BookingCells]] = defaultdict(list)
        self._pieces: dict[str, list[NDArray[Any]]] = defaultdict(list)
        self.times: dict[str, list[Reading]] = defaultdict(list)
        self.ids: list[Any] = []
        self.count = 0
        check_trips(table.name, table.declared_rows or 0)
        for batch in table.batches(list(columns.at.values())):
            self.count += len(batch.lines)
            check_trips(table.name, self.count)
            self._add(batch)
        self.time_unit = self._time_reader.unit if self._time_reader.met_numbers else None
        del self._table, self._time_reader  # The table may be a whole file in memory.

    def __contains__(self, key: str) -> bool:
        return key in self._pieces

    def readings(self) -> list[Reading]:
        """Every batch of every column of times."""
        booked = [batch.reading for batches in self.bookings.values() for batch in batches]
        return [*(reading for some in self.times.values() for reading in some), *booked]

    def unreadable(self) -> list[str]:
        """The roles of the optional columns of numbers in which no cell is one."""
        return [
            role
            for role in _NUMBERS
            if role in self and all(np.isnan(piece).all() for piece in self._pieces[role])
        ]

    def drop_timeless_bookings(self) -> list[str]:
        """Forget the booking columns that are filled but hold no time, and give their roles."""
        roles = [
            role
            for role, batches in self.bookings.items()
            if any(batch.is_filled.any() for batch in batches)
            and all(np.isnan(np.fmax(*batch.reading[:2])).all() for batch in batches)
        ]
        for role in roles:
            del self.bookings[role]
        return roles

    def take(self, key: str, otherwise: Any = np.nan) -> NDArray[Any]:
        """A whole column, which is then forgotten. Without it, `otherwise` for each row."""
        if key not in self:
            return np.full(self.count, otherwise)
        return np.concatenate(self._pieces.pop(key))

    def _add(self, batch: Batch) -> None:
        cells = dict(zip(self._columns.at, batch.columns, strict=True))
        # Places come first: they show which mark is the decimal one.
        values = {"lines": batch.lines, "ragged": batch.ragged, **self._places(cells)}
        for role in _NUMBERS:
            if role in cells:
                values[role] = self._table.numbers(cells[role])
        values |= self._durations(cells)
        values |= self._flags(cells)
        if "wait" in cells:
            values["wait"], values["wait minutes"] = self._spans(cells["wait"])
        if "mode" in cells:
            modes = pc.dictionary_encode(pc.utf8_lower(self._table.text(cells["mode"])))
            values["mode"] = np.array(modes.dictionary.to_pylist(), object)[modes.indices]
        if "trip_id" in cells:
            ids = self._table.text(cells["trip_id"])
            self.ids.append(pc.if_else(pc.match_substring_regex(ids, _NO_ID), None, ids))
        for key, piece in values.items():
            self._pieces[key].append(piece)
        for role in ("pickup_time", "request_time", "boarding_time", "dropoff_time"):
            if role in cells:
                dates = cells.get(role.replace("time", "date"), cells.get("pickup_date"))
                self.times[role].append(self._time_reader.read(cells[role], dates))
        for role in BOOKING:
            if role in cells:
                named = unit_at_end(self._columns.letters(role))
                reader = TimeReader(self._table, None if named else self._time_reader.unit, named)
                batch_cells = read_cells(self._table, cells[role], cells.get("pickup_date"), reader)
                self.bookings[role].append(batch_cells)

    def _places(self, cells: dict[str, Any]) -> dict[str, NDArray[Any]]:
        table, lookup = self._table, self._lookup
        if COORDINATES[0] in cells:
            small = self._in_degrees
            return {role: table.numbers(cells[role], below_thousand=small) for role in COORDINATES}
        if isinstance(lookup, RoadNetwork):
            ids = as_text(lookup.ids)
            return {role: positions_of(table.text(cells[role]), ids) for role in NODES}
        if lookup:
            keys = self._columns.zone_keys
            ends = [lookup.locate(table.text(cells[role]), key) for role, key in keys.items()]
        elif "route" in cells:
            route = table.text(cells["route"])
            ends = [shapes.first_points(route, self._in_degrees), shapes.last_points(route)]
        else:
            ends = [
                shapes.first_points(table.text(cells[f"{side}_point"]), self._in_degrees)
                for side in SIDES
            ]
        return dict(zip(COORDINATES, (*ends[0], *ends[1]), strict=True))

    def _durations(self, cells: dict[str, Any]) -> dict[str, Floats]:
        """The rides' "minutes" where their unit is known, and their "duration" where it is not."""
        role = next((role for role in ("seconds", "minutes", "duration") if role in cells), None)
        if role is None:
            return {}
        numbers, minutes = self._spans(cells[role])
        if role == "duration":
            return {"minutes": minutes, "duration": numbers}
        return {"minutes": np.fmax(minutes, numbers / (60 if role == "seconds" else 1))}

    def _spans(self, cells: Any) -> tuple[Floats, Floats]:
        """Lengths of time as plain numbers, or else in minutes if they are written as 0:12:30."""
        numbers = self._table.numbers(cells)
        if not np.isnan(numbers).all():
            return numbers, np.full(len(numbers), np.nan)
        text = pc.replace_substring(self._table.text(cells), "0 days ", "")
        has_seconds = np.asarray(pc.equal(pc.count_substring(text, ":"), 2))
        return numbers, np.where(has_seconds, spelled(text).mdy / 60, np.nan)

    def _flags(self, cells: dict[str, Any]) -> dict[str, NDArray[Any]]:
        def matches(role: str, pattern: str) -> NDArray[np.bool_]:
            return np.asarray(pc.match_substring_regex(self._table.text(cells[role]), pattern))

        flags: dict[str, NDArray[Any]] = {}
        if "status" in cells:
            flags["cancelled"] = matches("status", _CANCELLED)
        if "cancelled" in cells:
            flags["cancelled"] = flags.get("cancelled", False) | ~matches("cancelled", _NOT_SET)
        return flags


def check_trips(name: str, count: float) -> None:
    """Refuse more trips than fit in memory."""
    if count > MAX_TRIPS:
        raise InputError(f"{name} is over the limit of {MAX_TRIPS:,} trips; split it")
