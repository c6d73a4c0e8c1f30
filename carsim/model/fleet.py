"""The vehicles as an array of records, and the rules that they follow."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from carsim.model.indices import NEVER, NONE
from carsim.model.settings import MINUTES_PER_DAY
from carsim.model.trips import Trips

STATES = ("idle", "fetching", "carrying", "refuelling", "rebalancing", "off shift")
IDLE, FETCHING, CARRYING, REFUELLING, REBALANCING, OFF_SHIFT = range(len(STATES))
"""A vehicle is rebalancing while its stops only move it or take it to its depot.

An electric one is refuelling from when it heads for a station until it leaves the plug.
"""

STOPS_PER_SEAT = 4
"""Room for a full vehicle and one and a half times as many riders still to be picked up."""
DETOUR_MINUTES = 30
"""With bookings and no limit on rides or delays, a delay is at most the longest wait plus this."""
LEAST_BOOKED_STOPS = 24
SPARE_STOPS = 2
"""Beyond its riders' stops, a list has room for a charge and for the end of the shift."""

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

    def with_limited_detours(self) -> Self:
        """The rules for bookings. Without a limit, a rider could wait for hours on board."""
        if self.seats == 1 or self.limits_rides or self.max_delay_steps < math.inf:
            return self
        detour_steps = DETOUR_MINUTES * self.steps_per_day / MINUTES_PER_DAY
        return self._replace(max_delay_steps=self.max_wait_steps + detour_steps)


def list_length(bookings: Trips, rules: Rules, size: int) -> int:
    """The stops that a list has room for: also several times a vehicle's share of the bookings."""
    pickups, made = np.sort(bookings["earliest_pickup"]), bookings["step"]
    held = (np.arange(1, len(made) + 1) - pickups.searchsorted(made)).max(initial=0)
    shifts = math.ceil(bookings["lead_steps"].max(initial=0) / rules.steps_per_day) + 1
    booked = min(2 * held, max(LEAST_BOOKED_STOPS, 8 * held // size)) + shifts * (held > 0)
    return STOPS_PER_SEAT * rules.seats + int(booked)


def blank_vehicles(size: int, seats: int) -> Vehicles:
    """Vehicles with no depot and no end to their shift."""
    vehicles = np.zeros(size, VEHICLE)
    vehicles["seats"], vehicles["depot"], vehicles["station"] = seats, NONE, NONE
    vehicles["shift_end"] = vehicles["shift_steps"] = math.inf
    return vehicles
