"""From a world's settings to the rules, the vehicles and the stations that a run starts with."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.city import MAX_SIDE_CELLS, ROUNDING, City
from carsim.model.fleet import (
    OFF_SHIFT,
    SPARE_STOPS,
    STATION,
    STOPS_PER_SEAT,
    Rules,
    Stations,
    Vehicles,
    blank_vehicles,
)
from carsim.model.indices import NONE
from carsim.model.service import (
    KM_PER_MILE,
    Fleet,
    has_depot,
    has_shifts,
    listed_vehicles,
    shift_minutes,
)
from carsim.model.settings import SettingError
from carsim.model.space import Places, Space
from carsim.model.stops import STOP, Stops
from carsim.model.world import World, reserve_miles

LOW_BATTERY_SHARES = 0.2, 0.5
"""A battery is low when it would not do for the longest ride, within these bounds."""


def rules_of(world: World, space: Space) -> Rules:
    city, fleet = world.city, world.fleet
    max_wait, max_delay, max_ride = (
        math.inf if minutes is None else minutes / city.step_minutes
        for minutes in (fleet.max_wait_minutes, fleet.max_delay_minutes, fleet.max_ride_minutes)
    )
    max_wait = min(max_wait, max_delay)  # The wait is a part of the delay.
    patience_steps = max(1, city.steps_in(fleet.patience_minutes))
    kwh_per_length = (fleet.kwh_per_100km or 0) / 100 * KM_PER_MILE * space.miles_per_length
    range_length, reserve_length = _range_and_reserve(world, space, kwh_per_length)
    listed = listed_vehicles(fleet)
    rules = Rules(
        steps_per_day=city.steps_per_day,
        top_speed=space.top_speed,
        detours_only_delay=space.direct_is_fastest or (space.continuous and not space.steady),
        length_per_distance=space.length_per_distance,
        range_length=range_length,
        reserve_length=reserve_length,
        refuel_steps=city.steps_in(fleet.refuel_minutes),
        patience_steps=math.floor(min(patience_steps, max_wait + 1 + ROUNDING)),
        seats=fleet.seats,
        max_wait_steps=max_wait,
        max_delay_steps=max_delay if fleet.seats > 1 else math.inf,
        max_stops=STOPS_PER_SEAT * fleet.seats,
        limits_rides=max_ride < math.inf,
        max_ride_steps=max_ride,
        boarding_steps=fleet.boarding_seconds / 60 / city.step_minutes,
        has_depots=any(map(has_depot, listed)),
        kwh_per_length=kwh_per_length,
        top_length_per_distance=space.top_length_per_distance,
    )
    return rules.with_limited_wait() if kwh_per_length or has_shifts(fleet) else rules


def _range_and_reserve(world: World, space: Space, kwh_per_length: float) -> tuple[float, float]:
    if battery_kwh := world.fleet.battery_kwh:
        full, (least, most) = battery_kwh / kwh_per_length, LOW_BATTERY_SHARES
        longest_ride = world.longest_ride_cells * world.city.cell_miles / space.miles_per_length
        return full, min(max(longest_ride, least * full), most * full)
    full, reserve = (
        float(math.floor(miles / space.miles_per_length + 1e-3))
        for miles in (world.fleet.range_miles, reserve_miles(world))
    )
    return full, reserve


def new_fleet(
    world: World, space: Space, rules: Rules, rng: np.random.Generator
) -> tuple[Vehicles, Stops]:
    """The idle vehicles at their first places. Tanks are between the reserve and full."""
    city, size = world.city, world.fleet.size
    vehicles = blank_vehicles(size, rules.seats)
    if listed := listed_vehicles(world.fleet):
        vehicles["place"] = _places(space, [each.cell for each in listed], "vehicles")
        depots = _places(space, [each.end_cell or each.cell for each in listed], "vehicles")
        vehicles["depot"] = np.where(list(map(has_depot, listed)), depots, NONE)
        vehicles["seats"] = [each.seats or rules.seats for each in listed]
    else:
        cells = np.asarray(world.place_vehicles(rng))
        if cells.shape != (size, 2) or not _inside(cells, city).all():
            raise InputError(f"place_vehicles must give {size} cells (x, y) inside the city")
        vehicles["place"] = space.places(cells)
        if not space.usable(vehicles["place"]):
            raise InputError("on roads, place_vehicles must give the cells of usable nodes")
    vehicles["target"], vehicles["dry_at"] = vehicles["place"], rules.range_length
    if not (rules.kwh_per_length or rules.has_depots):
        vehicles["dry_at"] = rng.integers(
            int(rules.reserve_length), int(rules.range_length) + 1, size
        )
    return vehicles, np.zeros((size, rules.max_stops + SPARE_STOPS), STOP)


def begin_shifts(vehicles: Vehicles, fleet: Fleet, city: City, first_day: int) -> None:
    """Give the vehicles their first shifts. One that runs over midnight is under way already."""
    listed = listed_vehicles(fleet)
    start, end = np.array(list(map(shift_minutes, listed))).T / city.step_minutes
    days = first_day - np.array([each.end is not None and each.end < each.start for each in listed])
    midnights = days * city.steps_per_day
    vehicles["shift_day"], vehicles["shift_end"] = days, midnights + end
    vehicles["shift_steps"] = end - start
    is_off = midnights + start > first_day * city.steps_per_day
    vehicles["state"][is_off] = OFF_SHIFT
    vehicles["leaves_at"][is_off] = (midnights + start)[is_off]


def new_stations(fleet: Fleet, space: Space, rules: Rules) -> Stations:
    stations, hours = np.zeros(len(fleet.chargers), STATION), space.city.step_minutes / 60
    if chargers := fleet.chargers:
        stations["place"] = _places(space, [each.cell for each in chargers], "chargers")
        stations["plugs"] = [each.plugs for each in chargers]
        stations["rate"] = [each.kw * hours / rules.kwh_per_length for each in chargers]
    return stations


def _places(space: Space, cells: list[tuple[int, int]], key: str) -> Places:
    """The places of the entries of one of the fleet's lists."""
    table = np.array(cells).clip(max=MAX_SIDE_CELLS).astype(np.int64)
    places, inside = space.places(table), _inside(table, space.city)
    if inside.all() and space.usable(places):
        return places
    wrong = next(n for n in range(len(cells)) if not (inside[n] and space.usable(places[[n]])))
    problem = "is not that of a usable node" if inside[wrong] else "lies outside the city"
    raise SettingError(f"the cell {cells[wrong]} {problem}", ("fleet", key, wrong))


def _inside(cells: NDArray[Any], city: City) -> NDArray[np.bool_]:
    return np.asarray(((cells >= 0) & (cells < (city.width, city.height))).all(axis=1))
