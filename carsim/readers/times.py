"""Read times as trip files spell them.

A time is seconds since 1970 on the clock that is written. One without a date falls on 1970-01-01.
"""

import datetime
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.demand.records import DAY
from carsim.readers.coordinates import Floats
from matchkit.io import Table

UNDATED = 100 * DAY
"""Times without a date, such as 25:10 or seconds since the start of a run, lie below this."""
EARLIEST, LATEST = 315_532_800, 4_102_444_800  # 1980 and 2100.
SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY}
UNIT_ENDINGS = {"hours": "h|hours?", "minutes": "mins?|minutes?", "seconds": "s|secs?|seconds?"}
"""How a column's name may end, for each unit. Seconds come last, as "hours" ends in "s" too."""
_SPREADSHEET_DAYS_TO_1970 = 25_569
_SPREADSHEET_DAYS = (36_526, 54_789)  # 2000 and 2050.
_PART = "[0-9]{1,4}|[a-z]{3,9}"
_SPELLING = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?:(?P<date>(?:{_PART})(?P<mark>[-/. ]) ?(?:{_PART})(?:[-/.,] ?| )(?P<last>[0-9]{{1,4}}))"
    r"(?:t|,? +(?:at )?|$))?"
    r"(?:(?P<hour>[0-9]{1,3})(?P<colon>[:.])(?P<minute>[0-9]{2})"
    r"(?:[:.](?P<seconds>[0-9]{2})(?:[.,](?P<fraction>[0-9]+))?)?[\pZ]*(?:(?P<half>[ap])\.?m\.?)?"
    r" *(?:(?P<utc>z|utc|gmt)|[a-z]{1,3}t)?"  # A name such as CST stands for several offsets.
    r"(?:(?P<sign>[-+])(?P<ahead>[0-9]{1,2}):?(?P<ahead_minutes>[0-9]{2})?"
    r"(?: [a-z]{2,5}| [-+][0-9]{2,4})?(?: m=\S+)?)?"  # Go adds the zone's name, and its uptime.
    r"(?: ?[(\[][^()\[\]]*[)\]])?)?$"  # JavaScript and Java write it in brackets.
)
_COMPACT = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T _]?(\d\d):?(\d\d):?(\d\d)?(Z|[-+][\d:]+)?)?$"
_NUMBER = (
    "^[0-9][0-9, '\xa0\u202f]*([.][0-9]*)?([eE][-+]?[0-9]+)?$|^[0-9]{1,3}([.][0-9]{3})+(,[0-9]+)?$"
)
_YEAR_LAST = r"^[a-z]{3} ([a-z]{3}) +(\d{1,2}) ([\d:]+.*) (\d{4})$"  # As the `date` command has it.
_EITHER_ORDER = ("%Y %m %d", "%Y %b %d", "%b %d %Y", "%d %b %Y", "%b %d %y", "%d %b %y")
_ORDERS = (("%m %d %Y", "%m %d %y"), ("%d %m %Y", "%d %m %y"))


class Reading(NamedTuple):
    """Times under both orders of day and month. Each is NaN where it cannot be read.

    Attributes:
        mdy: The clock if 01/02 is in January.
        dmy: The clock if 01/02 is in February.
        ahead: The seconds by which the clock is ahead of UTC; NaN if the time does not say.
        usual_order: The order that the spelling implies, if any.
        lacks_clock: Whether these are dates without a time of day.
    """

    mdy: Floats
    dmy: Floats
    ahead: NDArray[np.float32]
    usual_order: str | None = None
    lacks_clock: bool = False


class TimeReader:
    """Reads the columns of times of one file, a batch at a time.

    Args:
        table: The file.
        unit: What plain numbers count, if the user said.
        named_unit: The unit in the column's name, which holds unless the numbers are epoch times.

    Attributes:
        unit: What the file's plain numbers count: a key of `SECONDS_PER_UNIT`, or "epoch". Unless
            it is given, the first such numbers settle it.
        met_numbers: Whether any time was a plain number.
    """

    def __init__(
        self, table: Table, unit: str | None = None, named_unit: str | None = None
    ) -> None:
        self._table, self._named_unit = table, named_unit
        self.unit, self.met_numbers = unit, False

    def read(self, cells: Any, dates: Any = None) -> Reading:
        """Read a column, with the column of its dates if that is separate."""
        times = self._read(cells)
        undated = (times.mdy >= 0) & (times.mdy < UNDATED)
        if dates is None or not undated.any():
            return times
        days = TimeReader(self._table, "days")._read(dates)
        mdy = np.where(undated, days.mdy // DAY * DAY + np.floor(times.mdy), times.mdy)
        dmy = np.where(undated, days.dmy // DAY * DAY + np.floor(times.dmy), times.dmy)
        return Reading(*_shared(mdy, dmy), times.ahead, days.usual_order or times.usual_order)

    def _read(self, cells: Any) -> Reading:
        if pa.types.is_timestamp(cells.type):
            return _from_timestamps(cells)
        text = self._table.text(cells)
        sample = text.filter(pc.not_equal(text, ""))[:100]
        if _mostly(sample, _COMPACT):
            spaced = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6\7")
            spaced = pc.replace_substring_regex(spaced, r" ::$", "")
            return spelled(pc.replace_substring_regex(spaced, r":(\D|$)", r"\1"))
        if _mostly(sample, _NUMBER):
            return self._from_numbers(self._table.numbers(cells))
        if len(text) and pc.min(pc.binary_length(text)).as_py() > len("2000-01-01"):
            for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
                if kind.tz is None or pc.all(pc.ends_with(text, "Z")).as_py():
                    with suppress(pa.ArrowInvalid):  # Clean ISO times need no pattern.
                        pc.cast(text[:1], kind)  # A cast that fails does so only after every cell.
                        return _from_timestamps(pc.cast(text, kind))
        return spelled(text)

    def _from_numbers(self, numbers: Floats) -> Reading:
        numbers = np.where((numbers >= 0) & (numbers < 1e20), numbers, np.nan)
        self.unit, self.met_numbers = self.unit or _unit_of(numbers, self._named_unit), True
        ahead = np.full(len(numbers), np.nan, np.float32)
        if self.unit == "epoch":
            clock = np.fmax.reduce([_recent(numbers / scale) for scale in (1, 1e3, 1e6, 1e9)])
            return Reading(clock, clock, np.zeros_like(ahead))
        clock = numbers * SECONDS_PER_UNIT[self.unit or "seconds"]
        if self.unit == "days":
            clock = np.round(clock)
            clock[clock >= UNDATED] -= _SPREADSHEET_DAYS_TO_1970 * DAY
        return Reading(clock, clock, ahead)


def spelled(text: Any) -> Reading:
    """Read times that are written out, in any mixture of spellings."""
    encoded = pc.dictionary_encode(text)
    lower = pc.replace_substring_regex(
        pc.utf8_lower(encoded.dictionary), _YEAR_LAST, r"\1 \2 \4 \3"
    )
    found = pc.extract_regex(lower, _SPELLING)
    parts = dict(zip((field.name for field in found.type), found.flatten(), strict=True))
    has_clock, has_date = _present(parts["hour"]), _present(parts["date"])
    seconds = _time_of_day(parts, has_date)
    # Without a date, 8.30 is a number and no time of day.
    seconds[~has_date & ~_equals(parts["colon"], ":")] = np.nan
    ahead = 3600 * _whole(parts["ahead"]) + 60 * _whole(parts["ahead_minutes"])
    ahead = np.where(_equals(parts["sign"], "-"), -ahead, ahead)
    ahead[~(_present(parts["sign"]) | _present(parts["utc"]))] = np.nan
    twelve_hours, usual_order = _present(parts["half"]), None
    dotted = _equals(parts["mark"], ".") & (_whole(parts["last"]) > 99) & ~twelve_hours
    if has_date.any() and dotted[has_date].all():
        usual_order = "dmy"
    elif (
        has_clock.any()
        and ((_equals(parts["mark"], "/") | ~has_date) & twelve_hours)[has_clock].all()
    ):
        usual_order = "mdy"
    each = np.asarray(encoded.indices)
    mdy, dmy = (np.where(has_date, day, 0) + seconds for day in _midnights(parts["date"]))
    lacks_clock = bool(has_date.any() and not has_clock.any())
    return Reading(
        *_shared(mdy[each], dmy[each]), ahead.astype(np.float32)[each], usual_order, lacks_clock
    )


def unit_at_end(letters: str) -> str | None:
    """The unit of time with which a column's name ends, if any."""
    return next(
        (unit for unit, end in UNIT_ENDINGS.items() if re.search(f"({end})$", letters)), None
    )


def ahead_in(zone: datetime.tzinfo, utc: Floats) -> Floats:
    """The seconds by which the zone's clock is ahead at each of these instants."""
    whole = np.clip(np.nan_to_num(utc), 0, LATEST).astype(np.int64)
    instants = pd.DatetimeIndex(whole.astype("datetime64[s]"), tz="UTC")
    local = instants.tz_convert(zone).tz_localize(None).to_numpy("datetime64[s]")
    return np.where(np.isnan(utc), np.nan, local.astype(np.int64) - whole)


def _unit_of(numbers: Floats, named: str | None) -> str | None:
    """What plain numbers count, if there are any but zero."""
    numbers = numbers[numbers > 0]
    if not len(numbers):
        return None
    if (typical := np.median(numbers)) >= UNDATED:
        return "epoch"
    if named:
        return named
    if numbers.max() < 1:  # A spreadsheet keeps a time of day as a fraction of a day.
        return "days"
    # A spreadsheet's day numbers lie among the seconds of a late morning. But they need many
    # decimals to hold a time, and either fall on whole seconds or span too little to be seconds.
    is_fine = np.mean(np.abs(numbers * 100 - np.round(numbers * 100)) > 1e-4) > 0.3
    on_seconds = np.mean(np.abs(numbers * DAY - np.round(numbers * DAY)) < 0.01) > 0.9
    is_narrow = np.subtract(*np.quantile(numbers, [0.95, 0.05])) < 400
    is_recent = _SPREADSHEET_DAYS[0] <= typical < _SPREADSHEET_DAYS[1]
    return "days" if is_recent and is_fine and (on_seconds or is_narrow) else "seconds"


def _mostly(sample: Any, pattern: str) -> bool:
    return bool(np.count_nonzero(pc.match_substring_regex(sample, pattern)) > len(sample) / 2)


def _recent(clock: Floats) -> Floats:
    return np.where((clock >= EARLIEST) & (clock < LATEST), np.floor(clock), np.nan)


def _shared(mdy: Floats, dmy: Floats) -> tuple[Floats, Floats]:
    """One array for both orders where they agree, which is how callers tell that they do."""
    return mdy, mdy if np.array_equal(mdy, dmy, equal_nan=True) else dmy


def _from_timestamps(cells: Any) -> Reading:
    clock = _seconds(cells.cast(pa.timestamp(cells.type.unit)).to_numpy(zero_copy_only=False))
    ahead = np.full(len(clock), np.nan)
    if cells.type.tz:
        ahead = ahead_in(cells.type.to_pandas_dtype().tz, clock)
        clock = clock + ahead
    return Reading(clock, clock, ahead.astype(np.float32))


def _seconds(stamps: NDArray[np.datetime64]) -> Floats:
    return np.where(np.isnat(stamps), np.nan, stamps.astype("datetime64[s]").astype(np.int64))


def _midnights(dates: Any) -> list[Floats]:
    """The start of each date if it is month first and if it is day first, where that is open."""
    encoded = pc.dictionary_encode(dates.fill_null(""))
    short_months = pc.replace_substring_regex(encoded.dictionary, "([a-z]{3})[a-z]+", r"\1")
    spaced = pc.replace_substring_regex(short_months, "[-/., ]+", " ").to_pylist()

    def parsed(formats: tuple[str, ...]) -> Floats:
        tries = (pd.to_datetime(spaced, format=each, errors="coerce") for each in formats)
        return np.asarray(np.fmax.reduce([_seconds(days.to_numpy()) for days in tries]))

    settled = parsed(_EITHER_ORDER)
    return [np.fmax(settled, parsed(order))[np.asarray(encoded.indices)] for order in _ORDERS]


def _time_of_day(parts: dict[str, Any], has_date: NDArray[np.bool_]) -> Floats:
    hour, minute, seconds = (_whole(parts[key]) for key in ("hour", "minute", "seconds"))
    twelve_hours = _present(parts["half"]) & (hour <= 12)
    hour = np.where(twelve_hours, hour % 12 + 12 * _equals(parts["half"], "p"), hour)
    millionths = _whole(pc.utf8_slice_codeunits(pc.utf8_rpad(parts["fraction"], 6, "0"), 0, 6))
    total = hour * 3600 + minute * 60 + seconds + np.where(has_date, 0, millionths / 1e6)
    # Timetables count on past 24:00, into the day after their date.
    return np.where((minute < 60) & (seconds <= 60) & ((hour < 48) | ~has_date), total, np.nan)


def _whole(text: Any) -> Floats:
    numbers = pc.cast(pc.if_else(pc.equal(text, ""), None, text), pa.float64())
    return np.array(numbers.fill_null(0))


def _equals(text: Any, value: str) -> NDArray[np.bool_]:
    return np.asarray(pc.equal(text, value).fill_null(False))


def _present(text: Any) -> NDArray[np.bool_]:
    return np.asarray(pc.not_equal(text, "").fill_null(False))
