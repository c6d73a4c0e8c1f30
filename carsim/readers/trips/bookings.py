"""Bookings: when a rider asks, the earliest pickup and the latest drop-off."""

import datetime
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.demand.records import DAY
from carsim.readers.coordinates import Floats
from carsim.readers.times import UNDATED, Reading, TimeReader
from carsim.readers.trips.clock import Times, in_order, on_city_clock
from matchkit.io import Table

UNREADABLE = "unreadable booking time"
TOO_FAR_AHEAD = "booked over a year ahead"
DUE_TOO_SOON = "latest drop-off before the pickup"
LONGEST_LEAD = 366 * DAY
_NO_TIME = r"(?i)^(|na|n/a|nan|nat|null|none|-|-1|0|-?inf(inity)?|undefined|asap|now)([.,]0+)?$"
# A rider who asks at 08:05 for 08:00 is late, but one who asks at 18:00 for 07:00 means tomorrow.
_LATE_SECONDS = {"earliest_pickup": 3600, "latest_dropoff": DAY // 2}


class BookingCells(NamedTuple):
    """One batch of a column of booking times.

    Attributes:
        reading: The times.
        is_filled: Which cells hold anything that should be a time.
        is_clock: Which hold a time of day, and so may mean the next day's.
    """

    reading: Reading
    is_filled: NDArray[np.bool_]
    is_clock: NDArray[np.bool_]


class Bookings(NamedTuple):
    """The booking of each row, in seconds after its request. NaN is none.

    Attributes:
        earliest: The earliest pickup, if that is after the request.
        latest: The latest drop-off.
        is_unreadable: Which rows have a cell that is neither blank nor a time.
        is_next_day: Which have a time of day that was taken to be the next day's.
    """

    earliest: Floats
    latest: Floats
    is_unreadable: NDArray[np.bool_]
    is_next_day: NDArray[np.bool_]

    def faults(self) -> dict[str, NDArray[np.bool_]]:
        """The rows that cannot be replayed, by reason."""
        return {
            UNREADABLE: self.is_unreadable,
            TOO_FAR_AHEAD: self.earliest > LONGEST_LEAD,
            DUE_TOO_SOON: self.latest < np.nan_to_num(self.earliest),
        }


def read_cells(table: Table, cells: Any, dates: Any, reader: TimeReader) -> BookingCells:
    """Read a batch, with the trips' column of dates if there is one."""
    text = table.text(cells)
    is_blank = pc.match_substring_regex(text, _NO_TIME)
    blank = "" if cells.type == pa.string() else None
    reading = reader.read(pc.if_else(is_blank, blank, cells), dates)
    if reading.lacks_clock:
        reading = reading._replace(mdy=reading.mdy * np.nan, dmy=reading.dmy * np.nan)
    clock = "^([0-9]{1,2}:|0[.,])" if reader.unit == "days" else "^[0-9]{1,2}:"
    is_clock = pc.match_substring_regex(text, clock)
    return BookingCells(reading, ~np.asarray(is_blank), np.asarray(is_clock))


def relative_to(
    asked: Times, columns: dict[str, list[BookingCells]], order: str, zone: datetime.tzinfo | None
) -> Bookings:
    """The bookings of a file.

    Args:
        asked: When each request is made.
        columns: The batches of each role that the file has, the earliest pickup first.
        order: The order of day and month.
        zone: The city's time zone, if the user gave it.
    """

    def local(times: Times) -> Times:
        return on_city_clock(times, zone)[0] if zone else times

    asked, count = local(asked), len(asked.clock)
    is_undated = (asked.clock >= 0) & (asked.clock < UNDATED)
    midnight = np.where(is_undated, 0, asked.clock // DAY * DAY)
    leads = {role: np.full(count, np.nan) for role in _LATE_SECONDS}
    is_unreadable, is_next_day = np.zeros((2, count), bool)
    for role, batches in columns.items():
        readings, *masks = zip(*batches, strict=True)
        times, (is_filled, is_clock) = in_order([*readings], order), map(np.concatenate, masks)
        is_unreadable |= is_filled & np.isnan(times.clock)
        has_no_date = (times.clock >= 0) & (times.clock < UNDATED)
        times = Times(times.clock + midnight * has_no_date, times.ahead)
        lead = local(times).seconds_since(asked)
        late = np.fmax(leads["earliest_pickup"], 0) - lead - _LATE_SECONDS[role]
        is_moved = is_clock & (late > 0)
        leads[role] = lead + np.where(is_moved, np.ceil(late / DAY) * DAY, 0)
        is_next_day |= is_moved
    earliest, latest = leads.values()
    # Databases write a far-off date for "no limit".
    latest[latest > 2 * LONGEST_LEAD] = np.nan
    return Bookings(np.where(earliest > 0, earliest, np.nan), latest, is_unreadable, is_next_day)
