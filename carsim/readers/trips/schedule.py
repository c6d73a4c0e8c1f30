"""The usable trips in order of time, with their bookings, parties and ids."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.readers.coordinates import Floats
from carsim.readers.ids import WHOLE_NUMBER
from carsim.readers.trips.clock import Times, without_jumps
from carsim.readers.trips.rows import Rows

_LARGEST_PARTY = 1000


class Schedule(NamedTuple):
    """The trips in order of their requests.

    Attributes:
        rows: The row of each.
        clock: The time of its request.
        rounding_seconds: The interval to which those times are rounded, or 0.
        earliest: The seconds from each request to its earliest pickup, or NaN; None if all are.
        latest: The seconds to its latest drop-off, likewise.
    """

    rows: NDArray[np.intp]
    clock: Floats
    rounding_seconds: int
    earliest: Floats | None = None
    latest: Floats | None = None

    @property
    def leaving(self) -> Floats:
        """The time at which each rider wants to leave."""
        return self.clock if self.earliest is None else self.clock + np.nan_to_num(self.earliest)


def schedule(rows: Rows, chosen: NDArray[np.intp], start: Times | None) -> Schedule:
    """Put the chosen rows in order of time. A booking made before the `start` is made at it."""
    times = Times(rows.times.clock[chosen], rows.times.ahead[chosen])
    too_early = np.maximum(-times.seconds_since(start), 0) if start and rows.bookings else 0
    clock, jump_note = without_jumps(times._replace(clock=times.clock + too_early))
    rows.notes += [jump_note] if jump_note else []
    order = np.argsort(clock, kind="stable")
    is_flow = len(chosen) > len(rows.lines)
    rounding = 0 if rows.is_exact and not is_flow else _rounding_seconds(rows.times.clock, is_flow)
    trips = Schedule(chosen[order], clock[order], rounding)
    if rows.bookings:
        leads = [(lead[chosen] - too_early)[order] for lead in rows.bookings[:2]]
        earliest, latest = (None if np.isnan(lead).all() else lead for lead in leads)
        trips = trips._replace(earliest=earliest, latest=latest)
        rows.notes += _notes_on_bookings(leads, rows.bookings.is_next_day[chosen], too_early)
    if minutes := rounding // 60:
        which = "request without a booking" if rows.bookings else "request"
        rows.notes.append(
            f"Times are rounded to {minutes} minute{'s' * (minutes > 1)}, so each {which} is "
            "spread at random over the interval that starts at its time, from the seed."
        )
    return trips


def party_sizes(rows: Rows, trips: Schedule) -> NDArray[np.int16] | None:
    """The number of riders of each trip, if the files say. Where they say none, it is one."""
    if rows.passengers is None:
        return None
    stated = np.round(rows.passengers[trips.rows])
    usable = (stated >= 1) & (stated <= _LARGEST_PARTY)
    if others := np.count_nonzero(~usable):
        rows.notes.append(f"Trips without a usable passenger count ({others:,}) take one seat.")
    return np.where(usable, stated, 1).astype(np.int16)


def own_ids(rows: Rows, trips: Schedule) -> Any:
    """The trips' ids, if the files have any: as whole numbers if all are such, or else as text."""
    if rows.ids is None:
        return None
    ids = rows.ids.take(trips.rows)
    are_whole = pc.all(pc.match_substring_regex(ids, WHOLE_NUMBER), skip_nulls=False).as_py()
    return np.asarray(ids.cast("int64")) if are_whole else ids


def _notes_on_bookings(
    leads: list[Floats], is_next_day: NDArray[np.bool_], too_early: Floats | int
) -> list[str]:
    earliest, latest = (lead[~np.isnan(lead)] for lead in leads)
    ahead = f", a median of {np.median(earliest) / 60:,.0f} minutes ahead" if len(earliest) else ""
    notes = [
        f"Of the {len(is_next_day):,} trips, {len(earliest):,} are booked for a later pickup"
        f"{ahead}, and {len(latest):,} have a latest drop-off."
    ]
    if count := np.count_nonzero(is_next_day):
        notes.append(f"Booking times that lie before their request ({count:,}) mean the next day.")
    if count := np.count_nonzero(too_early):
        notes.append(f"Bookings made before --start ({count:,}) are known from then on.")
    return notes


def _rounding_seconds(clock: Floats, is_flow: bool) -> int:
    """The interval to which all times are rounded, or 0."""
    known = clock[~np.isnan(clock)]
    if (known % 1).any():
        return 0
    times = known.astype(np.int64)
    common = int(np.gcd.reduce(times, initial=3600))
    # A few times may all fall on the hour by chance, or because a person typed them.
    is_coarse = common >= 1800 and (is_flow or len(np.unique(times)) >= 20)
    intervals = (3600, 1800) if is_coarse else ()
    return next((each for each in (*intervals, 900, 600, 300, 60) if common % each == 0), 0)
