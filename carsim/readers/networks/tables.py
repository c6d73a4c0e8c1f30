"""Plain tables of nodes and edges. FleetPy's folder is one of these, with stop-only nodes."""

from functools import partial
from typing import Any

import numpy as np
import pyarrow.compute as pc

from carsim.readers.coordinates import DEGREES
from carsim.readers.files import MAX_SMALL_FILE_BYTES, File
from carsim.readers.ids import loosened
from carsim.readers.networks import tags
from carsim.readers.networks.columns import Columns, find_roles
from carsim.readers.networks.directions import kinds_of
from carsim.readers.networks.draft import Draft, Nodes
from carsim.readers.networks.edges import METRIC, Conventions, read_edges
from carsim.readers.networks.roles import EDGE_ROLES, END_ROLES, NODE_ROLES, with_periods
from matchkit.io import decode_text

find_node_roles = partial(find_roles, NODE_ROLES)


def read_nodes(table: Columns, ids: Any = None) -> Nodes:
    """The nodes of a table. `ids` are their ids, if those are not one of its columns."""
    in_degrees = "lon" in table and "lat" in table
    east, north = ("lon", "lat") if in_degrees else ("x", "y")
    table.require(NODE_ROLES, *(["id"] if ids is None else []), east, north)
    ids = table.text("id") if ids is None else ids
    x, y = (table.numbers(role, degrees=in_degrees) for role in (east, north))
    kinds = kinds_of(table, tags.NODE_KEYS if "barrier" in table else ())
    nodes = Nodes(ids, x, y, table.place, in_degrees=in_degrees)
    nodes.barriers = np.array([tags.blocks_cars(kind) for kind in kinds.tags], bool)[kinds.of_row]
    nodes.stop_only = table.flags("stop_only", otherwise=False)
    nodes.centroids = table.matching("type", "centroid") | table.among("centroid", ("1", "true"))
    if "zone" in table:
        nodes.zones = np.asarray(pc.equal(loosened(table.text("zone")), loosened(ids)))
    return nodes


def read_tables(node_file: File, edge_file: File, crs_file: File | None) -> Draft:
    """Read nodes.csv and edges.csv, with the crs.info that may lie beside them."""
    node_table = Columns.read(node_file, find_node_roles, "nodes")
    nodes = read_nodes(node_table)
    table = Columns.read(edge_file, partial(with_periods, EDGE_ROLES), "edges")
    table.require(END_ROLES, "from", "to")
    is_fleetpy = "stop_only" in node_table
    conventions = METRIC if is_fleetpy else Conventions()
    notes: list[str] = []
    edges = read_edges(table, table.text("from"), table.text("to"), conventions, notes)
    notes += node_table.notes_on_unused() + table.notes_on_unused()
    crs = DEGREES if nodes.in_degrees else None
    if crs_file and not crs:
        crs = decode_text(crs_file.read(MAX_SMALL_FILE_BYTES), name=crs_file.name).strip() or None
    return Draft("FleetPy's tables" if is_fleetpy else "plain tables", nodes, edges, crs, notes)
