"""A world with scripted requests, and a plain restatement of the model to check against."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from carsim import City, Fleet, Requests, Speed


@dataclass(frozen=True)
class Scripted:
    """Requests are (step since the start, origin, destination)."""

    city: City
    fleet: Fleet
    cells: tuple
    trips: tuple
    name: str = "scripted"

    @property
    def longest_ride_cells(self):
        return self.city.span_cells

    def with_fleet(self, size):
        return replace(self, fleet=self.fleet.resized(size))

    def place_vehicles(self, rng):
        return np.array(self.cells)

    def requests(self, days, seed, trial):
        per_day = self.city.steps_per_day
        for day in sorted({step // per_day for step, _, _ in self.trips}):
            trips = [trip for trip in self.trips if trip[0] // per_day == day]
            steps, origins, destinations = map(np.array, zip(*trips, strict=True))
            yield Requests(day, steps % per_day, origins, destinations)


def scripted(cells, trips, *, speed=5, side=20, step_minutes=5, **fleet):
    """Cells of a quarter mile, `speed` cells a step everywhere, and tanks that never run low."""
    speeds = (Speed(mph=speed * 15 / step_minutes),)
    city = City(width=side, height=side, cell_miles=0.25, step_minutes=step_minutes, speeds=speeds)
    fleet = Fleet(size=len(cells), **{"range_miles": 1e9, **fleet})
    return Scripted(city, fleet, tuple(cells), tuple(sorted(trips, key=lambda trip: trip[0])))


def distance(a, b):
    return abs(a[0] - b[0]) + abs(a[1] - b[1])


def nearest_first_waits(cells, trips, speed, patience_steps):
    """Waits in steps under `greedy` at one speed, in exact fractions. None is unserved."""
    speed, cells = Fraction(speed), list(cells)
    free_from, waits = [0] * len(cells), [None] * len(trips)
    for step in range(trips[-1][0] + patience_steps):
        pairs = sorted(
            (distance(origin, cell), user, vehicle)
            for user, (asked, origin, _) in enumerate(trips)
            for vehicle, cell in enumerate(cells)
            if asked <= step < asked + patience_steps
        )
        for pickup, user, vehicle in pairs:
            if waits[user] is None and free_from[vehicle] <= step:
                asked, origin, cells[vehicle] = trips[user]
                waits[user] = step - asked + pickup / speed
                driving = (pickup + distance(origin, cells[vehicle])) / speed
                free_from[vehicle] = step + max(1, math.ceil(driving))
    return waits
