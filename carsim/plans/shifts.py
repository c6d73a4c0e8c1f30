"""Shifts: a vehicle must always be able to reach its depot by the end of its shift.

A list need not end at the depot. `send_home` adds that stop at the last moment, and a list holds
it earlier only if a booking of a later shift follows.
"""

import math

from carsim.model.fleet import Rules, Vehicle
from carsim.model.indices import NONE, wide
from carsim.model.space import Geometry
from carsim.model.stops import SHIFT_END, StopRecord, Stops
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import after_standing, departure, is_past
from carsim.space.driving import arrival
from matchkit.compiled import inner, outlined


@inner
def shift_ends_in(stops: Stops) -> int:
    count = 0
    for position in range(len(stops)):
        count += stops[position].kind == SHIFT_END
    return count


@inner
def closing_time(vehicle: Vehicle, stops: Stops, rules: Rules) -> float:
    """The end of the shift in which a list ends, or minus infinity if there is no such shift."""
    days = shift_ends_in(stops)
    if vehicle.shift_day + days >= rules.end_day:
        return -math.inf
    end: float = vehicle.shift_end + days * rules.steps_per_day
    return end


@inner
def write_shift_end(vehicle: Vehicle, stops: Stops, position: int, rules: Rules) -> None:
    """Write the stop that ends the shift in which the stops before this position end."""
    stop: StopRecord = stops[position]
    stop.kind, stop.place, stop.trip, stop.boarding = SHIFT_END, vehicle.depot, NONE, 0
    stop.latest = vehicle.shift_end + shift_ends_in(stops[:position]) * rules.steps_per_day
    stop.earliest = stop.held = stop.latest if stop.latest < math.inf else -math.inf
    stop.duration, stop.longest = max(0.0, rules.steps_per_day - vehicle.shift_steps), math.inf


@inner
def gets_home(
    vehicle: Vehicle, stops: Stops, now: int, not_before: int, rules: Rules, geometry: Geometry
) -> bool:
    """Whether the vehicle is in time if it leaves for the depot after its stops and this step."""
    place, ahead, moment = departure(vehicle, stops, wide(len(stops)), now, geometry)
    moment = after_standing(geometry, place, moment, float(not_before), 0.0)
    home = arrival(geometry, place, ahead, vehicle.depot, moment)
    return not is_past(home, closing_time(vehicle, stops, rules))


@outlined
def shift_lasts(fleet: FleetState, vehicle: Vehicle, stops: Stops) -> bool:
    """Whether a list with a schedule keeps to the vehicle's shifts."""
    if vehicle.depot == NONE or (len(stops) and stops[-1].kind == SHIFT_END):
        return True
    return gets_home(vehicle, stops, fleet.now, fleet.now, fleet.rules, fleet.geometry)
