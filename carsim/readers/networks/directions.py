"""Which ways cars may drive along each row of a table of edges."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.readers.coordinates import Floats
from carsim.readers.ids import loosened
from carsim.readers.networks import tags
from carsim.readers.networks.columns import EMPTY, Columns
from carsim.readers.networks.draft import Mask
from carsim.readers.networks.roles import TIMES

Unmarked = Literal["one-way", "two-way", "as tagged"]
"""What a row is if `oneway` does not say. OpenStreetMap's tags make most streets two-way."""

# Databases and spreadsheets have their own words for `oneway`, and so have Geofabrik's shapefiles.
_ONEWAY_WORDS = {"t": "yes", "y": "yes", "1.0": "yes", "f": "no", "n": "no", "0.0": "no"}
_ONEWAY_WORDS |= {"-1.0": "-1", "ft": "yes", "tf": "-1", "b": "no", "both": "no"}
_GEOFABRIK_WORDS = {"f": "yes", "t": "-1", "b": "no"}
_CLOSED_COST = 1e6  # osm2po's cost for the wrong way along a one-way street.
_SAME_LENGTH = 0.05


class Kinds(NamedTuple):
    """The distinct sets of tags in a table, and the number of each row's set."""

    tags: list[dict[str, str]]
    of_row: NDArray[np.int64]


def kinds_of(table: Columns, keys: tuple[str, ...]) -> Kinds:
    """Group the rows by their cells for these tags. An empty cell is a tag that is absent."""
    present = [key for key in keys if key in table]
    if not present:
        return Kinds([{}], np.zeros(len(table), np.int64))
    joined = pc.binary_join_element_wise(*(table.text(key) for key in present), "\0")
    encoded = pc.dictionary_encode(joined)
    cells = (text.lower().split("\0") for text in encoded.dictionary.to_pylist())
    return Kinds(
        [{k: v for k, v in zip(present, row, strict=False) if v not in EMPTY} for row in cells],
        np.asarray(encoded.indices, np.int64),
    )


class Directions(NamedTuple):
    """For each row: whether cars may drive along it and against it, and whether it is two-way.

    A street may be two-way, and so be listed twice, though cars may use only one direction.
    """

    along: Mask
    against: Mask
    two_way: Mask


def open_directions(table: Columns, kinds: Kinds, unmarked: Unmarked) -> Directions:
    """Apply the rules for cars to each row, or the signs of its costs if it has one each way."""
    forward_cost = table.first_of([r for r in (*TIMES, "cost") if f"reverse {r}" in table])
    words = _GEOFABRIK_WORDS if _is_geofabrik(table) else _ONEWAY_WORDS
    if "highway" in table and "oneway" in table:
        unmarked = "as tagged"
    default = {"one-way": "yes", "two-way": "no", "as tagged": ""}[unmarked]
    known = ("", "reversible", *tags.FORWARD_ONLY, *tags.BACKWARD_ONLY, *tags.TWO_WAY)
    is_valid, judged = [], []
    for kind in kinds.tags:
        typed = "no" if forward_cost else kind.get("oneway", default)
        oneway = words.get(typed, typed)
        is_valid.append(oneway in known or "highway" in kind)
        is_two_way = all(tags.open_directions({"oneway": oneway}))
        judged.append((*tags.open_directions(kind | {"oneway": oneway}), is_two_way))
    table.refuse("oneway", ~np.array(is_valid, bool)[kinds.of_row], "true, false or -1")
    along, against, two_way = np.array(judged, bool).reshape(-1, 3)[kinds.of_row].T
    if forward_cost:
        along &= _is_passable(table.numbers(forward_cost))
        against &= _is_passable(table.numbers(f"reverse {forward_cost}", may_be_empty=True))
        return Directions(along, against, np.zeros(len(table), bool))
    flipped = is_flipped(table) & two_way
    along[flipped], against[flipped] = against[flipped], along[flipped]
    return Directions(along, against, two_way)


def is_flipped(table: Columns) -> Mask:
    """OSMnx marks the row that runs against its way, to which `forward` in a tag refers."""
    return table.among("reversed", ("true",))


def listed_in_reverse(tails: Any, heads: Any, lengths: Floats, two_way: Mask) -> Mask:
    """Which two-way rows have a twin: a two-way row of the same length that runs the other way."""
    rows = np.flatnonzero(two_way)
    ends = pc.dictionary_encode(pa.concat_arrays([tails.take(rows), heads.take(rows)]))
    nodes = np.asarray(pc.dictionary_encode(loosened(ends.dictionary)).indices, np.int64)
    starts, goals = nodes[np.asarray(ends.indices)].reshape(2, -1)
    pairs = np.unique([starts << 32 | goals, goals << 32 | starts], return_inverse=True)[1]
    # One number holds both a row's pair of nodes and its length, so one search finds its twin.
    sizes = np.log(np.clip(np.nan_to_num(lengths[rows]), 1e-9, 1e12))
    own, wanted = pairs.reshape(2, -1) * 100 + sizes
    first, last = np.searchsorted(np.sort(own), [wanted - _SAME_LENGTH, wanted + _SAME_LENGTH])
    listed = np.zeros(len(two_way), bool)
    listed[rows] = last > first
    return listed


def _is_geofabrik(table: Columns) -> bool:
    return bool(
        table.among("oneway", ("b",)).any() and table.among("oneway", ("b", "f", "t")).all()
    )


def _is_passable(costs: Floats) -> Mask:
    return (costs >= 0) & (costs < _CLOSED_COST)
