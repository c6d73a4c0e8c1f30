"""Tell a network's format from its files, and hand them to its reader."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carsim.errors import InputError
from carsim.readers.coordinates import checked_crs
from carsim.readers.files import File, files_in, is_collection, own_errors
from carsim.readers.networks.building import build
from carsim.readers.networks.draft import Draft
from carsim.readers.networks.gmns import read_gmns
from carsim.readers.networks.markup import root_of
from carsim.readers.networks.matsim import read_matsim
from carsim.readers.networks.tables import read_tables
from carsim.space.roads.graph import RoadNetwork

if TYPE_CHECKING:
    import networkx as nx

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".xlsx")
_NODE_TABLES, _EDGE_TABLES = ("nodes", "node"), ("edges", "edge", "link", "links")
_WHOLE_NETWORKS = (".osm", ".pbf", ".graphml", ".osm.xml", "network.xml")
_FORMATS = (
    "OpenStreetMap XML or PBF, GraphML, MATSim's network.xml, or a folder with nodes.csv and "
    "edges.csv (plain or FleetPy) or with node.csv and link.csv (GMNS)"
)


@own_errors()
def load_network(
    path: "str | os.PathLike[str] | nx.Graph[Any]", *, crs: str | int | None = None
) -> RoadNetwork:
    """Load streets for vehicles to drive on.

    Only the largest strongly connected part is kept, so that every node has a route to every
    other. The network's `notes` say what was dropped and what was assumed.

    Args:
        path: OpenStreetMap XML or PBF, OSMnx's GraphML or MATSim's `network.xml`; a folder or zip
            of FleetPy's, GMNS or plain tables; or a NetworkX graph whose nodes have `x` and `y`.
            Files may be compressed with gzip, bzip2 or xz.
        crs: The projection of the coordinates, such as `"EPSG:32633"`. It overrides the file's.

    Raises:
        InputError: The network cannot be read, contradicts itself or is too large.

    Examples:
        >>> import networkx as nx
        >>> graph = nx.Graph([("inn", "mill", {"length": 500, "travel_time": 60})])
        >>> graph.add_nodes_from([("inn", {"x": 0, "y": 0}), ("mill", {"x": 300, "y": 400})])
        >>> load_network(graph).seconds(["mill"], ["inn", "mill"]).round().tolist()
        [[60.0, 0.0]]
    """
    given_crs = None if crs is None else checked_crs(crs, "the network's crs")
    if not isinstance(path, str | os.PathLike):
        return _load_graph(path, given_crs)
    place = Path(path)
    if not place.exists():
        raise InputError(f"cannot read {place}: there is no such file or folder")
    if is_collection(place):
        draft = _read_collection(str(place), files_in(place))
    elif _stem(File(place)) in (*_NODE_TABLES, *_EDGE_TABLES):
        place = place.parent
        draft = _read_collection(str(place), [File(each) for each in sorted(place.iterdir())])
    else:
        draft = _read_file(File(place))
    return build(draft, str(place), place.resolve().name, given_crs)


def _load_graph(graph: Any, crs: str | None) -> RoadNetwork:
    import networkx as nx

    from carsim.readers.networks.graphs import read_graph

    if not isinstance(graph, nx.Graph):
        raise InputError(f"a network is a path or a NetworkX graph, not a {type(graph).__name__}")
    return build(read_graph(graph, "the graph"), "the graph", str(graph.name or "graph"), crs)


def _read_collection(name: str, files: list[File]) -> Draft:
    def only(candidates: list[File]) -> File | None:
        """The one that lies least deep in the folder."""
        depths = [len(Path(file.name).parts) for file in candidates]
        top = min(depths, default=0)
        candidates = [file for file, depth in zip(candidates, depths, strict=True) if depth == top]
        if candidates[1:]:
            options = " and ".join(file.name for file in candidates[:2])
            raise InputError(f"{name} is ambiguous: it holds {options}; keep or name just one")
        return candidates[0] if candidates else None

    nodes = only([file for file in files if _stem(file) in _NODE_TABLES])
    if nodes is None:
        if whole := only([file for file in files if file.plain_name.endswith(_WHOLE_NETWORKS)]):
            return _read_file(whole)
        raise InputError(f"{name} holds no nodes.csv or other network; carsim reads {_FORMATS}")
    beside = [file for file in files if Path(file.name).parent == Path(nodes.name).parent]
    edges = only([file for file in beside if _stem(file) in _EDGE_TABLES])
    if edges is None:
        raise InputError(f"{nodes.name} has no edges.csv or link.csv beside it")
    if (_stem(nodes), _stem(edges)) == ("node", "link"):
        return read_gmns(nodes, edges, only([file for file in beside if _stem(file) == "config"]))
    return read_tables(nodes, edges, only([f for f in beside if f.plain_name == "crs.info"]))


def _read_file(file: File) -> Draft:
    if not file.path.is_file():
        raise InputError(f"{file.name} is not an ordinary file; save the network to one first")
    start = file.start(4096)
    if not start.strip():
        raise InputError(f"{file.name} is empty")
    is_xml = start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")
    kind = "pbf" if b"OSMHeader" in start[:32] else root_of(file) if is_xml else None
    # pyosmium and NetworkX are slow to import, and most runs need neither.
    if kind in ("osm", "pbf"):
        from carsim.readers.networks.osm import read_osm

        return read_osm(file, kind)
    if kind == "graphml":
        from carsim.readers.networks.graphs import read_graphml

        return read_graphml(file)
    if kind == "network":
        return read_matsim(file)
    found = f"XML with the root <{kind[:40]}>, not a network" if kind else "in no known format"
    raise InputError(f"{file.name} is {found}; carsim reads {_FORMATS}")


def _stem(file: File) -> str | None:
    """The name of a table without its suffix; None for any other file."""
    name = Path(file.plain_name)
    return name.stem if name.suffix in _TABLE_SUFFIXES else None
