"""Change one vehicle's list of stops, and keep its schedule and its course in step."""

import math

from carsim.model.fleet import (
    CARRYING,
    FETCHING,
    OFF_SHIFT,
    REBALANCING,
    REFUELLING,
    Rules,
    Vehicle,
)
from carsim.model.indices import NONE, wide
from carsim.model.space import Geometry
from carsim.model.stops import (
    CHARGE,
    DROPOFF,
    END,
    HALT,
    MOVE,
    PICKUP,
    SHIFT_END,
    StopRecord,
    Stops,
)
from carsim.model.trips import Trips
from carsim.plans.fuel import first_without_charge
from carsim.plans.run_state import FleetState, Lists
from carsim.plans.schedule import ahead_on_turning, schedule
from carsim.plans.shifts import shift_lasts, write_shift_end
from matchkit.compiled import inner, kernel


@inner
def stops_in_use(vehicle: Vehicle) -> int:
    """The number of stops that a new rider must fit around. Rebalancing gives way to a rider."""
    count: int = 0 if vehicle.state == REBALANCING else vehicle.stop_count
    return count


@inner
def needs_empty_vehicle(stop: StopRecord) -> bool:
    needs: bool = stop.kind == CHARGE or stop.kind == SHIFT_END or stop.kind == END
    return needs


@inner
def write_plain_stop(stop: StopRecord, kind: int, place: int) -> None:
    """A stop that is no rider's, with no window and no duration."""
    stop.kind, stop.place, stop.trip, stop.boarding = kind, place, NONE, 0
    stop.earliest = stop.held = -math.inf
    stop.latest = stop.longest = math.inf
    stop.duration = 0.0


@inner
def write_rider_stop(stop: StopRecord, kind: int, trips: Trips, index: int) -> None:
    trip = trips[index]
    stop.kind, stop.trip = kind, index
    if kind == PICKUP:
        stop.place, stop.boarding, stop.duration = trip.origin, trip.passengers, trip.boarding_steps
        stop.earliest, stop.latest = trip.earliest_pickup, trip.latest_pickup
        stop.longest = math.inf
    else:
        stop.place, stop.boarding = trip.destination, -trip.passengers
        stop.earliest, stop.latest = trip.earliest_dropoff, trip.latest_dropoff
        stop.duration, stop.longest = trip.alighting_steps, trip.longest_ride
    stop.held = stop.earliest


@inner
def copy_stops(source: Stops, target: Stops, first: int, end: int) -> None:
    for position in range(first, end):
        target[position] = source[position]


@inner
def copy_list(source: Lists, target: Lists, driver: int) -> None:
    target.vehicles[driver] = source.vehicles[driver]
    count = source.vehicles[driver].stop_count
    copy_stops(source.stops[driver], target.stops[driver], wide(0), count)


@inner
def write_with_trip(
    fleet: FleetState, driver: int, target: Stops, index: int, pickup_at: int, dropoff_at: int
) -> int:
    """From `pickup_at` on, write a list with a trip's two stops before those at these positions.

    Each position by which they lie past the list's end is one shift later. Returns the new length.
    """
    vehicle, source = fleet.vehicles[driver], fleet.stops[driver]
    count = stops_in_use(vehicle)
    for position in range(count - 1, pickup_at - 1, -1):
        target[position + 1 + (position >= dropoff_at)] = source[position]
    for position in range(count, pickup_at):
        write_shift_end(vehicle, target, position, fleet.rules)
    write_rider_stop(target[pickup_at], wide(PICKUP), fleet.trips, index)
    write_rider_stop(target[dropoff_at + 1], wide(DROPOFF), fleet.trips, index)
    return max(count, pickup_at) + 2


@inner
def add_trip(fleet: FleetState, driver: int, index: int, pickup_at: int, dropoff_at: int) -> bool:
    """Give a trip to a vehicle. Returns whether its list still keeps every rule."""
    vehicle, stops = fleet.vehicles[driver], fleet.stops[driver]
    first = min(pickup_at, stops_in_use(vehicle))
    vehicle.stop_count = write_with_trip(fleet, driver, stops, index, pickup_at, dropoff_at)
    return reschedule(fleet, driver, first)


@inner
def drop_trip(vehicle: Vehicle, stops: Stops, index: int) -> int:
    """Take a trip's stops out, with no new schedule. Returns the first position that changed."""
    kept, first = 0, int(vehicle.stop_count)
    for position in range(vehicle.stop_count):
        if stops[position].trip == index:
            first = min(first, position)
        else:
            stops[kept] = stops[position]
            kept += 1
    vehicle.stop_count = kept
    return first


@inner
def reschedule_shorter(fleet: FleetState, driver: int, first: int) -> bool:
    """Like `reschedule`, after stops were taken out."""
    if fleet.rules.limits_rides:  # An earlier pickup may have been held for a ride that is gone.
        first = 0
        for position in range(fleet.vehicles[driver].stop_count):
            fleet.stops[driver, position].held = fleet.stops[driver, position].earliest
    return reschedule(fleet, driver, first)


@inner
def reschedule(fleet: FleetState, driver: int, first: int) -> bool:
    """Bring a vehicle up to date with its stops from `first` on. Returns whether they will do."""
    vehicle, stops = fleet.vehicles[driver], fleet.stops[driver]
    late = reschedule_list(vehicle, stops, first, fleet.now, fleet.rules, fleet.geometry)
    return late == NONE and can_finish(fleet, vehicle, stops[: vehicle.stop_count])


@kernel
def replace_list(fleet: FleetState, driver: int, stops: Stops, first: int) -> bool:
    """Give a vehicle stops that differ from position `first` on, unless they break a rule."""
    vehicle, row = fleet.vehicles[driver : driver + 1].copy(), fleet.stops[driver].copy()
    copy_stops(stops, fleet.stops[driver], first, len(stops))
    fleet.vehicles[driver].stop_count = len(stops)
    if reschedule(fleet, driver, first):
        return True
    fleet.vehicles[driver] = vehicle[0]
    copy_stops(row, fleet.stops[driver], wide(0), len(row))
    return False


@inner
def can_finish(fleet: FleetState, vehicle: Vehicle, stops: Stops) -> bool:
    """Whether the shift and the battery last for these stops, which have their schedule."""
    if not (fleet.rules.has_depots or fleet.rules.kwh_per_length):
        return True
    return (
        shift_lasts(fleet, vehicle, stops) and first_without_charge(fleet, vehicle, stops) == NONE
    )


@inner
def reschedule_list(
    vehicle: Vehicle, row: Stops, first: int, now: int, rules: Rules, geometry: Geometry
) -> int:
    stops = row[: vehicle.stop_count]
    if not (vehicle.leaves_at and (vehicle.state == REFUELLING or vehicle.state == OFF_SHIFT)):
        vehicle.state = state_with(vehicle, stops)
    if not first:
        head_for(vehicle, stops[0].place if len(stops) else vehicle.place)
    return schedule(vehicle, stops, first, now, rules, geometry)


@inner
def state_with(vehicle: Vehicle, stops: Stops) -> int:
    """The state of a vehicle that drives these stops."""
    if vehicle.load:
        return CARRYING
    for position in range(len(stops)):
        kind = stops[position].kind
        if kind != MOVE and kind != HALT and kind != SHIFT_END:
            return REFUELLING if kind == CHARGE else FETCHING
    return REBALANCING


@inner
def head_for(vehicle: Vehicle, target: int) -> None:
    vehicle.target, vehicle.ahead = target, ahead_on_turning(vehicle)
