"""What a simulation returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.city import City
from carsim.model.fleet import OFF_SHIFT, STATES
from carsim.model.indices import NONE
from carsim.model.service import has_shifts
from carsim.model.trips import REASONS, SERVED
from carsim.results.metrics import (
    DAY_COLUMNS,
    EXTRA_COLUMNS,
    HOUR_COLUMNS,
    MAX_KEPT_TRIPS,
    ROUNDED_MINUTES,
    Metrics,
)
from carsim.results.stops import id_column, names_of, stations_table, stops_table
from carsim.results.trace import Trace

__all__ = ["Result"]


@dataclass(frozen=True)
class Result:
    """One trial of one policy. Each table is built when it is first read.

    Attributes:
        policy: The policy's name.
        trial: The trial's number.
        city: The city that was simulated.
        fleet_size: The number of vehicles.
        trace: The vehicles through one day, if that was asked for.
    """

    policy: str
    trial: int
    city: City = field(repr=False)
    fleet_size: int
    trace: Trace | None = field(repr=False)
    _metrics: Metrics = field(repr=False)

    @cached_property
    def days(self) -> pd.DataFrame:
        """A row for each day, with the columns of `days.csv`. Waits are in minutes."""
        return self._by_day(DAY_COLUMNS)

    @cached_property
    def extras(self) -> pd.DataFrame:
        """Further measures, in the same rows as `days`.

        `rebalancing_miles` is the part of `empty_miles` that was not driven to a rider.
        `ride_mean` is the mean time from pickup to drop-off, in minutes.
        `quote_error` is the mean of |quote - wait| in minutes, over the riders who were quoted a
        wait and served. `false_promises` were quoted a wait and not served; `false_refusals`
        were told that no vehicle would come, and were served. `delay_mean` is the mean `delay` of
        `trips`, and `shared_share` the share of the served requests that were `shared`.
        `pickup_miles` and `ride_miles` are the sums of those columns of `trips`, and
        `vehicle_hours` is the time that the vehicles were on shift.

        With bookings there are also `booked` and `booked_served`, and with walks
        `walk_metres_mean`. An electric fleet has the `energy_kwh` that it used, `charged_kwh`,
        `charges`, `queue_minutes_mean`, the share of the plugs' time `plug_use`, and the part of
        `rebalancing_miles` that is `charger_miles`.
        """
        rows = self._metrics.rows
        others = (name for row in rows for name in row if name not in DAY_COLUMNS)
        table = self._by_day(tuple(dict.fromkeys((*EXTRA_COLUMNS, *others))))
        counts = table.columns.intersection(["booked", "booked_served"])
        return table.assign(**{name: table[name].fillna(0).astype(np.int64) for name in counts})

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each request, in the order in which they were made.

        `minute` is the time of day of the request. `wait`, `ride` and `quote` are in minutes. The
        first two are NaN for an unserved rider, and `quote` for one who was told that no vehicle
        would come. `delay` is the wait plus the ride minus the direct ride. `passengers` is the
        number of seats taken, and `shared` whether another party was aboard at some time.
        `pickup_miles` were driven to the pickup with no one aboard, and `ride_miles` are the
        length of the ride. `empty_miles` and `occupied_miles` are other names for these two. In
        `days` they count the vehicles' miles instead, with rebalancing and with each shared mile
        once. On roads, `origin_node` and `destination_node` are the network's ids.
        `rider` is the row's number, by which policies and `stops` name it, and `request_id` the
        trip's own id, if its file has one. `reason` says why an unserved request found no vehicle
        in its first round. `earliest_minute` is when the rider was ready and the wait began, on the
        clock of `minute`, and `walk_metres` are the walks at both ends.

        Raises:
            InputError: The trips were not kept.
        """
        self._check_kept()
        trips, city, space = self._metrics.kept_trips(), self.city, self._metrics.space
        made_earlier = trips["early_steps"] > 0
        day, step = np.divmod(trips["step"] - made_earlier, city.steps_per_day)
        ends = trips["origin"], trips["destination"]
        cells = np.hstack([space.cells(places) for places in ends])
        fleet, waits = self._metrics.fleet, trips["wait_steps"] * city.step_minutes
        delays = waits + (trips["ride_steps"] - trips["direct_steps"]) * city.step_minutes
        minutes = (step + made_earlier - trips["early_steps"]) * city.step_minutes
        return pd.DataFrame(
            {
                "day": day,
                "minute": minutes,
                **dict(zip(("x", "y", "to_x", "to_y"), cells.T, strict=True)),
                "served": trips["status"] == SERVED,
                "vehicle": pd.arrays.IntegerArray(trips["vehicle"], trips["vehicle"] == NONE),
                "wait": _unrounded(waits, fleet.max_wait_minutes),
                "ride": trips["ride_steps"] * city.step_minutes,
                "quote": trips["quote_steps"] * city.step_minutes,
                "empty_miles": trips["empty_length"] * space.miles_per_length,
                "occupied_miles": trips["ride_length"] * space.miles_per_length,
                "passengers": trips["passengers"],
                "delay": _unrounded(delays, fleet.max_delay_minutes),
                "shared": trips["shared"],
                **space.describe(*ends),
                "rider": np.arange(len(trips)),
                "request_id": id_column(self._metrics.kept_ids()),
                "reason": names_of(
                    np.where(trips["status"] == SERVED, NONE, trips["reason"]), REASONS
                ),
                "pickup_miles": trips["empty_length"] * space.miles_per_length,
                "ride_miles": trips["ride_length"] * space.miles_per_length,
                "earliest_minute": minutes + trips["lead_steps"] * city.step_minutes,
                "walk_metres": np.zeros(len(trips)),
                **self._metrics.kept_columns(),
            }
        )

    @cached_property
    def stops(self) -> pd.DataFrame:
        """A row for each stop that was made, vehicle by vehicle in the order of driving.

        `kind` is start, pickup, dropoff, move, charge (also to fill a tank) or end. Each shift has
        a start and an end. `node` is the network's id, and on the grid the number y × width + x of
        the cell (`x`, `y`). `arrive`, `start` and `leave` are minutes from the first midnight,
        `riders` are on board on leaving, and `miles` is the odometer. A stop that a new plan took
        away before it began has no row, or that of a move if the vehicle had been waiting there.

        Vehicles that are listed with ids have a `vehicle_id`. An electric fleet has the `station`
        of a charge, the `battery_kwh` on arriving, and the `charged_kwh`.

        Raises:
            InputError: The trips were not kept.
        """
        self._check_kept()
        return stops_table(self._metrics)

    @cached_property
    def stations(self) -> pd.DataFrame:
        """A row for each charging station, with its `plugs` and `kw`, and the whole run's totals.

        These are `charges`, `charged_kwh`, `queue_minutes_mean`, `queue_minutes_max`, and the
        share of its plugs' time that was used, `plug_use`.
        """
        return stations_table(self._metrics)

    @cached_property
    def by_hour(self) -> pd.DataFrame:
        """Totals over all days, by the `hour` of the day in which riders were ready to leave.

        The columns are `requests`, `served`, the sum `wait_minutes`, and then the number of
        unserved requests for each reason.
        """
        hours = pd.RangeIndex(24, name="hour")
        table = pd.DataFrame(self._metrics.by_hour, hours, list(HOUR_COLUMNS))
        return table.astype({name: np.int64 for name in HOUR_COLUMNS if name != "wait_minutes"})

    @cached_property
    def wait_counts(self) -> "pd.Series[int]":
        """The number of served riders by wait in seconds, rounded up. A day is the longest."""
        counts = self._metrics.wait_counts
        seconds = np.flatnonzero(counts)
        return pd.Series(counts[seconds], pd.Index(seconds, name="seconds"), name="users")

    @property
    def block_cells(self) -> int:
        """The side of the squares of `wait_map`: 1 unless the grid is very fine."""
        return self._metrics.block_cells

    @cached_property
    def wait_map(self) -> pd.DataFrame:
        """Totals by origin: `requests`, `served` and the sum `wait_minutes`.

        There is a row for each square with a request. `x` and `y` are its lowest cell.
        """
        x, y = np.nonzero(self._metrics.by_block[:, :, 0])
        requests, served, wait_minutes = self._metrics.by_block[x, y].T
        return pd.DataFrame(
            {
                "x": x * self.block_cells,
                "y": y * self.block_cells,
                "requests": requests.astype(np.int64),
                "served": served.astype(np.int64),
                "wait_minutes": wait_minutes,
            }
        )

    @cached_property
    def fleet_states(self) -> pd.DataFrame:
        """The mean number of vehicles in each state, by the `minute` of the day of each step."""
        states = STATES if has_shifts(self._metrics.fleet) else STATES[:OFF_SHIFT]
        return self._mean_vehicles(self._metrics.vehicle_steps[:, : len(states)], states)

    @cached_property
    def occupancy(self) -> pd.DataFrame:
        """The mean number of vehicles with 0, 1, ... riders aboard, by the `minute` of the day."""
        by_load = self._metrics.vehicle_steps[:, len(STATES) :]
        return self._mean_vehicles(by_load, range(by_load.shape[1]))

    def _check_kept(self) -> None:
        if not self._metrics.keeps_trips:
            raise InputError(
                "the trips were not kept: pass keep_trips=True to simulate, which by default "
                f"keeps them only in runs of up to {MAX_KEPT_TRIPS:,} requests"
            )

    def _mean_vehicles(self, totals: NDArray[np.float64], columns: Iterable[Any]) -> pd.DataFrame:
        """The first column gets the vehicles that are in no other."""
        means = totals / max(1, len(self._metrics.rows))
        means[:, 0] = (self.fleet_size - means[:, 1:].sum(axis=1)).clip(0)
        minutes = pd.Index(np.arange(len(means)) * self.city.step_minutes, name="minute")
        return pd.DataFrame(means, minutes, list(columns))

    def _by_day(self, columns: tuple[str, ...]) -> pd.DataFrame:
        rows = self._metrics.rows
        keys = {"policy": [self.policy] * len(rows), "trial": [self.trial] * len(rows)}
        return pd.DataFrame(
            keys | {name: [row.get(name, np.nan) for row in rows] for name in columns}
        )


def _unrounded(minutes: NDArray[np.float64], limit: float | None) -> NDArray[np.float64]:
    """A time that only rounding puts over its limit is the limit itself."""
    if limit is None:
        return minutes
    return np.where((limit < minutes) & (minutes < limit + ROUNDED_MINUTES), limit, minutes)
