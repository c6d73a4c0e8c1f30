"""From what a file states to a network that can be driven on."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers.coordinates import checked_crs
from carsim.readers.ids import as_typed, positions_of
from carsim.readers.networks import measuring
from carsim.readers.networks.draft import Draft, Edges, Mask, Nodes, check_counts, counted, naming
from carsim.readers.networks.links import LinkEnds
from carsim.readers.networks.markup import MAX_TEXT
from carsim.readers.networks.periods import with_times
from carsim.readers.unused import WARNING
from carsim.space.roads.graph import MAX_EDGE_SECONDS, RoadNetwork

Positions = NDArray[np.int64]


class Built(NamedTuple):
    """A network, and the file's id of each of its edges if the format has such ids."""

    network: RoadNetwork
    edge_ids: Any


def build(draft: Draft, name: str, short_name: str, crs: str | None, avoid_zones: bool) -> Built:
    """Check and measure a draft, and make a network of it.

    Args:
        draft: What a reader found.
        name: What errors call the file.
        short_name: What reports call the network.
        crs: The coordinate system that the user gave, which overrides the file's.
        avoid_zones: Whether a node that has its zone's id is taken for a centroid.
    """
    nodes, edges = draft.nodes, draft.edges
    if not len(edges.tails):
        raise InputError(f"{name} has no road that cars may use")
    check_counts(name, nodes=len(nodes.ids), edges=len(edges.tails))
    _check_nodes(nodes)
    _check_edges(edges)
    tails, heads = ends = _ends(nodes, edges)
    notes = [f"Read as {draft.format}.", *draft.notes]
    crs = crs or _stated_crs(draft, name, notes)
    layout = measuring.lay_out(name, nodes, edges, ends, crs, notes)
    metres, seconds, periods = measuring.measure(name, edges, layout.straight, notes)

    rows = _past_no_barrier(nodes, tails, heads, notes)
    stop_only = _stop_only(nodes, avoid_zones, notes)
    ids = as_typed(nodes.ids)
    with naming(name):
        network = RoadNetwork(
            ids,
            np.column_stack([layout.x, layout.y]),
            ids[tails[rows]],
            ids[heads[rows]],
            seconds[rows],
            metres[rows],
            stop_only=stop_only,
            crs=layout.crs,
            unit_metres=layout.unit_metres,
            name=short_name,
            notes=notes,
        )
    if 2 * len(network.tails) < len(rows):
        network.notes += (
            f"{WARNING}Most edges were dropped. Check that the streets are joined where they "
            "meet, and that two-way streets are marked so or listed in both directions.",
        )
    if draft.links:
        ends_at = positions_of(draft.links[1], nodes.ids)
        ends_at, links = ends_at[ends_at >= 0], draft.links[0].filter(ends_at >= 0)
        xy = np.column_stack([layout.x, layout.y])[ends_at]
        network.link_ends = LinkEnds(links, network.find(ids[ends_at]), xy)
    rows = rows[network.given_edges]
    if edges.periods and periods is not None:
        network = with_times(network, name, edges.periods.starts, periods[:, rows])
    return Built(network, None if edges.ids is None else edges.ids.take(rows))


def _past_no_barrier(
    nodes: Nodes, tails: Positions, heads: Positions, notes: list[str]
) -> Positions:
    """The edges that neither start nor end at a barrier."""
    blocks = np.broadcast_to(nodes.barriers, len(nodes.ids))
    if count := int(np.count_nonzero(blocks)):
        notes.append(f"Closed the road at {counted(count, 'barrier')}, such as bollards.")
    return np.flatnonzero(~(blocks[tails] | blocks[heads]))


def _stop_only(nodes: Nodes, avoid_zones: bool, notes: list[str]) -> Mask:
    """A zone's centroid is joined to the streets by links that are no real short cut."""
    centroids = np.zeros(len(nodes.ids), bool) | nodes.centroids | (nodes.zones & avoid_zones)
    if count := int(np.count_nonzero(centroids)):
        notes.append(f"No route passes through a zone's centroid ({count:,} in all).")
    if count := int(np.count_nonzero(nodes.zones & ~centroids)):
        notes.append(
            f"Routes may pass through {counted(count, 'node')} whose zone_id is the node's own "
            "id. If those are the centroids of zones, give --avoid-zones."
        )
    return centroids | nodes.stop_only


def _stated_crs(draft: Draft, name: str, notes: list[str]) -> str | None:
    if len(str(draft.crs)) > MAX_TEXT:
        raise InputError(f"{name}: its projection is over the limit of {MAX_TEXT:,} characters")
    try:
        return checked_crs(draft.crs, "") if draft.crs else None
    except InputError:
        notes.append(f"The file's projection, {str(draft.crs)[:60]!r}, is unknown and was ignored.")
        return None


def _check_nodes(nodes: Nodes) -> None:
    first_places = np.asarray(pc.index_in(nodes.ids, nodes.ids))
    faults = {
        "the node has no id": np.asarray(pc.equal(nodes.ids, "")),
        "the node {} is listed twice": first_places != np.arange(len(first_places)),
        "the node {} has no usable coordinates": ~(np.abs(nodes.x) + np.abs(nodes.y) < 1e12),
    }
    for fault, rows in faults.items():
        if rows.any():
            at = int(rows.argmax())
            raise InputError(f"{nodes.place(at)}: {fault.format(nodes.ids[at].as_py()[:40])}")


def _check_edges(edges: Edges) -> None:
    speeds = edges.speeds if edges.bare_speeds is None else np.fmin(edges.speeds, edges.bare_speeds)
    faults = {
        "length is negative or endless": (edges.lengths < 0) | (edges.lengths > 1e12),
        "time is negative or over a day": (edges.times < 0) | (edges.times > MAX_EDGE_SECONDS),
        "speed should be above zero": speeds < 1e-6,
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{edges.place(int(rows.argmax()))}: the edge's {fault}")


def _ends(nodes: Nodes, edges: Edges) -> tuple[Positions, Positions]:
    """The position among the nodes of each edge's tail and head."""
    tails, heads = positions_of(edges.tails, nodes.ids), positions_of(edges.heads, nodes.ids)
    if (loose := (tails < 0) | (heads < 0)).any():
        at = int(loose.argmax())
        unknown = (edges.tails if tails[at] < 0 else edges.heads)[at].as_py()[:40]
        raise InputError(f"{edges.place(at)}: the edge's node {unknown!r} is not among the nodes")
    return tails, heads
