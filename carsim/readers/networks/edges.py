"""From a table with a row for each street or direction to one-way edges.

Plain tables, GMNS, TNTP, GraphML, NetworkX and GeoJSON are all read here, by the same rules.
"""

import itertools
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers.coordinates import METRES_PER_UNIT, Floats
from carsim.readers.networks import directions, tags
from carsim.readers.networks.columns import Columns
from carsim.readers.networks.directions import Kinds, Unmarked
from carsim.readers.networks.draft import (
    METRES_PER_SECOND,
    SECONDS_PER_UNIT,
    Edges,
    Mask,
    PeriodValues,
    counted,
)
from carsim.readers.networks.maxspeed import speed_limit
from carsim.readers.networks.roles import LENGTHS, SPEEDS, TIMES, period_headings
from carsim.space.roads.periods import as_clock

Rows = NDArray[np.int64]


class Conventions(NamedTuple):
    """What a format settles that its columns do not.

    Attributes:
        unmarked: What a row is if `oneway` does not say.
        twins: Which two-way streets have a row for each direction: "none", "any" of them, or
            "all" if most have. In the last case a missing direction was removed on purpose.
        length_unit: The unit of a length whose column names none. None leaves it to be inferred.
        speed_unit: The same for a speed.
        time_units: The units that such a time may be in, the likeliest first.
        has_gaps: Whether a length or a time may be left out.
    """

    unmarked: Unmarked = "one-way"
    twins: Literal["none", "any", "all"] = "any"
    length_unit: str | None = None
    time_units: tuple[str, ...] = tuple(SECONDS_PER_UNIT)
    speed_unit: str | None = None
    has_gaps: bool = False


METRIC = Conventions(length_unit="m", time_units=("seconds",))


def read_edges(
    table: Columns,
    tails: Any,
    heads: Any,
    conventions: Conventions,
    notes: list[str],
    *,
    shares: Floats | float = 1.0,
    bends: Floats | float = 1.0,
) -> Edges:
    """The directions that are open to cars: first those along their rows, then those against.

    Args:
        table: The rows. Those that are closed to cars are dropped from it.
        tails: The id of the node at which each row starts, as a pyarrow array of text.
        heads: The id of the node at which each ends.
        conventions: Those of the format.
        notes: Takes sentences on what was dropped or assumed.
        shares: The part of its length and time that each row has, where streets were split.
        bends: How many times its straight line each row is, where its shape is known.
    """
    if "highway" not in table:
        _forget_namesakes(table)
    if "reverse cost" in table and not table.first_of(TIMES):
        notes.append(
            "The costs tell only which ways are open. Call them cost_s if they are seconds."
        )
    kinds = directions.kinds_of(table, tags.WAY_KEYS)
    ways = directions.open_directions(table, kinds, conventions.unmarked)
    kept = ways.along | ways.against
    if closed := np.count_nonzero(~kept):
        notes.append(f"Dropped {counted(int(closed), 'edge')} not for cars.")
    table.keep(kept)
    tails, heads = tails.filter(kept), heads.filter(kept)
    along, against, two_way = (mask[kept] for mask in ways)
    share, bend = (np.broadcast_to(values, len(kept))[kept] for values in (shares, bends))

    length = table.first_of(LENGTHS)
    lengths = table.numbers(length, may_be_empty=conventions.has_gaps) * share
    if conventions.twins != "none" and two_way.any():
        listed = directions.listed_in_reverse(tails, heads, lengths, two_way)
        if conventions.twins == "all" and 2 * listed.sum() > two_way.sum():
            notes += _notes_on_missing_twins(int((two_way & ~listed).sum()))
            listed = two_way
        against &= ~listed
    rows = np.append(np.flatnonzero(along), np.flatnonzero(against))
    backward = np.arange(len(rows)) >= np.count_nonzero(along)

    time = table.first_of(TIMES)
    times = table.numbers(time, may_be_empty=conventions.has_gaps)[rows]
    if f"reverse {time}" in table:
        times[backward] = table.numbers(f"reverse {time}", may_be_empty=True)[rows[backward]]
    edges = Edges(
        _either(tails, heads, rows, backward),
        _either(heads, tails, rows, backward),
        lengths=lengths[rows],
        times=times * share[rows],
        speeds=np.full(len(rows), np.nan),
        place=lambda at: table.place(rows[at]),
        length_unit=length if length in METRES_PER_UNIT else conventions.length_unit,
        time_units=(time,) if time in SECONDS_PER_UNIT else conventions.time_units,
        bends=bend[rows],
        periods=period_values(table),
    )
    if edges.periods:
        scale = share if edges.periods.measure in TIMES else 1
        edges.periods = edges.periods._replace(values=(edges.periods.values * scale)[:, rows])
    if np.isnan(times).any():
        _add_speeds(edges, table, rows, conventions)
        against_way = backward ^ directions.is_flipped(table)[rows]
        _add_limits(edges, Kinds(kinds.tags, kinds.of_row[kept][rows]), against_way, notes)
    return edges


def period_values(table: Columns) -> PeriodValues | None:
    """The columns that hold a period each, if the table has any. A cell of 0 is as an empty one."""
    headings = period_headings(table.header)
    if not headings.starts:
        return None
    for start, following in itertools.pairwise(headings.starts):
        if start == following:
            raise InputError(f"{table.name} has two columns for the period from {as_clock(start)}")
    values = np.array([positive_numbers(table, role) for role in headings.roles])
    return PeriodValues(np.array(headings.starts, np.float64), values, headings.measure)


def positive_numbers(table: Columns, role: str) -> Floats:
    """A column of times or speeds, with NaN for each that is unknown: empty or 0."""
    values = table.numbers(role, may_be_empty=True)
    table.refuse(role, (values < 0) | np.isinf(values), "a number of at least 0")
    return np.where(values == 0, np.nan, values)


def _forget_namesakes(table: Columns) -> None:
    """In a table that is not OpenStreetMap's, `route` or `access` may mean anything."""
    for key in tags.OTHER_LINES:
        table.forget(key)
    for key in tags.ACCESS_KEYS:
        if not (table.among(key, tags.ACCESS_VALUES) | table.empty(key)).all():
            table.forget(key)


def _notes_on_missing_twins(count: int) -> list[str]:
    note = f"Of the two-way streets, {count:,} have an edge for one direction only, and stay so."
    return [note] if count else []


def _either(first: Any, second: Any, rows: Rows, use_second: Mask) -> Any:
    return pa.concat_arrays([first.take(rows[~use_second]), second.take(rows[use_second])])


def _add_speeds(edges: Edges, table: Columns, rows: Rows, conventions: Conventions) -> None:
    """Read the column of speeds. A cell may have a unit of its own, as `25 mph` has."""
    if not (role := table.first_of(SPEEDS)):
        return
    numbers = table.numbers_or_nan(role)
    with_unit = np.full(len(table), np.nan)
    if len(worded := np.flatnonzero(np.isnan(numbers) & ~table.empty(role))):
        cells = table.text(role).take(worded).to_pylist()
        with_unit[worded] = [speed_limit(cell) or np.nan for cell in cells]
        table.refuse(role, np.isnan(numbers) & np.isnan(with_unit) & ~table.empty(role), "a number")
    if conventions.has_gaps:  # Connectors to zones often have a speed of 0.
        numbers = np.where(numbers == 0, np.nan, numbers)
    unit = role if role in METRES_PER_SECOND else conventions.speed_unit
    edges.speeds = with_unit[rows]
    if unit:
        edges.speeds = np.fmin(edges.speeds, numbers[rows] * METRES_PER_SECOND[unit])
    else:
        edges.bare_speeds = numbers[rows]


def _add_limits(edges: Edges, kinds: Kinds, backward: Mask, notes: list[str]) -> None:
    """Give the edges that have neither a time nor a speed the speed that their tags imply."""
    unknown = np.isnan(edges.times) & np.isnan(edges.speeds)
    if edges.bare_speeds is not None:
        unknown &= np.isnan(edges.bare_speeds)
    edges.speeds[unknown], more = tags.speeds(
        kinds.tags, kinds.of_row[unknown], backward[unknown], len(unknown)
    )
    notes += more
