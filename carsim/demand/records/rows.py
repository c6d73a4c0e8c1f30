"""Every row of a trip file as numbers, before any is judged."""

import datetime
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carsim.demand.records.columns import COORDINATES, SIDES
from carsim.demand.records.times import DAY, Floats, Reading, ahead_in, choose_order, read_times
from carsim.demand.records.zones import Zones
from carsim.errors import InputError
from matchkit.io import Table

MAX_ROWS = 30_000_000
MILES_PER_UNIT = {"miles": 1.0, "km": 1 / 1.609344, "meters": 1 / 1609.344}
_DAYLIGHT_SAVING = 3600


@dataclass
class Rows:
    """The rows of a trip file, with NaN for whatever is missing or unreadable.

    Attributes:
        lines: Where each row is in the file.
        ragged: Which rows have the wrong number of cells.
        clock: The pickup time.
        places: The latitude and the longitude of the pickup, then those of the drop-off.
        minutes: How long each ride took.
        distances: How far each ride went: in miles if `distances_in_miles`, else as recorded.
        distances_in_miles: Whether the column's name gave the unit.
        timed_by_clock: Whether `minutes` are differences of times, and so share their rounding.
        usual_ahead: The commonest offset of `clock` from UTC, in seconds; NaN if there is none.
        notes: What was assumed on the way.
    """

    lines: NDArray[np.int64]
    ragged: NDArray[np.bool_]
    clock: Floats
    places: list[Floats]
    minutes: Floats
    distances: Floats
    distances_in_miles: bool
    timed_by_clock: bool
    usual_ahead: float
    notes: list[str]


def read_rows(
    table: Table,
    columns: Mapping[str, int],
    zones: Zones | None,
    date_order: str | None,
    zone: datetime.tzinfo | None,
) -> Rows:
    """Read the chosen columns of the whole file."""
    pieces, readings = _read_batches(table, columns, zones)
    if all(reading.lacks_clock for reading in readings["pickup"]):
        raise InputError(
            f"{table.name}: the column {table.header[columns['pickup_time']]!r} has dates but no "
            "time of day; name another with --columns pickup_time=NAME"
        )

    def joined(key: str) -> NDArray[Any]:
        return np.concatenate(pieces.pop(key))

    places = [joined(role) for role in COORDINATES]
    order, order_note = choose_order(
        readings["pickup"] + readings["dropoff"],
        date_order,
        table.name,
        _in_united_states(*places[:2]),
    )
    clock, ahead = _in_order(readings.pop("pickup"), order)
    minutes = np.full(len(clock), np.nan)
    timed_by_clock = "seconds" not in columns and "minutes" not in columns
    if not timed_by_clock:
        minutes = joined("seconds") / 60 if "seconds" in columns else joined("minutes")
    elif "dropoff_time" in columns:
        arrival, arrival_ahead = _in_order(readings.pop("dropoff"), order)
        seconds = arrival - clock - np.nan_to_num(arrival_ahead - ahead)
        shares_date = "pickup_date" in columns and "dropoff_date" not in columns
        minutes = (seconds % DAY if shares_date else seconds) / 60
    unit = next((unit for unit in MILES_PER_UNIT if unit in columns), None)
    distances = np.full(len(clock), np.nan)
    if unit or "distance" in columns:
        distances = joined(unit) * MILES_PER_UNIT[unit] if unit else joined("distance")
    clock, usual_ahead, zone_note = _on_one_clock(clock, ahead, zone)
    return Rows(
        lines=joined("lines"),
        ragged=joined("ragged"),
        clock=clock,
        places=places,
        minutes=minutes,
        distances=distances,
        distances_in_miles=unit is not None,
        timed_by_clock=timed_by_clock,
        usual_ahead=usual_ahead,
        notes=[note for note in (order_note, zone_note) if note],
    )


def _read_batches(
    table: Table, columns: Mapping[str, int], zones: Zones | None
) -> tuple[dict[str, list[NDArray[Any]]], dict[str, list[Reading]]]:
    pieces: dict[str, list[NDArray[Any]]] = defaultdict(list)
    readings: dict[str, list[Reading]] = defaultdict(list)
    row_count = 0
    for batch in table.batches(list(columns.values())):
        row_count += len(batch.lines)
        if max(row_count, table.declared_rows or 0) > MAX_ROWS:
            raise InputError(f"{table.name} is over the limit of {MAX_ROWS:,} trips; split it")
        cells = dict(zip(columns, batch.columns, strict=True))
        pieces["lines"].append(batch.lines)
        pieces["ragged"].append(batch.ragged)
        # Coordinates come first: they show which mark is the decimal one.
        for role in (*COORDINATES, *MILES_PER_UNIT, "distance", "seconds", "minutes"):
            if role in cells:
                pieces[role].append(table.numbers(cells[role], below_thousand=role in COORDINATES))
        for side in SIDES:
            if zones and f"{side}_zone" in cells:
                lat, lon = zones.locate(table.text(cells[f"{side}_zone"]))
                pieces[f"{side}_lat"].append(lat)
                pieces[f"{side}_lon"].append(lon)
            if f"{side}_time" in cells:
                dates = cells.get(f"{side}_date", cells.get("pickup_date"))
                readings[side].append(read_times(table, cells[f"{side}_time"], dates))
    if not row_count:
        raise InputError(f"{table.name} has a header but no trips")
    return pieces, readings


def _in_united_states(lat: Floats, lon: Floats) -> bool:
    """Whether most of the located points lie in the box around the contiguous states."""
    inside = (lat > 24.5) & (lat < 49) & (lon > -125) & (lon < -66.9)
    return bool(2 * np.count_nonzero(inside) > np.count_nonzero(np.abs(lat) > 0))


def _in_order(readings: list[Reading], order: str) -> tuple[Floats, NDArray[np.float32]]:
    clocks = [reading.dmy if order == "dmy" else reading.mdy for reading in readings]
    return np.concatenate(clocks), np.concatenate([reading.ahead for reading in readings])


def _on_one_clock(
    clock: Floats, ahead: NDArray[np.float32], zone: datetime.tzinfo | None
) -> tuple[Floats, float, str | None]:
    """The pickups on the city's clock, its usual offset from UTC, and a note on the choice."""
    stated = ~np.isnan(ahead + clock)
    if not stated.any():
        return clock, np.nan, None
    wanted = ahead_in(zone, clock - ahead) if zone else ahead.astype(np.float64)
    offsets, counts = np.unique(wanted[stated], return_counts=True)
    usual = float(offsets[counts.argmax()])
    label = datetime.timezone(datetime.timedelta(seconds=np.clip(usual, 1 - DAY, DAY - 1)))
    if zone:
        note = f"Times were converted to {zone}."
    elif np.ptp(offsets) > _DAYLIGHT_SAVING:
        wanted[:] = usual
        note = f"Times come in several zones and were converted to the commonest, {label}."
    else:
        note = f"Times are in {label} and were taken as the local clock; --timezone converts them."
    return np.where(stated, clock + wanted - ahead, clock), usual, note
