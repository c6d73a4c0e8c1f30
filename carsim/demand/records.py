"""Loaded trip records, as a world that the engine can simulate."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from carsim.model.city import Cells, City
from carsim.model.world import DetailedRequests, Fleet, Requests, random_stream
from carsim.space.roads.graph import RoadNetwork

__all__ = ["DAY", "RideComparison", "TripRecords", "as_datetime"]

DAY = 86_400


def as_datetime(clock: float) -> datetime.datetime:
    """A time in seconds since 1970 as Python's own, without a zone."""
    return datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=float(clock))


class CellMap(NamedTuple):
    """Where a grid lies: the centre of cell (i, j) is `origin + i * along_x + j * along_y`.

    These are longitudes and latitudes, or else the file's own x and y, and then `crs` is None.
    """

    origin: tuple[float, ...]
    along_x: tuple[float, ...]
    along_y: tuple[float, ...]
    crs: str | None


@dataclass(frozen=True, eq=False)
class RideComparison:
    """One measure of the rides as recorded and as simulated, on the trips that record it.

    Attributes:
        trips: How many trips are compared.
        recorded_mean: The mean in the file.
        simulated_mean: The mean on the grid or the streets.
        recorded: The values of up to 2,000 of the trips, for a chart.
        simulated: The simulated values of the same trips.
    """

    trips: int
    recorded_mean: float
    simulated_mean: float
    recorded: NDArray[np.float64]
    simulated: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class TripRecords:
    """The usable trips of a file, on a grid or on streets. `load_trips` makes one for `simulate`.

    A row that stands for 40 trips counts as 40 in `rows`, `used`, `skipped` and `flagged`.

    Attributes:
        name: The file's name.
        city: The grid around the trips, the step and the speeds.
        fleet: The fleet's settings.
        longest_ride_cells: The cells along x and y between the ends of the longest trip.
        skipped: How many rows were skipped, by reason.
        examples: The first few rows skipped for each reason, with their lines.
        notes: Sentences on how the file was read and what was assumed.
        angle_degrees: How far the grid's y axis is turned clockwise from north.
        rounding_seconds: The interval to which the file rounds its times, or 0.
        miles: Recorded against simulated ride lengths, if the file records them.
        minutes: Recorded against simulated ride times, likewise.
        flagged: How many of the replayed trips are "cancelled", have a "repeated id" or were
            "not by car".
        warnings: Those of the notes that say that the file may have been misread.
        space: The streets, or None on the grid.
        ground: Where the grid's cells lie, or None on streets.
        stops: How many stops riders can walk to. With none they ride from door to door.
        max_walk: The longest walk to a stop or from one, in metres.
        times_fitted: Whether the streets' times were scaled to the recorded rides.
    """

    name: str
    city: City
    fleet: Fleet
    longest_ride_cells: int
    skipped: Mapping[str, int]
    examples: Mapping[str, tuple[str, ...]] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    angle_degrees: float
    rounding_seconds: int
    miles: RideComparison | None = field(repr=False)
    minutes: RideComparison | None = field(repr=False)
    _clock: NDArray[np.float64] = field(repr=False)
    _origins: Cells = field(repr=False)
    _destinations: Cells = field(repr=False)
    _passengers: NDArray[np.int16] | None = field(default=None, repr=False)
    flagged: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    space: RoadNetwork | None = None
    _ids: Any = field(default=None, repr=False)  # Whole numbers, or a pyarrow array of text.
    ground: CellMap | None = field(default=None, repr=False)
    stops: int = 0
    max_walk: float | None = None
    times_fitted: bool = False
    # Both times of a booking are in seconds after its request.
    _earliest: NDArray[np.float64] | None = field(default=None, repr=False)
    _latest: NDArray[np.float64] | None = field(default=None, repr=False)
    _walks: NDArray[np.float64] | None = field(default=None, repr=False)
    _columns: Mapping[str, NDArray[np.float64]] = field(default_factory=dict, repr=False)

    @property
    def used(self) -> int:
        """The number of trips that are replayed."""
        return len(self._clock)

    @property
    def rows(self) -> int:
        """The number of rows in the file, header and blank rows aside."""
        return self.used + sum(self.skipped.values())

    @property
    def booked(self) -> int:
        """The number of trips with an earliest pickup after their request."""
        return 0 if self._earliest is None else int(np.isfinite(self._earliest).sum())

    @property
    def deadlines(self) -> int:
        """The number of trips with a latest drop-off."""
        return 0 if self._latest is None else int(np.isfinite(self._latest).sum())

    @property
    def first_time(self) -> datetime.datetime:
        """The first request, on the local clock. Its date is day 0."""
        return as_datetime(self._clock[0])

    @property
    def last_time(self) -> datetime.datetime:
        """The last request."""
        return as_datetime(self._clock[-1])

    @property
    def trips_by_day(self) -> dict[int, int]:
        """The number of trips on each day that has any."""
        return {day: span.stop - span.start for day, span in self._days()}

    def with_fleet(self, size: int) -> Self:
        """A copy with another number of vehicles and the same requests."""
        return replace(self, fleet=self.fleet.resized(size))

    def place_vehicles(self, rng: np.random.Generator) -> Cells:
        """The first cell of each vehicle: the origin of a trip drawn at random."""
        return self._origins[rng.integers(self.used, size=self.fleet.size)]

    def requests(self, days: int | None, seed: int, trial: int) -> Iterator[Requests]:
        """The trips of the first `days` calendar days, or of all."""
        for day, span in self._days():
            if days is not None and day >= days:
                return
            asked = seconds = self._clock[span] % DAY
            leads = (self._earliest, self._latest)
            booked = [None if lead is None else asked + lead[span] for lead in leads]
            if self.rounding_seconds:
                rng = random_stream(seed, trial, "spread", day)
                spread = rng.integers(self.rounding_seconds, size=len(asked))
                # A request that was made later could come after its own booked times.
                for times in booked:
                    spread = spread if times is None else np.where(np.isnan(times), spread, 0)
                seconds = asked + spread
            order = np.argsort(seconds, kind="stable")
            rows = span.start + order
            steps = (seconds[order] * self.city.steps_per_day // DAY).astype(np.int32)
            earliest, latest = (None if times is None else times[order] for times in booked)
            yield DetailedRequests.of(
                Requests(day, steps, self._origins[rows], self._destinations[rows]),
                seconds=seconds[order],
                passengers=None if self._passengers is None else self._passengers[rows],
                ids=None if self._ids is None else np.asarray(self._ids[span])[order],
                earliest_seconds=earliest,
                latest_seconds=latest,
                walk_metres=None if self._walks is None else self._walks[rows],
                columns={name: values[rows] for name, values in self._columns.items()},
            )

    def _days(self) -> Iterator[tuple[int, slice]]:
        first_day, start = int(self._clock[0] // DAY), 0
        while start < self.used:
            day = int(self._clock[start] // DAY)
            stop = int(np.searchsorted(self._clock, (day + 1) * DAY))
            yield day - first_day, slice(start, stop)
            start = stop
