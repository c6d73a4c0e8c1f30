"""When and where each trip starts and ends, and which trips one vehicle can serve in a row."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from carsim.errors import InputError
from carsim.model.city import speed_table
from carsim.model.space import Geometry, Places, Space
from carsim.model.trips import NO_STOP, joined, new_trips, ready_steps
from carsim.model.world import Requests
from carsim.space.driving import distance
from matchkit.compiled import kernel

Floats = NDArray[np.float64]
Trips = NDArray[np.int32]
"""Positions in a `Timetable`."""

_WINDOW_SECONDS = 1200
_TOLERANCE = 1e-6
"""A vehicle that is due on the dot must not be made late by rounding."""


class Ends(NamedTuple):
    """One end of some trips.

    A time is the distance that a vehicle could have covered since the first midnight. So times and
    distances add up, even where the grid's speed changes through the day. On roads both are
    seconds, and a distance depends on when it is begun.
    """

    trips: Trips
    places: Places
    times: Floats

    def of(self, trips: Trips) -> "Ends":
        return Ends(trips, self.places[trips], self.times[trips])

    def mirrored(self) -> "Ends":
        """The same with time running backward."""
        return self._replace(times=-self.times)

    def ordered_by(self, keys: Floats | Places) -> "Ends":
        order = keys.argsort(kind="stable")
        return Ends(self.trips[order], self.places[order], self.times[order])


class Timetable:
    """Trips in order of time. Each starts once its rider is ready, and takes the fastest route.

    Trip j can follow trip i if a vehicle that ends i can reach the start of j in time. Such a pair
    is a *link*. Links lead only to later positions, so that trips of no length form no cycle.
    """

    def __init__(self, days: list[Requests], space: Space, boarding_steps: float) -> None:
        self._space = space = space.at(0)
        trips = joined([new_trips(day, space, space.city.span_cells, False) for day in days])
        trips = trips[trips["reason"] != NO_STOP]
        origins, destinations = trips["origin"].copy(), trips["destination"].copy()
        starts = _times(ready_steps(trips), space)
        boarding = _times(ready_steps(trips) + boarding_steps, space) - starts
        leave_steps = (starts + boarding) / space.top_speed
        ends = starts + _distances(space.geometry, origins, destinations, leave_steps)
        ends += 2 * boarding
        order = np.lexsort((ends, starts))
        self.trips = np.arange(len(order), dtype=np.int32)
        self._pickups = Ends(self.trips, origins[order], starts[order])
        self._dropoffs = Ends(self.trips, destinations[order], ends[order])

    def some_links(self, earlier: Trips, later: Trips, per_trip: int) -> csr_array:
        """Links from `earlier` (rows) to `later` (columns): some for each trip that has any."""
        dropoffs, pickups = self._dropoffs.of(earlier), self._pickups.of(later)
        rows, followers = self._search(dropoffs, pickups, per_trip, backward=False)
        cols, leaders = self._search(pickups.mirrored(), dropoffs.mirrored(), per_trip, True)
        pairs = np.append(rows, leaders), np.append(followers, cols)
        shape = len(self.trips), len(self.trips)
        return coo_array((np.ones(len(pairs[0]), np.bool_), pairs), shape).tocsr()

    def _search(
        self, own: Ends, others: Ends, per_trip: int, backward: bool
    ) -> tuple[Trips, Trips]:
        """Where times change, the day is searched in windows, whose tables the space can keep."""
        own = own.ordered_by(own.places)  # The times of one place then stay in the cache.
        others = others.ordered_by(others.times)
        changing = self._space.continuous and not self._space.steady
        windows = own.times // _WINDOW_SECONDS * changing
        found = [(own.trips[:0], own.trips[:0])]
        for window in np.unique(windows):
            # Backward, times are mirrored, and the drives start before the window.
            leave = (-window - 2 if backward else window) * _WINDOW_SECONDS
            self._space = self._space.at(int(leave / self._space.top_speed))
            some = Ends(*(field[windows == window] for field in own))
            geometry, step_time = self._space.geometry, self._space.top_speed
            found.append(_neighbours(geometry, step_time, some, others, per_trip, backward))
        own_trips, other_trips = map(np.concatenate, zip(*found, strict=True))
        return own_trips, other_trips


def _times(steps: Floats, space: Space) -> Floats:
    """Steps from the first midnight as times of `Ends`."""
    if space.continuous:
        return steps * space.top_speed
    radii, speeds = speed_table(space.city)
    if len(radii) > 1:
        raise InputError("foresight needs speeds that are the same all over the grid")
    covered, (days, in_day) = np.append(0, speeds.cumsum()), np.divmod(steps, len(speeds))
    return np.asarray(days * covered[-1] + np.interp(in_day, np.arange(len(covered)), covered))


@kernel
def _distances(geometry: Geometry, starts: Places, goals: Places, steps: Floats) -> Floats:
    distances = np.empty(len(starts))
    for trip in range(len(starts)):
        distances[trip] = distance(geometry, starts[trip], goals[trip], steps[trip])
    return distances


@kernel
def _neighbours(
    geometry: Geometry, step_time: float, own: Ends, others: Ends, per_trip: int, backward: bool
) -> tuple[Trips, Trips]:
    """Pairs of a trip and one of the others, which are in order of time, that can come next.

    The first is the soonest. After each, ever more are passed over at random: a busy hour needs
    links with little slack, and a quiet one links that do not all lead to the same few trips.
    """
    np.random.seed(0)  # noqa: NPY002 (Numba's own generator, which no other code shares.)
    found, count = np.empty((2, len(own.trips) * per_trip), np.int32), 0
    firsts = np.searchsorted(others.times, own.times - _TOLERANCE)
    for at in range(len(own.trips)):
        trip, place, other, full = own.trips[at], own.places[at], firsts[at], count + per_trip
        while other < len(others.trips) and count < full:
            there = others.places[other]
            start, goal = (there, place) if backward else (place, there)
            leave_step = (-others.times[other] if backward else own.times[at]) / step_time
            slack = (
                others.times[other] - own.times[at] - distance(geometry, start, goal, leave_step)
            )
            ahead = trip - others.trips[other] if backward else others.trips[other] - trip
            if slack >= -_TOLERANCE and ahead > 0:
                found[0, count], found[1, count] = trip, others.trips[other]
                count += 1
                reach = min(4 * (other - firsts[at] + 1), 2 * (len(others.trips) - other))
                other += int(np.random.random() * reach / per_trip)  # noqa: NPY002
            other += 1
    return found[0, :count], found[1, :count]
