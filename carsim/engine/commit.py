"""Make a checked plan the fleet's own."""

import numpy as np

from carsim.model.fleet import CARRYING, FETCHING
from carsim.model.indices import Indices
from carsim.model.stops import PICKUP, Stops
from carsim.model.trips import ASSIGNED, WAITING, Trips
from carsim.plans.editing import copy_list
from carsim.plans.run_state import Lists
from carsim.plans.schedule import wait_for
from matchkit.compiled import inner, kernel


@kernel
def commit(
    live: Lists, draft: Lists, changed: Indices, trips: Trips, first_waiting: int, now: int
) -> tuple[float, Indices]:
    """Take over the changed lists, and quote the waits of the new riders on them.

    Returns the length that was driven towards pickups in vain, and the trips that still wait.
    """
    wasted = 0.0
    for driver in changed:
        vehicle, planned = live.vehicles[driver], draft.vehicles[driver]
        if vehicle.state == FETCHING and planned.state != FETCHING:
            wasted += vehicle.odometer - vehicle.leg_start
            planned.leg_start = vehicle.odometer
        if vehicle.state != FETCHING and vehicle.state != CARRYING:
            planned.leg_start = vehicle.odometer
        copy_list(draft, live, driver)
        _note_pickups(live.stops[driver, : planned.stop_count], driver, trips, now)
    left, count = np.empty(len(trips) - first_waiting, np.int64), 0
    for index in range(first_waiting, len(trips)):
        left[count] = index
        count += trips[index].status == WAITING
    return wasted, left[:count]


@inner
def _note_pickups(stops: Stops, driver: int, trips: Trips, now: int) -> None:
    for position in range(len(stops)):
        stop = stops[position]
        if stop.kind == PICKUP:
            trip = trips[stop.trip]
            trip.status, trip.vehicle = ASSIGNED, driver
            if trip.step == now:
                trip.quote_steps = wait_for(trip, stop)
