"""A charging stop reserves a plug for a fixed time, so its vehicle's schedule holds.

The reservations are not stored. They are read from the vehicles' lists, so a stop that is dropped
frees its plug.
"""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from carsim.model.indices import NONE
from carsim.model.stops import CHARGE, Stops
from carsim.plans.checking import keep_schedule
from carsim.plans.fuel import battery_after, charging_steps
from carsim.plans.run_state import FleetState
from carsim.plans.schedule import arrival_of, schedule, time_of
from matchkit.compiled import kernel

OVERLAP_STEPS = 1e-7
"""Reservations that overlap by less than this do so only by rounding."""

Reservation = tuple[float, float, int]
"""The start, the end, and the vehicle whose list holds it, or NONE once it has begun."""


class Plugs:
    """The reservations of all stations, with those that are added."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet
        self._plugs: list[int] = fleet.stations["plugs"].tolist()
        self._reserved: dict[int, list[Reservation]] = defaultdict(list)
        for station, start, end, driver in _reservations(fleet).tolist():
            self._reserved[int(station)].append((start, end, int(driver)))

    @property
    def in_use(self) -> list[int]:
        """The stations that have reservations."""
        return [station for station, reserved in self._reserved.items() if reserved]

    def release(self, driver: int) -> None:
        """Give up the reservations on a vehicle's list."""
        for reserved in self._reserved.values():
            reserved[:] = [each for each in reserved if each[2] != driver]

    def keep(self, driver: int, stops: Stops) -> None:
        """Note the reservations of these stops."""
        for stop in stops[stops["kind"] == CHARGE]:
            start = float(stop["earliest"])
            self._reserved[int(stop["station"])].append((start, start + stop["duration"], driver))

    def first_free(self, station: int, start: float, duration: float) -> float:
        """The first time from `start` on at which a plug stays free for this long."""
        reserved, plugs = self._reserved[station], self._plugs[station]
        if len(reserved) < plugs:
            return start
        changes = sorted(change for begin, end, _ in reserved for change in ((begin, 1), (end, -1)))
        in_use, since = 0, -math.inf
        for time, change in changes:
            if since >= start + duration - OVERLAP_STEPS and since > start:
                break
            if in_use >= plugs and time > max(start, since) + OVERLAP_STEPS:
                start = time
            in_use, since = in_use + change, time
        return start

    def free_at(self, station: int, time: float) -> int:
        """How many plugs are free at this time."""
        in_use = sum(start <= time < end for start, end, _ in self._reserved[station])
        return self._plugs[station] - in_use

    def schedule(
        self, driver: int, stops: Stops, position: int, share: float, leave_by: float = math.inf
    ) -> None:
        """Give the charging stop at this position of a new list the first plug that is free.

        Unless the stop has a duration, it lasts until the battery holds this share.
        """
        fleet, stop = self._fleet, stops[position]
        station, full = int(stop["station"]), fleet.rules.range_length
        arrival, fuel = _on_arrival(fleet, driver, stops, position)
        rate = fleet.stations[station]["rate"]
        duration = stop["duration"] or charging_steps(max(fuel, 0.0), share * full, rate, full)
        start = max(arrival, stop["earliest"])
        if start < math.inf:
            start = self.first_free(station, start, min(duration, leave_by - start))
        stop["earliest"] = stop["latest"] = stop["held"] = start
        stop["duration"] = max(0.0, min(duration, leave_by - start))


@kernel
def _reservations(fleet: FleetState) -> NDArray[np.float64]:
    """A row for each: its station, and then the fields of a `Reservation`."""
    room = len(fleet.vehicles)
    for vehicle in fleet.vehicles:
        room += vehicle.stop_count
    table, count = np.empty((room, 4)), 0
    for driver in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[driver]
        if vehicle.station != NONE:
            table[count, 0], table[count, 3] = vehicle.station, NONE
            table[count, 1], table[count, 2] = fleet.now - 1, vehicle.leaves_at
            count += 1
        for position in range(vehicle.stop_count):
            stop = fleet.stops[driver, position]
            if stop.kind == CHARGE:
                table[count, 0], table[count, 3] = stop.station, driver
                table[count, 1], table[count, 2] = stop.earliest, stop.earliest + stop.duration
                count += 1
    return table[:count]


@kernel
def _on_arrival(fleet: FleetState, driver: int, stops: Stops, position: int) -> tuple[float, float]:
    """When the vehicle reaches a stop of a new list, and its battery then.

    The time is the present one if an earlier stop is late, which the list's check will find.
    """
    vehicle, way = fleet.vehicles[driver], stops[: position + 1].copy()
    way[position].held, way[position].latest, way[position].duration = -math.inf, math.inf, 0.0
    kept = keep_schedule(fleet.stops[driver, : vehicle.stop_count], way, fleet.now)
    if schedule(vehicle, way, kept, fleet.now, fleet.rules, fleet.geometry) != NONE:
        return float(fleet.now), 0.0
    return time_of(arrival_of(way[position])), battery_after(fleet, vehicle, way)[0]
