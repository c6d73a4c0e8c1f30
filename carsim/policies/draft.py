"""A copy of the fleet in which a policy tries out and proposes new lists of stops."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from carsim.errors import InputError
from carsim.model.fleet import Vehicles
from carsim.model.indices import NONE, Indices
from carsim.model.stops import PICKUP, STOP, Stop, Stops
from carsim.model.trips import WAITING, copy_of
from carsim.plans.checking import LATE, RULES, Breach, check_plans
from carsim.plans.editing import copy_list
from carsim.plans.plugs import Plugs
from carsim.plans.run_state import FleetState, Lists, RunState
from carsim.policies.naming import as_records, as_stops, vehicle_index
from carsim.policies.outlook import Outlook
from matchkit.compiled import kernel


class Draft(Mapping[int, Sequence[Stop]]):
    """The new stops of the vehicles that change, held as the arrays that the engine commits.

    Attributes:
        run: The trial as it really is.
        fleet: The copy. It shares the trips, whose statuses stay as they really are.
        is_changed: Which vehicles have a new list.
        books_busy_vehicles: Whether the policy gives riders to vehicles that still have one.
            Quotes depend on it.
        needs_check: False where no rule could be broken: with one seat and no limit on waits,
            any vehicle on offer can take any ride, and matchings are checked as such.
    """

    def __init__(self, run: RunState, with_stops: bool = True) -> None:
        """Without the present stops, there is room only for one ride in each free vehicle."""
        live = run.fleet
        self.run, self.books_busy_vehicles, self.needs_check = run, True, True
        if with_stops:
            vehicles, stops = _copied(live.vehicles, live.stops)
        else:
            vehicles, stops = copy_of(live.vehicles), np.empty((len(live.vehicles), 2), STOP)
        self.fleet = FleetState(vehicles, stops, *live[2:])
        self.is_changed = np.zeros(len(live.vehicles), np.bool_)

    @classmethod
    def of(cls, run: RunState, plans: Mapping[int, Sequence[Stop]]) -> "Draft":
        """Any policy's answer as a draft of this round."""
        if type(plans) is cls and plans.run is run and plans.fleet.now == run.fleet.now:
            return plans
        if not isinstance(plans, Mapping):
            raise InputError(
                "a plan is a mapping from vehicles to their new lists of stops, or {} to change "
                f"nothing; this {type(plans).__name__} is not"
            )
        plugs = Plugs(run.fleet) if plans and len(run.fleet.stations) else None
        vehicles = {vehicle_index(run, key): stops for key, stops in plans.items()}
        lists = {index: as_records(run, index, stops, plugs) for index, stops in vehicles.items()}
        run.make_room(max(map(len, lists.values()), default=0))
        draft = cls(run)
        for vehicle, records in lists.items():
            draft.fleet.stops[vehicle, : len(records)] = records
            draft.fleet.vehicles["stop_count"][vehicle] = len(records)
            draft.is_changed[vehicle] = True
        return draft

    @classmethod
    def checked(cls, run: RunState, plans: Mapping[int, Sequence[Stop]]) -> "Draft":
        """The same with its schedules.

        Raises:
            InputError: A list breaks a rule.
        """
        draft = cls.of(run, plans)
        if not draft.needs_check:
            return draft
        lists = Lists(*draft.fleet[:2])
        breach = Breach._make(run.kernel(check_plans)(run.fleet, lists, draft.changed))
        if breach.rule != NONE:
            raise InputError(draft._described(breach))
        return draft

    @property
    def changed(self) -> Indices:
        """The vehicles that have a new list."""
        return self.is_changed.nonzero()[0]

    def outlook(self) -> Outlook:
        return Outlook(self.run.space, self.fleet.now, self.fleet.trips, self.fleet.vehicles)

    def riders_left(self) -> Indices:
        """The waiting trips that no list picks up."""
        first, changed, stops = self.run.first_waiting, self.changed, self.fleet.stops
        waiting = first + np.flatnonzero(self.fleet.trips["status"][first:] == WAITING)
        in_use = np.arange(stops.shape[1]) < self.fleet.vehicles["stop_count"][changed, None]
        is_pickup = in_use & (stops["kind"][changed] == PICKUP)
        return waiting[~np.isin(waiting, stops["trip"][changed][is_pickup])]

    def __getitem__(self, vehicle: int) -> list[Stop]:
        if vehicle not in range(len(self.is_changed)) or not self.is_changed[vehicle]:
            raise KeyError(vehicle)
        count = self.fleet.vehicles["stop_count"][vehicle]
        return as_stops(self.run, self.fleet.stops[vehicle, :count])

    def __iter__(self) -> Iterator[int]:
        return map(int, self.changed)

    def __len__(self) -> int:
        return len(self.changed)

    def __repr__(self) -> str:
        return repr(dict(self))

    def _described(self, breach: Breach) -> str:
        fleet, minutes = self.run.fleet if breach.is_old else self.fleet, self.run.step_minutes
        record = fleet.stops[breach.driver, breach.position : breach.position + 1]
        stops, which = as_stops(self.run, record), "old stop" if breach.is_old else "stop"
        place = f"{which} {breach.position}, {stops[0]}" if stops else "with no stops"
        rule = RULES[breach.rule]
        if breach.rule == LATE:
            times = record[0]
            start = max(times["step"] + times["covered"] / times["speed"], times["held"])
            rule += f", at minute {start * minutes:.2f} and not by {stops[0].latest:.2f}"
        return (
            f"the plan at minute {fleet.now * minutes:g} breaks a rule: vehicle {breach.driver}, "
            f"{place}: {rule}"
        )


@kernel
def _copied(vehicles: Vehicles, stops: Stops) -> tuple[Vehicles, Stops]:
    """Only the stops that are in use are copied."""
    copy = Lists(np.empty_like(vehicles), np.empty_like(stops))
    for driver in range(len(vehicles)):
        copy_list(Lists(vehicles, stops), copy, driver)
    return copy.vehicles, copy.stops
