"""Points, routes and areas that are written in one cell or as GeoJSON."""

import json
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from carsim.readers.coordinates import Floats

_NUMBER = r"[-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?"
_WITH_COMMA = rf"(?P<x>{_NUMBER})\s*[,;]\s*(?P<y>{_NUMBER})"
_WITH_SPACE = rf"(?P<x>{_NUMBER})\s+(?P<y>{_NUMBER})"
# Well-known text and JSON put the longitude first. A bare pair, as maps copy it, has the
# latitude first, but on a plane the x.
_BARE_PAIR = rf"^\(?\s*(?P<y>{_NUMBER})°?\s*[,; ]\s*(?P<x>{_NUMBER})°?\s*\)?$"
_FIRST_POINT = (rf"\(\s*{_WITH_SPACE}", rf"[\[(]\s*{_WITH_COMMA}")
_LAST_POINT = (rf"[(,]\s*{_WITH_SPACE}[^,(]*$", rf"[\[(]\s*{_WITH_COMMA}[^\[(]*$")

POINT = (
    rf"(?i)point[ zm]*\(|^\[\s*{_WITH_COMMA}[^\[]*$|[\"']point[\"']"
    r"|^\(?\s*-?[0-9]+\.[0-9]+°?\s*[,; ]\s*-?[0-9]+\.[0-9]+°?\s*\)?$"
    r"|^\(?\s*-?[0-9]{4,}(\.[0-9]*)?(\s*[,;]\s+|\s+)-?[0-9]{4,}(\.[0-9]*)?\s*\)?$"
)
ROUTE = rf"(?i)linestring[ zm]*\(|[\"']linestring[\"']|^\[\s*[\[(]\s*{_WITH_COMMA}"
AREA_OR_POINT = r"(?i)^(srid=[0-9]+;)?((multi)?polygon|point)[ zm]*\("


def first_points(text: Any, in_degrees: bool) -> tuple[Floats, Floats]:
    """The y and the x of each cell's point, or of its route's first; NaN where there is none.

    `in_degrees` is False if the points are known to lie on a plane.
    """
    y, x = _extract(text, (_BARE_PAIR,))
    is_bare = ~np.isnan(y)
    too_large = np.count_nonzero(np.maximum(np.abs(y), np.abs(x)) > 360)
    if not in_degrees or 2 * too_large > np.count_nonzero(is_bare):
        y, x = x, y
    y[~is_bare], x[~is_bare] = _extract(text.filter(~is_bare), _FIRST_POINT)
    return y, x


def last_points(text: Any) -> tuple[Floats, Floats]:
    """The y and the x of the last point of each cell's route."""
    return _extract(text, _LAST_POINT)


def _extract(text: Any, patterns: tuple[str, ...]) -> tuple[Floats, Floats]:
    points = np.full((2, len(text)), np.nan)
    for pattern in patterns:
        left = np.flatnonzero(np.isnan(points[0]))
        found = pc.extract_regex(text.take(left), pattern)
        for axis, key in enumerate("yx"):
            digits = pc.utf8_ltrim(pc.struct_field(found, key), "+")
            points[axis, left] = np.asarray(pc.cast(digits, pa.float64()), np.float64)
    return points[0], points[1]


def geometry_of(well_known_text: str) -> dict[str, Any]:
    """A point, a polygon or a multipolygon as GeoJSON has it.

    Raises:
        ValueError: The text is malformed.
    """
    head, _, body = well_known_text.lower().partition("(")
    kind = "Point" if "point" in head else "MultiPolygon" if "multi" in head else "Polygon"
    pairs = re.sub(r"[^(),\s][^(),]*", lambda point: str([*map(float, point[0].split())]), body)
    nested = json.loads(f"({pairs}".replace("(", "[").replace(")", "]"))
    return {"type": kind, "coordinates": nested[0] if kind == "Point" else nested}


def centres(geometry: dict[str, Any]) -> list[tuple[float, float, float]]:
    """The y, the x and the area of each part of a GeoJSON geometry. A hole's area is negative.

    Raises:
        LookupError, TypeError, ValueError: The geometry is malformed.
    """
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return [part for member in geometry["geometries"] for part in centres(member)]
    parts = geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]
    if kind.endswith("Polygon"):
        return [_ring(ring, is_hole=at > 0) for rings in parts for at, ring in enumerate(rings)]
    points = [point for line in parts for point in line] if kind.endswith("String") else parts
    return [(float(point[1]), float(point[0]), 0.0) for point in points if point]


def _ring(ring: list[list[float]], is_hole: bool) -> tuple[float, float, float]:
    """The centroid and the area, by the shoelace formula."""
    corners = np.array([point[:2] for point in ring], np.float64)
    x, y = (corners - corners[0]).T  # Small numbers keep the products accurate.
    next_x, next_y = np.roll(x, -1), np.roll(y, -1)
    cross = x * next_y - next_x * y
    area = cross.sum() / 2
    if not area:
        return corners[:, 1].mean(), corners[:, 0].mean(), 0.0
    centre = corners[0] + np.array([(x + next_x) @ cross, (y + next_y) @ cross]) / (6 * area)
    return centre[1], centre[0], -abs(area) if is_hole else abs(area)
