"""What the engine needs to know about a place: a scenario and a file of trips both provide it."""

import zlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from carsim.model.city import Cells, City
from carsim.model.service import MAX_VEHICLES, Fleet
from carsim.model.settings import SettingError

__all__ = ["MAX_VEHICLES", "DetailedRequests", "Fleet", "Requests", "World", "random_stream"]

WALK_METRES_PER_SECOND = 1.0
"""In a straight line. That is 1.3 metres a second along streets that are 1.3 times as long."""


class Requests(NamedTuple):
    """One day's requests, in order of step.

    Attributes:
        day: Days since the first day of the run.
        steps: The step of the day in which each request is made.
        origins: The cell of each pickup, one (x, y) a row.
        destinations: The cell of each drop-off. It may be the origin.
    """

    day: int
    steps: NDArray[np.int32]
    origins: Cells
    destinations: Cells


class DetailedRequests(Requests):
    """`Requests` that also say when exactly each is made, and by how many. They unpack alike.

    Attributes:
        seconds: The time of day of each request, in order and within its step. On roads a wait
            counts from then; on the grid, and without them, from the start of the step.
        passengers: The size of each party, at least 1. Without them, 1.
        ids: Each request's own id, a number or text, which `Result.trips` gives as `request_id`.
        earliest_seconds: The earliest pickup of a booking, in seconds from this day's midnight. It
            may be on a later day. It is NaN for a rider who wants to leave at once.
        latest_seconds: The latest drop-off, counted likewise, or NaN.
        walk_metres: For each request, the walk to its origin and the walk from its destination, in
            a straight line. A NaN says that there is no stop in reach, so the rider is not served.
        columns: Further columns by name, such as coordinates, which `Result.trips` repeats.
    """

    seconds: NDArray[np.float64] | None = None
    passengers: NDArray[np.integer] | None = None
    ids: NDArray[Any] | None = None
    earliest_seconds: NDArray[np.float64] | None = None
    latest_seconds: NDArray[np.float64] | None = None
    walk_metres: NDArray[np.float64] | None = None
    columns: Mapping[str, NDArray[Any]] | None = None

    @classmethod
    def of(
        cls,
        requests: Requests,
        *,
        seconds: NDArray[np.float64] | None = None,
        passengers: NDArray[np.integer] | None = None,
        ids: NDArray[Any] | None = None,
        earliest_seconds: NDArray[np.float64] | None = None,
        latest_seconds: NDArray[np.float64] | None = None,
        walk_metres: NDArray[np.float64] | None = None,
        columns: Mapping[str, NDArray[Any]] | None = None,
    ) -> Self:
        """These requests, with details."""
        detailed = cls(*requests)
        detailed.seconds, detailed.passengers, detailed.ids = seconds, passengers, ids
        detailed.earliest_seconds, detailed.latest_seconds = earliest_seconds, latest_seconds
        detailed.walk_metres, detailed.columns = walk_metres, columns
        return detailed


class World(Protocol):
    """A city with its fleet and its demand. It must pickle, to travel to worker processes.

    Vehicles drive on the city's grid, unless the world has an attribute `space` that holds a
    `RoadNetwork`. Its city is then `space.city()`, and each of its places one of `space.cells`.
    """

    @property
    def name(self) -> str:
        """What reports call it."""

    @property
    def city(self) -> City:
        """The grid, the clock and the speeds."""

    @property
    def fleet(self) -> Fleet:
        """The fleet's settings."""

    @property
    def longest_ride_cells(self) -> int:
        """A bound on the length of any request, from which the fuel reserve follows."""

    def with_fleet(self, size: int) -> Self:
        """A copy with another number of vehicles and the same requests."""

    def place_vehicles(self, rng: np.random.Generator) -> Cells:
        """The first cell of each vehicle."""

    def requests(self, days: int | None, seed: int, trial: int) -> Iterator[Requests]:
        """The requests of `days` days, in order. Days without any may be left out.

        With `days=None` the world chooses: one day for a scenario, all of them for records.
        """


def random_stream(seed: int, trial: int, purpose: str, day: int = 0) -> np.random.Generator:
    """Random numbers for one purpose, so that drawing more for one changes no other."""
    key = (trial, zlib.crc32(purpose.encode()), day)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def reserve_miles(world: World) -> float:
    """The fuel with which a free vehicle can take any trip, checked against the settings."""
    fleet, city = world.fleet, world.city
    needed = round((city.span_cells + world.longest_ride_cells) * city.cell_miles, 6)
    reserve = float(np.ceil(needed)) if fleet.reserve_miles is None else fleet.reserve_miles
    if reserve < needed:
        problem = f"should cover the longest pickup plus the longest ride, {needed:g} miles"
        raise SettingError(problem, ("fleet", "reserve_miles"))
    if fleet.range_miles < reserve:
        problem = (
            f"should be at least the reserve of {reserve:g} miles, which covers the longest "
            f"pickup plus the longest ride, not {fleet.range_miles:g}"
        )
        raise SettingError(problem, ("fleet", "range_miles"))
    return reserve
