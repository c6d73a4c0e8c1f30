"""Put each vehicle's stops in a better order, by moving one stop at a time."""

from carsim.model.indices import Indices, wide
from carsim.model.stops import DROPOFF, PICKUP, Stops
from carsim.plans.editing import copy_list, reschedule_shorter, stops_in_use
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import is_about_to_begin
from carsim.plans.search import LEAST_GAIN, Search, list_cost
from matchkit.compiled import inner, kernel


@kernel
def reorder(fleet: FleetState, search: Search, drivers: Indices) -> None:
    """Try each rider's stop of these vehicles at every other position, and keep what is cheaper."""
    for driver in drivers:
        vehicle, stops = fleet.vehicles[driver], fleet.stops[driver]
        count, cost = stops_in_use(vehicle), list_cost(search, driver)
        # A vehicle that has all but reached its first stop calls there first.
        first = wide(count > 0 and is_about_to_begin(vehicle, stops[0]))
        copy_list(search.lists, search.saved, driver)
        for source in range(first, count):
            for target in range(first, count):
                if not _can_move(stops, source, target, vehicle.load, vehicle.seats):
                    continue
                _move(search.saved.stops[driver], stops, source, target)
                in_time = reschedule_shorter(fleet, driver, min(source, target))
                if in_time and list_cost(search, driver) < cost - LEAST_GAIN:
                    cost = list_cost(search, driver)
                    copy_list(search.lists, search.saved, driver)
                else:
                    copy_list(search.saved, search.lists, driver)


@inner
def _can_move(stops: Stops, source: int, target: int, load: int, seats: int) -> bool:
    """Whether each rider still gets in before getting out, and has a seat."""
    moved = stops[source]
    # Moving a stop back by one is the same as moving the one before it on.
    if target in (source, source - 1) or (moved.kind != PICKUP and moved.kind != DROPOFF):
        return False
    for position in range(max(source, target) + 1):
        stop = stops[position]
        if position == target < source and load + moved.boarding > seats:
            return False
        load += stop.boarding
        if position == source or position < min(source, target):
            continue
        is_riders = stop.kind == PICKUP or stop.kind == DROPOFF
        new_load = load + (moved.boarding if target < source else -moved.boarding)
        if stop.trip == moved.trip or not is_riders or new_load > seats:
            return False
    return True


@inner
def _move(old: Stops, stops: Stops, source: int, target: int) -> None:
    for position in range(min(source, target), max(source, target) + 1):
        shifted = position + (1 if source < target else -1)
        stops[position] = old[source if position == target else shifted]
