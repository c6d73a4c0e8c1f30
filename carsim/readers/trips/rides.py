"""What the records say of the rides: their length, their speed, and how well the model fits."""

import numpy as np
from numpy.typing import NDArray

from carsim.demand.records import RideComparison
from carsim.model.city import Speed
from carsim.readers.coordinates import Floats
from carsim.readers.trips.cells import MILES_PER_UNIT
from carsim.readers.trips.grid import evenly

DEFAULT_MPH = 15.0
LONGEST_RIDE_MINUTES = 240
_PLAUSIBLE_MPH = (1, 90)
_TRIPS_FOR_AN_HOURLY_SPEED = 500
_SAMPLE_SIZE = 2000
# Routes are longer than the straight line, by about a quarter. In kilometres that ratio is 2.
_PLAUSIBLE_DETOUR = (0.8, 1.7)
_LARGEST_DETOUR = 4
# These lie 60 times apart or more, so that only one can give a usual speed.
_MINUTES_PER_UNIT = {"minutes": 1, "seconds": 1 / 60, "hours": 60, "milliseconds": 1 / 60_000}
_USUAL_MPH = (1.5, 75)


def compare_rides(recorded: Floats, simulated: Floats) -> RideComparison | None:
    """The comparison, unless nothing is recorded."""
    known = ~np.isnan(recorded)
    if not known.any():
        return None
    recorded, simulated = recorded[known], simulated[known]
    some = evenly(len(recorded), _SAMPLE_SIZE)
    means = float(recorded.mean()), float(simulated.mean())
    return RideComparison(len(recorded), *means, recorded[some].copy(), simulated[some].copy())


def recorded_minutes(minutes: Floats) -> Floats:
    """The believable durations, and NaN for the others."""
    return np.where((minutes >= 0) & (minutes <= LONGEST_RIDE_MINUTES), minutes, np.nan)


def in_minutes(durations: Floats, miles: Floats) -> tuple[Floats, str]:
    """Durations without a unit, in the one that gives a usual speed, and a note that says which."""
    telling = (durations > 0) & (miles > 0)
    rate = np.median(miles[telling] / durations[telling]) if telling.any() else np.nan
    for unit, minutes in _MINUTES_PER_UNIT.items():
        if _USUAL_MPH[0] <= rate / minutes * 60 <= _USUAL_MPH[1]:
            return durations * minutes, f"The durations have no unit and fit the rides as {unit}."
    return durations * np.nan, "The recorded durations do not fit the rides and were not used."


def recorded_miles(
    distances: Floats, straight_miles: Floats, in_miles: bool
) -> tuple[Floats, str | None]:
    """The believable distances in miles, NaN for the others, and a note on an odd unit."""
    telling = (distances > 0) & (straight_miles > 0.25)
    miles_per_unit, note = 1.0, None
    if telling.any():
        ratio = np.median(distances[telling] / straight_miles[telling])
        least, most = _PLAUSIBLE_DETOUR
        units = [] if in_miles else list(MILES_PER_UNIT)
        unit = next((u for u in units if least <= ratio * MILES_PER_UNIT[u] <= most), "miles")
        miles_per_unit = MILES_PER_UNIT[unit]
        if not least <= ratio * miles_per_unit <= _LARGEST_DETOUR:
            note = "The recorded distances do not fit the coordinates and were not used."
            return np.full_like(distances, np.nan), note
        if unit != "miles":
            note = f"The distances have no unit and fit the coordinates as {unit}."
    miles = distances * miles_per_unit
    believable = (miles > 0) & (miles < LONGEST_RIDE_MINUTES / 60 * _PLAUSIBLE_MPH[1])
    return np.where(believable, miles, np.nan), note


def recorded_speeds(
    miles: Floats, minutes: Floats, hours: NDArray[np.int64], coarse: bool
) -> tuple[tuple[Speed, ...], str]:
    """The speed overall and in each well-recorded hour of the day, and a note that says so.

    With `coarse` times a single ride's speed means little, so total miles are divided by total
    time. Otherwise the speed is the median.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        mph = miles / minutes * 60
    usable = ~np.isnan(miles + minutes) if coarse else _plausible(mph)

    def speed(among: NDArray[np.bool_]) -> float:
        if not minutes[among].any():
            return np.nan
        typical = (
            60 * miles[among].sum() / minutes[among].sum() if coarse else np.median(mph[among])
        )
        return round(float(typical), 1)

    overall = speed(usable)
    if not _plausible(np.array(overall)):
        return (Speed(mph=DEFAULT_MPH),), (
            f"The file has no usable drop-off times, so vehicles drive at the default of "
            f"{DEFAULT_MPH:g} mph; --speed, or --columns dropoff_time=NAME, changes that."
        )
    note = f"Vehicles drive at {overall:g} mph, the {'mean' if coarse else 'median'} of the records"
    busy = np.flatnonzero(np.bincount(hours[usable]) >= _TRIPS_FOR_AN_HOURLY_SPEED).tolist()
    hourly = [
        Speed(mph=mph_then, start=f"{hour:02}:00", end=f"{hour + 1:02}:00")
        for hour in (busy if len(busy) > 1 else [])
        if _plausible(np.array(mph_then := speed(usable & (hours == hour))))
    ]
    if hourly:
        speeds = [rule.mph for rule in hourly]
        note += f", and at each busy hour's own, from {min(speeds):g} to {max(speeds):g} mph"
    return (Speed(mph=overall), *hourly), note + "."


def mph_by_hour(speeds: tuple[Speed, ...]) -> Floats:
    """The speeds of `recorded_speeds` for each hour of the day."""
    mph = np.full(24, speeds[0].mph)
    for rule in speeds[1:]:
        mph[int(rule.start[:2])] = rule.mph
    return mph


def _plausible(mph: Floats) -> NDArray[np.bool_]:
    return (mph >= _PLAUSIBLE_MPH[0]) & (mph <= _PLAUSIBLE_MPH[1])
