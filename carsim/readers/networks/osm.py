"""OpenStreetMap XML and PBF, through pyosmium. Every node of a road is a node of the network."""

from array import array
from contextlib import suppress
from typing import Any

import numpy as np
import osmium
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers.coordinates import DEGREES, Floats
from carsim.readers.files import MAX_UNPACKED_BYTES, File
from carsim.readers.ids import as_text
from carsim.readers.networks import tags
from carsim.readers.networks.draft import Draft, Edges, Nodes, check_counts, counted

MAX_PBF_BYTES = 2**28


def read_osm(file: File, kind: str) -> Draft:
    """Read a file whose `kind` is "osm", for XML, or "pbf"."""
    source = _source(file, kind)
    speeds = tags.Speeds()
    try:
        ways, tails, heads, edge_speeds = _segments(source, file.name, speeds)
        ids = np.union1d(tails, heads)
        lon, lat = _locations(source, ids)
    except InputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"{file.name} cannot be read as OpenStreetMap: {error}") from error

    present = ~np.isnan(lon)
    ids, lon, lat = ids[present], lon[present], lat[present]
    inside = np.isin(tails, ids) & np.isin(heads, ids)
    notes = speeds.notes
    if cut := len(np.unique(ways[~inside])):
        notes.append(
            f"The extract's edge cuts off {counted(cut, 'way')}; the parts inside are kept."
        )
    ways, unknown = ways[inside], np.full(np.count_nonzero(inside), np.nan)
    return Draft(
        "OpenStreetMap " + ("PBF" if kind == "pbf" else "XML"),
        Nodes(as_text(ids), lon, lat, place=lambda at: f"{file.name}, node {ids[at]}"),
        Edges(
            as_text(tails[inside]),
            as_text(heads[inside]),
            lengths=unknown,
            seconds=unknown,
            speeds=edge_speeds[inside],
            place=lambda at: f"{file.name}, way {ways[at]}",
        ),
        DEGREES,
        notes,
    )


def _source(file: File, kind: str) -> Any:
    limit = MAX_PBF_BYTES if kind == "pbf" else MAX_UNPACKED_BYTES
    if file.member or file.source.compression:
        return osmium.io.FileBuffer(file.read(limit), kind)
    file.check_size(limit, file.source.stored_bytes)
    # libosmium would download a name that starts with "http:", so the path is made absolute.
    return osmium.io.File(str(file.path.resolve()), kind)


def _segments(source: Any, name: str, speeds: tags.Speeds) -> tuple[NDArray[Any], ...]:
    """For each stretch between two nodes, in each direction: its way, both ends and its speed."""
    ways, tails, heads, edge_speeds = array("q"), array("q"), array("q"), array("d")
    roads = osmium.filter.TagFilter(*(("highway", kind) for kind in tags.CLASS_KMH))
    seen: set[int] = set()
    way: Any
    for way in osmium.FileProcessor(source, osmium.osm.WAY).with_filter(roads):
        way_tags = dict(way.tags)
        nodes = [node.ref for node in way.nodes]
        if way.deleted or len(nodes) < 2 or not tags.cars_may_use(way_tags):
            continue
        for direction in tags.directions(way_tags):
            route, count = nodes if direction == "forward" else nodes[::-1], len(nodes) - 1
            maxspeed = way_tags.get(f"maxspeed:{direction}", way_tags.get("maxspeed", ""))
            edge_speeds.extend([speeds.of(maxspeed, way_tags["highway"], count)] * count)
            ways.extend([way.id] * count)
            tails.extend(route[:-1])
            heads.extend(route[1:])
        seen.update(nodes)
        check_counts(name, nodes=len(seen), edges=len(ways))
    return tuple(np.asarray(values) for values in (ways, tails, heads, edge_speeds))


def _locations(source: Any, ids: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """The longitude and latitude of each node; NaN for one that is not in the file."""
    index = osmium.index.create_map("flex_mem")
    handler = osmium.NodeLocationsForWays(index)
    handler.ignore_errors()
    # The index is sorted when a way follows the nodes, and some files have their ways first.
    osmium.apply(osmium.io.Reader(source, osmium.osm.NODE), handler)
    osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(b"w1 Nn1\n", "opl")), handler)
    drawn = {}
    if ids.min(initial=0) < 0:  # Editors number new nodes below zero, which the index leaves out.
        node: Any
        for node in osmium.FileProcessor(source, osmium.osm.NODE):
            if node.id < 0:
                drawn[node.id] = node.location
    points = np.full((len(ids), 2), np.nan)
    for at, node_id in enumerate(ids.tolist()):
        with suppress(KeyError):
            location = drawn[node_id] if node_id < 0 else index.get(node_id)
            points[at] = location.lon_without_check(), location.lat_without_check()
    return points[:, 0], points[:, 1]
