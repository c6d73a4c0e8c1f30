"""Reduce each finished day to its measures, so that its trips need not be kept."""

import math

import numpy as np
from numpy.typing import NDArray

from carsim.city import ROUNDING, City
from carsim.fleet import STATES
from carsim.trips import SERVED, TRIP, Trips, ride_steps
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
)

MAX_KEPT_TRIPS = 1_000_000
MAX_MAP_SIDE = 200
SECONDS_PER_DAY = 86_400


class Metrics:
    """The running totals of one trial."""

    def __init__(self, city: City, keep_trips: bool | None) -> None:
        self._city = city
        self._room_for_trips = {True: math.inf, None: MAX_KEPT_TRIPS, False: -1}[keep_trips]
        self._kept: list[Trips] = []
        self.rows: list[dict[str, float]] = []
        self.wait_counts = np.zeros(SECONDS_PER_DAY + 1, np.int64)
        self.time_in_state = np.zeros((city.steps_per_day, len(STATES)))
        self.block_cells = math.ceil(max(city.width, city.height) / MAX_MAP_SIDE)
        blocks = [math.ceil(side / self.block_cells) for side in (city.width, city.height)]
        self.by_block = np.zeros((*blocks, 3))

    def add_day(self, day: int, trips: Trips, rebalancing_cells: int) -> None:
        """Count a day whose requests have all ended."""
        minutes, miles = self._city.step_minutes, self._city.cell_miles
        all_waits, quotes = trips["wait_steps"] * minutes, trips["quote_steps"] * minutes
        served, promised = ~np.isnan(all_waits), ~np.isnan(quotes)
        waits = all_waits[served]
        self.rows.append(
            {
                "day": day,
                "requests": len(trips),
                "served": len(waits),
                "unserved": len(trips) - len(waits),
                "empty_miles": (int(trips["empty_cells"].sum()) + rebalancing_cells) * miles,
                "occupied_miles": int(trips["occupied_cells"].sum()) * miles,
                "wait_mean": _mean(waits),
                "wait_variance": _mean((waits - _mean(waits)) ** 2),
                **{f"wait_{n}": int(np.count_nonzero(waits >= n - ROUNDING)) for n in (5, 10, 15)},
                "rebalancing_miles": rebalancing_cells * miles,
                "ride_mean": _mean(ride_steps(trips)[served]) * minutes,
                "quote_error": _mean(abs(quotes - all_waits)[served & promised]),
                "false_promises": int(np.count_nonzero(promised & ~served)),
                "false_refusals": int(np.count_nonzero(served & ~promised)),
            }
        )
        _tally(trips, minutes, self.block_cells, self.by_block, self.wait_counts)
        self._room_for_trips -= len(trips)
        if self._room_for_trips >= 0:
            self._kept.append(trips.copy())
        else:
            self._kept.clear()

    def kept_trips(self) -> Trips | None:
        """Every trip of the run, or None if they were not kept."""
        if self._room_for_trips < 0:
            return None
        return np.concatenate([np.empty(0, TRIP), *self._kept])


def _mean(values: NDArray[np.float64]) -> float:
    return float(values.mean()) if len(values) else math.nan


@kernel
def _tally(
    trips: Trips,
    step_minutes: float,
    block_cells: int,
    by_block: NDArray[np.float64],
    wait_counts: NDArray[np.int64],
) -> None:
    for trip in trips:
        x, y = trip.x // block_cells, trip.y // block_cells
        by_block[x, y, 0] += 1
        if trip.status == SERVED:
            minutes = trip.wait_steps * step_minutes
            by_block[x, y, 1] += 1
            by_block[x, y, 2] += minutes
            wait_counts[min(math.ceil(minutes * 60 - ROUNDING), SECONDS_PER_DAY)] += 1
