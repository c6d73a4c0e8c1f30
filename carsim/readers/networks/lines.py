"""Street lines as GeoJSON. Lines meet where they share a point."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers import coordinates
from carsim.readers.coordinates import DEGREES, Floats
from carsim.readers.files import File
from carsim.readers.geojson import MALFORMED, Features, read_features
from carsim.readers.ids import as_text
from carsim.readers.networks.columns import Columns
from carsim.readers.networks.draft import Draft, Nodes, check_counts, counted
from carsim.readers.networks.edges import Conventions, read_edges
from carsim.readers.networks.roles import ATTRIBUTE_ROLES, with_periods

Positions = NDArray[np.int64]

# Among OpenStreetMap's tags, `from`, `start` and `destination` are no nodes.
_ROLES = {
    **ATTRIBUTE_ROLES,
    "from": "u fromnode fromnodeid startnode source from",
    "to": "v tonode tonodeid endnode target to",
}
_DECIMALS_IN_DEGREES, _DECIMALS_ON_A_PLANE = 7, 2  # Both are about a centimetre.
_WIDEST_NODE = 100  # In metres, or in the unit of a plane.
_CONVENTIONS = Conventions("as tagged", has_gaps=True)


class _Lines(NamedTuple):
    """The lines of a file.

    Attributes:
        features: The position in the file of each feature that is a street, or row.
        points: The x and the y of all their points, in order.
        row_of_point: The row to which each point belongs.
        starts: The points from which a straight piece runs to the next.
        in_degrees: Whether the points are longitudes and latitudes.
    """

    features: list[int]
    points: Floats
    row_of_point: Positions
    starts: Positions
    in_degrees: bool

    def distances(self, these: Positions, those: Positions) -> Floats:
        """The straight lines between points: in metres, or in the unit of a plane."""
        start, end = self.points[these].T, self.points[those].T
        if self.in_degrees:
            return coordinates.great_circle_metres(*start, *end)
        return np.asarray(np.hypot(*(end - start)))


def read_lines(file: File) -> Draft:
    """Read the lines that cars may use.

    If each line names its two nodes, it is one street between them. Otherwise each point of a line
    is a node, numbered from 0 in the order of the file.
    """
    features = read_features(file)
    lines = _lines(file.name, features)
    table = Columns.of_records(
        file.name,
        [features.properties[at] for at in lines.features],
        partial(with_periods, _ROLES),
        lambda at: f"{file.name}, feature {lines.features[at] + 1}",
    )
    notes = []
    if others := len(features.geometries) - len(table):
        notes.append(f"Passed over {counted(others, 'feature')}, as no street lines.")
    rows = lines.row_of_point[lines.starts]
    pieces = lines.distances(lines.starts, lines.starts + 1)
    wholes = np.bincount(rows, pieces, len(table))
    if named := _named_ends(table, lines):
        ids, points, ends = named
        straight = lines.distances(*points[ends])
        bends = np.divide(wholes, straight, out=np.ones(len(table)), where=straight > 0)
        shares = np.ones(len(table))
    else:
        points, node_of_point = _shared_points(lines)
        ids = as_text(np.arange(len(points)))
        ends = node_of_point[[lines.starts, lines.starts + 1]]
        shares = pieces / np.where(wholes > 0, wholes, 1)[rows]
        table.keep(rows)
        bends = np.ones(len(table))
        notes.append("Each point of a line is a node, and lines meet where they share a point.")
    tails, heads = map(ids.take, ends)
    edges = read_edges(table, tails, heads, _CONVENTIONS, notes, shares=shares, bends=bends)
    features_of_nodes = np.array(lines.features)[lines.row_of_point[points]]
    x, y = lines.points[points].T
    nodes = Nodes(ids, x, y, lambda at: f"{file.name}, feature {features_of_nodes[at] + 1}")
    crs = features.crs or (DEGREES if lines.in_degrees else None)
    return Draft("GeoJSON", nodes, edges, crs, notes + table.notes_on_unused("the features"))


def _lines(name: str, features: Features) -> _Lines:
    # A file with OpenStreetMap's tags may hold walls and rivers too, which have no `highway`.
    is_tagged = any(tags.get("highway") for tags in features.properties)
    chosen: list[int] = []
    points: list[tuple[float, float]] = []
    sizes, rows = [], []
    for at, (shape, tags) in enumerate(zip(features.geometries, features.properties, strict=True)):
        try:
            kind = shape["type"] if shape and (tags.get("highway") or not is_tagged) else ""
            parts = shape["coordinates"] if kind.endswith("LineString") else []
            parts = [part for part in ([parts] if kind == "LineString" else parts) if part[1:]]
            points += [(float(point[0]), float(point[1])) for part in parts for point in part]
        except (*MALFORMED, OverflowError):
            raise InputError(f"{name}, feature {at + 1}: the line is malformed") from None
        sizes += [len(part) for part in parts]
        rows += [len(chosen)] * len(parts)
        chosen += [at] if parts else []
        check_counts(name, edges=len(points) - len(sizes))
    if not chosen:
        raise InputError(f"{name} is GeoJSON without a LineString, and so no network")
    xy = np.array(points)
    row_of_point = np.repeat(rows, sizes)
    if (lost := ~(np.abs(xy) < 1e12).all(axis=1)).any():
        feature = chosen[row_of_point[lost.argmax()]] + 1
        raise InputError(f"{name}, feature {feature}: the line has no usable coordinates")
    starts = np.delete(np.arange(len(xy)), np.cumsum(sizes) - 1)
    return _Lines(chosen, xy, row_of_point, starts, bool((np.abs(xy) <= 180).all()))


def _named_ends(table: Columns, lines: _Lines) -> tuple[Any, Positions, Positions] | None:
    """The ids that the lines give their ends, a point for each, and each line's two of them.

    None means that the lines give none, or that one id stands for places far apart.
    """
    if "from" not in table or "to" not in table or (table.empty("from") | table.empty("to")).any():
        return None
    bounds = np.searchsorted(lines.row_of_point, np.arange(len(table) + 1))
    points = np.append(bounds[:-1], bounds[1:] - 1)
    encoded = pc.dictionary_encode(pa.concat_arrays([table.text("from"), table.text("to")]))
    nodes = np.asarray(encoded.indices, np.int64)
    first_points = points[np.unique(nodes, return_index=True)[1]]
    if (lines.distances(points, first_points[nodes]) > _WIDEST_NODE).any():
        return None
    return encoded.dictionary, first_points, nodes.reshape(2, -1)


def _shared_points(lines: _Lines) -> tuple[Positions, Positions]:
    """The first point at each distinct place, and the number of each point's place."""
    rounded = lines.points.round(_DECIMALS_IN_DEGREES if lines.in_degrees else _DECIMALS_ON_A_PLANE)
    places = pd.factorize(rounded[:, 0] + 1j * rounded[:, 1])[0]
    return np.unique(places, return_index=True)[1], places
