"""The cheapest way to add a request to a vehicle's stops that keeps every promise.

The stops keep their order, and every position for the pickup and the drop-off is tried, as in
Simonetto, Monteil and Gambella (2019). With one seat, the only position is at the end.
"""

from typing import NamedTuple

import numpy as np

from carsim.engine.motion import fuel_of
from carsim.engine.stops import (
    departure,
    dropoff_deadline,
    moment_of,
    pickup_deadline,
    steps_of_work,
)
from carsim.model.city import ROUNDING
from carsim.model.fleet import Rules, Stop, Stops, Vehicle
from carsim.model.indices import NONE, wide
from carsim.model.space import Geometry, Moment
from carsim.model.trips import Trip
from carsim.space.driving import arrival, arrival_again, steps_after
from matchkit.compiled import inner

DELAY_WEIGHT = 0.3
"""A minute of a party's delay counts as this much of a minute's driving."""


class Insertion(NamedTuple):
    """Positions among the present stops, or NONE, and what comes of them, in steps."""

    pickup_at: int
    dropoff_at: int
    wait: float
    added_driving: float
    added_delay: float


@inner
def cost_of(insertion: Insertion) -> float:
    return insertion.added_driving + DELAY_WEIGHT * insertion.added_delay


@inner
def fuel_after_stops(vehicle: Vehicle, stops: Stops, now: int, rules: Rules) -> float:
    """At least this much is left at the last stop; on roads, about this much."""
    return fuel_of(vehicle) - _length_in(steps_of_work(vehicle, stops, now), rules)


@inner
def cheapest_insertion(
    vehicle: Vehicle, stops: Stops, trip: Trip, now: int, rules: Rules, geometry: Geometry
) -> Insertion:
    if rules.seats == 1:
        return _at_the_end(vehicle, stops, trip, now, rules, geometry)
    best = _infeasible()
    count, load = wide(vehicle.stop_count), wide(vehicle.load)
    # A vehicle that has all but reached its first stop calls there first.
    first = min(count, wide(vehicle.place == vehicle.target))
    for pickup_at in range(count + 1):
        load += stops[pickup_at - 1].boarding if pickup_at else 0
        if pickup_at < first or load + trip.passengers > rules.seats:
            continue
        place, ahead, moment = departure(vehicle, stops, pickup_at, now, geometry)
        if _is_past(moment, pickup_deadline(trip, rules)):
            break
        pickup = arrival(geometry, place, ahead, trip.origin, moment)
        if _is_past(pickup, pickup_deadline(trip, rules)):
            continue
        if pickup_at < count and _is_past(pickup, stops[pickup_at].deadline):
            continue
        # Most positions fail on the pickup alone, which spares the lookups for the drop-off.
        if rules.direct_is_fastest and _is_too_late(stops[pickup_at:count], trip, pickup, geometry):
            continue
        found = _cheapest_dropoff(
            stops[:count], pickup_at, pickup, load, trip, now, rules, geometry
        )
        fuel = fuel_after_stops(vehicle, stops, now, rules)
        if cost_of(found) < cost_of(best) and _length_in(found.added_driving, rules) <= fuel:
            best = found
    return best


@inner
def _at_the_end(
    vehicle: Vehicle, stops: Stops, trip: Trip, now: int, rules: Rules, geometry: Geometry
) -> Insertion:
    """The ride is the same in any vehicle, so only the way to the pickup counts as added."""
    count = wide(vehicle.stop_count)
    place, ahead, moment = departure(vehicle, stops, count, now, geometry)
    pickup = arrival(geometry, place, ahead, trip.origin, moment)
    if _is_past(pickup, pickup_deadline(trip, rules)):
        return _infeasible()
    wait = _since_request(trip, pickup)
    return Insertion(count, count, wait, steps_after(now, pickup) - steps_after(now, moment), wait)


@inner
def _cheapest_dropoff(
    stops: Stops,
    pickup_at: int,
    pickup: Moment,
    load: int,
    trip: Trip,
    now: int,
    rules: Rules,
    geometry: Geometry,
) -> Insertion:
    """Carry the party past one stop after another, and try letting it out before each."""
    best, wait = _infeasible(), _since_request(trip, pickup)
    old_end = steps_after(now, moment_of(stops[-1])) if len(stops) else 0.0
    place, moment, others_delay = trip.origin, pickup, 0.0
    for dropoff_at in range(pickup_at, len(stops) + 1):
        dropoff = arrival(geometry, place, 0.0, trip.destination, moment)
        if rules.direct_is_fastest and _is_past(dropoff, dropoff_deadline(trip, rules)):
            break
        is_last = dropoff_at == len(stops)
        next_deadline = np.inf if is_last else stops[dropoff_at].deadline
        if not _is_past(dropoff, min(dropoff_deadline(trip, rules), next_deadline)):
            end, later_delay = _follow(stops[dropoff_at:], trip.destination, dropoff, geometry)
            delay = _since_request(trip, dropoff) - trip.direct_steps + others_delay + later_delay
            found = Insertion(pickup_at, dropoff_at, wait, steps_after(now, end) - old_end, delay)
            if cost_of(found) < cost_of(best):
                best = found
        if is_last:
            break
        stop = stops[dropoff_at]
        moment = _reach(stops[pickup_at:], dropoff_at - pickup_at, trip.origin, moment, geometry)
        place = stop.place
        load, others_delay = load + stop.boarding, others_delay + _added_delay(stop, moment)
        if others_delay == np.inf or load + trip.passengers > rules.seats:
            break
    return best


@inner
def _is_too_late(stops: Stops, trip: Trip, pickup: Moment, geometry: Geometry) -> bool:
    """Whether going on from the pickup straight to these stops breaks a promise."""
    return _follow(stops, trip.origin, pickup, geometry)[1] == np.inf


@inner
def _follow(stops: Stops, place: int, moment: Moment, geometry: Geometry) -> tuple[Moment, float]:
    """The end of these stops when they are begun from here, and the delay that this adds."""
    delay = 0.0
    for position in range(len(stops)):
        moment = _reach(stops, position, place, moment, geometry)
        delay += _added_delay(stops[position], moment)
        if delay == np.inf:
            break
    return moment, delay


@inner
def _reach(stops: Stops, position: int, start: int, moment: Moment, geometry: Geometry) -> Moment:
    """The arrival at a stop on leaving the one before at this moment, or `start` for the first."""
    stop = stops[position]
    if not position:
        return arrival(geometry, start, 0.0, stop.place, moment)
    before = stops[position - 1]
    steps = steps_after(before.step, moment_of(stop)) - steps_after(before.step, moment_of(before))
    return arrival_again(geometry, before.place, stop.place, moment, steps)


@inner
def _added_delay(stop: Stop, moment: Moment) -> float:
    """What reaching a stop at this moment adds to its party's delay. Infinite past the promise."""
    if _is_past(moment, stop.deadline):
        return np.inf
    later = steps_after(stop.step, moment) - steps_after(stop.step, moment_of(stop))
    return later if stop.boarding < 0 else 0.0


@inner
def _is_past(moment: Moment, deadline: float) -> bool:
    return moment.covered > (deadline - moment.step + ROUNDING) * moment.speed


@inner
def _since_request(trip: Trip, moment: Moment) -> float:
    steps: float = steps_after(trip.step, moment) + trip.early_steps
    return steps


@inner
def _length_in(steps: float, rules: Rules) -> float:
    return steps * rules.top_speed * rules.length_per_distance


@inner
def _infeasible() -> Insertion:
    return Insertion(wide(NONE), wide(NONE), np.inf, np.inf, np.inf)
