"""Put a network on a plane in metres, and hold its lengths and times against its coordinates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers import coordinates
from carsim.readers.coordinates import DEGREES, METRES_PER_UNIT, UNIT_NAMES, Floats
from carsim.readers.networks.draft import METRES_PER_SECOND, Edges, Nodes, counted
from carsim.space.roads.graph import MAX_SPAN_METRES

DEFAULT_KMH = 30
# The median of length over straight line: in a usual network, and in any that is believable.
_USUAL_DETOUR = (0.9, 1.45)
_POSSIBLE_DETOUR = (0.5, 2.5)
_POSSIBLE_KMH = (1, 250)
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


def lengths_in_metres(name: str, edges: Edges, straight: Floats, notes: list[str]) -> Floats:
    """The lengths in the unit that fits the coordinates, or straight lines where none is given."""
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
    return np.where(missing, straight, edges.lengths * METRES_PER_UNIT[unit])


def times_in_seconds(name: str, edges: Edges, metres: Floats, notes: list[str]) -> Floats:
    """The time of each edge: as given, or else from its speed, or else from the default."""
    default = DEFAULT_KMH * METRES_PER_SECOND["km/h"]
    by_speed = metres / np.where(np.isnan(edges.speeds), default, edges.speeds)
    seconds = np.where(np.isnan(edges.seconds), by_speed, edges.seconds)
    if unknown := int(np.count_nonzero(np.isnan(edges.seconds) & np.isnan(edges.speeds))):
        notes.append(f"{counted(unknown, 'edge')} without a time or a speed: {DEFAULT_KMH} km/h.")
    typical = _median_ratio(metres, seconds)
    if typical is None:
        raise InputError(f"{name}: no edge has both a length and a time above zero")
    if not _within(kmh := typical / METRES_PER_SECOND["km/h"], _POSSIBLE_KMH):
        raise InputError(
            f"{name}: its times contradict its lengths, at a median of {kmh:,.4g} km/h; check the "
            "unit of its times or speeds. In a table, call the column seconds or minutes"
        )
    return seconds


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
