"""Fit a grid, speeds and a fleet to the usable rows of a trip file."""

import math

import numpy as np
from numpy.typing import NDArray

from carsim.city import City, Speed
from carsim.demand.records import grid, rides
from carsim.demand.records.rows import Rows
from carsim.demand.records.times import DAY, Floats
from carsim.world import MAX_VEHICLES, Fleet

# Beyond the vehicles that carry someone at the peak, some are on their way to a pickup.
_FLEET_PER_PEAK_RIDE = 1.3


class FittedTrips:
    """The used rows in order of time, on the grid. `notes` says what was assumed.

    Args:
        rows: All rows of the file.
        used: Which of them to take.
        draft: A city with the size of a cell and of a step.
        keep_speed: Whether its speed holds too, rather than that of the records.
    """

    def __init__(self, rows: Rows, used: NDArray[np.bool_], draft: City, keep_speed: bool) -> None:
        self.notes: list[str] = []
        order = np.flatnonzero(used)
        order = order[np.argsort(rows.clock[order], kind="stable")]
        self.clock = rows.clock[order].astype(np.int64)
        self.rounding_seconds = _rounding_seconds(rows.clock)
        if rounding := self.rounding_seconds // 60:
            self.notes.append(
                f"Times are rounded to {rounding} minute{'s' * (rounding > 1)}, so each request is "
                "spread at random over the interval that starts at its time, from the seed."
            )
        self.minutes = rides.recorded_minutes(rows.minutes[order])
        self._project(rows, order, draft.cell_miles)
        ride_cells = np.abs(self.destinations - self.origins).sum(axis=1)
        self.longest_ride_cells = int(ride_cells.max())
        self.grid_miles = ride_cells * draft.cell_miles

        hours = self.clock % DAY // 3600
        if keep_speed:
            speeds = draft.speeds
            self.notes.append(f"Vehicles drive at {speeds[0].mph:g} mph, as given.")
        else:
            speeds = self._recorded_speeds(hours, coarse=rounding > 1 and rows.timed_by_clock)
        self.grid_minutes = self.grid_miles / rides.mph_by_hour(speeds)[hours] * 60
        width, height = (np.maximum(self.origins.max(0), self.destinations.max(0)) + 1).tolist()
        self.city = City(
            width=width,
            height=height,
            cell_miles=draft.cell_miles,
            step_minutes=draft.step_minutes,
            speeds=speeds,
        )
        self.notes.append(
            f"Cells are {draft.cell_miles:g} miles wide and steps {draft.step_minutes * 60:g} "
            "seconds long."
        )

    def _project(self, rows: Rows, order: NDArray[np.intp], cell_miles: float) -> None:
        lat, lon, to_lat, to_lon = rows.places
        centre = grid.centre_of(lat[order], lon[order])
        east, north = grid.to_miles(lat[order], lon[order], centre)
        to_east, to_north = grid.to_miles(to_lat[order], to_lon[order], centre)
        self._fit_angle(
            rows.distances[order], rows.distances_in_miles, to_east - east, to_north - north
        )
        self.origins, self.destinations = grid.to_cells(
            [east, to_east], [north, to_north], self.angle_degrees, cell_miles
        )

    def _fit_angle(self, distances: Floats, in_miles: bool, east: Floats, north: Floats) -> None:
        self.miles, unit_note = rides.recorded_miles(distances, np.hypot(east, north), in_miles)
        if unit_note:
            self.notes.append(unit_note)
        angle = grid.fit_angle(east, north, self.miles)
        self.angle_degrees = angle or 0.0
        self.notes.append(
            "The grid runs north, as there are too few recorded distances to fit its angle."
            if angle is None
            else f"The grid is turned {abs(angle):g}° {'east' if angle >= 0 else 'west'} of north, "
            "the angle that fits the recorded distances best."
        )

    def _recorded_speeds(self, hours: NDArray[np.int64], coarse: bool) -> tuple[Speed, ...]:
        miles = self.grid_miles if np.isnan(self.miles).all() else self.miles
        speeds, note = rides.recorded_speeds(miles, self.minutes, hours, coarse)
        self.notes.append(note)
        return speeds

    def fleet(self, size: int | None) -> Fleet:
        """A fleet of this size, or of a likely one, with tanks that suit the area."""
        if size is None:
            size = min(math.ceil(_FLEET_PER_PEAK_RIDE * self._peak_rides()), MAX_VEHICLES)
        reserve_miles = (self.city.span_cells + self.longest_ride_cells) * self.city.cell_miles
        return Fleet(size=size, range_miles=max(Fleet(size=size).range_miles, 2 * reserve_miles))

    def _peak_rides(self) -> int:
        count = len(self.clock)
        starts = self.clock + np.random.default_rng(0).random(count) * self.rounding_seconds
        ends = np.sort(starts + (self.grid_minutes + self.city.step_minutes) * 60)
        return int((np.arange(1, count + 1) - np.searchsorted(ends, np.sort(starts))).max())


def _rounding_seconds(clock: Floats) -> int:
    """The interval to which all times are rounded, or 0."""
    times = clock[~np.isnan(clock)].astype(np.int64)
    common = int(np.gcd.reduce(times, initial=3600))
    # A few times may all fall on the hour by chance, or because a person typed them.
    intervals = (3600, 1800) if common >= 1800 and len(np.unique(times)) >= 20 else ()
    return next((each for each in (*intervals, 900, 600, 300, 60) if common % each == 0), 0)
