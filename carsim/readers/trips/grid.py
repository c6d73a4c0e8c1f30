"""From degrees to a flat grid that runs along the city's streets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.readers.coordinates import Floats

MILES_PER_DEGREE = 69.0934  # On a sphere of the earth's mean radius.
_FEWEST_TRIPS_TO_FIT = 10
_MOST_TRIPS_TO_FIT = 20_000


def evenly(count: int, most: int) -> slice:
    """A slice that takes at most `most` of `count` items, from first to last."""
    return slice(None, None, max(1, -(-count // most)))


class Places(NamedTuple):
    """Both ends of each row: latitude and longitude, or else miles north and east on a plane."""

    y: Floats
    x: Floats
    to_y: Floats
    to_x: Floats
    is_planar: bool = False

    def centre(self, rows: NDArray[np.intp]) -> "Centre":
        """The median pickup of these rows."""
        some = rows[evenly(len(rows), 100_000)]
        y, x = (float(np.quantile(v[some], 0.5, method="lower")) for v in (self.y, self.x))
        return Centre(y, x, self.is_planar)

    def miles_from_centre(self, rows: NDArray[np.intp]) -> list[tuple[Floats, Floats]]:
        """Miles east and north of the median pickup: of these rows' pickups, then drop-offs."""
        miles = self.centre(rows).miles_to
        return [miles(self.y[rows], self.x[rows]), miles(self.to_y[rows], self.to_x[rows])]


class Centre(NamedTuple):
    """The middle of a flat map, given as `Places` are."""

    y: float
    x: float
    is_planar: bool

    def miles_to(self, y: Floats, x: Floats) -> tuple[Floats, Floats]:
        """The miles east and north to these places."""
        if self.is_planar:
            return x - self.x, y - self.y
        degrees_east = (x - self.x + 180) % 360 - 180
        east = degrees_east * MILES_PER_DEGREE * np.cos(np.radians(self.y))
        return east, (y - self.y) * MILES_PER_DEGREE

    def places_at(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """The y and the x of the places that lie this many miles east and north."""
        if self.is_planar:
            return self.y + north, self.x + east
        degrees_east = east / MILES_PER_DEGREE / np.cos(np.radians(self.y))
        return self.y + north / MILES_PER_DEGREE, self.x + degrees_east


def turned(east: Floats, north: Floats, degrees: float) -> tuple[Floats, Floats]:
    """The x and y on a grid whose y axis is this many degrees clockwise from north."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return east * cos - north * sin, east * sin + north * cos


def fit_angle(east: Floats, north: Floats, miles: Floats) -> float | None:
    """The turn of the grid under which these displacements best explain the recorded miles.

    It minimises the absolute deviation of log(recorded / grid miles) from its median, so that
    neither a few wild records nor a detour common to all trips pulls at it.
    """
    usable = np.flatnonzero((miles > 0) & (np.hypot(east, north) > 0.25))
    if len(usable) < _FEWEST_TRIPS_TO_FIT:
        return None
    some = usable[evenly(len(usable), _MOST_TRIPS_TO_FIT)]
    east, north, miles = east[some], north[some], miles[some]

    def misfit(degrees: float) -> float:
        x, y = turned(east, north, degrees)
        errors = np.log(miles / (np.abs(x) + np.abs(y)))
        return float(np.abs(errors - np.median(errors)).mean())

    return float(min(np.arange(-44.5, 45.5, 0.5).tolist(), key=misfit))
