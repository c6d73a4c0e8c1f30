"""What the engine needs to know about a place: a scenario and a file of trips both provide it."""

import zlib
from collections.abc import Iterator
from typing import Annotated, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from carsim.city import Cells, City
from carsim.settings import MINUTES_PER_DAY, Number, SettingError, Settings, Whole

__all__ = ["Fleet", "Requests", "World", "random_stream"]

MAX_VEHICLES = 1_000_000


class Fleet(Settings):
    """The vehicles, and how long users wait for one.

    Attributes:
        size: The number of vehicles.
        range_miles: How far a full tank goes.
        reserve_miles: A free vehicle with less than this refuels. By default the longest pickup
            plus the longest ride, rounded up to a mile.
        refuel_minutes: How long refuelling takes, rounded up to whole steps.
        patience_minutes: A user asks in every step that starts less than this long after the
            request, then leaves unserved.
    """

    size: Annotated[Whole, Field(ge=1, le=MAX_VEHICLES)]
    range_miles: Annotated[Number, Field(gt=0, le=1e9)] = 400
    reserve_miles: Annotated[Number, Field(ge=0, le=1e9)] | None = None
    refuel_minutes: Annotated[Number, Field(ge=0, le=MINUTES_PER_DAY)] = 10
    patience_minutes: Annotated[Number, Field(gt=0, le=MINUTES_PER_DAY)] = 30

    def resized(self, size: int) -> Self:
        """The same settings with another number of vehicles."""
        try:
            return type(self)(**{**self.model_dump(), "size": size})
        except SettingError as error:
            raise SettingError(error.problem, ("fleet", *error.place)) from None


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


class World(Protocol):
    """A city with its fleet and its demand. It must pickle, to travel to worker processes."""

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
