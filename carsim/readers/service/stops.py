"""The stops to which riders walk: a table, GTFS's stops.txt or MATSim's transit schedule."""

from numbers import Real
from typing import NamedTuple

import numpy as np

from carsim.errors import InputError
from carsim.model.trips import MAX_WALK_METRES
from carsim.readers.coordinates import Floats
from carsim.readers.service.ground import Ground, Located
from carsim.readers.service.opening import Kind, without_trip_options
from carsim.readers.service.table import PlaceTable
from carsim.readers.unused import WARNING

DEFAULT_WALK_METRES = 500.0
_STOPS = Kind("stop", "stopFacility", 1_000_000)
_UNDERSTOOD = "stop(timezone|access)"


class Walks(NamedTuple):
    """The stops of some trips.

    Attributes:
        origins: The stop nearest to each trip's start, in reach or not.
        destinations: The stop nearest to its end.
        metres: The two walks of each trip, or NaN for one that is too long.
        stops: How many stops there are to choose from.
        max_walk: The longest walk that is allowed.
        notes: What was read and assumed, and how many trips it leaves without a ride.
    """

    origins: Located
    destinations: Located
    metres: Floats
    stops: int
    max_walk: float
    notes: list[str]


class StopFile:
    """A file of stops, and how far riders walk.

    Attributes:
        max_walk: The longest walk at each end of a trip, in metres.
    """

    @without_trip_options()
    def __init__(self, given: object, max_walk: float | None) -> None:
        self.max_walk = DEFAULT_WALK_METRES if max_walk is None else _checked_walk(max_walk)
        self._table = table = PlaceTable(given, _STOPS)
        # GTFS also lists the stations that hold stops, their entrances and the paths inside.
        if table.find("type", "locationtype"):
            table.keep(~(table.numbers("type") > 0))
        self._points = table.own_places("|stop|station")

    def walks(self, ground: Ground, origins: Floats, destinations: Floats) -> Walks:
        """Take each end of each trip, given in metres on the ground's map, to its nearest stop."""
        from scipy.spatial import KDTree  # Slow to import.

        located = ground.locate(self._points)
        notes = [*self._table.notes(_UNDERSTOOD), *self._table.left_out(located, ground)]
        stops = located.at(located.found)
        # Of stops in one place, such as the two sides of a street, the first one is used.
        places, firsts = np.unique(stops.xy, axis=0, return_index=True)
        metres, nearest = KDTree(places).query(np.stack([origins, destinations], axis=1))
        metres = np.round(metres, 1)  # Projecting a point twice may move it by a hair.
        metres[metres > self.max_walk] = np.nan
        first, last = (stops.at(rows) for rows in firsts[nearest].T)
        has_none = np.isnan(metres).any(axis=1)
        has_one = ~has_none & (first.cells == last.cells).all(axis=1)
        notes.append(
            f"Riders walk to and from the nearest stop, up to {self.max_walk:g} m in a straight "
            f"line; --max-walk changes that. Of the {len(metres):,} trips, {has_none.sum():,} have "
            f"no stop in reach and are not served, and {has_one.sum():,} have the same stop at "
            "both ends."
        )
        if has_none.mean() > 0.5:
            notes.append(f"{WARNING}Most trips have no stop within {self.max_walk:g} m.")
        return Walks(first, last, metres, len(stops.xy), self.max_walk, notes)


def _checked_walk(metres: object) -> float:
    if isinstance(metres, Real) and 0 <= float(metres) <= MAX_WALK_METRES:
        return float(metres)
    raise InputError(f"--max-walk should be from 0 to {MAX_WALK_METRES:,} metres, not {metres!r}")
