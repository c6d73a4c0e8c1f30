"""Each vehicle's plan: a list of stops, each with its deadline and the moment it will be reached.

A vehicle never waits at a stop and meets no traffic, so those moments hold until the list changes.
"""

from carsim.model.fleet import CARRYING, FETCHING, Rules, Stop, Stops, Vehicle
from carsim.model.space import Geometry, Moment
from carsim.model.trips import Trip
from carsim.space.driving import arrival, start_of, steps_after
from matchkit.compiled import inner


@inner
def moment_of(stop: Stop) -> Moment:
    return Moment(stop.step, stop.covered, stop.speed)


@inner
def pickup_deadline(trip: Trip, rules: Rules) -> float:
    deadline: float = trip.step - trip.early_steps + rules.max_wait_steps
    return deadline


@inner
def dropoff_deadline(trip: Trip, rules: Rules) -> float:
    direct = trip.direct_steps if rules.seats > 1 else 0.0
    deadline: float = trip.step - trip.early_steps + direct + rules.max_delay_steps
    return deadline


@inner
def departure(
    vehicle: Vehicle, stops: Stops, position: int, now: int, geometry: Geometry
) -> tuple[int, float, Moment]:
    """The place, the distance ahead of it and the moment of setting out for a new stop."""
    if position:
        return stops[position - 1].place, 0.0, moment_of(stops[position - 1])
    return vehicle.place, _on_turning(vehicle), start_of(geometry, vehicle.place, now)


@inner
def steps_of_work(vehicle: Vehicle, stops: Stops, now: int) -> float:
    """The time from the start of this step to the last stop."""
    return steps_after(now, moment_of(stops[vehicle.stop_count - 1])) if vehicle.stop_count else 0.0


@inner
def add_trip(
    vehicle: Vehicle,
    stops: Stops,
    trip: Trip,
    index: int,
    positions: tuple[int, int],
    now: int,
    rules: Rules,
    geometry: Geometry,
) -> None:
    """Put a pickup and a drop-off before the stops at these positions, and time the list anew."""
    pickup_at, dropoff_at = positions
    if not vehicle.stop_count:
        vehicle.leg_start = vehicle.odometer
    for position in range(vehicle.stop_count - 1, pickup_at - 1, -1):
        stops[position + 1 + (position >= dropoff_at)] = stops[position]
    vehicle.stop_count += 2
    pickup, dropoff = stops[pickup_at], stops[dropoff_at + 1]
    pickup.trip = dropoff.trip = index
    pickup.place, dropoff.place = trip.origin, trip.destination
    pickup.boarding, dropoff.boarding = trip.passengers, -trip.passengers
    pickup.deadline, dropoff.deadline = pickup_deadline(trip, rules), dropoff_deadline(trip, rules)
    for position in range(pickup_at, vehicle.stop_count):
        place, ahead, moment = departure(vehicle, stops, position, now, geometry)
        stop = stops[position]
        stop.step, stop.covered, stop.speed = arrival(geometry, place, ahead, stop.place, moment)
    if not pickup_at:
        head_for_first_stop(vehicle, stops)


@inner
def drop_first_stop(vehicle: Vehicle, stops: Stops) -> None:
    vehicle.stop_count -= 1
    for position in range(vehicle.stop_count):
        stops[position] = stops[position + 1]


@inner
def head_for_first_stop(vehicle: Vehicle, stops: Stops) -> None:
    head_for(vehicle, CARRYING if vehicle.load else FETCHING, stops[0].place)


@inner
def head_for(vehicle: Vehicle, state: int, target: int) -> None:
    vehicle.state, vehicle.target, vehicle.ahead = state, target, _on_turning(vehicle)


@inner
def _on_turning(vehicle: Vehicle) -> float:
    """A vehicle that changes course loses the part of a cell begun, but finishes its edge."""
    ahead: float = min(vehicle.ahead, 0.0)
    return ahead
