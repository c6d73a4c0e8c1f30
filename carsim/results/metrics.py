"""Reduce each finished day to its measures, so that its trips need not be kept."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.model.city import ROUNDING, Cells
from carsim.model.fleet import STATES
from carsim.model.space import Space
from carsim.model.stops import VISIT, Visits
from carsim.model.trips import REASONS, SERVED, Trips, joined
from carsim.model.world import Fleet
from matchkit.compiled import kernel

DAY_COLUMNS = (
    "day",
    "requests",
    "served",
    "unserved",
    "empty_miles",
    "occupied_miles",
    "wait_mean",
    "wait_variance",
    "wait_5",
    "wait_10",
    "wait_15",
)
EXTRA_COLUMNS = (
    "day",
    "rebalancing_miles",
    "ride_mean",
    "quote_error",
    "false_promises",
    "false_refusals",
    "delay_mean",
    "shared_share",
    "pickup_miles",
    "ride_miles",
    "vehicle_hours",
)
HOUR_COLUMNS = ("requests", "served", "wait_minutes", *REASONS)

MAX_KEPT_TRIPS = 1_000_000
MAX_MAP_SIDE = 200
SECONDS_PER_DAY = 86_400
ROUNDED_MINUTES = 1e-7
"""The most by which rounding can put a wait or a delay over its limit."""


class Metrics:
    """The running totals of one trial."""

    def __init__(self, space: Space, fleet: Fleet, keep_trips: bool | None) -> None:
        self.space, self.fleet, city = space, fleet, space.city
        self._room_for_trips = {True: math.inf, None: MAX_KEPT_TRIPS, False: -1}[keep_trips]
        self._kept: list[Trips] = []
        self._ids: list[NDArray[Any] | None] = []
        self._visits: list[Visits] = []
        self.rows: list[dict[str, float]] = []
        self.wait_counts = np.zeros(SECONDS_PER_DAY + 1, np.int64)
        # By step of the day: the time in each state, then with each number of riders aboard.
        self.vehicle_steps = np.zeros((city.steps_per_day, len(STATES) + fleet.seats + 1))
        self.block_cells = math.ceil(max(city.width, city.height) / MAX_MAP_SIDE)
        blocks = [math.ceil(side / self.block_cells) for side in (city.width, city.height)]
        self.by_block = np.zeros((*blocks, 3))
        self.by_hour = np.zeros((24, len(HOUR_COLUMNS)))

    @property
    def keeps_trips(self) -> bool:
        return self._room_for_trips >= 0

    @property
    def last_leave(self) -> float:
        """The end of the last stop that was kept."""
        return max((float(visits["leave"].max()) for visits in self._visits), default=0.0)

    def add_visits(self, visits: Visits) -> None:
        """Keep stops that were made, which name their riders by id."""
        if self.keeps_trips:
            self._visits.append(visits)

    def add_day(
        self, day: int, trips: Trips, ids: NDArray[Any] | None, rebalancing_length: float
    ) -> None:
        """Count a day whose requests have all ended."""
        minutes, miles = self.space.city.step_minutes, self.space.miles_per_length
        blocks = self.space.cells(trips["origin"]) // self.block_cells
        waits, sums = _tally(trips, minutes, blocks, self.by_block, self.by_hour, self.wait_counts)
        self.rows.append(
            {
                "day": day,
                "requests": len(trips),
                "served": len(waits),
                "unserved": len(trips) - len(waits),
                "empty_miles": (sums.empty_length + rebalancing_length) * miles,
                "occupied_miles": sums.occupied_length * miles,
                "wait_mean": _mean(waits.sum(), len(waits)),
                "wait_variance": float(waits.var()) if len(waits) else math.nan,
                **{f"wait_{n}": int(np.count_nonzero(waits >= n - ROUNDING)) for n in (5, 10, 15)},
                "rebalancing_miles": rebalancing_length * miles,
                "ride_mean": _mean(sums.ride_steps * minutes, len(waits)),
                "quote_error": _mean(sums.error_steps * minutes, len(waits) - sums.false_refusals),
                "false_promises": sums.false_promises,
                "false_refusals": sums.false_refusals,
                "delay_mean": _mean(sums.delay_steps * minutes, len(waits)),
                "shared_share": _mean(sums.shared, len(waits)),
                "pickup_miles": sums.empty_length * miles,
                "ride_miles": sums.ride_length * miles,
                "vehicle_hours": 24.0 * self.fleet.size,
            }
        )
        self._room_for_trips -= len(trips)
        self._kept.append(trips)
        self._ids.append(ids)
        if not self.keeps_trips:
            self._kept, self._ids, self._visits = [], [], []

    def kept_trips(self) -> Trips:
        """Every trip of the run."""
        return joined(self._kept)

    def kept_ids(self) -> list[Any]:
        """The id that each request came with, or None."""
        return [
            name
            for trips, ids in zip(self._kept, self._ids, strict=True)
            for name in ([None] * len(trips) if ids is None else ids.tolist())
        ]

    def kept_visits(self) -> Visits:
        """Every stop of the run, vehicle by vehicle in the order of driving."""
        visits = joined(self._visits, VISIT)
        return visits[visits["vehicle"].argsort(kind="stable")]


def _mean(total: float, count: int) -> float:
    return float(total / count) if count else math.nan


class _Sums(NamedTuple):
    empty_length: float
    occupied_length: float
    ride_length: float
    ride_steps: float
    delay_steps: float
    error_steps: float
    shared: int
    false_promises: int
    false_refusals: int


@kernel
def _tally(
    trips: Trips,
    step_minutes: float,
    blocks: Cells,
    by_block: NDArray[np.float64],
    by_hour: NDArray[np.float64],
    wait_counts: NDArray[np.int64],
) -> tuple[NDArray[np.float64], _Sums]:
    """Add a day to the three tables. Returns its waits in minutes, and its sums."""
    waits = np.empty(len(trips))
    served = shared = false_promises = false_refusals = 0
    empty_length = occupied_length = ride_length = ride_steps = delay_steps = error_steps = 0.0
    for index in range(len(trips)):
        trip, x, y = trips[index], blocks[index, 0], blocks[index, 1]
        ready_minute = (trip.step - trip.early_steps + trip.lead_steps) * step_minutes
        hour = int(ready_minute / 60 + ROUNDING) % 24
        by_block[x, y, 0] += 1
        by_hour[hour, 0] += 1
        promised = not math.isnan(trip.quote_steps)
        if trip.status != SERVED:
            false_promises += promised
            by_hour[hour, 3 + trip.reason] += 1
            continue
        waits[served] = minutes = trip.wait_steps * step_minutes
        served += 1
        by_block[x, y, 1] += 1
        by_block[x, y, 2] += minutes
        by_hour[hour, 1] += 1
        by_hour[hour, 2] += minutes
        wait_counts[min(math.ceil((minutes - ROUNDED_MINUTES) * 60), SECONDS_PER_DAY)] += 1
        empty_length += trip.empty_length
        occupied_length += trip.occupied_length
        ride_length += trip.ride_length
        ride_steps += trip.ride_steps
        delay_steps += trip.wait_steps + trip.ride_steps - trip.direct_steps
        shared += trip.shared
        error_steps += abs(trip.quote_steps - trip.wait_steps) if promised else 0
        false_refusals += not promised
    sums = _Sums(
        empty_length,
        occupied_length,
        ride_length,
        ride_steps,
        delay_steps,
        error_steps,
        shared,
        false_promises,
        false_refusals,
    )
    return waits[:served], sums
