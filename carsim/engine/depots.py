"""Send each vehicle to its depot in the last round from which it gets there in time."""

import math

import numpy as np

from carsim.errors import InputError
from carsim.model.fleet_setup import begin_shifts
from carsim.model.indices import NEVER, NONE, Indices, wide
from carsim.model.service import listed_vehicles
from carsim.model.stops import SHIFT_END
from carsim.plans.editing import can_finish, reschedule_list
from carsim.plans.run_state import FleetState, RunState
from carsim.plans.schedule import start_time
from carsim.plans.shifts import closing_time, gets_home, write_shift_end
from matchkit.compiled import inner, kernel


def start_shifts(run: RunState, midnight: int) -> None:
    """Give the vehicles the shifts of the day that begins at this step.

    Raises:
        InputError: A vehicle cannot get from its first place to its depot.
    """
    fleet = run.fleet._replace(now=midnight)
    begin_shifts(
        fleet.vehicles, run.settings, run.space.city, midnight // fleet.rules.steps_per_day
    )
    for driver in _cannot_return(fleet):
        name = listed_vehicles(run.settings)[driver].id
        raise no_way_home(driver if name is None else name, len(fleet.stations) > 0)


def no_way_home(vehicle: int | str, is_electric: bool) -> InputError:
    onward = ", and on to a charger" if is_electric else ""
    return InputError(
        f"vehicle {vehicle} cannot get from its start to its end place within its shift{onward}"
    )


@kernel
def send_home(fleet: FleetState, next_round: int) -> int:
    """End the shifts that cannot wait. Returns the next round, which may have to be earlier.

    If there is no next round, every vehicle returns after its stops.
    """
    soonest = next_round
    for driver in range(len(fleet.vehicles)):
        vehicle, row = fleet.vehicles[driver], fleet.stops[driver]
        while vehicle.depot != NONE and vehicle.stop_count < len(row):
            count = vehicle.stop_count
            if (start_time(row[count - 1]) if count else vehicle.leaves_at) >= soonest:
                break  # It will still be busy at the next round.
            if closing_time(vehicle, row[:count], fleet.rules) == -math.inf:
                break
            if next_round == NEVER:
                if count > 0 and row[count - 1].kind == SHIFT_END:
                    break
            else:
                until = _waits_until(fleet, driver, soonest)
                if until > fleet.now:
                    soonest = until
                    break
            write_shift_end(vehicle, row, count, fleet.rules)
            vehicle.stop_count += 1
            reschedule_list(vehicle, row, count, fleet.now, fleet.rules, fleet.geometry)
    return soonest


@inner
def _waits_until(fleet: FleetState, driver: int, latest: int) -> int:
    """A step up to `latest` at which the vehicle can still be sent, or else the present one."""
    vehicle, now = fleet.vehicles[driver], fleet.now
    stops = fleet.stops[driver, : vehicle.stop_count]
    step: int = wide(min(float(latest), closing_time(vehicle, stops, fleet.rules)))
    while step > now and not gets_home(vehicle, stops, now, step, fleet.rules, fleet.geometry):
        step = (now + step) // 2
    return step


@kernel
def _cannot_return(fleet: FleetState) -> Indices:
    """The vehicles for whose shift or battery the depot is too far even from where they start."""
    fails = np.zeros(len(fleet.vehicles), np.bool_)
    for driver in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[driver]
        has_way = vehicle.depot != NONE and vehicle.depot != vehicle.place
        fails[driver] = has_way and not can_finish(fleet, vehicle, fleet.stops[driver, :0])
    return fails.nonzero()[0]
