"""Open a running fleet's lists to a search, and find afterwards which of them have changed."""

import numpy as np
from numpy.typing import NDArray

from carsim.model.indices import Indices
from carsim.model.stops import DROPOFF, PICKUP
from carsim.model.trips import RIDING
from carsim.plans.editing import copy_list, reschedule_shorter, stops_in_use
from carsim.plans.run_state import FleetState, Lists
from carsim.plans.schedule import is_about_to_begin
from matchkit.compiled import kernel


@kernel
def not_picked_up(fleet: Lists, drivers: Indices, until: float) -> Indices:
    """The trips that these vehicles pick up next, unless they have all but reached them.

    Those that may not be picked up before the step `until` are left out.
    """
    trips, count = np.empty(len(drivers) * fleet.stops.shape[1], np.int64), 0
    for driver in drivers:
        vehicle, stops = fleet.vehicles[driver], fleet.stops[driver]
        first = int(vehicle.stop_count > 0 and is_about_to_begin(vehicle, stops[0]))
        for position in range(first, vehicle.stop_count):
            trips[count] = stops[position].trip
            count += stops[position].kind == PICKUP and stops[position].earliest <= until
    return trips[:count]


@kernel
def keep_riders_aboard(fleet: FleetState, drivers: Indices) -> None:
    """Leave these vehicles only the drop-offs of the riders on board."""
    for driver in drivers:
        vehicle, stops = fleet.vehicles[driver], fleet.stops[driver]
        kept, first = 0, stops_in_use(vehicle)
        for position in range(stops_in_use(vehicle)):
            if (
                stops[position].kind == DROPOFF
                and fleet.trips[stops[position].trip].status == RIDING
            ):
                stops[kept] = stops[position]
                kept += 1
            else:
                first = min(first, position)
        if kept < stops_in_use(vehicle):
            vehicle.stop_count = kept
            reschedule_shorter(fleet, driver, first)


@kernel
def least_in_rows(rows: Indices, values: NDArray[np.float64], most: Indices) -> Indices:
    """The indices of the `most[row]` least values of each row, in order. `rows` is sorted."""
    kept, count, first = np.empty(len(rows), np.int64), 0, 0
    while first < len(rows):
        end, room = first, most[rows[first]]
        while end < len(rows) and rows[end] == rows[first]:
            end += 1
        highest = np.partition(values[first:end], room)[room] if end - first > room else np.inf
        ties = room
        for entry in range(first, end):
            ties -= values[entry] < highest
        for entry in range(first, end):
            is_tie = values[entry] == highest and ties > 0
            kept[count], ties = entry, ties - is_tie
            count += is_tie or values[entry] < highest
        first = end
    return kept[:count]


@kernel
def keep_changes(live: Lists, draft: Lists) -> Indices:
    """The vehicles whose riders' stops differ. The others get back their lists as they were."""
    changed, count = np.empty(len(live.vehicles), np.int64), 0
    for driver in range(len(live.vehicles)):
        vehicle, old, new = live.vehicles[driver], live.stops[driver], draft.stops[driver]
        differs = stops_in_use(vehicle) != stops_in_use(draft.vehicles[driver])
        for position in range(0 if differs else stops_in_use(vehicle)):
            differs |= (old[position].trip != new[position].trip) | (
                old[position].kind != new[position].kind
            )
        changed[count] = driver
        count += differs
        if not differs:
            copy_list(live, draft, driver)
    return changed[:count]
