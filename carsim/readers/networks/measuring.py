"""Find the units of a network, and check that the result is plausible.

The units depend on one another. The lengths tell what the coordinates are, the coordinates tell the
unit of the lengths, and that in turn tells the units of the speeds and the times.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers import coordinates
from carsim.readers.coordinates import DEGREES, METRES_PER_UNIT, UNIT_NAMES, Floats
from carsim.readers.networks.draft import (
    METRES_PER_SECOND,
    SECONDS_PER_UNIT,
    Edges,
    Nodes,
    PeriodValues,
    counted,
)
from carsim.readers.unused import WARNING
from carsim.space.roads.graph import MAX_SPAN_METRES

DEFAULT_KMH = 30
# The median of length over straight line: in a usual network, and in any that is believable.
_USUAL_DETOUR = (0.9, 1.45)
_POSSIBLE_DETOUR = (0.5, 2.5)
_POSSIBLE_KMH = (1, 250)
_TOLERATED_SHARE = 0.05
_SHORTEST_USUAL_METRES = 0.5
_SCALE_TOLERANCE = 0.02
_CITY_SPAN_DEGREES = 3
_CRS_ADVICE = "give its projection with --network-crs (--crs for `carsim network`, crs= in Python)"

Ends = tuple[NDArray[np.int64], NDArray[np.int64]]


class Layout(NamedTuple):
    """The nodes on a plane, and the straight line along each edge. All are in metres.

    `unit_metres` is the unit of the file's x and y, unless they were projected anew.
    """

    x: Floats
    y: Floats
    crs: str | None
    straight: Floats
    unit_metres: float | None = None


def lay_out(
    name: str, nodes: Nodes, edges: Edges, ends: Ends, crs: str | None, notes: list[str]
) -> Layout:
    """Project the nodes. Where no system is stated, the lengths tell what the coordinates are."""
    if crs is None and _look_like_degrees(nodes, edges, ends):
        crs = DEGREES
        notes.append("No projection is stated; the coordinates fit as longitude and latitude.")
    if crs is None:
        return _unprojected(name, nodes, edges, ends, notes)
    return _projected(name, nodes, edges, ends, crs)


class Measures(NamedTuple):
    """The length and the time of each edge, and its time in each period if the file has periods."""

    metres: Floats
    seconds: Floats
    periods: Floats | None


def measure(name: str, edges: Edges, straight: Floats, notes: list[str]) -> Measures:
    """Bring the edges to metres and seconds. One without a time has it from its speed."""
    metres, length_unit = _metres(name, edges, straight, notes)
    speeds = edges.speeds
    if edges.bare_speeds is not None and not np.isnan(edges.bare_speeds).all():
        unit = _unit_of_speeds(edges.bare_speeds, length_unit, notes)
        speeds = np.fmin(speeds, edges.bare_speeds * METRES_PER_SECOND[unit])
    seconds = _seconds(edges.times, edges.time_units, metres, notes)
    seconds = np.where(np.isnan(seconds), metres / speeds, seconds)
    periods = None
    if edges.periods:
        periods = period_seconds(edges.periods, metres, notes, length_unit)
        with np.errstate(invalid="ignore"):
            mean = np.nansum(periods, axis=0) / np.count_nonzero(~np.isnan(periods), axis=0)
        seconds = np.where(np.isnan(seconds), mean, seconds)
    if unknown := int(np.count_nonzero(np.isnan(seconds))):
        notes.append(f"{counted(unknown, 'edge')} without a time or a speed: {DEFAULT_KMH} km/h.")
        default = DEFAULT_KMH * METRES_PER_SECOND["km/h"]
        seconds = np.where(np.isnan(seconds), metres / default, seconds)
    if _median_ratio(metres, seconds) is None:
        raise InputError(f"{name}: no edge has both a length and a time above zero")
    check_plausible(name, metres, seconds, notes)
    return Measures(metres, seconds, periods)


def period_seconds(
    periods: PeriodValues, metres: Floats, notes: list[str], length_unit: str = "m"
) -> Floats:
    """The seconds of each edge in each period, from times or speeds. Those unknown stay NaN."""
    unit, values = periods.measure, periods.values
    if unit == "speed":
        unit = _unit_of_speeds(values, length_unit, notes)
    if unit in METRES_PER_SECOND:
        return metres / (values * METRES_PER_SECOND[unit])
    units = tuple(SECONDS_PER_UNIT) if unit == "time" else (unit,)
    return _seconds(values, units, np.broadcast_to(metres, values.shape), notes)


def check_plausible(name: str, metres: Floats, seconds: Floats, notes: list[str]) -> None:
    """Refuse lengths and times that no streets have, and warn if only some are such.

    Every result passes here, whatever its format. `seconds` may have a row for each period.
    """
    metres = np.broadcast_to(metres, seconds.shape)
    kmh = _median_kmh(metres, seconds)
    if kmh is None:
        return
    if (usual := np.median(metres[metres > 0])) < _SHORTEST_USUAL_METRES:
        raise InputError(
            f"{name}: its usual edge would be {usual:.2g} m long. Lengths in degrees cannot be "
            f"used, so give them in metres; or if they are in another unit, {_CRS_ADVICE}"
        )
    if not _within(kmh, _POSSIBLE_KMH):
        raise InputError(
            f"{name}: its times contradict its lengths, at a median of {kmh:,.4g} km/h; check the "
            "unit of its times or speeds. In a table, call the column seconds or minutes"
        )
    too_fast = metres > seconds * _POSSIBLE_KMH[1] * METRES_PER_SECOND["km/h"]
    if (share := metres[too_fast & (seconds > 0)].sum() / metres.sum()) > _TOLERATED_SHARE:
        notes.append(
            f"{WARNING}By length, {share:.0%} of the edges are driven at over {_POSSIBLE_KMH[1]} "
            "km/h. Check that all of their times and lengths have the same unit."
        )


def _metres(name: str, edges: Edges, straight: Floats, notes: list[str]) -> tuple[Floats, str]:
    """The lengths, and their unit that fits the coordinates. Missing ones go by the coordinates."""
    stated, ratio = edges.length_unit, _median_ratio(edges.lengths, straight)
    unit = stated or "m"
    if ratio is not None and not _within(ratio * METRES_PER_UNIT[unit], _USUAL_DETOUR):
        unit = _unit_that_fits(ratio) or unit
        detour = ratio * METRES_PER_UNIT[unit]
        if not _within(detour, _POSSIBLE_DETOUR):
            raise InputError(
                f"{name}: its lengths contradict its coordinates; taken as {UNIT_NAMES[unit]}, "
                f"they are {detour:.3g} times the straight lines. Check their unit, "
                f"or {_CRS_ADVICE}"
            )
    missing = np.isnan(edges.lengths)
    if unit != stated and not missing.all():
        said = f"are said to be in {UNIT_NAMES[stated]}, but" if stated else "have no unit, and"
        notes.append(f"The lengths {said} fit the coordinates as {UNIT_NAMES[unit]}; read so.")
    if missing.any() and not missing.all():
        notes.append(f"{counted(int(missing.sum()), 'edge')} without a length: taken as straight.")
    return np.where(missing, straight * edges.bends, edges.lengths * METRES_PER_UNIT[unit]), unit


def _unit_of_speeds(speeds: Floats, length_unit: str, notes: list[str]) -> str:
    """Miles and feet go with mph. Limits in metres a second show by being round in km/h."""
    known = speeds[(speeds > 0) & np.isfinite(speeds)]
    is_round_in_kmh = np.abs((known * 3.6 + 5) % 10 - 5) < 0.2
    if 2 * np.count_nonzero(is_round_in_kmh & (known % 1 > 0)) > len(known):
        unit, why = "m/s", "in which they are round limits in km/h"
    else:
        unit = "mph" if length_unit in ("mile", "ft") else "km/h"
        why = f"which goes with lengths in {UNIT_NAMES[length_unit]}"
    notes.append(
        f"The speeds have no unit and are taken as {unit}, {why}. To change that, put kmh, mph or "
        "mps in the column's name, or for GMNS the unit in config.csv."
    )
    return unit


def _seconds(times: Floats, units: tuple[str, ...], metres: Floats, notes: list[str]) -> Floats:
    """The times in the first of these units that gives a possible speed."""
    kmh = _median_kmh(metres, times)
    unit = units[0]
    if kmh is not None and units[1:]:
        unit = next((u for u in units if _within(kmh / SECONDS_PER_UNIT[u], _POSSIBLE_KMH)), unit)
        notes.append(f"The times have no unit, and fit the lengths as {unit}; read so.")
    return times * SECONDS_PER_UNIT[unit]


def _median_kmh(metres: Floats, seconds: Floats) -> float | None:
    speed = _median_ratio(metres, seconds)
    return None if speed is None else speed / METRES_PER_SECOND["km/h"]


def _projected(name: str, nodes: Nodes, edges: Edges, ends: Ends, crs: str) -> Layout:
    lon, lat = coordinates.transformed(nodes.x, nodes.y, crs, DEGREES)
    is_geographic = coordinates.is_geographic(crs)
    if (outside := ~_are_degrees(lon, lat)).any():
        at = int(outside.argmax())
        wanted = "a longitude and a latitude" if is_geographic else f"a point in {crs[:60]}"
        swapped = is_geographic and outside.mean() > 0.5 and _are_degrees(nodes.y, nodes.x).all()
        raise InputError(
            f"{nodes.place(at)}: {nodes.x[at]:.10g}, {nodes.y[at]:.10g} is not {wanted}; "
            + ("the two look swapped" if swapped else f"correct it, or {_CRS_ADVICE}")
        )
    tails, heads = ends
    line = (lon[tails], lat[tails], lon[heads], lat[heads])
    if is_geographic and coordinates.fits_better_swapped(*line, edges.lengths):
        raise InputError(f"{name}: latitude and longitude look swapped, going by its lengths")
    straight = coordinates.great_circle_metres(*line)
    if not is_geographic:
        unit = coordinates.metres_per_unit(crs)
        x, y = nodes.x * unit, nodes.y * unit
        scale = _median_ratio(_flat_lengths(x, y, ends), straight)
        if scale is None or abs(scale - 1) < _SCALE_TOLERANCE:  # Web Mercator, for one, is not.
            return Layout(x, y, crs, _flat_lengths(x, y, ends), unit)
    middle = np.argsort(lon)[len(lon) // 2]
    plane = coordinates.plane_around(lon[middle], float(np.median(lat)))
    return Layout(*coordinates.transformed(lon, lat, DEGREES, plane), plane, straight)


def _unprojected(name: str, nodes: Nodes, edges: Edges, ends: Ends, notes: list[str]) -> Layout:
    flat, unit = _flat_lengths(nodes.x, nodes.y, ends), "m"
    ratio = _median_ratio(flat, edges.lengths * METRES_PER_UNIT[edges.length_unit or "m"])
    if ratio is None and _are_degrees(nodes.x, nodes.y).all() and np.median(flat) < 5:
        raise InputError(f"{name} has neither lengths nor a unit for its x and y; {_CRS_ADVICE}")
    if ratio is not None and edges.length_unit:
        fits = (u for u, m in METRES_PER_UNIT.items() if _within(1 / (ratio * m), _USUAL_DETOUR))
        unit = next(fits, unit)
        # Lengths mislabelled as miles or kilometres would fit, by making a town a continent.
        if max(np.ptp(nodes.x), np.ptp(nodes.y)) * METRES_PER_UNIT[unit] > MAX_SPAN_METRES:
            unit = "m"
    elif ratio is not None and _unit_that_fits(1 / (ratio * METRES_PER_UNIT["ft"])) == "mile":
        unit = "ft"  # Models of American cities have their nodes in feet and their links in miles.
    notes.append(
        f"No projection is stated, so the coordinates are taken as {UNIT_NAMES[unit]} on a plane."
    )
    metres = METRES_PER_UNIT[unit]
    return Layout(nodes.x * metres, nodes.y * metres, None, flat * metres, metres)


def _look_like_degrees(nodes: Nodes, edges: Edges, ends: Ends) -> bool:
    x, y, (tails, heads) = nodes.x, nodes.y, ends
    if not (_are_degrees(x, y).all() or _are_degrees(y, x).all()):
        return False
    is_compact = bool(max(np.ptp(x), np.ptp(y)) < _CITY_SPAN_DEGREES)
    straight = coordinates.great_circle_metres(x[tails], y[tails], x[heads], y[heads])
    ratio = _median_ratio(edges.lengths, straight)
    if ratio is None:
        return is_compact and bool((x % 1).any())
    if _within(ratio * METRES_PER_UNIT[edges.length_unit or "m"], _POSSIBLE_DETOUR):
        return True
    return is_compact and _unit_that_fits(ratio) is not None


def _are_degrees(lon: Floats, lat: Floats) -> NDArray[np.bool_]:
    return (np.abs(lon) <= 180) & (np.abs(lat) <= 90)


def _flat_lengths(x: Floats, y: Floats, ends: Ends) -> Floats:
    tails, heads = ends
    return np.hypot(x[heads] - x[tails], y[heads] - y[tails])


def _median_ratio(these: Floats, those: Floats) -> float | None:
    telling = (these > 0) & (those > 0)
    return float(np.median(these[telling] / those[telling])) if telling.any() else None


def _unit_that_fits(ratio: float) -> str | None:
    """The unit of lengths that are `ratio` times the straight lines in metres."""
    fits = (unit for unit, m in METRES_PER_UNIT.items() if _within(ratio * m, _USUAL_DETOUR))
    return next(fits, None)


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]
