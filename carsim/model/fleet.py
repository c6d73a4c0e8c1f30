"""The vehicles as an array of records, and the rules that they follow."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.model.city import ROUNDING
from carsim.model.space import Space
from carsim.model.stops import STOP, Stops
from carsim.model.world import World, reserve_miles

STATES = ("idle", "fetching", "carrying", "refuelling", "rebalancing")
IDLE, FETCHING, CARRYING, REFUELLING, REBALANCING = range(len(STATES))
"""A vehicle is rebalancing while all its stops are moves."""

STOPS_PER_SEAT = 4
"""Room for a full vehicle and one and a half times as many riders still to be picked up."""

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
        ("dry_at", np.float64),  # The odometer at which the tank would be empty.
        ("traced_at", np.float64),  # The time, in steps, at which a trace looks at it.
        ("traced_state", np.int64),  # Its state at that time.
    ],
    align=True,
)

Vehicles = NDArray[np.void]
Vehicle = Any
"""One element of `Vehicles`, whose fields compiled code reads as attributes."""


class Rules(NamedTuple):
    """A world's settings in steps, and in the units of its space. A missing limit is infinite.

    Attributes:
        detours_only_delay: Whether a search may take it that an added stop makes no other stop
            earlier. Where that is not quite so, it misses an insertion and breaks no promise.
        max_stops: The longest list that the built-in policies give a vehicle.
        limits_rides: Whether any stop has a longest time since an earlier one.
    """

    steps_per_day: int
    top_speed: float
    detours_only_delay: bool
    length_per_distance: float
    range_length: int
    reserve_length: int
    refuel_steps: int
    patience_steps: int
    seats: int
    max_wait_steps: float
    max_delay_steps: float
    max_stops: int
    limits_rides: bool = False

    @property
    def restricts_pairs(self) -> bool:
        """Whether a vehicle on offer may be unable to take a rider."""
        return self.seats > 1 or self.max_wait_steps < math.inf


def rules_of(world: World, space: Space) -> Rules:
    city, fleet = world.city, world.fleet
    max_wait, max_delay = (
        math.inf if minutes is None else minutes / city.step_minutes
        for minutes in (fleet.max_wait_minutes, fleet.max_delay_minutes)
    )
    max_wait = min(max_wait, max_delay)  # The wait is a part of the delay.
    patience_steps = max(1, city.steps_in(fleet.patience_minutes))
    return Rules(
        steps_per_day=city.steps_per_day,
        top_speed=space.top_speed,
        detours_only_delay=space.direct_is_fastest or (space.continuous and not space.steady),
        length_per_distance=space.length_per_distance,
        range_length=math.floor(fleet.range_miles / space.miles_per_length + 1e-3),
        reserve_length=math.floor(reserve_miles(world) / space.miles_per_length + 1e-3),
        refuel_steps=city.steps_in(fleet.refuel_minutes),
        patience_steps=math.floor(min(patience_steps, max_wait + 1 + ROUNDING)),
        seats=fleet.seats,
        max_wait_steps=max_wait,
        max_delay_steps=max_delay if fleet.seats > 1 else math.inf,
        max_stops=STOPS_PER_SEAT * fleet.seats,
    )


def new_fleet(
    world: World, space: Space, rules: Rules, rng: np.random.Generator
) -> tuple[Vehicles, Stops]:
    """The idle vehicles at their first places, with tanks between the reserve and full."""
    cells, city, size = np.asarray(world.place_vehicles(rng)), world.city, world.fleet.size
    if cells.shape != (size, 2) or not ((cells >= 0) & (cells < (city.width, city.height))).all():
        raise InputError(f"place_vehicles must give {size} cells (x, y) inside the city")
    vehicles = np.zeros(size, VEHICLE)
    vehicles["place"] = vehicles["target"] = space.places(cells)
    if not space.usable(vehicles["place"]):
        raise InputError("on roads, place_vehicles must give the cells of usable nodes")
    vehicles["dry_at"] = rng.integers(rules.reserve_length, rules.range_length + 1, size)
    vehicles["seats"] = rules.seats
    return vehicles, np.zeros((size, rules.max_stops), STOP)
