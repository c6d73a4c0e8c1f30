"""Tanks and batteries. Both hold a length: how far the vehicle can still drive.

A tank is filled wherever the vehicle stands, so an estimate of the driving will do. A battery must
last to a station, so the lengths of its legs are exact.
"""

import math

from carsim.model.fleet import Rules, Vehicle
from carsim.model.indices import NONE, wide
from carsim.model.space import Geometry, Moment
from carsim.model.stops import CHARGE, Stops
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import arrival_of, departure, driving_steps, leg_ahead, time_of
from carsim.space.driving import arrival, distance, length_of, steps_after
from matchkit.compiled import inner, outlined

TAPER_FROM = 0.8
"""Up to this share of the battery, a plug gives its full power."""
TAPER_TO = 1.05
"""From there the power falls in a line, to a fifth when full. It would be zero at this share."""
SAFETY_SHARE = 0.02
"""The way to the depot or to a station may be driven later, by another route. This is kept back."""


@inner
def length_in(steps: float, rules: Rules) -> float:
    """At most this length is driven in so many steps; on roads, about this length."""
    return steps * rules.top_speed * rules.length_per_distance


@inner
def fuel_after_stops(vehicle: Vehicle, stops: Stops, now: int, rules: Rules) -> float:
    """An estimate of what is left at the last of these stops, if their charges are usual ones."""
    fuel: float = vehicle.dry_at - vehicle.odometer
    if not len(stops):
        return fuel
    if not (rules.boarding_steps or rules.has_windows or rules.has_depots or rules.kwh_per_length):
        return fuel - length_in(steps_after(now, arrival_of(stops[-1])), rules)
    for position in range(len(stops)):
        fuel -= length_in(leg_ahead(vehicle, stops, position, now), rules)
        if stops[position].kind == CHARGE:
            fuel = max(fuel, TAPER_FROM * rules.range_length)
    return fuel


@inner
def keeps_reserve(vehicle: Vehicle, stops: Stops, now: int, rules: Rules) -> bool:
    """Most vehicles would keep it even if they never stood, which spares reading the list."""
    steps = steps_after(now, arrival_of(stops[-1])) if len(stops) else 0.0
    if vehicle.dry_at - vehicle.odometer - length_in(steps, rules) >= rules.reserve_length:
        return True
    return fuel_after_stops(vehicle, stops, now, rules) >= rules.reserve_length


@inner
def after_charging(fuel: float, steps: float, rate: float, full: float) -> float:
    """What a battery holds after so many steps on a plug."""
    knee, limit = TAPER_FROM * full, TAPER_TO * full
    tapering = steps - max(0.0, knee - fuel) / rate
    if tapering <= 0:
        return fuel + steps * rate
    return min(
        full, limit - (limit - max(fuel, knee)) * math.exp(-tapering * rate / (limit - knee))
    )


def charging_steps(fuel: float, target: float, rate: float, full: float) -> float:
    """The time on a plug after which a battery holds the target."""
    knee, limit, target = TAPER_FROM * full, TAPER_TO * full, max(fuel, target)
    tapering = (limit - knee) * math.log((limit - max(fuel, knee)) / (limit - max(target, knee)))
    return (min(target, knee) - min(fuel, knee) + tapering) / rate


@inner
def nearest_station(fleet: FleetState, place: int) -> int:
    """The place of the station that is nearest at midnight. The answers are cached by place."""
    cached = fleet.nearest_stations[(place + (place >> 32) * 2053) % len(fleet.nearest_stations)]
    if cached[0] != place:
        cached[0], least = place, math.inf
        for index in range(len(fleet.stations)):
            way = distance(fleet.geometry, place, fleet.stations[index].place, 0.0)
            if way < least or not index:
                cached[1], least = fleet.stations[index].place, way
    nearest: int = cached[1]
    return nearest


@outlined
def battery_on_leaving(
    fleet: FleetState, vehicle: Vehicle, stops: Stops, position: int, fuel: float
) -> float:
    """What becomes of a battery's length on the way to a stop, and there unless it has run out."""
    stop, full = stops[position], fleet.rules.range_length
    place, ahead, moment = departure(vehicle, stops, position, fleet.now, fleet.geometry)
    fuel -= length_of(fleet.geometry, place, ahead, stop.place, moment, arrival_of(stop))
    if stop.kind != CHARGE or fuel < 0:
        return fuel
    return after_charging(fuel, stop.duration, fleet.stations[stop.station].rate, full)


@outlined
def battery_after(fleet: FleetState, vehicle: Vehicle, stops: Stops) -> tuple[float, int]:
    """What is left on leaving the last stop, and the first stop that is not reached, or NONE."""
    fuel: float = vehicle.dry_at - vehicle.odometer
    for position in range(len(stops)):
        fuel = battery_on_leaving(fleet, vehicle, stops, position, fuel)
        if fuel < 0:
            return fuel, position
    return fuel, wide(NONE)


@inner
def surely_lasts(fleet: FleetState, vehicle: Vehicle, steps: float, place: int) -> bool:
    """Whether the battery does, even at top speed, for so much driving and on to a station.

    Most do, which spares the exact lengths.
    """
    rules, station = fleet.rules, nearest_station(fleet, place)
    way = steps * rules.top_speed + distance(fleet.geometry, place, station, fleet.now + steps)
    spare: float = vehicle.dry_at - vehicle.odometer - SAFETY_SHARE * rules.range_length
    return spare >= way * rules.top_length_per_distance


@outlined
def first_without_charge(fleet: FleetState, vehicle: Vehicle, stops: Stops) -> int:
    """The first stop that the battery does not reach, or NONE.

    After the last stop it must still do for the way to the depot, if there is one, and from there
    to a station. If it does not, the result is the number of stops.
    """
    geometry, rules = fleet.geometry, fleet.rules
    if not rules.kwh_per_length:
        return NONE
    place, _, moment = departure(vehicle, stops, wide(len(stops)), fleet.now, geometry)
    home = place if vehicle.depot == NONE else vehicle.depot
    at_home, safety = arrival(geometry, place, 0.0, home, moment), SAFETY_SHARE * rules.range_length
    steps = driving_steps(vehicle, stops, fleet.now) + time_of(at_home) - time_of(moment)
    if surely_lasts(fleet, vehicle, steps, home):
        return NONE
    left, flat = battery_after(fleet, vehicle, stops)
    if flat != NONE:
        return flat
    station = nearest_station(fleet, home)
    left -= _length(geometry, place, home, moment) + _length(geometry, home, station, at_home)
    return NONE if left >= safety else len(stops)


@outlined
def _length(geometry: Geometry, start: int, goal: int, moment: Moment) -> float:
    return length_of(
        geometry, start, 0.0, goal, moment, arrival(geometry, start, 0.0, goal, moment)
    )
