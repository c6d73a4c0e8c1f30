"""OpenStreetMap XML, as the main site, editors and Overpass write it."""

from array import array

import numpy as np

from carsim.errors import InputError
from carsim.readers.files import File
from carsim.readers.networks import tags
from carsim.readers.networks.draft import Draft
from carsim.readers.networks.markup import Attributes, Markup
from carsim.readers.networks.osm import MAX_HIGHWAYS, Roads
from carsim.readers.unused import WARNING

_PRECISION = 1e7  # OpenStreetMap keeps seven decimals, so XML and PBF give the same network.


def read_osm_xml(file: File) -> Draft:
    """Read the roads that cars may use."""
    content = _Content(file)
    listed, wanted = np.asarray(content.ids), content.roads.node_ids()
    # A node that is listed twice has the place that it was given last.
    rows = np.flatnonzero(np.isin(listed, wanted))
    points = np.full((2, len(wanted)), np.nan)
    for axis, degrees in zip(points, (content.lons, content.lats), strict=True):
        axis[np.searchsorted(wanted, listed[rows])] = np.asarray(degrees)[rows]
    lon, lat = np.round(np.clip(points, -1e6, 1e6) * _PRECISION) / _PRECISION
    draft = content.roads.draft("OpenStreetMap XML", lon, lat, content.barriers)
    if content.failure and not len(draft.edges.tails):
        raise InputError(f"{file.name} has no roads, as Overpass failed: {content.failure}")
    if content.failure:
        draft.notes.append(
            f"{WARNING}The map may be incomplete, as Overpass ended it with: {content.failure}"
        )
    return draft


class _Content:
    """Gathers the nodes and the roads. Each object is complete when the next one opens."""

    def __init__(self, file: File) -> None:
        self.roads = Roads(file.name)
        self.ids, self.lons, self.lats = array("q"), array("d"), array("d")
        self.barriers: set[int] = set()
        self.failure = ""
        self._tags: dict[str, str] = {}
        self._refs = array("q")
        self._way: int | None = None
        self._is_node = False
        marks = (b'"highway"', b"'highway'")
        counts = dict.fromkeys(marks, (MAX_HIGHWAYS, "highway tags"))
        markup = Markup(file, ("node", "way", "relation", "member"), counts)
        markup.walk(
            {
                "node": self._on_node,
                "way": self._on_way,
                "nd": self._on_way_node,
                "tag": self._on_tag,
                **dict.fromkeys(("relation", "area", "changeset"), lambda _: self._finish()),
                "remark": lambda _: markup.read_text(self._on_remark),
            }
        )
        self._finish()

    def _on_node(self, attributes: Attributes) -> None:
        if self._tags or self._way is not None:
            self._finish()
        self._is_node = "lon" in attributes and not _is_deleted(attributes)
        if self._is_node:
            self._locate(attributes["id"], attributes)

    def _on_way(self, attributes: Attributes) -> None:
        self._finish()
        self._way = None if _is_deleted(attributes) else int(np.int64(attributes["id"]))

    def _on_way_node(self, attributes: Attributes) -> None:
        if self._way is not None:
            self._refs.append(int(attributes["ref"]))
            if "lon" in attributes:  # Overpass's `out geom` writes no nodes of their own.
                self._locate(attributes["ref"], attributes)

    def _on_tag(self, attributes: Attributes) -> None:
        self._tags[attributes["k"]] = attributes["v"]

    def _on_remark(self, text: str) -> None:
        if "error" in text.lower():
            self.failure = " ".join(text.split())[:200]

    def _locate(self, node: str, attributes: Attributes) -> None:
        self.ids.append(int(node))
        self.lons.append(float(attributes["lon"]))
        self.lats.append(float(attributes["lat"]))

    def _finish(self) -> None:
        if self._way is not None:
            self.roads.add(self._way, self._refs, self._tags)
        elif self._is_node and tags.blocks_cars(self._tags):
            self.barriers.add(self.ids[-1])
        self._tags, self._refs, self._way, self._is_node = {}, array("q"), None, False


def _is_deleted(attributes: Attributes) -> bool:
    """An editor saves what its user has deleted, with a mark, and so does a file of history."""
    return attributes.get("action") == "delete" or attributes.get("visible") == "false"
