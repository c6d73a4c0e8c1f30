"""The operator's own vehicles: a table, or the file of MATSim's dvrp."""

from typing import Any

import numpy as np
import pyarrow.compute as pc

from carsim.demand.records import DAY
from carsim.model.service import MAX_LISTED_VEHICLES, MAX_SEATS, ListedVehicle
from carsim.readers.coordinates import Floats
from carsim.readers.networks.draft import counted
from carsim.readers.service.ground import Ground, Points
from carsim.readers.service.opening import Kind
from carsim.readers.service.table import PlaceTable
from carsim.readers.times import SECONDS_PER_UNIT, UNDATED, UNIT_ENDINGS, spelled, unit_at_end
from carsim.readers.unused import WARNING

_VEHICLES = Kind("vehicle", "vehicle", MAX_LISTED_VEHICLES)
_START_PLACE = "|start|initial|init|origin|from|home|depot|startdepot"
_END_PLACE = "end|final|return|destination|dest|to|enddepot"
_TIME = f"(time|at)?({'|'.join(UNIT_ENDINGS.values())})?"
_SHIFT = "(shift|service|work|duty|available)"
_SHIFT_NAMES = {
    "start": (f"{_SHIFT}(start|begin|from){_TIME}|t0|startofshift", f"(start|begin|from){_TIME}"),
    "end": (f"{_SHIFT}(end|until|to){_TIME}|t1|endofshift", f"(end|finish|until|to){_TIME}"),
}
_DAYS = "^(?P<days>[0-9]) days?,? "
_LATEST_HOUR = 48
_LATEST_SECOND = 4 * DAY


class VehicleFile:
    """A file of vehicles.

    Args:
        given: The file.
        seats: The seats of every vehicle, which replace the file's.

    Attributes:
        seats: The most seats that a vehicle has, if the file or the user says.
        places: Where the vehicles start and, if the file says, end.
    """

    def __init__(self, given: object, seats: int | None) -> None:
        self._table = table = PlaceTable(given, _VEHICLES)
        table.find("id", "(vehicle|veh|v|car|bus|taxi)(id|no|number)", "id", "vehicle", "name")
        self.places = [table.own_places(_START_PLACE, "depot|(start)?(place|location)|start")]
        starts_at_bare_node = "node" in table and table.letters("node") == "start"
        bare_end = "end(place|location|depot)" + ("?" if starts_at_bare_node else "")
        if ends := table.points(_END_PLACE, "end_", bare_end):
            self.places.append(ends)
        table.find("seats", "(n|num|numberof)?seats", "(seat|passenger|vehicle)?capacity|maxpax")
        self._ids = table.ids("id")
        self._refuse_repeated_ids()
        self._notes: list[str] = []
        self._seats, self.seats = self._read_seats(seats)
        self._starts, self._ends = self._read_shifts()

    def vehicles(self, ground: Ground) -> tuple[tuple[ListedVehicle, ...], list[str]]:
        """The vehicles in the file's order, and notes on how they were read."""
        columns = {
            "id": self._ids,
            "seats": _or_none(self._seats),
            "start": (self._starts / 60).tolist(),
            "end": _or_none(self._ends / 60),
        }
        for label, points in zip(("", "end_"), self.places, strict=False):
            columns[f"{label}cell"] = self._cells(ground, points, label)
        rows = zip(*columns.values(), strict=True)
        vehicles = tuple(ListedVehicle(**dict(zip(columns, row, strict=True))) for row in rows)
        return vehicles, [*self._table.notes(), *self._notes]

    def _cells(self, ground: Ground, points: Points, label: str) -> list[Any]:
        given = self._table.has_place(label)
        if not given.any():
            return [None] * len(given)
        located = ground.locate(points)
        problem = f"the vehicle's {'end' if label else 'start'} is not {ground.bounds}"
        self._table.refuse(given & ~located.found, lambda _: problem)
        return [c if has else None for c, has in zip(located.cells.tolist(), given, strict=True)]

    def _refuse_repeated_ids(self) -> None:
        seen = set()
        for row, name in enumerate(self._ids):
            if name is not None and name in seen:
                problem = f"the id {str(name)[:40]!r} is listed twice; give each row its own"
                raise self._table.error(row, problem)
            seen.add(name)

    def _read_seats(self, given: int | None) -> tuple[Floats, int | None]:
        """Each vehicle's own seats, with NaN for the fleet's, and the fleet's."""
        if given is not None:
            if self._table.filled("seats").any():
                self._notes.append(
                    f"Every vehicle has {counted(given, 'seat')}, as --seats overrides the file."
                )
            return np.full(self._table.count, np.nan), given
        seats = self._table.whole_numbers("seats", 1, MAX_SEATS)
        if np.isnan(seats).all():
            return seats, None
        most = int(np.nanmax(seats))
        if blank := np.count_nonzero(np.isnan(seats)):
            self._notes.append(f"Vehicles whose seats are blank ({blank:,}) have {most}.")
        return seats, most

    def _read_shifts(self) -> tuple[Floats, Floats]:
        """The seconds from midnight at which each shift starts, and ends; NaN if it never does."""
        table = self._table
        roles = [role for role, names in _SHIFT_NAMES.items() if table.find(role, *names)]
        units = {role: _named_unit(table.letters(role)) for role in roles}
        usual_unit = self._guess_unit([role for role in roles if not units[role]])
        starts, ends = (self._seconds(role, units.get(role) or usual_unit) for role in _SHIFT_NAMES)
        starts = np.nan_to_num(starts)
        table.require("start", starts <= _LATEST_SECOND, "a time within the first four days")
        table.refuse(starts == ends, lambda _: "the shift ends when it starts")
        table.refuse(ends <= starts - DAY, lambda _: "the shift ends a day before it starts")
        # MATSim's users write some huge number for a vehicle that is always there.
        return starts, np.where(ends > _LATEST_SECOND, np.nan, ends)

    def _guess_unit(self, roles: list[str]) -> str:
        """What the plain numbers in these columns count, going by their size."""
        numbers = np.array([self._table.numbers(role) for role in roles])
        latest = numbers[numbers > 0].max(initial=0)
        if not latest:
            return "seconds"
        unit = "days" if latest <= 1 else "hours" if latest <= _LATEST_HOUR else "seconds"
        could_be_minutes = _LATEST_HOUR < latest <= _LATEST_HOUR * 60
        self._notes.append(
            f"{WARNING if could_be_minutes else ''}The shifts are plain numbers, read as {unit} "
            "from midnight. If they are not, write them as 06:00."
        )
        return unit

    def _seconds(self, role: str, unit: str) -> Floats:
        table = self._table
        # A workbook's 24:00 comes as "1 day, 0:00:00".
        text = table.text(role)
        days = pc.struct_field(pc.extract_regex(text, _DAYS), "days").cast("int64").fill_null(0)
        numbers, reading = table.numbers(role), spelled(pc.replace_substring_regex(text, _DAYS, ""))
        clock = np.where(reading.lacks_clock, np.nan, np.fmax(reading.mdy, reading.dmy))
        clock += np.asarray(days) * DAY
        seconds = np.where(np.isnan(numbers), clock, np.round(numbers * SECONDS_PER_UNIT[unit], 3))
        is_dated = (clock >= UNDATED) | (clock < 0)
        note = "The dates of the shifts are not used, as shifts are the same on every day."
        if is_dated.any() and note not in self._notes:
            self._notes.append(note)
        seconds[is_dated] %= DAY
        table.require(role, seconds >= 0, "a time such as 06:00, or the seconds from midnight")
        return seconds


def _named_unit(letters: str) -> str | None:
    return "seconds" if letters in ("t0", "t1") else unit_at_end(letters)


def _or_none(values: Floats) -> list[Any]:
    return [None if np.isnan(value) else value for value in values.tolist()]
