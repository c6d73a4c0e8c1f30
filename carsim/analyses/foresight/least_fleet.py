"""The least fleet as a matching (Vazifeh et al., Nature 557, 2018), without listing every link.

Each matched link saves one vehicle. A city's day has tens of billions of links, so only a few are
listed. By König's theorem their largest matching comes with as many trip ends that touch them all.
Links that touch none of those ends are added, and the matching is found again. When there is no
such link, the same ends prove the matching the largest of all.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

import matchkit as mk
from carsim.analyses.foresight.timetable import Timetable, Trips
from carsim.errors import InputError, check_backend, check_whole
from carsim.model.service import has_shifts
from carsim.model.world import Requests, World
from carsim.space.choice import space_of

MAX_TRIPS = 1_000_000
MAX_LINKS = 12_000_000
_LINKS_PER_TRIP = (4, 16, 64)


class Foresight(NamedTuple):
    """The answer of `foresight_fleet`.

    Attributes:
        fleet: The number of vehicles.
        exact: Whether it is proven least. If not, it is an upper bound on the least fleet.
        note: A sentence that says both.
    """

    fleet: int
    exact: bool
    note: str


def foresight_fleet(
    world: World, days: int | None = None, *, seed: int = 0, backend: Any = "native"
) -> Foresight:
    """Find the least fleet that serves every trip with no wait, if all are known ahead.

    A vehicle starts where its first trip does, carries one party at a time, never refuels and has
    no shift. No limit is put on the time between its trips. Boarding, bookings and walks count.

    Args:
        world: Trip records, on streets or on the grid, or any other `World`.
        days: How many days. By default all of trip records.
        seed: The requests are those of trial 0 under this seed. It matters for rounded times.
        backend: The matchkit backend, by name or as an object.

    Returns:
        The number of vehicles, and whether it is proven least.

    Raises:
        InputError: There are over a million trips, or the grid's speeds differ by place.

    Examples:
        >>> import pandas as pd
        >>> from carsim import load_trips
        >>> rides = {"time": ["08:00", "08:05", "09:00"], "from_x": 0, "from_y": 0, "to_x": 3}
        >>> foresight_fleet(load_trips(pd.DataFrame(rides).assign(to_y=0), unit="mile")).fleet
        2
    """
    if not hasattr(world, "requests"):
        raise InputError(f"foresight needs trips from load_trips, not a {type(world).__name__}")
    check_whole("days", 1 if days is None else days, 1)
    check_whole("seed", seed, 0)
    check_backend(backend)
    requests = _requests(world, days, seed)
    fleet, exact = 0, True
    if requests:
        boarding_steps = world.fleet.boarding_seconds / 60 / world.city.step_minutes
        fleet, exact = _least_fleet(Timetable(requests, space_of(world), boarding_steps), backend)
    vehicles = f"{fleet:,} vehicle{'s' * (fleet != 1)}"
    verdict = (
        "That is exact: no limit is put on the time between trips."
        if exact
        else f"To fit in memory, only {MAX_LINKS:,} pairs of trips were tried, so that is an "
        "upper bound on the least fleet."
    )
    has_walks = any(getattr(day, "walk_metres", None) is not None for day in requests)
    trips = "every trip that has stops in reach" if has_walks else "every trip"
    note = f"With foresight, {vehicles} can serve {trips} with no wait. {verdict}"
    if has_shifts(world.fleet) or world.fleet.chargers:
        note += " Those vehicles have no shifts and never charge."
    return Foresight(fleet, exact, note)


def _requests(world: World, days: int | None, seed: int) -> list[Requests]:
    requests, count = [], 0
    for day in world.requests(days, seed, 0):
        count += len(day.steps)
        if count > MAX_TRIPS:
            raise InputError(
                f"foresight takes up to {MAX_TRIPS:,} trips; choose fewer with --days, or with "
                "--start and --end"
            )
        requests += [day] if len(day.steps) else []
    return requests


def _least_fleet(timetable: Timetable, backend: Any) -> tuple[int, bool]:
    count = len(timetable.trips)
    links: Any = csr_array((count, count), dtype=np.int8)
    matched = links
    earlier = later = timetable.trips
    while (new := _new_links(timetable, earlier, later)).nnz:
        if links.nnz + new.nnz > MAX_LINKS:
            return count - matched.nnz, False
        links = links + new
        # Any largest matching will do. Solvers find one sooner if the last one's links cost less.
        matching = mk.bottleneck(2 * links - matched, then=None, backend=backend)
        pairs = matching.rows, matching.cols
        matched = csr_array((np.ones(len(matching.rows), np.int8), pairs), (count, count))
        earlier, later = _outside_cover(links, matching)
    return count - matched.nnz, True


def _new_links(timetable: Timetable, earlier: Trips, later: Trips) -> csr_array:
    """Where few trips have any, each gets more, which saves rounds."""
    for per_trip in _LINKS_PER_TRIP:
        links = timetable.some_links(earlier, later, per_trip)
        if not 0 < links.nnz < len(timetable.trips):
            break
    return links


def _outside_cover(links: csr_array, matching: mk.Matching) -> tuple[Trips, Trips]:
    """The rows and the columns that König's cover leaves out. No listed link joins them.

    The rows are those reached from an unmatched one, by stepping to the owner of a linked column.
    The columns are those that no such row owns.
    """
    root = links.shape[0]
    owner = np.full(root, root, np.int32)
    owner[matching.cols] = matching.rows
    unmatched = np.delete(np.arange(root, dtype=np.int32), matching.rows)
    heads = np.append(owner[links.indices], unmatched)
    steps = csr_array(
        (np.ones(len(heads)), heads, np.append(links.indptr, len(heads))), (root + 1, root + 1)
    )
    rows = breadth_first_order(steps, root, return_predecessors=False)[1:]
    return rows.astype(np.int32), np.flatnonzero(~np.isin(owner, rows)).astype(np.int32)
