"""What a policy that plans stops sees, and the form of its answer."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carsim.errors import InputError
from carsim.model.indices import Indices
from carsim.model.stops import DROPOFF, PICKUP, Stop
from carsim.plans.evaluation import summarise, try_list
from carsim.plans.run_state import FleetState, RunState
from carsim.policies.columns import RiderColumns, StationColumns, VehicleColumns
from carsim.policies.naming import as_records, as_stops, places_named, vehicle_index
from carsim.policies.offers import waiting_riders
from carsim.policies.outlook import Outlook
from carsim.policies.situation import MAX_MATRIX_ENTRIES

__all__ = ["Evaluation", "Planner", "State"]


@dataclass(frozen=True)
class Evaluation:
    """What a list of stops would come to. Times are minutes since the start of the run's first day.

    Attributes:
        arrive: When the vehicle reaches each stop.
        start: When each stop begins.
        leave: When the vehicle leaves each stop.
        driving: The minutes of driving that the list takes from now on.
        waits: The minutes from being ready to the pickup, for each rider that the list picks up.
        delays: The wait plus the ride minus the direct ride, for each rider that it drops off.
    """

    arrive: NDArray[np.float64]
    start: NDArray[np.float64]
    leave: NDArray[np.float64]
    driving: float
    waits: dict[int, float]
    delays: dict[int, float]

    @property
    def delay(self) -> float:
        """The sum of the delays."""
        return sum(self.delays.values())


class State:
    """The riders and the fleet at the start of a round. It holds no later request.

    A rider's id is the row of its request in `Result.trips`. A place is a node's id on streets,
    and a cell (x, y) on the grid. A state is to be read in its own round only.

    Attributes:
        minute: Minutes since the start of the run's first day.
        backend: The matchkit backend chosen for the run.
        rng: The source of any random choice, so that the run follows from its seed.
    """

    def __init__(self, run: RunState) -> None:
        self._run, self.backend, self.rng = run, run.backend, run.rng
        self.minute = run.fleet.now * run.step_minutes

    @cached_property
    def waiting(self) -> Indices:
        """The ids of the riders who have asked and have no vehicle, oldest request first."""
        ids = waiting_riders(self._run).trips + self._run.fleet.first_rider
        ids.flags.writeable = False
        return ids

    @cached_property
    def riders(self) -> RiderColumns:
        """Read-only columns that take an id or several, as in `state.riders.origin[ids]`.

        They are `origin`, `destination`, `passengers`, the `minute` of the request,
        `earliest_pickup`, `latest_pickup`, `latest_dropoff` (infinite without a promise), `booked`,
        `vehicle` (-1 for none), `aboard`, and `status`: waiting, assigned, riding, served or
        unserved. A booking that gets no vehicle in its first round is refused.
        """
        return RiderColumns(self._run)

    @cached_property
    def vehicles(self) -> VehicleColumns:
        """Read-only arrays by vehicle, as in `state.vehicles.load`. Its length is the fleet's size.

        They are `place` (on streets, a moving vehicle's next node), `load`, `seats`, `fuel_miles`,
        `battery_kwh` (with all of a charge that has begun), the minute of its `shift_end`, `idle`,
        and `state`: idle, fetching, carrying, refuelling, rebalancing or off shift.
        """
        return VehicleColumns(self._run)

    @cached_property
    def stations(self) -> StationColumns:
        """Read-only arrays by charging station: `id`, `place`, `plugs`, `kw` and `free_at`.

        The last is the first minute from now on at which one of its plugs is not reserved.
        """
        return StationColumns(self._run)

    @property
    def outlook(self) -> Outlook:
        """The city and the recent requests, for a forecast."""
        fleet = self._run.fleet
        return Outlook(self._run.space, fleet.now, fleet.trips, fleet.vehicles)

    @property
    def compiled(self) -> FleetState:
        """The first argument of `evaluate_riders`. Its contents are private."""
        return self._run.fleet

    def stops(self, vehicle: int) -> list[Stop]:
        """A new list of the vehicle's stops. One that has begun is no longer among them."""
        fleet, vehicle = self._run.fleet, vehicle_index(self._run, vehicle)
        return as_stops(self._run, fleet.stops[vehicle, : fleet.vehicles["stop_count"][vehicle]])

    def evaluate(self, vehicle: int, stops: Iterable[Stop]) -> Evaluation | None:
        """What these stops would come to as the vehicle's list, or None if they break a rule.

        The list may pick up another vehicle's rider, or leave out one who is not yet on board.
        The whole plan must then still give each of those exactly one vehicle.

        Raises:
            InputError: The vehicle, a rider or a place is unknown.
        """
        run, vehicle = self._run, vehicle_index(self._run, vehicle)
        records = as_records(run, vehicle, stops)
        if not run.kernel(try_list)(run.fleet, vehicle, records):
            return None
        driving, steps = run.kernel(summarise)(run.fleet, vehicle, records)
        arrive, start, leave, lost = steps * run.step_minutes
        riders = (records["trip"] + np.int64(run.fleet.first_rider)).tolist()
        visits = list(zip(records["kind"].tolist(), riders, lost.tolist(), strict=True))
        waits = {rider: wait for kind, rider, wait in visits if kind == PICKUP}
        delays = {rider: delay for kind, rider, delay in visits if kind == DROPOFF}
        return Evaluation(arrive, start, leave, driving * run.step_minutes, waits, delays)

    def minutes(self, starts: ArrayLike, goals: ArrayLike) -> NDArray[np.float64]:
        """The driving time from each of some places (rows) to each of others, on leaving now.

        It is rounded to seconds on streets, and counted at the top speed on the grid.

        Raises:
            InputError: A place is unknown, or the matrix would have over 200 million entries.
        """
        space = self._run.space
        origins, ends = places_named(self._run, starts), places_named(self._run, goals)
        if len(origins) * len(ends) > MAX_MATRIX_ENTRIES:
            raise InputError(f"a matrix of times has {MAX_MATRIX_ENTRIES:,} entries at most")
        distances = space.distances(ends, origins, np.zeros(len(origins), np.int32))
        return distances.T.astype(np.float64) * (space.city.step_minutes / space.top_speed)


class Planner(Protocol):
    """Decides what each vehicle does. An object that also has `assign` is asked by that.

    In an electric fleet the built-in rule adds charging stops to its plans, unless the object has
    an attribute `auto_charge` that is False.
    """

    def plan(self, state: State, /) -> Mapping[int, Sequence[Stop]]:
        """The whole new list of stops of each vehicle that changes. It is called in every round."""


def is_policy(value: Any) -> bool:
    has_method = any(callable(getattr(value, name, None)) for name in ("assign", "plan"))
    return has_method and not isinstance(value, type)
