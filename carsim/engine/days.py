"""The days of a trial: their requests come in step by step, and each is counted once it ends."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.fleet import Rules, list_length
from carsim.model.indices import NEVER, NONE
from carsim.model.trips import SERVED, TRIP, Trips, has_windows, joined, new_trips
from carsim.model.world import Requests
from carsim.plans.run_state import RunState
from carsim.plans.schedule import set_promises
from carsim.results.metrics import Metrics, OpenDay


class Days:
    """Holds the trips of unfinished days only.

    Attributes:
        open_days: The days that have begun and are not counted yet, oldest first.
        end: The step at which the latest of them ends.
    """

    def __init__(
        self, run: RunState, requests: Iterator[Requests], longest_ride_cells: int, metrics: Metrics
    ) -> None:
        self._run, self._requests, self._metrics = run, iter(requests), metrics
        self._longest_ride_cells, self._trips = longest_ride_cells, np.empty(0, TRIP)
        # For each coming step with requests: the step, and the id after its last rider's.
        self._arrivals: deque[tuple[int, int]] = deque()
        self.open_days: deque[OpenDay] = deque()
        self.end = 0
        self._look_ahead()

    @property
    def next_request(self) -> int:
        """The next step with requests, among the days that have begun."""
        return self._arrivals[0][0] if self._arrivals else NEVER

    def begin_day(self) -> Requests:
        """Take on the requests of the next day, at its midnight."""
        run, requests = self._run, self._next_day
        assert requests is not None
        # Yesterday stays, finished or not: policies and quotes may look back a day.
        self.count_finished(before=requests.day - 1)
        rules = run.fleet.rules
        trips = new_trips(requests, run.space, self._longest_ride_cells, rules.seats > 1)
        self.end = self.next_midnight + rules.steps_per_day
        self._look_ahead()
        rules = self._rules_for(trips)
        run.fleet = run.fleet._replace(rules=rules)
        run.make_room(rules.max_stops)
        if not rules.kwh_per_length and trips["booked"].any():
            # Bookings fill a list for hours ahead. Tanks are taken to be filled in its breaks.
            run.fleet.vehicles["dry_at"] = np.inf
        if rules.restricts_pairs or rules.boarding_steps:
            set_promises(trips, rules, run.fleet.geometry)
        ends = np.flatnonzero(np.diff(trips["step"], append=NEVER)) + 1
        steps, known = trips["step"][ends - 1], run.fleet.first_rider + len(self._trips)
        self._arrivals.extend(zip(steps.tolist(), (ends + known).tolist(), strict=True))
        self._trips = joined([self._trips, trips]) if len(self._trips) else trips
        run.fleet = run.fleet._replace(trips=self._trips[: len(run.fleet.trips)])
        self.count_charging()
        self.open_days.append(OpenDay(int(requests.day), len(trips), *_labels_of(requests, trips)))
        return requests

    def _rules_for(self, trips: Trips) -> Rules:
        """The rules from this day on. Shifts go on to the last day with a request or a booking."""
        rules, size = self._run.fleet.rules, len(self._run.fleet.vehicles)
        if has_windows(trips):
            rules = rules.with_limited_wait()._replace(has_windows=True)
        if trips["booked"].any():
            rules = rules.with_limited_detours()
        if not rules.has_windows and not rules.has_depots:
            return rules
        held = joined([self._trips[self._trips["booked"]], trips[trips["booked"]]])
        max_stops, end_day = max(rules.max_stops, list_length(held, rules, size)), NEVER
        if self._next_day is None:
            last_pickup = held["earliest_pickup"].max(initial=0)
            end_day = int(max(self.end - 1, last_pickup) // rules.steps_per_day) + 1
        return rules._replace(max_stops=max_stops, end_day=end_day)

    def count_charging(self) -> None:
        """Give the latest day the charging since it began."""
        if self.open_days and len(self._run.fleet.stations):
            self.open_days[-1].charging = self._metrics.charging_since()

    def asked_by(self, step: int) -> NDArray[np.void]:
        """The trips that are known at this step, which must not pass over one with requests."""
        asked = self._run.fleet.trips
        # On roads, a day's last requests and the next day's first can share a round.
        while self.next_request == step:
            asked = self._trips[: self._arrivals.popleft()[1] - self._run.fleet.first_rider]
        return asked

    def count_finished(self, before: int) -> None:
        """Count and forget the oldest days, as far as all their requests have ended."""
        run = self._run
        while self.open_days and self.open_days[0].day < before:
            oldest, count = self.open_days[0], self.open_days[0].requests
            if self._trips[:count]["status"].min(initial=SERVED) < SERVED:
                return
            self._metrics.add_day(oldest, self._trips[:count])
            self.open_days.popleft()
            self._trips, fleet = self._trips[count:], run.fleet
            fleet.stops["trip"] = np.maximum(fleet.stops["trip"] - count, NONE)
            run.fleet = fleet._replace(
                trips=fleet.trips[count:], first_rider=fleet.first_rider + count
            )
            run.first_waiting = max(0, run.first_waiting - count)

    def _look_ahead(self) -> None:
        self._next_day, self.next_midnight = next(self._requests, None), NEVER
        if self._next_day is not None:
            self.next_midnight = int(self._next_day.day) * self._run.fleet.rules.steps_per_day
            if self.next_midnight < self.end:
                raise InputError(f"day {self._next_day.day} is out of order: days count up from 0")


def _labels_of(
    requests: Requests, trips: Trips
) -> tuple[NDArray[Any] | None, dict[str, NDArray[Any]]]:
    """The requests' ids, and the other columns that the table of trips takes from them."""
    ids, columns = getattr(requests, "ids", None), dict(getattr(requests, "columns", None) or {})
    if (walks := getattr(requests, "walk_metres", None)) is not None:
        columns["walk_metres"] = np.sum(walks, axis=1)
    for name, values in [("id", ids), *columns.items()]:
        if values is not None and np.shape(values) != trips.shape:
            raise InputError(f"day {requests.day}: the requests need one {name} each")
    return ids if ids is None else np.asarray(ids), columns
