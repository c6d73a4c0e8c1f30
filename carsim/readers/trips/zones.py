"""The centres of zones, for trip files that give only a zone's id or name."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from carsim.errors import InputError
from carsim.readers.coordinates import DEGREES, Floats, checked_crs, transformed
from carsim.readers.files import File, files_in
from carsim.readers.geojson import MALFORMED, read_features
from carsim.readers.ids import as_text, loosened, positions_of
from carsim.readers.trips import shapes
from carsim.readers.trips.names import best_columns, fit, read_name
from carsim.readers.unused import listing
from matchkit.io import Table

_KEY_PATTERNS = ("zone id", "place id", "id", "zone", "place")
_AXIS_PATTERNS = [
    [f"{where} {word}" for word in words for where in ("", "zone", "place")]
    for words in (("lat", "y"), ("lon", "x"))
]
# Another column is tried as the key only if it mostly tells the zones apart.
_LEAST_DISTINCT_SHARE = 0.8
# A key with a better name wins unless it matches clearly fewer trips.
_NEARLY_AS_MANY = 0.9


class _Parts(NamedTuple):
    """The parts of a file's zones: the columns that may name them, and where each lies."""

    keys: dict[str, Any]
    y: Floats
    x: Floats
    area: Floats


class Zones:
    """A point for each zone of a table or of GeoJSON. A zone in several parts lies at their centre.

    Args:
        path: The file.
        in_degrees: Whether its coordinates should be latitudes and longitudes.
    """

    def __init__(self, path: str | os.PathLike[str], in_degrees: bool) -> None:
        file, *others = files_in(path) or [File(Path(path))]
        if others:
            raise InputError(f"{path} holds several files; give --zones one table or GeoJSON file")
        if file.first_mark() == b"{":
            self._parts = _read_geojson(file, in_degrees)
        else:
            self._parts = _read_table(file.table(), in_degrees)
        if np.isnan(self._parts.y + self._parts.x).all():
            raise InputError(f"{file.name} has no zone with a latitude and a longitude")
        keys = self._parts.keys
        ranked = sorted(keys, key=lambda key: fit(read_name(key), _KEY_PATTERNS) or (99, 0))
        if not ranked:
            raise InputError(f"{file.name} has no column or property for the zone id")
        self._keys = [ranked[0], *(key for key in ranked[1:] if _is_distinct(keys[key]))]
        self._points: dict[str, tuple[Any, Floats]] = {}

    def best_key(self, ids: Any) -> tuple[str, int]:
        """The column of the zones in which to look up these ids, and how many it has."""
        hits = [np.count_nonzero(~np.isnan(self.locate(ids, key)[0])) for key in self._keys]
        best = next(at for at, count in enumerate(hits) if count >= _NEARLY_AS_MANY * max(hits))
        return self._keys[best], int(hits[best])

    def locate(self, ids: Any, key: str) -> tuple[Floats, Floats]:
        """The y and the x of each id in the column `key`; NaN for one that is not listed."""
        if key not in self._points:
            self._points[key] = self._centres(key)
        listed, points = self._points[key]
        y, x = points[:, positions_of(ids, listed)]
        return y, x

    def _centres(self, key: str) -> tuple[Any, Floats]:
        keys, y, x, area = self._parts
        usable = ~np.isnan(y + x) & np.asarray(pc.not_equal(keys[key], ""))
        encoded = pc.dictionary_encode(loosened(keys[key].filter(usable)))
        zone, area = np.asarray(encoded.indices, np.int64), area[usable]
        weight = np.where(np.bincount(zone, area)[zone] > 0, area, 1)
        centres = [
            np.bincount(zone, weight * v[usable]) / np.bincount(zone, weight) for v in (y, x)
        ]
        return encoded.dictionary, np.column_stack([centres, (np.nan, np.nan)])


def _is_distinct(cells: Any) -> bool:
    distinct: int = pc.count_distinct(cells).as_py()
    return distinct >= _LEAST_DISTINCT_SHARE * len(cells)


def _read_table(table: Table, in_degrees: bool) -> _Parts:
    batches = list(table.batches())
    for batch in batches:
        if batch.ragged.any():
            place = table.place(batch.lines[batch.ragged.argmax()])
            raise InputError(f"{place}: the row has the wrong number of cells")
    if not batches:
        raise InputError(f"{table.name} has a header but no zones")
    columns = [pa.concat_arrays(some) for some in zip(*(b.columns for b in batches), strict=True)]
    lines = np.concatenate([batch.lines for batch in batches])
    names = {at: read_name(name) for at, name in enumerate(table.header)}
    lat, lon = (best_columns(names, patterns) for patterns in _AXIS_PATTERNS)
    text = [table.text(cells) for cells in columns]
    if len(lat) == len(lon) == 1:
        y, x = (table.numbers(columns[at], below_thousand=in_degrees) for at in lat + lon)
        rows, area, placing = np.arange(len(y)), np.zeros(len(y)), lat + lon
    elif placing := _holding(text, shapes.POINT)[:1]:
        y, x = shapes.first_points(text[placing[0]], in_degrees)
        rows, area = np.arange(len(y)), np.zeros(len(y))
    elif placing := _holding(text, shapes.AREA_OR_POINT)[:1]:
        places = [table.place(line) for line in lines]
        rows, y, x, area = _parts_of(text[placing[0]].to_pylist(), places)
    else:
        raise InputError(
            f"{table.name} needs one column each for the zone id, latitude and longitude; "
            f"it has {listing(table.header)}"
        )
    if in_degrees and (at := _first_outside(y, x)) is not None:
        raise _not_degrees(table.place(lines[rows[at]]), y[at], x[at])
    keys = {name: text[at].take(rows) for at, name in enumerate(table.header) if at not in placing}
    return _Parts(keys, y, x, area)


def _holding(columns: Sequence[Any], pattern: str) -> list[int]:
    return [
        at
        for at, cells in enumerate(columns)
        if 2 * np.count_nonzero(pc.match_substring_regex(cells, pattern)) > len(cells)
    ]


def _read_geojson(file: File, in_degrees: bool) -> _Parts:
    geometries, labels, crs = read_features(file)
    places = [f"{file.name}, feature {number}" for number in range(1, len(labels) + 1)]
    rows, y, x, area = _parts_of(geometries, places)
    if crs and in_degrees:
        x, y = transformed(x, y, checked_crs(crs, file.name), DEGREES)
    if in_degrees and (at := _first_outside(y, x)) is not None:
        raise _not_degrees(places[rows[at]], y[at], x[at])
    names = dict.fromkeys(k for label in labels for k, value in label.items() if value is not None)
    keys = {name: as_text([_label(each.get(name)) for each in labels]).take(rows) for name in names}
    return _Parts(keys, y, x, area)


def _label(value: object) -> str:
    return "" if value is None else str(value).strip()


def _parts_of(geometries: Sequence[Any], places: Sequence[str]) -> tuple[Any, ...]:
    """For each part of these GeoJSON or well-known-text shapes: its shape, y, x and area."""
    parts: list[tuple[float, ...]] = []
    for row, shape in enumerate(geometries):
        try:
            if isinstance(shape, str):
                shape = shapes.geometry_of(shape) if re.search(r"\(", shape) else None
            parts += [(row, *part) for part in shapes.centres(shape)] if shape else []
        except MALFORMED:
            raise InputError(f"{places[row]}: the zone's shape is malformed") from None
    rows, y, x, area = np.reshape(parts, (-1, 4)).T
    return rows.astype(np.int64), y, x, area


def _first_outside(lat: Floats, lon: Floats) -> int | None:
    """The first point that is not in degrees, unless all are with the two swapped."""
    outside = (np.abs(lat) > 90) | (np.abs(lon) > 360)
    is_swapped = not ((np.abs(lon) > 90) | (np.abs(lat) > 180)).any() and outside.mean() > 0.5
    return int(outside.argmax()) if outside.any() and not is_swapped else None


def _not_degrees(place: str, lat: float, lon: float) -> InputError:
    return InputError(
        f"{place}: {lat:g}, {lon:g} is not a latitude and a longitude in degrees; for other "
        "coordinates give --crs or --unit"
    )
