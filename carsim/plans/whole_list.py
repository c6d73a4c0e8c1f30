"""The rules that only a whole list shows to hold for an insertion: rides, shifts and batteries."""

import math

from carsim.model.indices import NONE, wide
from carsim.model.space import Moment
from carsim.model.stops import Stops
from carsim.plans.editing import can_finish, copy_stops, stops_in_use, write_with_trip
from carsim.plans.fuel import surely_lasts
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import driving_steps, is_past, schedule, time_of
from carsim.space.driving import arrival, start_of
from matchkit.compiled import inner, outlined


@inner
def has_ample_room(
    fleet: FleetState, driver: int, index: int, dropoff_at: int, added_driving: float, end: Moment
) -> bool:
    """Whether an insertion keeps these rules by so much that its list need not be scheduled.

    With the insertion, the vehicle reaches its last stop at `end`.
    """
    vehicle, trip = fleet.vehicles[driver], fleet.trips[index]
    stops, is_limited = fleet.stops[driver, : stops_in_use(vehicle)], trip.longest_ride < math.inf
    for position in range(len(stops) if fleet.rules.limits_rides else 0):
        is_limited |= stops[position].longest < math.inf
    if is_limited or (dropoff_at == len(stops) and is_past(end, trip.latest_dropoff)):
        return False
    place, leave = trip.destination, time_of(end) + trip.alighting_steps
    if dropoff_at < len(stops):
        place, leave = stops[-1].place, max(time_of(end), stops[-1].held) + stops[-1].duration
    driving = added_driving + 1  # The spare step covers rounding.
    if vehicle.depot != NONE:
        moment = start_of(fleet.geometry, place, int(leave) + 1)
        at_home = time_of(arrival(fleet.geometry, place, 0.0, vehicle.depot, moment))
        if at_home + 1 > vehicle.shift_end or vehicle.shift_day >= fleet.rules.end_day:
            return False
        place, driving = vehicle.depot, driving + at_home - leave
    if not fleet.rules.kwh_per_length:
        return True
    driving += driving_steps(vehicle, stops, fleet.now)
    return surely_lasts(fleet, vehicle, driving, place)


@outlined
def keeps_all_rules(
    fleet: FleetState, driver: int, index: int, pickup_at: int, dropoff_at: int, scratch: Stops
) -> bool:
    """Write the vehicle's list with a trip to `scratch`, schedule it and check it."""
    vehicle = fleet.vehicles[driver]
    first = min(pickup_at, stops_in_use(vehicle))
    copy_stops(fleet.stops[driver], scratch, wide(0), first)
    stops = scratch[: write_with_trip(fleet, driver, scratch, index, pickup_at, dropoff_at)]
    late = schedule(vehicle, stops, first, fleet.now, fleet.rules, fleet.geometry)
    return late == NONE and can_finish(fleet, vehicle, stops)
