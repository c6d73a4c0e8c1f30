"""The cheapest way to add a request to a vehicle's stops that keeps every promise.

The stops keep their order, and every position for the pickup and the drop-off is tried, as in
Simonetto, Monteil and Gambella (2019). The cost is what the request adds, by `Weights`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.model.city import ROUNDING
from carsim.model.fleet import Vehicle
from carsim.model.indices import NONE, Indices, wide
from carsim.model.space import Geometry, Moment
from carsim.model.stops import DROPOFF, END, PICKUP, START, StopRecord, Stops
from carsim.model.trips import Trip
from carsim.plans.editing import (
    needs_empty_vehicle,
    stops_in_use,
)
from carsim.plans.fuel import fuel_after_stops, length_in
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import (
    after_standing,
    arrival_of,
    departure,
    is_about_to_begin,
    is_past,
    time_at,
    time_of,
    wait_for,
    wait_until,
)
from carsim.plans.shifts import closing_time
from carsim.plans.whole_list import has_ample_room, keeps_all_rules
from carsim.space.driving import arrival, arrival_again, steps_after
from matchkit.compiled import inner, kernel, outlined


class Weights(NamedTuple):
    """How much of a minute's driving a minute of a party's delay, and of its ride, counts as."""

    delay: float
    ride: float = 0.0


class Insertion(NamedTuple):
    """Positions among the present stops, or NONE, and what comes of them, in steps."""

    pickup_at: int
    dropoff_at: int
    wait: float
    added_driving: float
    added_delay: float
    cost: float


class Feasible(NamedTuple):
    """The pairs that have an insertion: their indices among those tried, and its fields."""

    pairs: Indices
    positions: Indices
    steps: NDArray[np.float64]


WAIT, ADDED_DRIVING, ADDED_DELAY, COST = range(4)
"""The columns of `Feasible.steps`."""


class _Run(NamedTuple):
    """A vehicle on a changed list: when it leaves a stop, and what the change has added so far."""

    moment: Moment
    standing: float
    delay: float
    wait: float


@kernel
def try_pairs(
    fleet: FleetState, riders: Indices, drivers: Indices, weights: Weights, at_the_end: bool
) -> tuple[Indices, Indices, NDArray[np.float64]]:
    """The fields of `Feasible`, for each trip in `riders` with its vehicle in `drivers`."""
    pairs, positions = np.empty(len(riders), np.int64), np.empty((len(riders), 2), np.int64)
    steps, scratch = np.empty((len(riders), 4)), np.empty_like(fleet.stops[0])
    kept = 0
    for pair in range(len(riders)):
        driver, index = drivers[pair], riders[pair]
        if at_the_end:
            best = _at_the_end(fleet, driver, index, scratch)
        else:
            best = cheapest_insertion(fleet, driver, index, weights, math.inf, scratch)
        if best.pickup_at != NONE:
            pairs[kept], positions[kept, 0], positions[kept, 1] = pair, best[0], best[1]
            steps[kept, WAIT], steps[kept, ADDED_DRIVING] = best.wait, best.added_driving
            steps[kept, ADDED_DELAY], steps[kept, COST] = best.added_delay, best.cost
            kept += 1
    return pairs[:kept], positions[:kept], steps[:kept]


@inner
def cheapest_insertion(
    fleet: FleetState, driver: int, index: int, weights: Weights, bound: float, scratch: Stops
) -> Insertion:
    """The best insertion of a trip that costs less than `bound`. `scratch` has room for a list."""
    vehicle, trip, geometry = fleet.vehicles[driver], fleet.trips[index], fleet.geometry
    count, load = stops_in_use(vehicle), vehicle.load
    stops, best = fleet.stops[driver, :count], _none_below(bound)
    if count + 2 > fleet.rules.max_stops:
        return best
    # A vehicle that has all but reached its first stop calls there first.
    first = wide(count > 0 and is_about_to_begin(vehicle, stops[0]))
    for pickup_at in range(count + 1):
        if pickup_at:
            load += stops[pickup_at - 1].boarding
            if stops[pickup_at - 1].kind == END:
                break
        is_last = pickup_at == count
        next_deadline = math.inf if is_last else stops[pickup_at].last_arrival
        if pickup_at < first or load + trip.passengers > vehicle.seats:
            continue
        if trip.earliest_pickup > next_deadline + ROUNDING or (
            not is_last and stops[pickup_at].kind == START
        ):
            continue
        place, ahead, moment = departure(vehicle, stops, pickup_at, fleet.now, geometry)
        if is_past(moment, trip.latest_pickup):
            break
        pickup = arrival(geometry, place, ahead, trip.origin, moment)
        if is_past(pickup, min(trip.latest_pickup, next_deadline)):
            continue
        found = _with_pickup(fleet, driver, index, pickup_at, pickup, load, weights, best, scratch)
        if found.cost < best.cost and _tank_lasts(fleet, vehicle, stops, found):
            best = found
    if best.pickup_at == NONE and trip.latest_pickup > vehicle.shift_end:
        found = _in_later_shift(fleet, driver, index, weights, scratch)
        if found.cost < best.cost and _tank_lasts(fleet, vehicle, stops, found):
            best = found
    return best


@inner
def _tank_lasts(fleet: FleetState, vehicle: Vehicle, stops: Stops, found: Insertion) -> bool:
    if fleet.rules.kwh_per_length:
        return True
    fuel = fuel_after_stops(vehicle, stops, fleet.now, fleet.rules)
    return length_in(found.added_driving, fleet.rules) <= fuel


@outlined
def _in_later_shift(
    fleet: FleetState, driver: int, index: int, weights: Weights, scratch: Stops
) -> Insertion:
    """The trip as the first of a shift that comes after all the vehicle's stops."""
    vehicle, trip, rules = fleet.vehicles[driver], fleet.trips[index], fleet.rules
    count = stops_in_use(vehicle)
    opening = closing_time(vehicle, fleet.stops[driver, :count], rules) - vehicle.shift_steps
    days = (trip.latest_pickup - opening) / rules.steps_per_day
    if not 1 <= days < rules.max_stops - count - 1 or trip.passengers > vehicle.seats:
        return _none_below(math.inf)
    position = count + int(days)
    if not keeps_all_rules(fleet, driver, index, position, position, scratch):
        return _none_below(math.inf)
    wait, driving = wait_for(trip, scratch[position]), 0.0
    for added in range(count, position + 2):
        driving += scratch[added].leg
    return Insertion(position, position, wait, driving, wait, driving + weights.delay * wait)


@inner
def _with_pickup(
    fleet: FleetState,
    driver: int,
    index: int,
    pickup_at: int,
    pickup: Moment,
    load: int,
    weights: Weights,
    best: Insertion,
    scratch: Stops,
) -> Insertion:
    """Carry the party past one stop after another, and try letting it out before each."""
    vehicle, trip, geometry = fleet.vehicles[driver], fleet.trips[index], fleet.geometry
    stops, rules, now = fleet.stops[driver, : stops_in_use(vehicle)], fleet.rules, fleet.now
    place = trip.origin
    run = _stand(
        _Run(pickup, 0.0, 0.0, 0.0), place, trip.earliest_pickup, trip.boarding_steps, geometry
    )
    # Most positions fail on the next stop alone, which spares the lookups for the drop-off.
    if rules.detours_only_delay and pickup_at < len(stops):
        following = stops[pickup_at]
        reached = arrival(geometry, place, 0.0, following.place, run.moment)
        if is_past(reached, following.last_arrival):
            return best
    wait = wait_until(trip, pickup) + run.standing - trip.boarding_steps
    old_end = steps_after(now, arrival_of(stops[-1])) if len(stops) else vehicle.leaves_at - now
    old_end = max(old_end, 0.0)
    for dropoff_at in range(pickup_at, len(stops) + 1):
        dropoff = arrival(geometry, place, 0.0, trip.destination, run.moment)
        if rules.detours_only_delay and is_past(dropoff, trip.latest_dropoff):
            break
        direct = trip.direct_steps
        if math.isnan(direct):  # Rides are not shared, so this one is direct.
            direct = time_of(dropoff) - time_of(run.moment) + trip.boarding_steps
        is_last = dropoff_at == len(stops)
        next_deadline = math.inf if is_last else stops[dropoff_at].last_arrival
        in_time = not is_past(dropoff, min(trip.latest_dropoff, next_deadline))
        if in_time and trip.earliest_dropoff <= next_deadline + ROUNDING:
            arrived = _Run(dropoff, run.standing, 0.0, run.wait)
            end = _finish(stops[dropoff_at:], trip, arrived, now, geometry)
            driving = steps_after(now, end.moment) - old_end - end.standing
            driving -= time_at(stops[-1], now) if is_last and len(stops) else 0.0
            delay = wait_until(trip, dropoff) - direct + run.delay + end.delay
            cost = driving + weights.delay * delay if delay < math.inf else math.inf
            cost += weights.ride * (delay + direct - wait - end.wait) if weights.ride else 0.0
            found = Insertion(pickup_at, dropoff_at, wait, driving, delay, cost)
            if found.cost < best.cost and _is_allowed(
                fleet, driver, index, found, end.moment, scratch
            ):
                best = found
        if is_last or needs_empty_vehicle(stops[dropoff_at]) or rules.seats == 1:
            break
        stop = stops[dropoff_at]
        run = _reach(stop, place, dropoff_at == pickup_at, run, geometry)
        run = _leave(stop, run, now, geometry)
        place, load = stop.place, load + stop.boarding
        if run.delay == math.inf or load + trip.passengers > vehicle.seats:
            break
    return best


@inner
def _finish(stops: Stops, trip: Trip, run: _Run, now: int, geometry: Geometry) -> _Run:
    """From the arrival at a new drop-off, drive the stops that follow it.

    The moment of the result is the arrival at the last stop of all.
    """
    place = trip.destination
    if len(stops):
        run = _stand(run, place, trip.earliest_dropoff, trip.alighting_steps, geometry)
    for position in range(len(stops)):
        stop = stops[position]
        run = _reach(stop, place, position == 0, run, geometry)
        if run.delay == math.inf or position == len(stops) - 1:
            break
        if stop.held > stop.step and stop.held >= max(
            time_of(run.moment), time_of(arrival_of(stop))
        ):  # The vehicle waits here as it did before, so the later stops keep their times.
            run = _leave(stop, run, now, geometry)
            return _Run(arrival_of(stops[-1]), run.standing, run.delay, run.wait)
        run, place = _leave(stop, run, now, geometry), stop.place
    return run


@inner
def _reach(stop: StopRecord, place: int, is_new_leg: bool, run: _Run, geometry: Geometry) -> _Run:
    """Drive on to one of the present stops. The delay is infinite if that is late."""
    if is_new_leg:
        moment = arrival(geometry, place, 0.0, stop.place, run.moment)
    else:
        moment = arrival_again(geometry, place, stop.place, run.moment, stop.leg)
    if is_past(moment, stop.latest):
        return _Run(moment, run.standing, math.inf, run.wait)
    later = steps_after(stop.step, moment) - steps_after(stop.step, arrival_of(stop))
    if stop.kind == DROPOFF:
        return _Run(moment, run.standing, run.delay + later, run.wait)
    return _Run(moment, run.standing, run.delay, run.wait + later * (stop.kind == PICKUP))


@inner
def _leave(stop: StopRecord, run: _Run, now: int, geometry: Geometry) -> _Run:
    """Make one of the present stops. Only the change in the time spent there counts."""
    if stop.held <= min(stop.step, run.moment.step) and not stop.duration:
        return run
    after = _stand(run, stop.place, stop.held, stop.duration, geometry)
    return _Run(after.moment, after.standing - time_at(stop, now), after.delay, after.wait)


@inner
def _stand(run: _Run, place: int, earliest: float, duration: float, geometry: Geometry) -> _Run:
    if earliest <= run.moment.step and not duration:
        return run
    moment = after_standing(geometry, place, run.moment, earliest, duration)
    return _Run(moment, run.standing + time_of(moment) - time_of(run.moment), run.delay, run.wait)


@inner
def _has_list_rules(fleet: FleetState) -> bool:
    return fleet.rules.limits_rides or fleet.rules.has_depots or fleet.rules.kwh_per_length > 0


@inner
def _is_allowed(
    fleet: FleetState, driver: int, index: int, found: Insertion, end: Moment, scratch: Stops
) -> bool:
    """Whether no ride is too long, and no shift or battery too short. The list ends at `end`."""
    if not _has_list_rules(fleet):
        return True
    return has_ample_room(
        fleet, driver, index, found.dropoff_at, found.added_driving, end
    ) or keeps_all_rules(fleet, driver, index, found.pickup_at, found.dropoff_at, scratch)


@inner
def _at_the_end(fleet: FleetState, driver: int, index: int, scratch: Stops) -> Insertion:
    """An unshared ride is the same in any vehicle, so only the way to the pickup counts."""
    vehicle, now, geometry = fleet.vehicles[driver], fleet.now, fleet.geometry
    count, trip = stops_in_use(vehicle), fleet.trips[index]
    place, ahead, moment = departure(vehicle, fleet.stops[driver], count, now, geometry)
    pickup = arrival(geometry, place, ahead, trip.origin, moment)
    if is_past(pickup, trip.latest_pickup):
        return _none_below(math.inf)
    wait, driving = wait_until(trip, pickup), steps_after(now, pickup) - steps_after(now, moment)
    found = Insertion(count, count, wait, driving, wait, driving)
    if not _has_list_rules(fleet):
        return found
    leave = after_standing(geometry, trip.origin, pickup, trip.earliest_pickup, trip.boarding_steps)
    end = arrival(geometry, trip.origin, 0.0, trip.destination, leave)
    whole = Insertion(count, count, wait, driving + time_of(end) - time_of(leave), wait, driving)
    return (
        found if _is_allowed(fleet, driver, index, whole, end, scratch) else _none_below(math.inf)
    )


@inner
def _none_below(bound: float) -> Insertion:
    return Insertion(wide(NONE), wide(NONE), math.inf, math.inf, math.inf, bound)
