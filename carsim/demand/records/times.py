"""Read times as trip files spell them. A time is seconds since 1970 on the local clock."""

import datetime
import zoneinfo
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.errors import InputError, unknown_choice
from matchkit.io import Table

Floats = NDArray[np.float64]

DAY = 86_400
DATE_ORDERS = ("mdy", "dmy")
_EARLIEST, _LATEST = 315_532_800, 4_102_444_800  # 1980 and 2100; other years are placeholders.
_SPREADSHEET_DAYS_TO_1970 = 25_569
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PART = "[0-9]{1,4}|[a-z]{3,9}"
_SPELLING = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<first>{_PART})(?P<mark>[-/. ]) ?(?P<second>{_PART})(?:[-/.,] ?| )(?P<third>[0-9]{{1,4}})"
    r"(?:(?:t|,? +)(?P<hour>[0-9]{1,2})[:.](?P<minute>[0-9]{2})"
    r"(?:[:.](?P<seconds>[0-9]{2})(?:[.,][0-9]+)?)?[\pZ]*(?:(?P<half>[ap])\.?m\.?)?"
    r" *(?:(?P<utc>z|utc|gmt)|[a-z]{1,3}t)?"  # A name such as CST stands for several offsets.
    r"(?:(?P<sign>[-+])(?P<ahead>[0-9]{1,2}):?(?P<ahead_minutes>[0-9]{2})?)?)?$"
)
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d)(\d\d)(\d\d)?(Z|[-+][\d:]+)?$"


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


def read_times(table: Table, cells: Any, dates: Any = None) -> Reading:
    """Read a column of a batch, with the column of its dates if that is separate."""
    if pa.types.is_timestamp(cells.type):
        return _from_timestamps(cells)
    text = table.text(cells)
    if dates is not None:
        days = pc.replace_substring_regex(table.text(dates), "[T ]00:00.*", "")
        clock_only = pc.match_substring_regex(text, "^[0-9]{1,2}:")
        text = pc.if_else(clock_only, pc.binary_join_element_wise(days, text, " "), text)
    sample = text.filter(pc.not_equal(text, ""))[:100]
    if _mostly(sample, _COMPACT):
        spaced = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6\7")
        return _spelled(pc.replace_substring_regex(spaced, r":(\D|$)", r"\1"))
    if _mostly(sample, "^[0-9,]+([.][0-9]*)?([eE][-+]?[0-9]+)?$"):
        return _from_numbers(table.numbers(cells))
    if pc.min(pc.binary_length(text)).as_py() > len("2000-01-01"):
        for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
            if kind.tz is None or pc.all(pc.ends_with(text, "Z")).as_py():
                with suppress(pa.ArrowInvalid):  # Clean ISO times, the usual case, need no pattern.
                    pc.cast(text[:1], kind)  # A cast that fails does so only after every cell.
                    return _from_timestamps(pc.cast(text, kind))
    return _spelled(text)


def read_bound(value: str | datetime.date, option: str, file_ahead: float) -> float:
    """The time that the user gave for `--start` or `--end`, on the file's clock."""
    reading = _spelled(pa.array([str(value).strip()]))
    clocks = {clock for clock in (reading.mdy[0], reading.dmy[0]) if not np.isnan(clock)}
    if len(clocks) != 1:
        problem = "has an ambiguous day and month" if clocks else "is not a time from 1980 to 2099"
        raise InputError(f"{option} {str(value)!r} {problem}; write it as '2015-01-10 18:30'")
    return float(clocks.pop() + np.nan_to_num(file_ahead - float(reading.ahead[0])))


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


def ahead_in(zone: datetime.tzinfo, utc: Floats) -> Floats:
    """The seconds by which the zone's clock is ahead at each of these instants."""
    whole = np.nan_to_num(utc).astype(np.int64)
    instants = pd.DatetimeIndex(whole.astype("datetime64[s]"), tz="UTC")
    local = instants.tz_convert(zone).tz_localize(None).to_numpy("datetime64[s]")
    return np.where(np.isnan(utc), np.nan, local.astype(np.int64) - whole)


def as_datetime(clock: float) -> datetime.datetime:
    """A time as Python's own, without a zone."""
    return datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=int(clock))


def _mostly(sample: Any, pattern: str) -> bool:
    return bool(np.count_nonzero(pc.match_substring_regex(sample, pattern)) > len(sample) / 2)


def _plausible(clock: Floats) -> Floats:
    return np.where((clock >= _EARLIEST) & (clock < _LATEST), np.floor(clock), np.nan)


def _from_timestamps(cells: Any) -> Reading:
    stamps = cells.cast(pa.timestamp(cells.type.unit)).to_numpy(zero_copy_only=False)
    clock = _plausible(stamps.astype("datetime64[s]").astype(np.int64).astype(np.float64))
    ahead = np.full(len(clock), np.nan)
    if cells.type.tz:
        ahead = ahead_in(cells.type.to_pandas_dtype().tz, clock)
        clock = clock + ahead
    return Reading(clock, clock, ahead.astype(np.float32))


def _from_numbers(numbers: Floats) -> Reading:
    """Seconds to nanoseconds since 1970, or a spreadsheet's days: their ranges do not overlap."""
    clock = np.full(len(numbers), np.nan)
    for per_second in (1, 1e3, 1e6, 1e9):
        clock = np.fmax(clock, _plausible(numbers / per_second))
    known = numbers[np.isfinite(numbers)]
    # Seconds since midnight reach as high as a spreadsheet's days, but are whole or spread wider.
    if np.isnan(clock).all() and (known % 1).any() and np.ptp(known) < 3660:
        clock = _plausible(np.round((numbers - _SPREADSHEET_DAYS_TO_1970) * DAY))
        return Reading(clock, clock, np.full(len(clock), np.nan, np.float32))
    return Reading(clock, clock, np.zeros(len(clock), np.float32))


def _spelled(text: Any) -> Reading:
    encoded = pc.dictionary_encode(text)
    found = pc.extract_regex(pc.utf8_lower(encoded.dictionary), _SPELLING)
    parts = dict(zip((field.name for field in found.type), found.flatten(), strict=True))
    mdy, dmy = _midnights(parts)
    has_clock, has_date = _present(parts["hour"]), _present(parts["first"])
    seconds = _time_of_day(parts)
    ahead = 3600 * _whole(parts["ahead"], 0) + 60 * _whole(parts["ahead_minutes"], 0)
    ahead = np.where(_equals(parts["sign"], "-"), -ahead, ahead)
    ahead[~(_present(parts["sign"]) | _present(parts["utc"]))] = np.nan
    twelve_hours, usual_order = _present(parts["half"]), None
    if (_equals(parts["mark"], ".") & (_whole(parts["third"]) > 99) & ~twelve_hours)[
        has_date
    ].all():
        usual_order = "dmy"
    elif (_equals(parts["mark"], "/") & twelve_hours)[has_clock].all() and has_clock.any():
        usual_order = "mdy"
    each = np.asarray(encoded.indices)
    clock = _plausible(mdy + seconds)[each]
    other = clock if np.array_equal(mdy, dmy, equal_nan=True) else _plausible(dmy + seconds)[each]
    lacks_clock = bool(has_date.any() and not has_clock.any())
    return Reading(clock, other, ahead.astype(np.float32)[each], usual_order, lacks_clock)


def _midnights(parts: dict[str, Any]) -> tuple[Floats, Floats]:
    """The start of each date if it is month first and if it is day first, where that is open."""
    first, second, third = (_whole(parts[key]) for key in ("first", "second", "third"))
    named_first, named_second = _month(parts["first"]), _month(parts["second"])
    year_first = first > 31
    year = np.where(year_first, first, third)
    year = np.where(year < 100, year + 2000, year)
    settled = [year_first, ~np.isnan(named_first), ~np.isnan(named_second)]
    months = [np.fmax(second, named_second), named_first, named_second]
    days = [third, second, first]
    return (
        _midnight(year, np.select(settled, months, first), np.select(settled, days, second)),
        _midnight(year, np.select(settled, months, second), np.select(settled, days, first)),
    )


def _midnight(year: Floats, month: Floats, day: Floats) -> Floats:
    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    this, following = (m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
    valid = (year > 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - this)
    return np.where(valid, (this + day - 1) * DAY, np.nan)


def _time_of_day(parts: dict[str, Any]) -> Floats:
    hour, minute, seconds = (_whole(parts[key], 0) for key in ("hour", "minute", "seconds"))
    twelve_hours = _present(parts["half"]) & (hour <= 12)
    hour = np.where(twelve_hours, hour % 12 + 12 * _equals(parts["half"], "p"), hour)
    total = hour * 3600 + minute * 60 + seconds
    return np.where((minute < 60) & (seconds <= 60) & (total <= DAY), total, np.nan)


def _whole(text: Any, otherwise: float = np.nan) -> Floats:
    numbers = pc.cast(pc.if_else(pc.ascii_is_decimal(text), text, None), pa.float64())
    return np.asarray(numbers.fill_null(otherwise))


def _month(text: Any) -> Floats:
    index = pc.index_in(pc.utf8_slice_codeunits(text, 0, 3), pa.array(_MONTHS))
    return np.asarray(pc.cast(index, pa.float64()), dtype=np.float64) + 1


def _equals(text: Any, value: str) -> NDArray[np.bool_]:
    return np.asarray(pc.equal(text, value).fill_null(False))


def _present(text: Any) -> NDArray[np.bool_]:
    return np.asarray(pc.not_equal(text, "").fill_null(False))
