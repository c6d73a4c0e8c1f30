"""GraphML, as OSMnx and NetworkX save it."""

from functools import partial
from typing import Any

from carsim.errors import InputError
from carsim.readers.files import File
from carsim.readers.networks.draft import Draft
from carsim.readers.networks.graphs import Graph, find_edge_roles, read_graph
from carsim.readers.networks.markup import Attributes, Markup, network_counts
from carsim.readers.networks.tables import find_node_roles

MAX_GRAPHML_BYTES = 2**29
MAX_KEYS = 2000


def read_graphml(file: File) -> Draft:
    """Read the edges that cars may use. A graph within a node counts as part of the whole."""
    content = _Content(file)
    graph = Graph(content.nodes, content.edges, content.is_directed, content.graph.get("crs"))
    return read_graph(graph, file.name, "GraphML")


class _Content:
    """Gathers the nodes and the edges. Attributes that play no role keep only their names."""

    def __init__(self, file: File) -> None:
        self.nodes: list[tuple[str, dict[str, str]]] = []
        self.edges: list[tuple[str, str, dict[str, str]]] = []
        self.graph: dict[str, str] = {}
        self.is_directed = False
        self._has_graph = False
        self._keys: dict[str, tuple[str, str]] = {}  # What each is for, and its name.
        self._wanted: set[str] = set()
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._latest: dict[str, str] = self.graph
        records = ("node", "edge")
        self._markup = Markup(file, records, network_counts(*records), MAX_GRAPHML_BYTES)
        names = ("key", "default", "graph", "node", "edge", "hyperedge", "data")
        handlers = {name: getattr(self, f"_on_{name}") for name in names}
        self._markup.walk(handlers, lambda: (len(self.nodes), len(self.edges)))

    def _on_key(self, attributes: Attributes) -> None:
        name = attributes.get("attr.name", attributes["id"])
        self._keys[attributes["id"]] = attributes.get("for", "all"), name
        if len(self._keys) > MAX_KEYS:
            raise self._error(f"the file is over the limit of {MAX_KEYS:,} keys")

    def _on_default(self, _: Any) -> None:
        owner, name = next(reversed(self._keys.values()), ("", ""))

        def take(text: str) -> None:
            for kind, defaults in self._defaults.items():
                if owner in (kind, "all"):
                    defaults[name] = text

        self._markup.read_text(take)

    def _on_graph(self, attributes: Attributes) -> None:
        if self._has_graph:
            return
        self._has_graph, self.is_directed = True, attributes.get("edgedefault") == "directed"
        self._wanted = {key for key, (_, name) in self._keys.items() if name == "crs"}
        for kind, find in ("node", find_node_roles), ("edge", find_edge_roles):
            keys = [key for key, (owner, _) in self._keys.items() if owner in (kind, "all")]
            names = [self._keys[key][1] for key in keys]
            # NetworkX declares a name twice if its values differ in type.
            with_role = {names[at] for at in find(names).values()}
            self._wanted |= {key for key in keys if self._keys[key][1] in with_role}

    def _on_node(self, attributes: Attributes) -> None:
        self._latest = self._defaults["node"].copy()
        self.nodes.append((attributes["id"], self._latest))

    def _on_edge(self, attributes: Attributes) -> None:
        self._latest = self._defaults["edge"].copy()
        self.edges.append((attributes["source"], attributes["target"], self._latest))
        if "directed" in attributes and (attributes["directed"] == "true") != self.is_directed:
            raise self._error("the graph mixes directed and undirected edges; use `oneway`")

    def _on_hyperedge(self, _: Any) -> None:
        raise self._error("a hyperedge is no street")

    def _on_data(self, attributes: Attributes) -> None:
        key = attributes["key"]
        if key not in self._keys:
            raise self._error(f"the key {key[:40]!r} is not declared")
        owner, name = self._keys[key]
        record = self.graph if owner in ("graph", "graphml") else self._latest
        record[name] = ""
        if key in self._wanted:
            self._markup.read_text(partial(record.__setitem__, name))

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self._markup.place()}: {problem}")
