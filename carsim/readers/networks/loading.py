"""Tell a network's format from its files, and hand them to its reader."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carsim.errors import InputError
from carsim.readers.coordinates import checked_crs
from carsim.readers.files import File, files_in, is_collection, own_errors
from carsim.readers.networks import tntp
from carsim.readers.networks.building import build
from carsim.readers.networks.draft import Draft
from carsim.readers.networks.gmns import read_gmns
from carsim.readers.networks.graphml import read_graphml
from carsim.readers.networks.graphs import read_networkx
from carsim.readers.networks.lines import read_lines
from carsim.readers.networks.markup import Markup
from carsim.readers.networks.matsim import read_matsim
from carsim.readers.networks.osm_xml import read_osm_xml
from carsim.readers.networks.tables import read_tables
from carsim.readers.networks.travel_times import FLEETPY_TIMES, with_travel_times
from carsim.space.roads.graph import RoadNetwork

if TYPE_CHECKING:
    import networkx as nx

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".xlsx")
_NODE_TABLES, _EDGE_TABLES = ("nodes", "node"), ("edges", "edge", "link", "links")
_GMNS_TABLES = ("config", "use_group", "link_tod", "movement")
# The ends of the names of whole networks. GeoJSON comes last, as it may hold zones beside them.
_WHOLE_NETWORKS = ((".osm", ".pbf", ".graphml", ".osm.xml", "network.xml", "net.tntp"), ".geojson")
_XML_READERS = {"osm": read_osm_xml, "graphml": read_graphml, "network": read_matsim}
_FORMATS = (
    "OpenStreetMap XML or PBF, GraphML, MATSim's network.xml, GeoJSON lines, TNTP, or a folder "
    "with nodes.csv and edges.csv (plain or FleetPy) or with node.csv and link.csv (GMNS)"
)


@own_errors()
def load_network(
    path: "str | os.PathLike[str] | nx.Graph[Any]",
    *,
    crs: str | int | None = None,
    travel_times: str | os.PathLike[str] | None = None,
    avoid_zones: bool = False,
) -> RoadNetwork:
    """Load streets for vehicles to drive on.

    Only the largest strongly connected part is kept, so that every node has a route to every
    other.

    Args:
        path: OpenStreetMap XML or PBF, OSMnx's GraphML, MATSim's `network.xml`, GeoJSON lines or
            TNTP; a folder or zip of FleetPy's, GMNS or plain tables; or a NetworkX graph whose
            nodes have `x` and `y`. Files may be compressed with gzip, bzip2 or xz.
        crs: The projection of the coordinates, such as `"EPSG:32633"`. It overrides the file's.
        travel_times: Times that change through the day: a table with `from`, `to` and a column
            of seconds for each period, headed by its start; a table of factors or of hourly
            speeds; FleetPy's dynamics file; or MATSim's change events.
        avoid_zones: Keep routes from passing through a node whose `zone_id` is its own id.

    Returns:
        The streets. Their `notes` say what was dropped and what was assumed, and those that start
        with "Warning" say that the file may have been misread.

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
    draft, name, short_name = (
        _read_path(Path(path)) if isinstance(path, str | os.PathLike) else _read_graph(path)
    )
    network, edge_ids = build(draft, name, short_name, given_crs, bool(avoid_zones))
    return network if travel_times is None else with_travel_times(network, travel_times, edge_ids)


def _read_graph(graph: Any) -> tuple[Draft, str, str]:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"a network is a path or a NetworkX graph, not a {type(graph).__name__}")
    return read_networkx(graph, "the graph"), "the graph", str(graph.name or "graph")


def _read_path(place: Path) -> tuple[Draft, str, str]:
    """The draft, the name that errors use, and the name that reports use."""
    if not place.exists():
        raise InputError(f"cannot read {place}: there is no such file or folder")
    beside = map(File, place.parent.iterdir()) if place.is_file() else ()
    if is_collection(place):
        draft = _read_collection(str(place), files_in(place))
    elif _stem(File(place)) in (*_NODE_TABLES, *_EDGE_TABLES):
        draft = _read_collection(str(place.parent), sorted(beside, key=lambda file: file.name))
        place = place.parent
    else:
        draft = _read_file(File(place), beside)
    return draft, str(place), place.resolve().name


def _read_collection(name: str, files: list[File]) -> Draft:
    def only(candidates: Iterable[File]) -> File | None:
        """The one that lies least deep in the folder."""
        depths = {file: len(Path(file.name).parts) for file in candidates}
        top = min(depths.values(), default=0)
        found = [file for file, depth in depths.items() if depth == top]
        if found[1:]:
            options = " and ".join(file.name for file in found[:2])
            raise InputError(f"{name} is ambiguous: it holds {options}; keep or name just one")
        return found[0] if found else None

    nodes = only(file for file in files if _stem(file) in _NODE_TABLES)
    if nodes is None:
        for ends in _WHOLE_NETWORKS:
            if whole := only(file for file in files if file.plain_name.endswith(ends)):
                return _read_file(whole, files)
        raise InputError(f"{name} holds no nodes.csv or other network; carsim reads {_FORMATS}")
    beside = [file for file in files if Path(file.name).parent == Path(nodes.name).parent]
    edges = only(file for file in beside if _stem(file) in _EDGE_TABLES)
    if edges is None:
        raise InputError(f"{nodes.name} has no edges.csv or link.csv beside it")
    if (_stem(nodes), _stem(edges)) == ("node", "link"):
        others = {stem: only(f for f in beside if _stem(f) == stem) for stem in _GMNS_TABLES}
        return read_gmns({"node": nodes, "link": edges} | {k: f for k, f in others.items() if f})
    draft = read_tables(nodes, edges, only(f for f in beside if f.plain_name == "crs.info"))
    if any(file.plain_name == FLEETPY_TIMES for file in files):
        draft.notes.append(f"The folder's {FLEETPY_TIMES} are used only with --travel-times.")
    return draft


def _read_file(file: File, others: Iterable[File]) -> Draft:
    """Read a network that is one file. Only TNTP has its nodes in one of the `others`."""
    if not file.path.is_file():
        raise InputError(f"{file.name} is not an ordinary file; save the network to one first")
    start, mark = file.start(4096), file.first_mark()
    if not start.strip():
        raise InputError(f"{file.name} is empty")
    if b"OSMHeader" in start[:32]:
        from carsim.readers.networks.osm_pbf import read_osm_pbf  # pyosmium is slow to import.

        return read_osm_pbf(file)
    if tntp.is_network(start):
        return tntp.read_tntp(file, others)
    if mark == b"{":
        return read_lines(file)
    root = Markup(file).root() if mark == b"<" else ""
    if root in _XML_READERS:
        return _XML_READERS[root](file)
    found = f"XML with the root <{root[:40]}>, not a network" if root else "in no known format"
    raise InputError(f"{file.name} is {found}; carsim reads {_FORMATS}")


def _stem(file: File) -> str | None:
    """The name of a table without its suffix; None for any other file."""
    name = Path(file.plain_name)
    return name.stem if name.suffix in _TABLE_SUFFIXES else None
