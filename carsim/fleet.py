"""The vehicles as one array of records, and the compiled step that moves them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.city import ROUNDING, speed_table
from carsim.errors import InputError
from carsim.trips import NONE, SERVED, Trips
from carsim.world import World, reserve_miles
from matchkit.compiled import inner, kernel

STATES = ("idle", "fetching", "carrying", "refuelling", "rebalancing")
IDLE, FETCHING, CARRYING, REFUELLING, REBALANCING = range(len(STATES))

VEHICLE = np.dtype(
    [
        ("x", np.int32),
        ("y", np.int32),
        ("to_x", np.int32),  # Where this leg ends: a pickup, a drop-off or a place to wait.
        ("to_y", np.int32),
        ("state", np.int32),
        ("refuel_steps_left", np.int32),
        ("trip", np.int32),
        ("next_trip", np.int32),  # Promised under look-ahead, to start at the drop-off.
        ("fuel_cells", np.int64),
        ("fuel_before_leg", np.int64),
        ("progress", np.float64),  # The part of the next cell that is already covered.
    ],
    align=True,
)

Vehicles = NDArray[np.void]
Vehicle = Any
"""One element of `Vehicles`, whose fields compiled code reads as attributes."""


class Rules(NamedTuple):
    """A world's settings in cells and steps."""

    centre_x: float
    centre_y: float
    steps_per_day: int
    range_cells: int
    reserve_cells: int
    refuel_steps: int
    patience_steps: int


class Roads(NamedTuple):
    """Speeds in cells a step, by step of the day and ring around the centre."""

    squared_radii: NDArray[np.float64]
    speeds: NDArray[np.float64]


def rules_of(world: World) -> Rules:
    city, fleet = world.city, world.fleet
    return Rules(
        (city.width - 1) / 2,
        (city.height - 1) / 2,
        city.steps_per_day,
        math.floor(fleet.range_miles / city.cell_miles + 1e-3),
        math.floor(reserve_miles(world) / city.cell_miles + 1e-3),
        city.steps_in(fleet.refuel_minutes),
        max(1, city.steps_in(fleet.patience_minutes)),
    )


def roads_of(world: World) -> Roads:
    radii, speeds = speed_table(world.city)
    return Roads(radii**2, speeds)


def new_vehicles(world: World, rules: Rules, rng: np.random.Generator) -> Vehicles:
    """The idle fleet at its first cells, with tanks between the reserve and full."""
    cells, city, size = np.asarray(world.place_vehicles(rng)), world.city, world.fleet.size
    if cells.shape != (size, 2) or not ((cells >= 0) & (cells < (city.width, city.height))).all():
        raise InputError(f"place_vehicles must give {size} cells (x, y) inside the city")
    vehicles = np.zeros(size, VEHICLE)
    vehicles["x"], vehicles["y"] = vehicles["to_x"], vehicles["to_y"] = cells.T
    vehicles["trip"] = vehicles["next_trip"] = NONE
    vehicles["fuel_cells"] = rng.integers(rules.reserve_cells, rules.range_cells + 1, size)
    return vehicles


@kernel
def advance(
    vehicles: Vehicles,
    trips: Trips,
    rules: Rules,
    roads: Roads,
    start: int,
    stop: int,
    time_in_state: NDArray[np.float64],
) -> int:
    """Move the fleet through the steps from `start` to `stop`, with no new orders.

    Adds the vehicle-steps in each busy state to `time_in_state`, by step of the day, and returns
    the cells driven to rebalance.
    """
    rebalancing_cells = 0
    busy = np.empty(len(vehicles), np.int64)
    count = 0
    for index in range(len(vehicles)):
        busy[count] = index
        count += vehicles[index].state != IDLE
    for step in range(start, stop):
        if not count:
            break
        spent = time_in_state[step % rules.steps_per_day]
        speeds = roads.speeds[step % rules.steps_per_day]
        still_busy = 0
        for position in range(count):
            vehicle = vehicles[busy[position]]
            speed = speeds[ring_of(vehicle, rules, roads)]
            if vehicle.state == REFUELLING:
                _refuel(vehicle, spent)
            elif vehicle.state == REBALANCING:
                rebalancing_cells += _rebalance(vehicle, speed, rules, spent)
            else:
                _serve(vehicle, trips, step, speed, rules, spent)
            busy[still_busy] = busy[position]
            still_busy += vehicle.state != IDLE
        count = still_busy
    return rebalancing_cells


@inner
def ring_of(vehicle: Vehicle, rules: Rules, roads: Roads) -> int:
    """The column of `roads.speeds` for the vehicle's cell."""
    squared = (vehicle.x - rules.centre_x) ** 2 + (vehicle.y - rules.centre_y) ** 2
    ring = 0
    for outer in range(len(roads.squared_radii)):
        ring += squared > roads.squared_radii[outer]
    return ring


@inner
def cells_left(vehicle: Vehicle) -> int:
    """The distance to the end of the vehicle's present leg."""
    cells: int = abs(vehicle.to_x - vehicle.x) + abs(vehicle.to_y - vehicle.y)
    return cells


@inner
def head_for(vehicle: Vehicle, state: int, x: int, y: int) -> None:
    """Start a leg from the vehicle's cell."""
    vehicle.state, vehicle.to_x, vehicle.to_y, vehicle.progress = state, x, y, 0.0
    vehicle.fuel_before_leg = vehicle.fuel_cells


@inner
def towards(x: int, y: int, to_x: int, to_y: int, cells: int) -> tuple[int, int]:
    """The cell reached after at most `cells` cells, along x and then along y."""
    along_x = max(-cells, min(cells, to_x - x))
    rest = cells - abs(along_x)
    return x + along_x, y + max(-rest, min(rest, to_y - y))


@inner
def drive(vehicle: Vehicle, allowance: float) -> float:
    """Follow the leg for up to `allowance` cells. Returns how much of it was used."""
    remaining = cells_left(vehicle)
    reach = vehicle.progress + allowance
    cells = min(remaining, int(reach + ROUNDING))
    used: float = min(allowance, remaining - vehicle.progress)
    vehicle.x, vehicle.y = towards(vehicle.x, vehicle.y, vehicle.to_x, vehicle.to_y, cells)
    vehicle.progress = max(0.0, reach - cells) if cells < remaining else 0.0
    vehicle.fuel_cells -= cells
    return used


@inner
def _serve(
    vehicle: Vehicle,
    trips: Trips,
    step: int,
    speed: float,
    rules: Rules,
    spent: NDArray[np.float64],
) -> None:
    """Spend one step on pickups and rides. What is left after one leg goes into the next."""
    covered = 0.0
    while vehicle.trip != NONE:
        used = drive(vehicle, speed - covered)
        covered += used
        spent[vehicle.state] += used / speed
        if cells_left(vehicle):
            return
        trip = trips[vehicle.trip]
        since_request = step - trip.step + covered / speed
        driven = vehicle.fuel_before_leg - vehicle.fuel_cells
        if vehicle.state == FETCHING:
            trip.wait_steps, trip.empty_cells = since_request, driven
            head_for(vehicle, CARRYING, trip.to_x, trip.to_y)
            continue
        trip.ride_steps, trip.occupied_cells = since_request - trip.wait_steps, driven
        trip.status = SERVED
        vehicle.trip, vehicle.next_trip = vehicle.next_trip, NONE
        if vehicle.trip != NONE:
            head_for(vehicle, FETCHING, trips[vehicle.trip].x, trips[vehicle.trip].y)
    _release(vehicle, rules)


@inner
def _rebalance(vehicle: Vehicle, speed: float, rules: Rules, spent: NDArray[np.float64]) -> int:
    fuel_before = vehicle.fuel_cells
    spent[REBALANCING] += drive(vehicle, speed) / speed
    cells: int = fuel_before - vehicle.fuel_cells
    # A rebalancing vehicle can be assigned at any step, so it too must keep the reserve.
    if not cells_left(vehicle) or vehicle.fuel_cells < rules.reserve_cells:
        _release(vehicle, rules)
    return cells


@inner
def _release(vehicle: Vehicle, rules: Rules) -> None:
    """End the vehicle's work: it is idle from the next step, unless it has to refuel."""
    head_for(vehicle, IDLE, vehicle.x, vehicle.y)
    if vehicle.fuel_cells < rules.reserve_cells:
        vehicle.fuel_cells, vehicle.refuel_steps_left = rules.range_cells, rules.refuel_steps
        vehicle.state = REFUELLING if rules.refuel_steps else IDLE


@inner
def _refuel(vehicle: Vehicle, spent: NDArray[np.float64]) -> None:
    spent[REFUELLING] += 1
    vehicle.refuel_steps_left -= 1
    if not vehicle.refuel_steps_left:
        vehicle.state = IDLE
