"""The vehicles as an array of records, and the rules that they follow."""

import math
from itertools import cycle, islice
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.city import MAX_SIDE_CELLS, ROUNDING, City
from carsim.model.indices import NEVER, NONE
from carsim.model.service import Fleet, ListedVehicle
from carsim.model.settings import MINUTES_PER_DAY, SettingError
from carsim.model.space import Places, Space
from carsim.model.stops import STOP, Stops
from carsim.model.trips import Trips
from carsim.model.world import World, reserve_miles

STATES = ("idle", "fetching", "carrying", "refuelling", "rebalancing", "off shift")
IDLE, FETCHING, CARRYING, REFUELLING, REBALANCING, OFF_SHIFT = range(len(STATES))
"""A vehicle is rebalancing while its stops only move it or take it to its depot.

An electric one is refuelling from when it heads for a station until it leaves the plug.
"""

STOPS_PER_SEAT = 4
"""Room for a full vehicle and one and a half times as many riders still to be picked up."""
LEAST_BOOKED_STOPS = 24
SPARE_STOPS = 2
"""Beyond its riders' stops, a list has room for a charge and for the end of the shift."""
LOW_BATTERY_SHARES = 0.2, 0.5
"""A battery is low when it would not do for twice the longest ride, within these bounds."""
KM_PER_MILE = 1.609344

VEHICLE = np.dtype(
    [
        ("place", np.int64),  # Where it can next change course.
        ("ahead", np.float64),  # The distance by which it is past that place, or short of it.
        ("target", np.int64),  # Where this leg ends: at its first stop.
        ("state", np.int32),
        ("seats", np.int32),
        ("stop_count", np.int64),
        ("load", np.int64),  # The riders aboard.
        ("leaves_at", np.float64),  # The end of the stop that it is making, in steps, or 0.
        ("odometer", np.float64),
        ("leg_start", np.float64),  # The odometer at the last stop, or on taking up work.
        ("dry_at", np.float64),  # The odometer at which the tank or the battery would be empty.
        ("depot", np.int64),  # Where it must be at the end of a shift, or NONE.
        ("shift_end", np.float64),  # Of the shift under way, or else of the next.
        ("shift_steps", np.float64),
        ("shift_day", np.int32),  # The day on which that shift starts.
        ("station", np.int32),  # Where it is plugged in, or NONE.
        ("traced_at", np.float64),  # The time, in steps, at which a trace looks at it.
        ("traced_state", np.int64),  # Its state at that time.
    ],
    align=True,
)

STATION = np.dtype(
    [
        ("place", np.int64),
        ("plugs", np.int64),
        ("rate", np.float64),  # The length that a step at full power adds to a battery.
        ("charges", np.int64),  # The remaining fields are the run's totals so far.
        ("charged_length", np.float64),
        ("plugged_steps", np.float64),
        ("queue_steps", np.float64),
        ("longest_queue_steps", np.float64),
        ("approach_length", np.float64),
    ],
    align=True,
)

Stations = NDArray[np.void]
Vehicles = NDArray[np.void]
Vehicle = Any
"""One element of `Vehicles`, whose fields compiled code reads as attributes."""


class Rules(NamedTuple):
    """A world's settings in steps, and in the units of its space. A missing limit is infinite.

    Attributes:
        detours_only_delay: Whether a search may take it that an added stop makes no other stop
            earlier. Where that is not quite so, it misses an insertion and breaks no promise.
        range_length: How far a full tank or battery goes.
        reserve_length: With less than this, a vehicle takes no new rider until it has refuelled.
        max_stops: The longest list that the built-in policies give a vehicle.
        limits_rides: Whether any stop has a longest time since an earlier one.
        has_windows: Whether any request so far has had an earliest pickup or a latest drop-off.
        has_depots: Whether any vehicle must return to a depot.
        end_day: No shift starts on this day or later.
        kwh_per_length: What an electric vehicle uses. It is 0 for vehicles with tanks.
    """

    steps_per_day: int
    top_speed: float
    detours_only_delay: bool
    length_per_distance: float
    range_length: float
    reserve_length: float
    refuel_steps: int
    patience_steps: int
    seats: int
    max_wait_steps: float
    max_delay_steps: float
    max_stops: int
    limits_rides: bool = False
    max_ride_steps: float = math.inf
    boarding_steps: float = 0.0
    has_windows: bool = False
    has_depots: bool = False
    end_day: int = NEVER
    kwh_per_length: float = 0.0
    top_length_per_distance: float = 1.0

    @property
    def inserts(self) -> bool:
        """Whether a new rider may be put among a vehicle's stops, and not only after them."""
        return self.seats > 1 or self.has_windows

    @property
    def restricts_pairs(self) -> bool:
        """Whether a vehicle on offer may be unable to take a rider."""
        return self.inserts or self.limits_rides or self.max_wait_steps < math.inf

    def with_limited_wait(self) -> Self:
        """The rules for a fleet whose vehicles can be tied up for hours.

        Without a longest wait, a rider would be promised such a vehicle. The patience is the limit.
        """
        is_limited = self.max_wait_steps < math.inf
        return self if is_limited else self._replace(max_wait_steps=float(self.patience_steps))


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
        has_depots=any(map(_has_depot, listed)),
        kwh_per_length=kwh_per_length,
        top_length_per_distance=space.top_length_per_distance,
    )
    return rules.with_limited_wait() if kwh_per_length or has_shifts(fleet) else rules


def _range_and_reserve(world: World, space: Space, kwh_per_length: float) -> tuple[float, float]:
    if battery_kwh := world.fleet.battery_kwh:
        full, (least, most) = battery_kwh / kwh_per_length, LOW_BATTERY_SHARES
        longest_ride = world.longest_ride_cells * world.city.cell_miles / space.miles_per_length
        return full, min(max(2 * longest_ride, least * full), most * full)
    full, reserve = (
        float(math.floor(miles / space.miles_per_length + 1e-3))
        for miles in (world.fleet.range_miles, reserve_miles(world))
    )
    return full, reserve


def list_length(bookings: Trips, rules: Rules, size: int) -> int:
    """The stops that a list has room for: also several times a vehicle's share of the bookings."""
    pickups, made = np.sort(bookings["earliest_pickup"]), bookings["step"]
    held = (np.arange(1, len(made) + 1) - pickups.searchsorted(made)).max(initial=0)
    shifts = math.ceil(bookings["lead_steps"].max(initial=0) / rules.steps_per_day) + 1
    booked = min(2 * held, max(LEAST_BOOKED_STOPS, 8 * held // size)) + shifts * (held > 0)
    return STOPS_PER_SEAT * rules.seats + int(booked)


def listed_vehicles(fleet: Fleet) -> list[ListedVehicle]:
    """An entry for each vehicle, or none if the fleet has no list."""
    return list(islice(cycle(fleet.vehicles), fleet.size))


def has_shifts(fleet: Fleet) -> bool:
    return any(each.start or _has_depot(each) for each in fleet.vehicles[: fleet.size])


def _has_depot(vehicle: ListedVehicle) -> bool:
    return vehicle.end is not None or vehicle.end_cell is not None


def shift_minutes(vehicle: ListedVehicle) -> tuple[float, float]:
    """The start and the end of its shift, from the midnight of the day on which that starts."""
    if vehicle.end is None:
        return vehicle.start, math.inf
    return vehicle.start, vehicle.end + MINUTES_PER_DAY * (vehicle.end < vehicle.start)


def new_fleet(
    world: World, space: Space, rules: Rules, rng: np.random.Generator
) -> tuple[Vehicles, Stops]:
    """The idle vehicles at their first places. Tanks are between the reserve and full."""
    city, size = world.city, world.fleet.size
    vehicles = blank_vehicles(size, rules.seats)
    if listed := listed_vehicles(world.fleet):
        vehicles["place"] = _places(space, [each.cell for each in listed], "vehicles")
        depots = _places(space, [each.end_cell or each.cell for each in listed], "vehicles")
        vehicles["depot"] = np.where(list(map(_has_depot, listed)), depots, NONE)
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


def blank_vehicles(size: int, seats: int) -> Vehicles:
    """Vehicles with no depot and no end to their shift."""
    vehicles = np.zeros(size, VEHICLE)
    vehicles["seats"], vehicles["depot"], vehicles["station"] = seats, NONE, NONE
    vehicles["shift_end"] = vehicles["shift_steps"] = math.inf
    return vehicles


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
    inside: NDArray[np.bool_] = ((cells >= 0) & (cells < (city.width, city.height))).all(axis=1)
    return inside
