"""What the engine asks of a space. `driving` has the part that compiled code asks.

A *place* is one whole number, whose meaning only its space knows. Outside the engine, places are
cells (x, y). A *distance* is what policies minimise: cells on the grid, seconds on roads. A
*length* is what an odometer counts: cells on the grid, metres on roads.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

import matchkit as mk
from carsim.model.city import Cells, City

Places = NDArray[np.int64]
Mask = NDArray[np.bool_]
Distances = NDArray[np.int32]
Geometry = Any
"""A space as a named tuple of arrays, for compiled code."""


class Moment(NamedTuple):
    """A time: the distance covered since the start of `step`, at `speed` a step."""

    step: int
    covered: float
    speed: float


class Progress(NamedTuple):
    """The outcome of driving for part of a step.

    Attributes:
        place: Where the vehicle can next change course.
        ahead: The distance by which it is past that place, or, below zero, short of it.
        length: What the odometer gained.
        used: The part of the allowed distance that was used.
    """

    place: int
    ahead: float
    length: float
    used: float


class NearPairs(NamedTuple):
    """Each rider's number of pairs; then, by rider and vehicle, their columns and distances."""

    counts: NDArray[np.int64]
    cols: NDArray[np.int32]
    distances: Distances


VehicleSearch = Callable[[Places, Distances, Places, Distances], NearPairs]
"""From the riders and their reach, and the vehicles and their remainders, to the pairs in reach."""


class Space(Protocol):
    """Where vehicles drive.

    Attributes:
        city: The cells and the clock.
        top_speed: The most distance that a vehicle covers in a step.
        miles_per_length: The unit of lengths.
        length_per_distance: The length of a unit of distance; on roads, on average.
        top_length_per_distance: The most that this length ever is.
        continuous: Whether requests are made at their own times, not at the starts of steps.
        direct_is_fastest: Whether calling at another place on the way never saves time.
        steady: Whether a leg takes the same time whenever it starts.
    """

    city: City
    top_speed: float
    miles_per_length: float
    length_per_distance: float
    top_length_per_distance: float
    continuous: bool
    direct_is_fastest: bool
    steady: bool

    @property
    def geometry(self) -> Geometry:
        """What compiled code needs."""

    def at(self, step: int) -> "Space":
        """The same space for vehicles that leave at the start of this step.

        A run asks the result for the next step in turn. All of those share one `geometry`, which
        answers for any time, and fastest for the hours around the latest step.
        """

    def places(self, cells: NDArray[np.integer]) -> Places:
        """The place in each of the city's cells, or -1 where there is none."""

    def usable(self, places: Places) -> bool:
        """Whether trips can start and end at all of these."""

    def cells(self, places: Places) -> Cells:
        """The cell of each place."""

    def distance_in(self, minutes: float) -> int:
        """The whole distance that a vehicle covers in this time at the top speed."""

    def distances(self, riders: Places, vehicles: Places, remaining: Distances) -> Distances:
        """From each vehicle (column), which first drives `remaining`, to each rider (row)."""

    def vehicle_search(self, reach: int) -> VehicleSearch:
        """A search among those distances, for riders whose reach is at most this."""

    def points(self, riders: Cells, vehicles: Cells, remaining: Distances) -> mk.Points | None:
        """The same distances without a matrix, if the space has such a form."""

    def short_of(self, starts: Places, goals: Places, distance: int) -> tuple[Mask, Places]:
        """Which ways are longer than this, and on each the place about so far from its goal."""

    def describe(self, origins: Places, destinations: Places) -> dict[str, NDArray[Any]]:
        """Columns that name the ends of trips, beside their cells."""
