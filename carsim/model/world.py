"""What the engine needs to know about a place: a scenario and a file of trips both provide it."""

import zlib
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from carsim.model.city import Cells, City
from carsim.model.settings import MINUTES_PER_DAY, Number, SettingError, Settings, Whole

__all__ = ["DetailedRequests", "Fleet", "Requests", "World", "random_stream"]

MAX_VEHICLES = 1_000_000
MAX_SEATS = 50


class Fleet(Settings):
    """The vehicles, and the service that riders are promised.

    Attributes:
        size: The number of vehicles.
        range_miles: How far a full tank goes.
        reserve_miles: A free vehicle with less than this refuels. By default the longest pickup
            plus the longest ride, rounded up to a mile.
        refuel_minutes: How long refuelling takes, rounded up to whole steps.
        patience_minutes: A rider asks in every step that starts less than this long after the
            request, then leaves unserved.
        seats: With more than one, parties share a vehicle, up to this many riders at a time. With
            one, a vehicle carries one party of any size.
        max_wait_minutes: No one is picked up later than this after asking.
        max_delay_minutes: No one's wait plus ride exceeds the direct ride by more than this.
    """

    size: Annotated[Whole, Field(ge=1, le=MAX_VEHICLES)]
    range_miles: Annotated[Number, Field(gt=0, le=1e9)] = 400
    reserve_miles: Annotated[Number, Field(ge=0, le=1e9)] | None = None
    refuel_minutes: Annotated[Number, Field(ge=0, le=MINUTES_PER_DAY)] = 10
    patience_minutes: Annotated[Number, Field(gt=0, le=MINUTES_PER_DAY)] = 30
    seats: Annotated[Whole, Field(ge=1, le=MAX_SEATS)] = 1
    max_wait_minutes: Annotated[Number, Field(ge=0, le=MINUTES_PER_DAY)] | None = None
    max_delay_minutes: Annotated[Number, Field(ge=0, le=MINUTES_PER_DAY)] | None = None

    @model_serializer(mode="wrap")
    def _omit_unused_service(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Stored studies are recognised by their settings, and some predate these keys."""
        unused = ("seats", 1), ("max_wait_minutes", None), ("max_delay_minutes", None)
        return {key: value for key, value in serialize(self).items() if (key, value) not in unused}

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


class DetailedRequests(Requests):
    """`Requests` that also say when exactly each is made, and by how many. They unpack alike.

    Attributes:
        seconds: The time of day of each request, in order and within its step. On roads a wait
            counts from then; on the grid, and without them, from the start of the step.
        passengers: The size of each party, at least 1. Without them, 1.
        ids: Each request's own id, a number or text, which `Result.trips` gives as `request_id`.
    """

    seconds: NDArray[np.float64] | None = None
    passengers: NDArray[np.integer] | None = None
    ids: NDArray[Any] | None = None

    @classmethod
    def of(
        cls,
        requests: Requests,
        *,
        seconds: NDArray[np.float64] | None = None,
        passengers: NDArray[np.integer] | None = None,
        ids: NDArray[Any] | None = None,
    ) -> Self:
        """These requests, with details."""
        detailed = cls(*requests)
        detailed.seconds, detailed.passengers, detailed.ids = seconds, passengers, ids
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
