"""The rules that proposed lists of stops must keep, whoever proposes them."""

import math
from typing import NamedTuple

import numpy as np

from carsim.model.fleet import Rules, Vehicle
from carsim.model.indices import NEVER, NONE, Indices, wide
from carsim.model.space import Geometry
from carsim.model.stops import CHARGE, DROPOFF, HALT, PICKUP, StopRecord, Stops
from carsim.model.trips import ASSIGNED, RIDING, WAITING, Trips
from carsim.plans.editing import (
    needs_empty_vehicle,
    reschedule_list,
    stops_in_use,
    write_plain_stop,
)
from carsim.plans.fuel import first_without_charge, fuel_after_stops
from carsim.plans.run_state import FleetState, Lists
from carsim.plans.shifts import shift_lasts
from carsim.space.driving import distance
from matchkit.compiled import inner, kernel, outlined, subroutine

RULES = (
    "that rider is no longer waiting to be picked up",
    "that rider is picked up twice",
    "that rider is not on board by then",
    "that rider is never dropped off",
    "the party does not fit the free seats",
    "with one seat, a vehicle drives its rider straight to the drop-off",
    "it would begin after its latest time",
    "the fuel would not last until then",
    "riders would still be on board",
    "the vehicle would not be back at its depot by the end of its shift",
    "the battery would not last until then",
    "the battery would not last from there to a station, by way of the depot if there is one",
    "another vehicle's list picks that rider up too",
    "that rider was promised a ride, and no vehicle's list has it any more",
)
(
    NOT_WAITING,
    TWICE,
    NOT_ABOARD,
    NO_DROPOFF,
    SEATS,
    NOT_DIRECT,
    LATE,
    FUEL,
    NOT_EMPTY,
    SHIFT,
    FLAT,
    STRANDED,
    TWO_VEHICLES,
    PROMISE_LOST,
) = range(len(RULES))
FUEL_ROUNDING = 1e-3


class Breach(NamedTuple):
    """A broken rule, or NONE. The stop is in the new list, or in the old if the new lacks it."""

    rule: int
    driver: int
    position: int
    is_old: bool


@kernel
def check_plans(live: FleetState, draft: Lists, changed: Indices) -> tuple[int, ...]:
    """Schedule the changed lists of a draft. Returns the fields of the first `Breach`."""
    breach = check_lists(live, changed, draft, changed)
    if breach.rule == NONE:
        breach = _check_owners(Lists(live.vehicles, live.stops), draft, changed, live.trips)
    return breach.rule, breach.driver, breach.position, wide(breach.is_old)


@inner
def check_lists(live: FleetState, drivers: Indices, draft: Lists, rows: Indices) -> Breach:
    """Schedule rows of a draft as the new lists of these vehicles, and check each on its own."""
    for entry in range(len(drivers)):
        driver, row = drivers[entry], rows[entry]
        before, vehicle = live.vehicles[driver], draft.vehicles[row]
        old, stops = live.stops[driver, : before.stop_count], draft.stops[row, : vehicle.stop_count]
        breach = _check_riders(before, driver, old, stops, live.trips)
        if breach.rule != NONE:
            return breach
        draft.vehicles[row] = before
        if not len(stops) and not len(old):
            continue
        if not len(stops):
            write_plain_stop(draft.stops[row, 0], wide(HALT), before.place)
        vehicle.stop_count, kept = max(len(stops), 1), keep_schedule(old, stops, live.now)
        late = reschedule_list(vehicle, draft.stops[row], kept, live.now, live.rules, live.geometry)
        if late != NONE:
            return Breach(wide(LATE), driver, late, False)
        stops, last = draft.stops[row, : vehicle.stop_count], vehicle.stop_count - 1
        if live.rules.has_depots and not shift_lasts(live, vehicle, stops):
            return Breach(wide(SHIFT), driver, last, False)
        if live.rules.kwh_per_length:
            flat = first_without_charge(live, vehicle, stops)
            if flat != NONE:
                return Breach(
                    wide(STRANDED if flat > last else FLAT), driver, min(flat, last), False
                )
        elif fuel_after_stops(vehicle, stops[: stops_in_use(vehicle)], live.now, live.rules) < 0:
            dry = _first_without_fuel(before, old, stops, live.now, live.rules, live.geometry)
            if dry != NONE:
                return Breach(wide(FUEL), driver, dry, False)
    return _no_breach()


@inner
def keep_schedule(old: Stops, stops: Stops, now: int) -> int:
    """The stops that both lists begin with keep their times, and so does the leg under way."""
    kept = 0
    while kept < min(len(stops), len(old)) and _is_same(stops[kept], old[kept]):
        held = stops[kept].held
        stops[kept] = old[kept]
        kept += 1
        if held != old[kept - 1].held:  # A pickup is put off for longer or less long than it was.
            stops[kept - 1].held = max(held, now)
            break
    return kept


@inner
def _is_same(stop: StopRecord, old: StopRecord) -> bool:
    """A stop that has a schedule must have the old one's arrival too. Others have a speed of 0."""
    same: bool = (
        (stop.kind == old.kind and stop.trip == old.trip and stop.place == old.place)
        and (stop.earliest == old.earliest and stop.latest == old.latest)
        and stop.duration == old.duration
        and (stop.kind != CHARGE or stop.station == old.station)
        and (not stop.speed or (stop.step == old.step and stop.covered == old.covered))
    )
    return same


@inner
def _check_riders(vehicle: Vehicle, driver: int, old: Stops, stops: Stops, trips: Trips) -> Breach:
    """Each rider gets in once and out once, in that order, and has a seat."""
    load = vehicle.load
    for position in range(len(stops)):
        stop, rule = stops[position], NONE
        if stop.trip != NONE:
            rule = _check_rider_stop(trips, driver, stops, position)
        if rule == NONE and load + stop.boarding > vehicle.seats:
            rule = SEATS
        if rule == NONE and load and needs_empty_vehicle(stop):
            rule = NOT_EMPTY
        if rule == NONE and vehicle.seats == 1 and load and stop.kind != DROPOFF:
            rule = NOT_DIRECT
        if rule != NONE:
            return Breach(wide(rule), driver, position, False)
        load += stop.boarding
    for position in range(len(old) if load else 0):
        stop = old[position]
        is_aboard = stop.kind == DROPOFF and trips[stop.trip].status == RIDING
        if is_aboard and not _count(stops, stop.trip, wide(DROPOFF)):
            return Breach(wide(NO_DROPOFF), driver, position, True)
    return _no_breach()


@inner
def _check_rider_stop(trips: Trips, driver: int, stops: Stops, position: int) -> int:
    index, before = stops[position].trip, stops[:position]
    trip, pickups = trips[index], _count(before, index, wide(PICKUP))
    if stops[position].kind == DROPOFF:
        boarded = pickups + (trip.status == RIDING and trip.vehicle == driver)
        return NONE if boarded > _count(before, index, wide(DROPOFF)) else NOT_ABOARD
    if trip.status != WAITING and trip.status != ASSIGNED:
        return NOT_WAITING
    if pickups:
        return TWICE
    return NONE if _count(stops[position:], index, wide(DROPOFF)) else NO_DROPOFF


@inner
def _count(stops: Stops, index: int, kind: int) -> int:
    count = 0
    for position in range(len(stops)):
        count += (stops[position].trip == index) & (stops[position].kind == kind)
    return count


@outlined
def _first_without_fuel(
    vehicle: Vehicle, old: Stops, stops: Stops, now: int, rules: Rules, geometry: Geometry
) -> int:
    """The first stop that the fuel does not reach, or NONE. Lengths on roads are estimates.

    Moves after the last rider's stop do not count, as they end once only the reserve is left.
    """
    fuel, dry = vehicle.dry_at - vehicle.odometer + FUEL_ROUNDING, NONE
    # A list that was accepted stays so, also when it turns out to be longer than its estimate.
    accepted = 0.0
    for is_new in range(2):
        way = stops if is_new else old
        place, length = vehicle.place, 0.0
        for position in range(len(way)):
            stop = way[position]
            if is_new and _is_covered_by_reserve(vehicle, way, position, fuel - length, rules):
                return dry
            leg = stop.leg * rules.top_speed if position else math.inf
            length += (
                min(distance(geometry, place, stop.place, now), leg) * rules.length_per_distance
            )
            place = stop.place
            if stop.trip != NONE and not is_new:
                accepted = length + FUEL_ROUNDING
            elif stop.trip != NONE and dry == NONE and length > max(fuel, accepted):
                dry = position
    return dry


@inner
def _is_covered_by_reserve(
    vehicle: Vehicle, stops: Stops, position: int, fuel: float, rules: Rules
) -> bool:
    """Whether one unshared ride is all that is left, and the vehicle still has its reserve."""
    is_last_ride = position + 2 == len(stops) and stops[position].kind == PICKUP
    is_covered: bool = vehicle.seats == 1 and is_last_ride and fuel >= rules.reserve_length
    return is_covered


@subroutine
def _check_owners(live: Lists, draft: Lists, changed: Indices, trips: Trips) -> Breach:
    """A rider is on one list at most, and one who was on a list still is."""
    first = min(_first_pickup(live, changed), _first_pickup(draft, changed), len(trips))
    marks = np.zeros(len(trips) - first, np.int64)
    released, claimed = 1, 2
    for driver in changed:
        for position in range(live.vehicles[driver].stop_count):
            if live.stops[driver, position].kind == PICKUP:
                marks[live.stops[driver, position].trip - first] = released
    for driver in changed:
        for position in range(draft.vehicles[driver].stop_count):
            stop = draft.stops[driver, position]
            if stop.kind == PICKUP:
                is_free = marks[stop.trip - first] == 0 and trips[stop.trip].status == WAITING
                if not is_free and marks[stop.trip - first] != released:
                    return Breach(wide(TWO_VEHICLES), driver, position, False)
                marks[stop.trip - first] = claimed
    for driver in changed:
        for position in range(live.vehicles[driver].stop_count):
            stop = live.stops[driver, position]
            if stop.kind == PICKUP and marks[stop.trip - first] != claimed:
                return Breach(wide(PROMISE_LOST), driver, position, True)
    return _no_breach()


@inner
def _first_pickup(lists: Lists, drivers: Indices) -> int:
    """The lowest index of a trip that these vehicles pick up."""
    first: int = wide(NEVER)
    for driver in drivers:
        for position in range(lists.vehicles[driver].stop_count):
            if lists.stops[driver, position].kind == PICKUP:
                first = min(first, lists.stops[driver, position].trip)
    return first


@inner
def _no_breach() -> Breach:
    return Breach(wide(NONE), wide(NONE), wide(NONE), False)
