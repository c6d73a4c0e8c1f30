"""Put the times of whole files on the city's clock: the order of dates, zones and placeholders."""

import datetime
import zoneinfo
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from carsim.demand.records import DAY
from carsim.errors import InputError, unknown_choice
from carsim.readers.coordinates import Floats
from carsim.readers.times import EARLIEST, LATEST, UNDATED, Reading, ahead_in, spelled
from carsim.readers.trips.grid import evenly

DATE_ORDERS = ("mdy", "dmy")
_DAYLIGHT_SAVING = 3600
# Programs put a bare time of day on 1970-01-01, on 1900-01-01 or on one of the two days before.
_STAND_IN_DATES = (-25_569 * DAY, -25_567 * DAY, 0)


class Times(NamedTuple):
    """Times on a clock, and the seconds by which it is ahead of UTC, or NaN if unknown."""

    clock: Floats
    ahead: NDArray[np.float32]

    def seconds_since(self, other: "Times") -> Floats:
        """The time that has passed, which the clocks alone tell unless both offsets are known."""
        return np.asarray(self.clock - other.clock - np.nan_to_num(self.ahead - other.ahead))


def read_bound(value: str | datetime.date | datetime.time, option: str) -> Times:
    """The time that the user gave for `--start` or `--end`."""
    reading = spelled(pa.array([str(value).strip()]))
    clocks = {clock for clock in (reading.mdy[0], reading.dmy[0]) if not np.isnan(clock)}
    if len(clocks) != 1:
        problem = "has an ambiguous day and month" if clocks else "is not a time"
        raise InputError(f"{option} {str(value)!r} {problem}; write it as '2015-01-10 18:30'")
    return Times(np.array([clocks.pop()]), reading.ahead)


def choose_order(
    readings: list[Reading], given: str | None, name: str, in_united_states: bool
) -> tuple[str, str | None]:
    """Whether the day or the month comes first, and a note if the dates alone did not tell."""
    if given is not None:
        if given not in DATE_ORDERS:
            raise InputError("--date-order: " + unknown_choice("order", given, DATE_ORDERS))
        return given, None
    open_to_doubt = [r for r in readings if r.mdy is not r.dmy]
    only_mdy = sum(np.sum(np.isnan(r.dmy) & ~np.isnan(r.mdy)) for r in open_to_doubt)
    only_dmy = sum(np.sum(np.isnan(r.mdy) & ~np.isnan(r.dmy)) for r in open_to_doubt)
    advice = "give --date-order mdy (month first) or --date-order dmy (day first)"
    if only_mdy and only_dmy:
        raise InputError(f"{name} has some dates day first and some month first; {advice}")
    if only_mdy or only_dmy or not open_to_doubt:
        return "dmy" if only_dmy else "mdy", None
    usual = {reading.usual_order for reading in open_to_doubt}
    # Australia, India and others write AM and PM too, and put the day first.
    if usual == {"mdy"} and in_united_states:
        return "mdy", (
            "Dates were read month first, as US records with AM and PM have them; "
            "--date-order dmy changes that."
        )
    if usual == {"dmy"}:
        return "dmy", "Dates with dots were read day first; --date-order mdy changes that."
    raise InputError(
        f"{name} is ambiguous: none of its dates tells the day from the month; {advice}"
    )


def time_zone(name: str) -> zoneinfo.ZoneInfo:
    """The time zone that the user named."""
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"unknown time zone {name!r}; give one like America/Chicago") from None


def in_order(readings: list[Reading], order: str) -> Times:
    """The batches of a column as one, under the chosen order of day and month."""
    clocks = [reading.dmy if order == "dmy" else reading.mdy for reading in readings]
    return Times(np.concatenate(clocks), np.concatenate([reading.ahead for reading in readings]))


def without_placeholders(clock: Floats) -> tuple[Floats, bool]:
    """NaN for times that only fill a gap, and whether the others have real dates.

    Real dates run from 1980 to 2099. Where most times have none, those that do are the odd ones.
    """
    some = clock[evenly(len(clock), 100_000)]
    some = some[some % DAY > 0] if (some % DAY > 0).any() else some  # Placeholders are midnights.
    spans = [(EARLIEST, LATEST), *((day, day + UNDATED) for day in _STAND_IN_DATES)]
    first, last = max(
        spans, key=lambda span: np.count_nonzero((some >= span[0]) & (some < span[1]))
    )
    return np.where((clock >= first) & (clock < last), clock, np.nan), first == EARLIEST


def on_city_clock(times: Times, zone: datetime.tzinfo | None) -> tuple[Times, str | None]:
    """The times as the city's clocks showed them, and a note on the choice."""
    clock, ahead = times
    stated = ~np.isnan(ahead + clock)
    if not stated.any():
        return times, None
    wanted = ahead_in(zone, clock - ahead) if zone else ahead.astype(np.float64)
    offsets, counts = np.unique(wanted[stated], return_counts=True)
    usual = float(offsets[counts.argmax()])
    if zone:
        note = f"Times were converted to {zone}."
    elif np.ptp(offsets) > _DAYLIGHT_SAVING:
        wanted[stated] = usual
        note = f"Times come in several zones and were converted to the commonest, {_label(usual)}."
    else:
        labels = " and ".join(map(_label, offsets[:3]))
        note = f"Times are in {labels} and were taken as the local clock; --timezone converts them."
    return Times(np.where(stated, clock + wanted - ahead, clock), wanted.astype(np.float32)), note


def without_jumps(times: Times) -> tuple[Floats, str | None]:
    """The times on a clock that does not jump for daylight saving, and a note if it would have.

    A run of trips keeps the offset of its first. After a whole day without any, no vehicle is on
    its way, and the clock is set right.
    """
    clock, ahead = times
    stated = np.flatnonzero(~np.isnan(ahead))
    if not len(stated) or not np.ptp(ahead[stated]):
        return clock, None
    stated = stated[np.argsort((clock - ahead)[stated], kind="stable")]
    instants = (clock - ahead)[stated]
    starts_run = np.diff(instants, prepend=-np.inf) > DAY + _DAYLIGHT_SAVING
    held = ahead[stated][starts_run][np.cumsum(starts_run) - 1]
    steady = clock.copy()
    steady[stated] = instants + held
    if not (moved := np.count_nonzero(steady != clock)):
        return clock, None
    return steady, (
        "The clocks change during these trips, and the simulation's does not, so that the time "
        f"between trips is true. That moves the time of day of {moved:,} of them."
    )


def _label(ahead: float) -> str:
    return str(datetime.timezone(datetime.timedelta(seconds=np.clip(ahead, 1 - DAY, DAY - 1))))
