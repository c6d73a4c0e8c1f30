"""OpenStreetMap PBF, through pyosmium."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import osmium

from carsim.errors import InputError
from carsim.readers.coordinates import Floats
from carsim.readers.files import File, unpacks_too_far
from carsim.readers.networks import tags
from carsim.readers.networks.draft import Draft
from carsim.readers.networks.markup import MAX_ELEMENTS_A_RECORD
from carsim.readers.networks.osm import MAX_HIGHWAYS, Ids, Roads

MAX_PBF_BYTES = 2**28
# Maps unpack to two to four times their size. libosmium then takes 16 times as much memory again.
MAX_UNPACKING_RATIO = 50
_SPARE_BYTES = 2**24
# Counting roads is much quicker than reading them, so a file with this many is counted first.
_COUNT_AFTER_WAYS = 20_000
_HEADER_DATA_SIZE, _BLOB_RAW_SIZE = 3, 2  # The numbers of these fields in the format.


def read_osm_pbf(file: File) -> Draft:
    """Read the roads that cars may use."""
    content = file.read(MAX_PBF_BYTES)
    source = osmium.io.FileBuffer(content, "pbf")
    try:
        _check_unpacked_size(file.name, content)
        roads = _roads(file, source)
        lon, lat = _locations(source, roads.node_ids())
        barriers = _barriers(source)
    except InputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"{file.name} cannot be read as OpenStreetMap: {error}") from error
    return roads.draft("OpenStreetMap PBF", lon, lat, barriers)


def _check_unpacked_size(name: str, content: bytes) -> None:
    """Refuse a small file that unpacks to a huge one, going by the sizes that its blocks state."""
    at, spare = 0, _SPARE_BYTES
    while at < len(content):
        blob = at + 4 + int.from_bytes(content[at : at + 4])
        size = _field(content, at + 4, blob, _HEADER_DATA_SIZE)
        if not size:
            return  # The file is damaged, which libosmium will report.
        at = blob + size
        unpacked = _field(content, blob, at, _BLOB_RAW_SIZE)
        spare = min(spare + MAX_UNPACKING_RATIO * size - unpacked, _SPARE_BYTES)
        if spare < 0:
            raise unpacks_too_far(name, MAX_UNPACKING_RATIO)


def _field(content: bytes, at: int, end: int, wanted: int) -> int:
    """A whole-number field among the first few of a Protocol Buffers message, or 0."""
    found = 0
    for _ in range(16):
        if at >= min(end, len(content)):
            break
        key, at = _varint(content, at)
        value, at = _varint(content, at)
        if key == wanted << 3:
            found = value
        elif key & 7 == 2:  # The value is the length of the bytes that follow.
            at += value
    return found


def _varint(content: bytes, at: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(content[at : at + 10]):
        value |= (byte & 127) << 7 * count
        if byte < 128:
            return value, at + count + 1
    raise ValueError("a block is cut short")


def _objects(source: Any, kind: Any, wanted: Any) -> Iterator[Any]:
    objects: Any = osmium.FileProcessor(source, kind).with_filter(wanted)
    return (each for each in objects if not each.deleted)


def _roads(file: File, source: Any) -> Roads:
    roads = Roads(file.name)
    wanted = osmium.filter.TagFilter(("route", "ferry"), *(("highway", c) for c in tags.CLASS_KMH))
    for count, way in enumerate(_objects(source, osmium.osm.WAY, wanted)):
        if count == _COUNT_AFTER_WAYS:
            ways = osmium.FileProcessor(source, osmium.osm.WAY).with_filter(wanted)
            total = sum(1 for _ in itertools.islice(ways, MAX_HIGHWAYS + 1))
            file.check_count(MAX_HIGHWAYS, total, "highway tags")
        if len(way.nodes) > MAX_ELEMENTS_A_RECORD:
            raise InputError(
                f"{file.name}, way {way.id}: over the limit of {MAX_ELEMENTS_A_RECORD:,} nodes"
            )
        roads.add(way.id, [node.ref for node in way.nodes], dict(way.tags))
    return roads


def _barriers(source: Any) -> set[int]:
    nodes = _objects(source, osmium.osm.NODE, osmium.filter.KeyFilter("barrier"))
    return {node.id for node in nodes if tags.blocks_cars(dict(node.tags))}


def _locations(source: Any, ids: Ids) -> tuple[Floats, Floats]:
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
