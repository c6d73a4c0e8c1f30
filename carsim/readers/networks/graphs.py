"""A graph with OSMnx's attributes, in memory or as GraphML."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from carsim.errors import InputError
from carsim.readers.coordinates import DEGREES
from carsim.readers.ids import as_text
from carsim.readers.networks.columns import Columns
from carsim.readers.networks.draft import Draft, check_counts
from carsim.readers.networks.edges import METRIC, read_edges
from carsim.readers.networks.roles import ATTRIBUTE_ROLES, with_periods
from carsim.readers.networks.tables import find_node_roles, read_nodes

_ROLES = {**ATTRIBUTE_ROLES, "from": "from", "to": "to"}
_UNORIENTED_ROLES = {
    role: names for role, names in _ROLES.items() if not re.search("oneway|ward|reverse", role)
}
_DEGREES = re.compile("(?i)lon|long|longitude|lng|lat|latitude")
find_edge_roles = partial(with_periods, _ROLES)


class Graph(NamedTuple):
    """Each node with its attributes, and each edge's two nodes with its attributes."""

    nodes: Sequence[tuple[Any, Mapping[Any, Any]]]
    edges: Sequence[tuple[Any, Any, Mapping[Any, Any]]]
    is_directed: bool
    crs: object


def read_networkx(graph: Any, name: str) -> Draft:
    """Read a NetworkX graph of any class."""
    check_counts(name, nodes=len(graph), edges=graph.number_of_edges())
    nodes, edges = list(graph.nodes(data=True)), list(graph.edges(data=True))
    content = Graph(nodes, edges, graph.is_directed(), graph.graph.get("crs"))
    return read_graph(content, name, "a NetworkX graph")


def read_graph(graph: Graph, name: str, format: str) -> Draft:
    """Read the nodes and the edges that cars may use."""
    if not graph.edges:
        raise InputError(f"{name} has no edges")
    ids = [node for node, _ in graph.nodes]
    located = [_located(data, f"{name}, node {node}") for node, data in graph.nodes]
    node_table = Columns.of_records(
        name, located, find_node_roles, lambda at: f"{name}, node {ids[at]}"
    )
    nodes = read_nodes(node_table, as_text(ids))

    tails, heads, records = zip(*graph.edges, strict=True)
    # An undirected graph keeps no order of an edge's ends, unless it has them as attributes.
    is_oriented = graph.is_directed or any("from" in data and "to" in data for data in records)
    table = Columns.of_records(
        name,
        records,
        find_edge_roles if is_oriented else partial(with_periods, _UNORIENTED_ROLES),
        lambda at: f"{name}, the edge from {tails[at]} to {heads[at]}",
    )
    ends, conventions = (as_text(tails), as_text(heads)), METRIC._replace(has_gaps=True)
    if graph.is_directed:
        conventions = conventions._replace(twins="all")
    elif is_oriented:
        ends = _oriented(table, *ends)
        conventions = conventions._replace(unmarked="as tagged", twins="none")
    else:
        conventions = conventions._replace(unmarked="two-way", twins="none")
    notes: list[str] = []
    edges = read_edges(table, *ends, conventions, notes)
    notes += node_table.notes_on_unused("the nodes") + table.notes_on_unused("the edges")
    crs = DEGREES if nodes.in_degrees else str(graph.crs) if graph.crs else None
    return Draft(format, nodes, edges, crs, notes)


def _located(data: Mapping[Any, Any], place: str) -> Mapping[Any, Any]:
    """A node's attributes with one pair of coordinates. OSMnx may keep `lon` beside `x`."""
    if "x" in data and "y" in data:
        return {key: value for key, value in data.items() if not _DEGREES.fullmatch(str(key))}
    if "lon" in data and "lat" in data:
        return data
    if np.shape(data.get("pos", ())) == (2,):
        others = {key: value for key, value in data.items() if key != "pos"}
        return {**others, "x": data["pos"][0], "y": data["pos"][1]}
    raise InputError(f"{place}: it needs the attributes x and y, or lon and lat")


def _oriented(table: Columns, tails: Any, heads: Any) -> tuple[Any, Any]:
    """The ends of an undirected graph's edges, in the order to which `oneway` refers."""
    turned = pc.and_(pc.equal(table.text("from"), heads), pc.equal(table.text("to"), tails))
    return pc.if_else(turned, heads, tails), pc.if_else(turned, tails, heads)
