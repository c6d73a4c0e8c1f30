"""Every row of the trip files as numbers, before any is judged."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers.coordinates import Floats
from carsim.readers.memory import described
from carsim.readers.trips import clock
from carsim.readers.trips.bookings import Bookings, relative_to
from carsim.readers.trips.cells import MILES_PER_UNIT, FileCells, check_trips
from carsim.readers.trips.columns import TripColumns, names_a_dropoff
from carsim.readers.trips.roles import COORDINATES, NODES
from carsim.readers.trips.sources import Source, Sources
from carsim.readers.trips.timing import Timing, advice_on_times, timing
from carsim.readers.trips.zones import Zones
from carsim.readers.unused import WARNING, notes_on_unused, split_warnings
from carsim.space.roads.graph import RoadNetwork
from matchkit.io import Table

_MOST_MINUTES = 2880  # Numbers up to this may be the minutes of a day or two.


class Options(NamedTuple):
    """What the user said of how to read the files. See `load_trips`."""

    columns: str | Mapping[str, str] | None
    zones: Zones | None
    network: RoadNetwork | None
    is_planar: bool
    date_order: str | None
    zone: datetime.tzinfo | None
    time_unit: str | None


class Part(NamedTuple):
    """One file's share of the rows: how to open it, the columns read, and the number of rows."""

    source: Source
    positions: list[int]
    row_count: int


@dataclass
class Rows:
    """The rows of all files, in order. NaN is a cell that is unreadable, and None a whole column.

    Attributes:
        parts: The files.
        lines: Where each row is in its file.
        ragged: Which rows have the wrong number of cells.
        times: When each trip is requested.
        is_exact: Whether those times are counted from a start, and so never taken to be rounded.
        placed_by: "degrees" or "axes", as the columns of coordinates are named, "zones" or "nodes".
        places: The y and the x of the pickup, then those of the drop-off; or the two nodes.
        minutes: How long each ride took.
        durations: The same in a unit that is not stated.
        waits: The minutes of waiting that both of these include.
        timed_by_clock: Whether `minutes` are differences of times, and so share their rounding.
        distances: How far each ride went: in miles if `distances_in_miles`, else as recorded.
        distances_in_miles: Whether the column's name gave the unit.
        counts: How many trips each row stands for.
        passengers: The size of each party.
        cancelled: Which rows say that they were cancelled.
        modes: Each trip's mode of travel, in lower case.
        ids: Each trip's own id, as a pyarrow array of text, with null for none.
        bookings: The earliest pickups and latest drop-offs.
        notes: How the files were read.
        warnings: What the user should check.
    """

    parts: list[Part]
    lines: NDArray[np.int64]
    ragged: NDArray[np.bool_]
    times: clock.Times
    is_exact: bool
    placed_by: str
    places: list[NDArray[Any]]
    minutes: Floats
    durations: Floats | None
    waits: Floats | None
    timed_by_clock: bool
    distances: Floats
    distances_in_miles: bool
    counts: Floats | None
    passengers: Floats | None
    cancelled: NDArray[np.bool_] | None
    modes: NDArray[np.object_] | None
    ids: Any
    bookings: Bookings | None
    notes: list[str]
    warnings: list[str]

    def add_notes(self, notes: Iterable[str], prefix: str = "") -> None:
        """Add notes, among which the warnings start with `WARNING`."""
        plain, warnings = split_warnings(notes)
        self.notes += [prefix + note for note in plain]
        self.warnings += [prefix + warning for warning in warnings]


class _File(NamedTuple):
    part: Part
    columns: TripColumns
    cells: FileCells
    notes: list[str]


def read_rows(sources: Sources, options: Options) -> Rows:
    """Read the chosen columns of all the files, as one table."""
    files, passed_over = _read_files(sources, options)
    kinds = {_placed_by(file.columns) for file in files}
    if "nodes" in kinds and kinds != {"nodes"}:
        raise InputError(f"{sources.name} mixes files of node ids with files of coordinates")

    def joined(key: str, otherwise: Any = np.nan) -> NDArray[Any]:
        return _joined([file.cells.take(key, otherwise) for file in files])

    def if_any(key: str, otherwise: Any) -> NDArray[Any] | None:
        return joined(key, otherwise) if any(key in file.cells for file in files) else None

    places = [joined(role) for role in (NODES if "nodes" in kinds else COORDINATES)]
    order, order_note = clock.choose_order(
        [reading for file in files for reading in file.cells.readings()],
        options.date_order,
        sources.name,
        "nodes" not in kinds and _in_united_states(*places[:2]),
    )
    timings = [timing(file.cells, file.columns, order, options.zone) for file in files]
    times, time_notes = _request_times(files, timings, options)
    units = [next((u for u in (*MILES_PER_UNIT, "distance") if u in f.cells), "") for f in files]
    distances = [
        f.cells.take(u) * MILES_PER_UNIT.get(u, 1) for f, u in zip(files, units, strict=True)
    ]
    notes = [*(note for file in files for note in file.notes), order_note, *time_notes]
    if files[1:]:
        notes.insert(0, f"Read {len(files):,} files as one.")
    counts = if_any("count", 1.0)
    if counts is None or np.isnan(counts).all():
        counts = None
    elif (counts != 1).any():
        notes.append(
            "Each row stands for as many trips as its count says; with --columns count= it is one."
        )
    if sources.others:
        notes.append(f"Passed over, as no tables: {_some_of(sources.others)}.")
    warnings = [each.note for each in timings if each.note]
    if passed_over:
        warnings.append(f"Passed over, as they have no columns of trips: {_some_of(passed_over)}.")
    plain_notes, more_warnings = split_warnings(filter(None, dict.fromkeys(notes)))
    return Rows(
        parts=[file.part for file in files],
        lines=joined("lines"),
        ragged=joined("ragged"),
        times=times,
        is_exact=all(file.cells.time_unit == "seconds" for file in files),
        placed_by=min(kinds),
        places=places,
        minutes=_joined([each.minutes for each in timings]),
        durations=_durations(timings),
        waits=_waits(timings),
        timed_by_clock=any(each.by_clock for each in timings),
        distances=_joined(distances),
        distances_in_miles="distance" not in units,
        counts=counts,
        passengers=if_any("passengers", np.nan),
        cancelled=if_any("cancelled", False),
        modes=if_any("mode", np.array("", object)),
        ids=_ids([file.cells for file in files]),
        bookings=_bookings(timings),
        notes=plain_notes,
        warnings=list(dict.fromkeys(warnings + more_warnings)),
    )


def _read_files(sources: Sources, options: Options) -> tuple[list[_File], list[str]]:
    """The files that hold trips, and the names of those in a folder or zip that plainly do not."""
    files: list[_File] = []
    strangers: list[tuple[str, set[str], InputError]] = []
    headers: list[set[str]] = []
    for source in sources.tables:
        table = source.open()
        try:
            columns = TripColumns(
                table, options.columns, options.zones, bool(options.network), options.is_planar
            )
        except InputError as error:
            if not source.was_found or names_a_dropoff(table.header):
                raise
            strangers.append((table.name, set(table.header), error))
            continue
        headers.append(set(table.header))
        lookup = {"nodes": options.network, "zones": options.zones}.get(_placed_by(columns))
        cells = FileCells(table, columns, lookup, options.time_unit, not options.is_planar)
        check_trips(sources.name, cells.count + sum(file.cells.count for file in files))
        if not cells.count:
            continue
        if _has_only_dates(cells, columns):
            raise InputError(
                f"{table.name}: the column {columns.title('pickup_time')!r} has dates but no "
                "time of day; name another with --columns pickup_time=NAME"
            )
        notes = _notes_on_columns(table, columns, cells)
        columns.forget_cells()
        part = Part(source, sorted(set(columns.at.values())), cells.count)
        files.append(_File(part, columns, cells, notes))
    for _, header, refusal in strangers:
        if not headers or any(2 * len(header & other) > len(other) for other in headers):
            raise refusal
    if not files:
        raise InputError(f"{sources.name} has a header but no trips")
    return files, [name for name, _, _ in strangers]


def _notes_on_columns(table: Table, columns: TripColumns, cells: FileCells) -> list[str]:
    named = ", ".join(f"{role}={columns.title(role)}" for role in columns.at)
    unused = [table.header[at] for at in columns.unused()]
    explained = [columns.unused_request_time() or "", *columns.unused_bookings()]
    return [
        f"Read as {described(table)}, with the columns {named}.",
        *advice_on_times(table, columns),
        *(f"{columns.title(r)} holds no number, and was not used." for r in cells.unreadable()),
        *(
            f"{WARNING}{columns.title(role)} holds no time of day, and was not used."
            for role in cells.drop_timeless_bookings()
        ),
        *notes_on_unused("the trips", unused, explained),
    ]


def _placed_by(columns: TripColumns) -> str:
    if "pickup_node" in columns.at or "pickup_zone" in columns.at:
        return "nodes" if "pickup_node" in columns.at else "zones"
    return "degrees" if columns.means("pickup_lat", "lat") else "axes"


def _has_only_dates(cells: FileCells, columns: TripColumns) -> bool:
    is_day_number = cells.time_unit == "seconds" and not columns.means("pickup_time", "time")
    return all(reading.lacks_clock for reading in cells.times["pickup_time"]) or (
        is_day_number and columns.means("pickup_time", "date")
    )


def _request_times(
    files: list[_File], timings: list[Timing], options: Options
) -> tuple[clock.Times, list[str | None]]:
    written, is_dated = clock.without_placeholders(_joined([t.start.clock for t in timings]))
    aheads = _joined([each.start.ahead for each in timings])
    times, zone_note = clock.on_city_clock(clock.Times(written, aheads), options.zone)
    notes = [zone_note]
    if not is_dated and not all(file.cells.time_unit for file in files):
        notes.append("The times have no real date, so they all count from one midnight.")
    for unit in {file.cells.time_unit for file in files} - {None, "epoch", options.time_unit}:
        meaning = "a spreadsheet's days" if unit == "days" else f"{unit} from midnight"
        notes.append(f"Times are plain numbers, read as {meaning}; --time-unit changes that.")
    is_guessed = not options.time_unit and all(
        file.cells.time_unit == "seconds" and not file.columns.means("pickup_time", "seconds")
        for file in files
    )
    if is_guessed and 0 < (latest := np.nanmax(written, initial=0)) <= _MOST_MINUTES:
        notes.append(
            f"{WARNING}Read as seconds, all trips start within {latest / 60:.0f} minutes of "
            "midnight. If the times are minutes or hours, give --time-unit minutes or hours."
        )
    return times, notes


def _ids(files: list[FileCells]) -> Any:
    if not any(file.ids for file in files):
        return None
    pieces = [file.ids or [pa.nulls(file.count, pa.string())] for file in files]
    return pa.chunked_array([piece for some in pieces for piece in some]).cast(pa.large_string())


def _bookings(timings: list[Timing]) -> Bookings | None:
    if not any(each.bookings for each in timings):
        return None
    files = [each.bookings or relative_to(each.start, {}, "mdy", None) for each in timings]
    return Bookings(*(_joined([*pieces]) for pieces in zip(*files, strict=True)))


def _waits(timings: list[Timing]) -> Floats | None:
    if all(each.waits is None for each in timings):
        return None
    return _joined([np.zeros(len(t.minutes)) if t.waits is None else t.waits for t in timings])


def _durations(timings: list[Timing]) -> Floats | None:
    if all(each.durations is None for each in timings):
        return None
    return _joined([t.minutes * np.nan if t.durations is None else t.durations for t in timings])


def _joined(pieces: list[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate(pieces) if pieces[1:] else pieces[0]


def _some_of(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if names[5:] else "")


def _in_united_states(lat: Floats, lon: Floats) -> bool:
    """Whether most of the located points lie in the box around the contiguous states."""
    inside = (lat > 24.5) & (lat < 49) & (lon > -125) & (lon < -66.9)
    return bool(2 * np.count_nonzero(inside) > np.count_nonzero(np.abs(lat) > 0))
