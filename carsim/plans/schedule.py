"""When a vehicle reaches, begins and leaves each of its stops.

A vehicle meets no traffic, so a schedule holds until its list changes. Each stop begins as early
as it can, except that a pickup is put off where its rider would else sit too long in a waiting
vehicle (Cordeau and Laporte, 2003).
"""

import math

from carsim.model.city import ROUNDING
from carsim.model.fleet import Rules, Vehicle
from carsim.model.indices import NONE, wide
from carsim.model.space import Geometry, Moment
from carsim.model.stops import StopRecord, Stops
from carsim.model.trips import TOO_LONG, UNSERVED, WAITING, Trip, Trips
from carsim.space.driving import arrival, start_of, steps_after
from matchkit.compiled import inner, kernel, outlined


@kernel
def set_promises(trips: Trips, rules: Rules, geometry: Geometry) -> None:
    """Give each trip the times that follow from the rules. Refuse those that cannot keep them."""
    for trip in trips:
        trip.boarding_steps = trip.alighting_steps = rules.boarding_steps
        trip.longest_ride = rules.max_ride_steps
        trip.latest_pickup = ready_at(trip) + rules.max_wait_steps
        if rules.seats > 1 or rules.limits_rides or rules.has_windows:
            _limit_ride(trip, rules, geometry)
        if trip.status == UNSERVED:
            trip.latest_pickup = -math.inf


@inner
def _limit_ride(trip: Trip, rules: Rules, geometry: Geometry) -> None:
    step = trip.step + int(trip.lead_steps)
    start = start_of(geometry, trip.origin, step)
    driving = steps_after(step, arrival(geometry, trip.origin, 0.0, trip.destination, start))
    soonest = ready_at(trip) + (driving + trip.boarding_steps)
    is_too_long = driving > trip.longest_ride + ROUNDING or soonest > trip.latest_dropoff + ROUNDING
    if is_too_long and trip.status == WAITING:
        trip.status, trip.reason = UNSERVED, TOO_LONG
    if rules.seats > 1:
        trip.direct_steps = driving + trip.boarding_steps
    # The last bound follows from the others, and rules out most positions in a list at once.
    longest = trip.latest_pickup + trip.boarding_steps + trip.longest_ride
    trip.latest_dropoff = min(trip.latest_dropoff, soonest + rules.max_delay_steps, longest)
    if trip.latest_dropoff <= ready_at(trip) + trip.boarding_steps + trip.longest_ride:
        trip.longest_ride = math.inf  # The latest drop-off keeps the ride short enough.


@inner
def ready_at(trip: Trip) -> float:
    """When the rider's wait begins."""
    steps: float = trip.step - trip.early_steps + trip.lead_steps
    return steps


@inner
def wait_until(trip: Trip, moment: Moment) -> float:
    """How long the rider has waited at this moment. It is negative before the rider is ready."""
    steps: float = steps_after(trip.step, moment) + trip.early_steps - trip.lead_steps
    return steps


@inner
def wait_for(trip: Trip, pickup: StopRecord) -> float:
    """The rider's wait on the pickup's present schedule."""
    steps: float = max(wait_until(trip, arrival_of(pickup)), pickup.held - ready_at(trip))
    return steps


@inner
def time_of(moment: Moment) -> float:
    """A moment in steps from the start of the run."""
    return moment.step + moment.covered / moment.speed


@inner
def is_past(moment: Moment, deadline: float) -> bool:
    return moment.covered > (deadline - moment.step + ROUNDING) * moment.speed


@inner
def arrival_of(stop: StopRecord) -> Moment:
    return Moment(stop.step, stop.covered, stop.speed)


@inner
def start_time(stop: StopRecord) -> float:
    start: float = max(time_of(arrival_of(stop)), stop.held)
    return start


@inner
def time_at(stop: StopRecord, now: int) -> float:
    """How long the vehicle will still stand at a stop, on its present schedule."""
    steps: float = max(0.0, stop.held - max(time_of(arrival_of(stop)), now)) + stop.duration
    return steps


@inner
def leg_ahead(vehicle: Vehicle, stops: Stops, position: int, now: int) -> float:
    """The steps of driving to a stop that are still to come."""
    if position:
        leg: float = stops[position].leg
        return leg
    return max(0.0, time_of(arrival_of(stops[0])) - max(float(now), vehicle.leaves_at))


@inner
def driving_steps(vehicle: Vehicle, stops: Stops, now: int) -> float:
    """The driving that is left on a list with a schedule."""
    steps = 0.0
    for position in range(len(stops)):
        steps += leg_ahead(vehicle, stops, position, now)
    return steps


@inner
def is_about_to_begin(vehicle: Vehicle, stop: StopRecord) -> bool:
    """Whether a vehicle has all but reached its first stop, and need not wait there."""
    is_next: bool = vehicle.place == stop.place and stop.held <= time_of(arrival_of(stop))
    return is_next


@inner
def after_standing(
    geometry: Geometry, place: int, moment: Moment, earliest: float, duration: float
) -> Moment:
    """The moment of leaving a place, for a stop there that is reached at this moment."""
    if earliest <= moment.step and not duration:
        return moment
    end = max(time_of(moment), earliest) + duration
    step = max(moment.step, wide(math.ceil(end)) - 1)
    speed = moment.speed if step == moment.step else start_of(geometry, place, step).speed
    return Moment(step, (end - step) * speed, speed)


@inner
def leaving(stop: StopRecord, geometry: Geometry) -> Moment:
    return after_standing(geometry, stop.place, arrival_of(stop), stop.held, stop.duration)


@inner
def departure(
    vehicle: Vehicle, stops: Stops, position: int, now: int, geometry: Geometry
) -> tuple[int, float, Moment]:
    """The place, the distance ahead of it and the moment of setting out for a new stop."""
    if position:
        return stops[position - 1].place, 0.0, leaving(stops[position - 1], geometry)
    start = start_of(geometry, vehicle.place, now)
    free = after_standing(geometry, vehicle.place, start, vehicle.leaves_at, 0.0)
    return vehicle.place, ahead_on_turning(vehicle), free


@inner
def ahead_on_turning(vehicle: Vehicle) -> float:
    """A vehicle that changes course loses the part of a cell begun, but finishes its edge."""
    ahead: float = min(vehicle.ahead, 0.0)
    return ahead


@outlined
def schedule(
    vehicle: Vehicle, stops: Stops, first: int, now: int, rules: Rules, geometry: Geometry
) -> int:
    """Time the stops from position `first` on. Returns that of a stop that is late, or NONE.

    Holds only ever rise, so they reach the earliest schedule that keeps every rule, if there is
    one. A hold passes from ride to ride at most once for each stop.
    """
    for _ in range(len(stops) + 1):
        for position in range(first, len(stops)):
            place, ahead, moment = departure(vehicle, stops, position, now, geometry)
            stop = stops[position]
            reached = arrival(geometry, place, ahead, stop.place, moment)
            stop.step, stop.covered, stop.speed = reached
            stop.leg = steps_after(moment.step, reached) - steps_after(moment.step, moment)
            if is_past(reached, stop.latest) or stop.held > stop.latest + ROUNDING:
                return position
        first, late = _hold_pickups(stops) if rules.limits_rides else (len(stops), wide(NONE))
        if late != NONE:
            return late
        if first == len(stops):
            _set_last_arrivals(stops, rules)
            return NONE
    return first - 1


@inner
def _hold_pickups(stops: Stops) -> tuple[int, int]:
    """Put off the pickups of rides that are too long.

    Returns the first position to time again, and that of a stop that cannot be in time, or NONE.
    """
    first = len(stops)
    for position in range(len(stops) - 1, 0, -1):
        dropoff = stops[position]
        if dropoff.longest == math.inf:
            continue
        earlier, unbroken_ride = position - 1, dropoff.leg
        while earlier and stops[earlier].trip != dropoff.trip:
            unbroken_ride += stops[earlier].duration + stops[earlier].leg
            earlier -= 1
        pickup = stops[earlier]
        needed = start_time(dropoff) - dropoff.longest - pickup.duration
        if pickup.trip != dropoff.trip or needed <= start_time(pickup) + ROUNDING:
            continue
        if unbroken_ride > dropoff.longest + ROUNDING or needed > pickup.latest + ROUNDING:
            return first, position
        pickup.held, first = needed, min(first, earlier + 1)
    return first, wide(NONE)


@inner
def _set_last_arrivals(stops: Stops, rules: Rules) -> None:
    """Pass each latest time back through the list, so that a detour is judged at one stop."""
    last_leave = math.inf
    for position in range(len(stops) - 1, -1, -1):
        stop = stops[position]
        stop.last_arrival = min(stop.latest, last_leave - stop.duration)
        if rules.detours_only_delay:
            last_leave = stop.last_arrival - stop.leg
