"""Reduce each finished day to its measures, so that its trips need not be kept."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.model.city import ROUNDING, Cells
from carsim.model.fleet import STATES, Rules, Stations
from carsim.model.service import listed_vehicles, shift_minutes
from carsim.model.settings import MINUTES_PER_DAY
from carsim.model.space import Space
from carsim.model.stops import SHIFT_END, VISIT, Visits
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
_CHARGING_TOTALS = ("charges", "charged_length", "plugged_steps", "queue_steps", "approach_length")
HOUR_COLUMNS = ("requests", "served", "wait_minutes", *REASONS)

MAX_KEPT_TRIPS = 1_000_000
MAX_MAP_SIDE = 200
SECONDS_PER_DAY = 86_400
ROUNDED_MINUTES = 1e-7
"""The most by which rounding can put a wait or a delay over its limit."""


@dataclass
class OpenDay:
    """A day that is not counted yet. Its trips lie together in the run's array.

    Attributes:
        columns: What the table of trips takes from the requests, beside their ids.
        charging: What the day added to each of the stations' totals.
    """

    day: int
    requests: int
    ids: NDArray[Any] | None
    columns: dict[str, NDArray[Any]]
    rebalancing_length: float = 0.0
    charging: dict[str, float] = field(default_factory=dict)


class Metrics:
    """The running totals of one trial."""

    def __init__(
        self, space: Space, fleet: Fleet, rules: Rules, stations: Stations, keep_trips: bool | None
    ) -> None:
        self.space, self.fleet, city = space, fleet, space.city
        self.kwh_per_length, self.stations = rules.kwh_per_length, stations
        self._charging_counted = dict.fromkeys(_CHARGING_TOTALS, 0.0)
        self._room_for_trips = {True: math.inf, None: MAX_KEPT_TRIPS, False: -1}[keep_trips]
        self._kept: list[Trips] = []
        self._days: list[OpenDay] = []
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
        ends = (visits["leave"][visits["kind"] != SHIFT_END] for visits in self._visits)
        return max((float(times.max(initial=0)) for times in ends), default=0.0)

    def add_visits(self, visits: Visits) -> None:
        """Keep stops that were made, which name their riders by id."""
        if self.keeps_trips and len(visits):
            self._visits.append(visits)

    def charging_since(self) -> dict[str, float]:
        """What has been added to the stations' totals since the last call."""
        before = self._charging_counted
        self._charging_counted = {name: float(self.stations[name].sum()) for name in before}
        return {name: total - before[name] for name, total in self._charging_counted.items()}

    def add_day(self, day: OpenDay, trips: Trips) -> None:
        """Count a day whose requests have all ended."""
        minutes, miles = self.space.city.step_minutes, self.space.miles_per_length
        rebalancing_length = day.rebalancing_length
        blocks = self.space.cells(trips["origin"]) // self.block_cells
        waits, sums = _tally(trips, minutes, blocks, self.by_block, self.by_hour, self.wait_counts)
        self.rows.append(
            {
                "day": day.day,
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
                "vehicle_hours": _hours_on_shift(self.fleet),
                **_booking_measures(day, trips),
            }
        )
        if day.charging:
            driven = sums.empty_length + rebalancing_length + sums.occupied_length
            self.rows[-1] |= self._energy_measures(day.charging, driven)
        self._room_for_trips -= len(trips)
        self._kept.append(trips)
        self._days.append(day)
        if not self.keeps_trips:
            self._kept, self._days, self._visits = [], [], []

    def _energy_measures(self, charging: dict[str, float], driven: float) -> dict[str, float]:
        city, charges = self.space.city, round(charging["charges"])
        return {
            "energy_kwh": driven * self.kwh_per_length,
            "charged_kwh": charging["charged_length"] * self.kwh_per_length,
            "charges": charges,
            "queue_minutes_mean": _mean(charging["queue_steps"] * city.step_minutes, charges),
            "plug_use": charging["plugged_steps"]
            / city.steps_per_day
            / self.stations["plugs"].sum(),
            "charger_miles": charging["approach_length"] * self.space.miles_per_length,
        }

    def kept_trips(self) -> Trips:
        """Every trip of the run."""
        return joined(self._kept)

    def kept_ids(self) -> list[Any]:
        """The id that each request came with, or None."""
        return [
            name
            for day in self._days
            for name in ([None] * day.requests if day.ids is None else day.ids.tolist())
        ]

    def kept_columns(self) -> dict[str, NDArray[Any]]:
        """The further columns that the requests came with. A day that lacks one has NaN."""
        names = dict.fromkeys(name for day in self._days for name in day.columns)
        return {
            name: np.concatenate(
                [day.columns.get(name, np.full(day.requests, np.nan)) for day in self._days]
            )
            for name in names
        }

    def kept_visits(self) -> Visits:
        """Every stop of the run, vehicle by vehicle in the order of driving."""
        visits = joined(self._visits, VISIT)
        return visits[visits["vehicle"].argsort(kind="stable")]


def _hours_on_shift(fleet: Fleet) -> float:
    """The vehicles' hours in a day. A shift with no end counts until midnight."""
    if not fleet.vehicles:
        return 24.0 * fleet.size
    starts, ends = np.array([shift_minutes(vehicle) for vehicle in listed_vehicles(fleet)]).T
    minutes = np.where(ends < math.inf, ends, MINUTES_PER_DAY) - starts
    return float(minutes.clip(0, MINUTES_PER_DAY).sum()) / 60


def _booking_measures(day: OpenDay, trips: Trips) -> dict[str, float]:
    """The measures of bookings and of walks, where there are any."""
    measures: dict[str, float] = {}
    if (walks := day.columns.get("walk_metres")) is not None:
        walks = walks[trips["status"] == SERVED]
        measures["walk_metres_mean"] = _mean(walks.sum(), len(walks))
    if len(booked := trips["status"][trips["booked"]]):
        measures |= {"booked": len(booked), "booked_served": int(np.sum(booked == SERVED))}
    return measures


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
