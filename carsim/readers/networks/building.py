"""From what a file states to a network that can be driven on."""

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from carsim.errors import InputError
from carsim.readers.coordinates import checked_crs
from carsim.readers.ids import as_typed, positions_of
from carsim.readers.networks import measuring
from carsim.readers.networks.draft import Draft, Edges, Nodes, naming
from carsim.space.roads.graph import MAX_EDGE_SECONDS, Mask, RoadNetwork

Positions = NDArray[np.int64]


def build(draft: Draft, name: str, short_name: str, crs: str | None) -> RoadNetwork:
    """Check and measure a draft, and make a network of it.

    Args:
        draft: What a reader found.
        name: What errors call the file.
        short_name: What reports call the network.
        crs: The coordinate system that the user gave, which overrides the file's.
    """
    nodes, edges = draft.nodes, draft.edges
    if not len(edges.tails):
        raise InputError(f"{name} has no road that cars may use")
    _check_nodes(nodes)
    _check_edges(edges)
    tails, heads = ends = _ends(nodes, edges)
    notes = [f"Read as {draft.format}.", *draft.notes]
    layout = measuring.lay_out(name, nodes, edges, ends, crs or _stated_crs(draft, notes), notes)
    metres = measuring.lengths_in_metres(name, edges, layout.straight, notes)
    seconds = measuring.times_in_seconds(name, edges, metres, notes)

    rows, backward = _both_ways(tails, heads, edges.two_way)
    tails, heads = tails[rows], heads[rows]
    ids = as_typed(nodes.ids)
    with naming(name):
        return RoadNetwork(
            ids,
            np.column_stack([layout.x, layout.y]),
            ids[np.where(backward, heads, tails)],
            ids[np.where(backward, tails, heads)],
            seconds[rows],
            metres[rows],
            stop_only=nodes.stop_only,
            crs=layout.crs,
            unit_metres=layout.unit_metres,
            name=short_name,
            notes=notes,
        )


def _both_ways(tails: Positions, heads: Positions, two_way: Mask | None) -> tuple[Positions, Mask]:
    """Each edge, then each two-way edge again, and which of these run backward.

    Some files mark a street as two-way and list both its directions too. Those are not doubled.
    """
    some = np.flatnonzero([] if two_way is None else two_way)
    is_listed = np.isin(heads[some] << 32 | tails[some], tails[some] << 32 | heads[some])
    rows = np.append(np.arange(len(tails)), some[~is_listed])
    return rows, np.arange(len(rows)) >= len(tails)


def _stated_crs(draft: Draft, notes: list[str]) -> str | None:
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
    faults = {
        "length is negative or endless": (edges.lengths < 0) | (edges.lengths > 1e12),
        "time is negative or over a day": (edges.seconds < 0) | (edges.seconds > MAX_EDGE_SECONDS),
        "speed should be above zero": edges.speeds < 1e-6,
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
