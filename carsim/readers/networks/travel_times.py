"""Tell the form of a file of travel times from its columns, and give a network those times."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from carsim.errors import InputError, check_path
from carsim.readers.coordinates import Floats
from carsim.readers.files import File, files_in, is_collection
from carsim.readers.networks import periods
from carsim.readers.networks.change_events import with_change_events
from carsim.readers.networks.columns import Columns
from carsim.readers.networks.draft import PeriodValues
from carsim.readers.networks.edges import period_values, positive_numbers
from carsim.readers.networks.markup import Markup
from carsim.readers.networks.measuring import period_seconds
from carsim.readers.networks.node_pairs import match_pairs
from carsim.readers.networks.roles import END_ROLES, SPEEDS, TIME_ROLES, TIMES, with_periods
from carsim.readers.times import spelled
from carsim.readers.unused import listing
from carsim.space.roads.graph import RoadNetwork
from carsim.space.roads.periods import DAY_SECONDS

FLEETPY_TIMES = "edges_td_att.csv"
_ROLES = {
    **END_ROLES,
    **TIME_ROLES,
    "hour": "hour hourofday hr",
    "start": "simulationtime starttime periodstart period timeofday start",
    "factor": "factor traveltimefactor timefactor multiplier",
    "speed factor": "speedfactor",
    "folder": "traveltimefolder",
}
_HOUR = 3600


def with_travel_times(
    network: RoadNetwork, path: str | os.PathLike[str], link_ids: Any = None
) -> RoadNetwork:
    """The network with the times of a file. `link_ids` are its edges' ids, if it is MATSim's."""
    check_path("travel_times", path)
    file = File(Path(path))
    if is_collection(file.path):
        file, *others = files = files_in(file.path) or [file]
        if timed := [each for each in files if each.plain_name == FLEETPY_TIMES]:
            return _from_numbered_folders(network, os.fspath(path), timed)
        if others:
            raise InputError(f"{path} holds several files; name the one with the travel times")
    if file.first_mark() == b"<":
        if (root := Markup(file).root()) != "networkChangeEvents":
            raise InputError(f"{file.name} is XML with the root <{root[:40]}>, not change events")
        return with_change_events(network, file, link_ids)
    table = _read(file)
    if table.first_of(("factor", "speed factor")) and not ("from" in table and "to" in table):
        return _from_factors(network, table)
    if "folder" in table:
        return _from_named_folders(network, table, file.path.parent)
    notes: list[str] = []
    starts, seconds = _by_edge(network, table, notes)
    return periods.with_times(network, table.name, starts, seconds, notes)


def _read(file: File) -> Columns:
    table = Columns.read(file, partial(with_periods, _ROLES))
    if table.same_column("start", "from"):  # `start` beside `end` is a node, and else a time.
        table.forget("start" if "to" in table else "from")
    return table


def _by_edge(network: RoadNetwork, table: Columns, notes: list[str]) -> tuple[Floats, Floats]:
    """The starts and the seconds of a table with a column, or with a row, for each period."""
    columns = period_values(table)
    start = _start_role(table, ("time",), ":")
    measure = (
        columns.measure if columns else table.first_of([r for r in TIMES + SPEEDS if r != start])
    )
    if "from" not in table or "to" not in table or not measure:
        raise InputError(
            f"{table.name} needs the columns from and to, with a column of seconds for each period "
            "that is headed by its start (08:00), or with an hour and seconds or a speed; or else "
            f"the columns start and factor. It has {listing(table.header)}"
        )
    if columns:
        pairs = match_pairs(table, network, measure in SPEEDS, notes)
        starts = columns.starts
        periods.check_periods(table.name, len(starts), network)
        # Several rows for one pair are parallel edges, of which a route takes the fastest.
        by_pair = pd.DataFrame(columns.values.T).groupby(pairs.of_row)
        values = (by_pair.max() if measure in SPEEDS else by_pair.min()).to_numpy().T
    else:
        row_starts = _starts(table, start, notes) if start else np.zeros(len(table))
        pairs = match_pairs(table, network, measure in SPEEDS, notes)
        row_starts = periods.coarsened(row_starts, notes)
        starts = _all_starts(row_starts, is_hourly=start == "hour")
        periods.check_periods(table.name, len(starts), network)
        cells = np.searchsorted(starts, row_starts) * pairs.size + pairs.of_row
        values = _means(cells, positive_numbers(table, measure), measure, len(starts) * pairs.size)
        values = values.reshape(len(starts), -1)
    notes += table.notes_on_unused()
    on_edges = PeriodValues(starts, pairs.on_edges(values), measure)
    return starts, period_seconds(on_edges, network.edge_metres, notes)


def _means(cells: Any, values: Floats, measure: str, size: int) -> Floats:
    """The mean of the values in each cell, as of several days. Speeds give their mean time."""
    power, known = -1.0 if measure in SPEEDS else 1.0, ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        sums = np.bincount(cells[known], values[known] ** power, size)
        return np.asarray((sums / np.bincount(cells[known], minlength=size)) ** power)


def _from_factors(network: RoadNetwork, table: Columns) -> RoadNetwork:
    notes: list[str] = []
    start = _start_role(table, ("time", "from"), ".")
    if not start and len(table) > 1:
        table.require(_ROLES, "start")
    row_starts = _starts(table, start, notes) if start else np.zeros(1)
    if start:
        table.refuse(start, pd.Index(row_starts).duplicated(), "a time that no other row has")
    role = table.first_of(("factor", "speed factor"))
    values = table.numbers(role)
    table.refuse(role, ~(values > 0) | np.isinf(values), "a number above 0")
    starts = _all_starts(row_starts, is_hourly=start == "hour")
    if start and _is_fleetpy(table, start):
        starts = np.union1d(0, starts)
    factors = np.ones(len(starts))
    factors[np.searchsorted(starts, row_starts)] = values if role == "factor" else 1 / values
    notes += table.notes_on_unused()
    return periods.with_factors(network, table.name, starts, factors, notes)


def _is_fleetpy(table: Columns, start: str) -> bool:
    """FleetPy's last period does not wrap round midnight. Its edges start with their own times."""
    return "simulation" in table.title(start).lower()


def _from_named_folders(network: RoadNetwork, table: Columns, root: Path) -> RoadNetwork:
    """FleetPy's dynamics file, which names the folder of each period."""
    table.require(_ROLES, "start")
    notes: list[str] = []
    starts = _starts(table, "start", notes).tolist()
    files = [File(root / name / FLEETPY_TIMES) for name in table.text("folder").to_pylist()]
    notes += table.notes_on_unused()
    return _from_folders(network, table.name, dict(zip(starts, files, strict=True)), notes)


def _from_numbered_folders(network: RoadNetwork, name: str, files: list[File]) -> RoadNetwork:
    """FleetPy's folders without a dynamics file, each named for the second at which it starts."""
    folders = {Path(file.name).parent.name: file for file in files}
    timed = {float(folder): file for folder, file in folders.items() if folder.isdecimal()}
    notes: list[str] = []
    starts = np.array(list(timed))
    timed = {start: timed[start] for start in starts[periods.within_first_day(starts, notes)]}
    if not timed:
        raise InputError(
            f"{name} has no folder named for a second of the day; give a dynamics file"
        )
    return _from_folders(network, name, timed, notes)


def _from_folders(
    network: RoadNetwork, name: str, files: dict[float, File], notes: list[str]
) -> RoadNetwork:
    """As in FleetPy, an edge keeps the last time that it was given, and at first has its own."""
    changes = np.array(sorted(files))
    merged = periods.coarsened(changes, notes)
    starts = np.union1d(0, merged)
    periods.check_periods(name, len(starts), network)
    seconds = np.full((len(starts), len(network.tails)), np.nan)
    file_notes: list[list[str]] = []
    for change, period in zip(changes, np.searchsorted(starts, merged), strict=True):
        file_notes.append([])
        given = _by_edge(network, _read(files[change]), file_notes[-1])[1][0]
        seconds[period:] = np.where(np.isnan(given), seconds[period], given)
    # The folders are alike, so the first that has notes speaks for all.
    notes += next(filter(None, file_notes), [])
    return periods.with_times(network, name, starts, seconds, notes)


def _start_role(table: Columns, others: tuple[str, ...], pattern: str) -> str:
    """The role of the column of starts. Some `others` may be it, if their cells have a pattern."""
    fitting = (role for role in others if table.matching(role, pattern).any())
    return table.first_of(("hour", "start")) or next(fitting, "")


def _starts(table: Columns, role: str, notes: list[str]) -> Floats:
    """The second of the day at which each row starts. Rows of later days are dropped."""
    if table.matching(role, ":").any():
        starts = spelled(table.text(role)).mdy
        starts = np.where(starts > 100 * DAY_SECONDS, starts % DAY_SECONDS, starts)  # With a date.
    else:
        starts = table.numbers(role)
        in_hours = role == "hour" or (not _is_fleetpy(table, role) and 0 < starts.max() <= 24)
        if role != "hour" and not _is_fleetpy(table, role):
            unit = "hours" if in_hours else "seconds"
            notes.append(f"{table.title(role)} is taken as {unit} from midnight.")
        starts = starts * (_HOUR if in_hours else 1)
    table.refuse(role, ~(starts >= 0), "a time of day, such as 08:00")
    kept = periods.within_first_day(starts, notes)
    if not kept.any():
        table.refuse(role, ~kept, "a time before 24:00")
    table.keep(kept)
    return starts[kept]


def _all_starts(starts: Floats, is_hourly: bool) -> Floats:
    """The distinct starts. An hour that a file leaves out is a period too, with the own times."""
    whole_hours = is_hourly and not (starts % _HOUR).any()
    return np.union1d(starts, (starts + _HOUR) % DAY_SECONDS if whole_hours else [])
