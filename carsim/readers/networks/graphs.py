"""A NetworkX graph with OSMnx's attributes, in memory or as GraphML."""

import io
import re
import warnings
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from carsim.errors import InputError
from carsim.readers.coordinates import DEGREES
from carsim.readers.files import File
from carsim.readers.ids import as_text
from carsim.readers.networks import tags
from carsim.readers.networks.draft import (
    METRES_PER_SECOND,
    Draft,
    Edges,
    Nodes,
    check_counts,
    counted,
    number,
)

MAX_GRAPHML_BYTES = 2**29
_LENGTH_KEYS = ("length", "metres", "meters", "distance")
_TIME_KEYS = ("travel_time", "seconds")


def read_graphml(file: File) -> Draft:
    """Read a file that OSMnx or NetworkX saved."""
    content = file.read(MAX_GRAPHML_BYTES).lstrip()
    check_counts(file.name, nodes=content.count(b"<node "), edges=content.count(b"<edge "))
    try:
        with warnings.catch_warnings(action="ignore"):  # Of attributes without a stated type.
            graph = nx.read_graphml(io.BytesIO(content), force_multigraph=True)
    except (nx.NetworkXError, SyntaxError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file.name} cannot be read as GraphML: {error}") from error
    return read_graph(graph, file.name, "GraphML")


def read_graph(graph: Any, name: str, format_name: str = "a NetworkX graph") -> Draft:
    """Read a graph of any class. The edges of an undirected one run both ways."""
    check_counts(name, nodes=len(graph), edges=graph.number_of_edges())
    ids = list(graph)
    points = [_point(graph.nodes[node], f"{name}, node {node}") for node in ids]
    x, y = np.reshape(points, (-1, 2)).T
    stop_only = [str(flag).lower() in ("true", "1") for _, flag in graph.nodes(data="is_stop_only")]
    in_degrees = bool(ids) and "lon" in graph.nodes[ids[0]] and "x" not in graph.nodes[ids[0]]

    roads = [edge for edge in graph.edges(data=True) if not _is_path(edge[2])]
    speeds = tags.Speeds()

    def place(at: int) -> str:
        return f"{name}, the edge from {roads[at][0]} to {roads[at][1]}"

    numbers = [_measures(data, speeds, place(at)) for at, (_, _, data) in enumerate(roads)]
    lengths, seconds, edge_speeds = np.reshape(numbers, (-1, 3)).T
    paths = graph.number_of_edges() - len(roads)
    stated_crs = graph.graph.get("crs")
    return Draft(
        format_name,
        Nodes(as_text(ids), x, y, lambda at: f"{name}, node {ids[at]}", np.array(stop_only, bool)),
        Edges(
            as_text([edge[0] for edge in roads]),
            as_text([edge[1] for edge in roads]),
            lengths,
            seconds,
            edge_speeds,
            place,
            two_way=np.full(len(roads), not graph.is_directed()),
        ),
        DEGREES if in_degrees else str(stated_crs) if stated_crs else None,
        speeds.notes + ([f"Dropped {counted(paths, 'edge')} not for cars."] if paths else []),
    )


def _point(data: Mapping[str, Any], place: str) -> tuple[float, float]:
    for east, north in (("x", "y"), ("lon", "lat")):
        if east in data and north in data:
            return number(data[east], east, place), number(data[north], north, place)
    if np.shape(data.get("pos", ())) == (2,):
        return number(data["pos"][0], "pos", place), number(data["pos"][1], "pos", place)
    raise InputError(f"{place}: it needs the attributes x and y, or lon and lat")


def _is_path(data: Mapping[str, Any]) -> bool:
    classes = re.findall("[a-z_]+", str(data.get("highway", "")))
    return not tags.NOT_FOR_CARS.isdisjoint(classes)


def _measures(data: Mapping[str, Any], speeds: tags.Speeds, place: str) -> tuple[float, ...]:
    """An edge's length, time and speed."""

    def first_of(*keys: str) -> float:
        return next((number(data[key], key, place) for key in keys if key in data), np.nan)

    seconds, speed = first_of(*_TIME_KEYS), first_of("speed_kph") * METRES_PER_SECOND["km/h"]
    if np.isnan(seconds) and np.isnan(speed):
        speed = speeds.of(str(data.get("maxspeed", "")), str(data.get("highway", "")))
    return first_of(*_LENGTH_KEYS), seconds, speed
